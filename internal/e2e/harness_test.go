package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	sysUpTime     = "1.3.6.1.2.1.1.3.0"
	bgpLocalAs    = "1.3.6.1.2.1.15.2.0"
	peerEntry     = "1.3.6.1.2.1.15.3.1"
	peerState     = peerEntry + ".2"
	peerAdmin     = peerEntry + ".3"
	peerTime      = peerEntry + ".16"
	engineID      = "1.3.6.1.6.3.10.2.1.1.0"
	engineBoots   = "1.3.6.1.6.3.10.2.1.2.0"
	established   = "INTEGER: 6"
	idle          = "INTEGER: 1"
	noSuchAnswers = "No Such"
)

// A gateway is "gnmi2snmp run".
type gateway struct {
	*testenv.Process
	binary, dir string
	addr        netip.AddrPort
}

// baseConfig has the communities public and private, and the user nms.
const baseConfig = `
state-dir: state
insecure: true
sync-grace: 200ms
snmp:
  listen: [%q]
  communities:
    - community: public
    - {community: private, write: true}
  users:
    - {name: nms, auth: sha256, auth-password: auth-secret, priv: aes, priv-password: priv-secret}
`

var userFlags = []string{"-v3", "-l", "authPriv", "-u", "nms", "-a", "SHA-256", "-A", "auth-secret", "-x", "AES", "-X", "priv-secret"}

// startGateway runs a gateway with baseConfig and more.
func startGateway(t *testing.T, binary, more string) *gateway {
	t.Helper()
	g := &gateway{binary: binary, dir: t.TempDir(), addr: testenv.FreeUDP(t, "127.0.0.1")}
	g.writeConfig(t, more)
	g.start(t)
	return g
}

func (g *gateway) configFile() string { return filepath.Join(g.dir, "gnmi2snmp.yaml") }

func (g *gateway) writeConfig(t *testing.T, more string) {
	t.Helper()
	writeFile(t, g.configFile(), fmt.Sprintf(baseConfig, g.addr)+more)
}

func (g *gateway) start(t *testing.T) {
	t.Helper()
	g.Process = testenv.Start(t, exec.Command(g.binary, "run", "--config", g.configFile()))
	g.Output.Await(t, "gateway started")
}

func (g *gateway) kill() { g.Stop(syscall.SIGKILL) }

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// command returns a program that keeps away from the machine's net-snmp files.
func command(t *testing.T, program string, args ...string) *exec.Cmd {
	t.Helper()
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "cert_indexes"), 0o700); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testenv.Program(t, program), args...)
	cmd.Env = append(os.Environ(), "SNMPCONFPATH="+dir, "SNMP_PERSISTENT_DIR="+dir, "MIBS=", "HOME="+dir, "GODEBUG=netdns=go")
	return cmd
}

// run returns a program's output and exit code.
func run(t *testing.T, program string, args ...string) (string, int) {
	t.Helper()
	cmd := command(t, program, args...)
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(output), cmd.ProcessState.ExitCode()
}

// A manager is net-snmp with the flags that reach one view.
type manager struct {
	t     *testing.T
	flags []string
	agent string
}

func (g *gateway) v2c(t *testing.T, community string) manager {
	return manager{t, []string{"-v2c", "-c", community}, g.addr.String()}
}

func (g *gateway) v3(t *testing.T, context string) manager {
	return manager{t, append(slices.Clone(userFlags), "-n", context), g.addr.String()}
}

// values maps OIDs to what net-snmp prints for them, with all strings in hex.
type values map[string]string

func (m manager) try(tool string, args ...string) (values, error) {
	m.t.Helper()
	output, code := run(m.t, tool, slices.Concat(m.flags, []string{"-One", "-Ox", "-Ot", "-t1", "-r1", m.agent}, args)...)
	if code != 0 {
		return nil, fmt.Errorf("%s: %s", tool, output)
	}
	return parseValues(strings.ReplaceAll(output, "\n.", "\x00."), "\x00"), nil
}

func parseValues(text, separator string) values {
	got := values{}
	for binding := range strings.SplitSeq(text, separator) {
		if name, value, found := strings.Cut(binding, " = "); found {
			if octets, isHex := strings.CutPrefix(value, "Hex-STRING: "); isHex || strings.HasPrefix(value, `""`) {
				value = "hex " + strings.ToLower(strings.Trim(strings.Join(strings.Fields(octets), ""), `"`))
			}
			got[strings.TrimPrefix(strings.TrimSpace(name), ".")] = strings.TrimSpace(value)
		}
	}
	return got
}

// do retries until the agent answers.
func (m manager) do(tool string, args ...string) (got values) {
	m.t.Helper()
	testenv.Eventually(m.t, func() (err error) {
		got, err = m.try(tool, args...)
		return err
	})
	return got
}

func (m manager) get(oid string) string {
	m.t.Helper()
	return m.do("snmpget", oid)[oid]
}

func (m manager) await(oid, want string) {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		if got := m.get(oid); !strings.HasPrefix(got, want) {
			return fmt.Errorf("%s is %q, want %q", oid, got, want)
		}
		return nil
	})
}

func numberIn(t *testing.T, value string) (n int64) {
	t.Helper()
	if _, err := fmt.Sscan(value[strings.LastIndex(value, " ")+1:], &n); err != nil {
		t.Fatalf("%q: %v", value, err)
	}
	return n
}

func hexOf(text string) string { return strings.TrimSpace(fmt.Sprintf("hex %x", text)) }

// A receiver is snmptrapd.
type receiver struct {
	*testenv.Process
	addr netip.AddrPort
}

// A trap is a notification as snmptrapd got it.
type trap struct {
	// kind is its PDU type and version, and name its OID.
	source, kind, name string
	values
}

// startReceiver accepts any community, and the user nms: in informs, and in traps
// from the engines given in hex.
func startReceiver(t *testing.T, engines ...string) *receiver {
	t.Helper()
	const keys = " nms SHA-256 auth-secret AES priv-secret\n"
	config := "disableAuthorization yes\ncreateUser" + keys
	for _, engine := range engines {
		config += "createUser -e 0x" + engine + keys
	}
	file := filepath.Join(t.TempDir(), "snmptrapd.conf")
	writeFile(t, file, config+`format1 trap|%b|%P|%N.0.%q|%v\n`+"\n"+`format2 trap|%b|%P||%v\n`+"\n[snmp] hexOutputLength 0\n")
	r := &receiver{addr: testenv.FreeUDP(t, "127.0.0.1")}
	r.Process = testenv.Start(t, command(t, "snmptrapd", "-f", "-Lo", "-n", "-C", "-c", file, "-One", "-Ox", "-Ot", "udp:"+r.addr.String()))
	r.Output.Await(t, "NET-SNMP version")
	return r
}

// traps returns the notifications whose OID has a prefix.
func (r *receiver) traps(prefix string) (traps []trap) {
	output := r.Output.String()
	for line := range strings.Lines(output[:strings.LastIndex(output, "\n")+1]) {
		fields := strings.Split(line, "|")
		if len(fields) != 5 {
			continue
		}
		kind := strings.Split(fields[2], ", ")
		tr := trap{source: fields[1], kind: kind[0] + " " + kind[1], name: fields[3], values: parseValues(fields[4], "\t")}
		if name, isV2 := tr.values["1.3.6.1.6.3.1.1.4.1.0"]; isV2 {
			tr.name = strings.TrimPrefix(name, "OID: ")
		}
		if tr.name = strings.TrimPrefix(tr.name, "."); strings.HasPrefix(tr.name, prefix) {
			traps = append(traps, tr)
		}
	}
	return traps
}

// histories returns the RFC 4273 notifications of each peer, as U for up and D for down.
func (r *receiver) histories() map[string]string {
	histories := map[string]string{}
	for _, tr := range r.traps("1.3.6.1.2.1.15.0.") {
		for name := range tr.values {
			if peer, found := strings.CutPrefix(name, peerState+"."); found {
				histories[peer] += map[bool]string{true: "U", false: "D"}[strings.HasSuffix(tr.name, ".1")]
			}
		}
	}
	return histories
}
