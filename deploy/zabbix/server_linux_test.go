package zabbix

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// dir holds all files of a run. Debian's frontend reads its config from there and nowhere else.
const dir = "/etc/zabbix"

const serverConfig = `
AllowRoot=1
LogType=console
PidFile=` + dir + `/server.pid
SocketDir=` + dir + `
ListenIP=127.0.0.1
DBHost=127.0.0.1
DBName=postgres
DBUser=postgres
FpingLocation=/usr/bin/fping
Timeout=10
StartDiscoverers=0
StartHTTPPollers=0
StartProxyPollers=0
StartODBCPollers=0
StartPollers=2
StartHistoryPollers=1
StartTrappers=1
StartPreprocessors=1
StartAlerters=1
StartDBSyncers=1
StartLLDProcessors=1
`

const frontendConfig = `<?php
$DB = ['TYPE' => 'POSTGRESQL', 'SERVER' => '127.0.0.1', 'PORT' => '0', 'DATABASE' => 'postgres',
	'USER' => 'postgres', 'PASSWORD' => '', 'DOUBLE_IEEE754' => true];
`

// isolate runs the test again in namespaces of its own, and then returns "". In there it
// returns the path of gnmi2snmp. That run has no network but loopback, an empty dir, and
// no process or shared memory that outlives it.
func isolate(t *testing.T) (binary string) {
	const inside = "GNMI2SNMP_ISOLATED_BINARY"
	if binary := os.Getenv(inside); binary != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "mode=0777"); err != nil {
			t.Fatal(err)
		}
		run(t, exec.Command(testenv.Program(t, "ip"), "link", "set", "lo", "up"))
		return binary
	}
	for _, program := range []string{"ip", "zabbix_server", "php", "fping", "psql"} {
		testenv.Program(t, program)
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=8m")
	cmd.Env = append(os.Environ(), inside+"="+testenv.Binary(t))
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID | syscall.CLONE_NEWIPC,
		// Go also makes the mounts private when it unshares them.
		Unshareflags: syscall.CLONE_NEWNS,
	}
	output, err := cmd.CombinedOutput()
	switch {
	case errors.Is(err, syscall.EPERM):
		testenv.Missing(t, "namespaces need root: %v", err)
	case err != nil:
		t.Fatalf("%v\n%s", err, output)
	case bytes.Contains(output, []byte("--- SKIP")):
		t.Skipf("%s", output)
	}
	t.Logf("%s", output)
	return ""
}

func run(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
}

// start starts a program whose children may keep its output open after it is killed.
func start(t *testing.T, cmd *exec.Cmd) *testenv.Process {
	cmd.WaitDelay = 1
	return testenv.Start(t, cmd)
}

func write(t *testing.T, name, content string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// postgres returns a command of PostgreSQL's server, which refuses to run as root.
func postgres(t *testing.T, program string, args ...string) *exec.Cmd {
	const nobody = 65534
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + program)
	if len(found) == 0 {
		testenv.Missing(t, "PostgreSQL is not installed")
	}
	cmd := exec.Command(found[0], append([]string{"-D", dir + "/database"}, args...)...)
	cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return cmd
}

// startDatabase loads what Debian's package would, less the host and the network scan that
// Zabbix comes with.
func startDatabase(t *testing.T) {
	run(t, postgres(t, "initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"))
	server := start(t, postgres(t, "postgres", "-h", "127.0.0.1", "-k", "", "-F", "--jit=off", "--autovacuum=off", "--dynamic_shared_memory_type=sysv"))
	server.Output.Await(t, "ready to accept connections")

	psql := exec.Command("psql", "--host=127.0.0.1", "--username=postgres", "--quiet", "--no-psqlrc", "--set=ON_ERROR_STOP=1")
	psql.Stdin = strings.NewReader(script(t, "schema") + script(t, "double") +
		// A replica does not check foreign keys, which is most of the work.
		"SET session_replication_role = replica;\n" + script(t, "images") + joinInserts(script(t, "data")) +
		"UPDATE hosts SET status = 1 WHERE status = 0; UPDATE drules SET status = 1; ANALYZE;")
	run(t, psql)
}

func script(t *testing.T, name string) string {
	packed, err := os.ReadFile("/usr/share/zabbix-server-pgsql/" + name + ".sql.gz")
	if err != nil {
		t.Fatal(err)
	}
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// joinInserts makes one statement of each run of INSERTs into a table. There are over 100,000.
func joinInserts(sql string) string {
	const insert, values = ";\nINSERT INTO ", " values "
	var joined strings.Builder
	first, rest, _ := strings.Cut(sql, insert)
	joined.WriteString(first)
	last := ""
	for statement := range strings.SplitSeq(rest, insert) {
		table, row, _ := strings.Cut(statement, values)
		if table == last {
			joined.WriteString("," + row)
		} else {
			joined.WriteString(insert + statement)
		}
		last = table
	}
	return joined.String()
}

// newZabbix starts the database and the frontend, and logs in.
func newZabbix(t *testing.T) *zabbix {
	startDatabase(t)
	write(t, "zabbix.conf.php", frontendConfig)
	start(t, exec.Command("php", "-d", "opcache.enable_cli=1", "-S", "127.0.0.1:80", "-t", "/usr/share/zabbix")).Output.Await(t, "started")
	z := &zabbix{t: t}
	z.token = call[string](z, "user.login", object{"username": "Admin", "password": "zabbix"})
	return z
}

func (z *zabbix) startServer() {
	server := start(z.t, exec.Command(testenv.Program(z.t, "zabbix_server"), "--foreground", "--config", write(z.t, "server.conf", serverConfig)))
	server.Output.Await(z.t, "[task manager #1]")
}

// reload makes the server see new items, which it would otherwise do within a minute.
func (z *zabbix) reload() {
	run(z.t, exec.Command(testenv.Program(z.t, "zabbix_server"), "--config", dir+"/server.conf", "--runtime-control", "config_cache_reload"))
}
