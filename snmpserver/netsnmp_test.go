package snmpserver

import (
	"context"
	"fmt"
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// netSNMP returns a function that runs a command line of net-snmp's against the
// server, in place of the word AGENT, and away from this machine's own files.
func netSNMP(t *testing.T, f *fixture) func(format string, args ...any) string {
	dir := t.TempDir()
	return func(format string, args ...any) string {
		words := strings.Fields(strings.Replace(fmt.Sprintf(format, args...), "AGENT", "-On -t30 -r0 "+f.addr().String(), 1))
		cmd := exec.Command(testenv.Program(t, words[0]), words[1:]...)
		cmd.Env = []string{"SNMPCONFPATH=" + dir, "SNMP_PERSISTENT_DIR=" + dir, "MIBS=", "MIBDIRS=" + dir}
		output, _ := cmd.CombinedOutput() // The output tells of any failure.
		var lines []string
		for line := range strings.Lines(string(output)) {
			if !strings.HasPrefix(line, "Created directory") {
				lines = append(lines, strings.TrimSpace(line))
			}
		}
		return strings.Join(lines, "\n")
	}
}

func TestNetSNMPWalksEveryType(t *testing.T) {
	run := netSNMP(t, start(t, public(newTable(
		VarBind{oid("1.3.6.1.1"), Integer(math.MinInt32)},
		VarBind{oid("1.3.6.1.2"), OctetString([]byte(strings.Repeat("x", 300)))},
		VarBind{oid("1.3.6.1.3"), ObjectIdentifier(oid("1.3.6.4294967295"))},
		VarBind{oid("1.3.6.1.4"), IPAddress([4]byte{192, 0, 2, 1})},
		VarBind{oid("1.3.6.1.5"), Counter32(math.MaxUint32)},
		VarBind{oid("1.3.6.1.6"), Gauge32(128)},
		VarBind{oid("1.3.6.1.7"), Counter64(math.MaxUint64)},
		VarBind{oid("1.3.6.1.4294967295"), TimeTicks(100)},
		VarBind{oid("1.3.7"), Integer(0)},
	))))
	const counter64 = ".1.3.6.1.7 = Counter64: 18446744073709551615\n"
	want := `.1.3.6.1.1 = INTEGER: -2147483648
.1.3.6.1.2 = STRING: "` + strings.Repeat("x", 300) + `"
.1.3.6.1.3 = OID: .1.3.6.4294967295
.1.3.6.1.4 = IpAddress: 192.0.2.1
.1.3.6.1.5 = Counter32: 4294967295
.1.3.6.1.6 = Gauge32: 128
` + counter64 + `.1.3.6.1.4294967295 = Timeticks: (100) 0:00:01.00`
	for command, want := range map[string]string{
		"snmpwalk -v2c":           want,
		"snmpbulkwalk -v2c -Cr3":  want,
		"snmpbulkwalk -v2c -Cr50": want,
		"snmpwalk -v1":            strings.Replace(want, counter64, "", 1),
	} {
		if diff := cmp.Diff(want, run("%s -c public AGENT 1.3.6", command)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", command, diff)
		}
	}
}

func TestNetSNMPWithEveryProtocolPair(t *testing.T) {
	testenv.Slow(t)
	auths := map[AuthProtocol]string{
		AuthMD5: "MD5", AuthSHA: "SHA", AuthSHA224: "SHA-224", AuthSHA256: "SHA-256", AuthSHA384: "SHA-384", AuthSHA512: "SHA-512",
	}
	privs := map[PrivProtocol]string{
		PrivDES: "DES", PrivAES: "AES", PrivAES192: "AES-192", PrivAES256: "AES-256", PrivAES192C: "AES-192-C", PrivAES256C: "AES-256-C",
	}
	h := HandlerFunc(mirror)
	c := Config{Users: []User{{Name: "open", Handler: h}}}
	flags := []string{"-u open -l noAuthNoPriv"}
	for auth, a := range auths {
		c.Users = append(c.Users, User{Name: a, Auth: auth, AuthPassword: authPassword, Handler: h})
		flags = append(flags, fmt.Sprintf("-u %s -l authNoPriv -a %[1]s -A %s", a, authPassword))
		for priv, x := range privs {
			c.Users = append(c.Users, User{Name: a + x, Auth: auth, AuthPassword: authPassword, Priv: priv, PrivPassword: privPassword, Handler: h})
			flags = append(flags, fmt.Sprintf("-u %s -l authPriv -a %s -A %s -x %s -X %s", a+x, a, authPassword, x, privPassword))
		}
	}
	run := netSNMP(t, start(t, c))
	for _, flags := range flags {
		if got := run("snmpget -v3 %s -n edge2 AGENT %s", flags, sysName); got != "."+sysName+` = STRING: "main/edge2"` {
			t.Errorf("%s: %s", flags, got)
		}
	}
}

func TestNetSNMPUnderstandsRefusals(t *testing.T) {
	testenv.Slow(t)
	const keys = "-a SHA -A " + authPassword + " -x AES -X " + privPassword
	f := start(t, v3Config())
	run := netSNMP(t, f)
	for flags, want := range map[string]string{
		"-u nms -l authPriv " + keys + " -A wrongwrong": "Authentication failure",
		"-u nms -l authPriv " + keys + " -X wrongwrong": "Decryption error",
		"-u nobody -l authPriv " + keys:                 "Unknown user name",
		"-u signer -l authPriv " + keys:                 "Unsupported security level",
		"-u nms -l authNoPriv " + keys:                  "authorizationError",
		"-u nms -l noAuthNoPriv":                        "authorizationError",
		"-u nms -l authPriv -n forbidden " + keys:       "authorizationError",
		"-u nms -l authPriv -n unknown " + keys:         "Bad context specified",
		"-u nms -l authPriv -n unavailable " + keys:     "Bad context specified",
		// It starts with a stale clock, and takes ours from the Report.
		fmt.Sprintf("-u nms -l authPriv -e %x -Z 1,1 %s", testEngineID, keys): `STRING: "main/"`,
	} {
		if got := run("snmpget -v3 %s AGENT %s", flags, sysName); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", flags, got, want)
		}
	}
	if n := f.Stats().NotInTimeWindows; n != 1 {
		t.Errorf("%d stale messages", n)
	}
}

func TestNetSNMPSetsEveryType(t *testing.T) {
	want := []VarBind{
		{oid("1.3.1"), Integer(-2)},
		{oid("1.3.2"), OctetString([]byte("text"))},
		{oid("1.3.3"), ObjectIdentifier(oid("1.3.6.300"))},
		{oid("1.3.4"), IPAddress([4]byte{192, 0, 2, 1})},
		{oid("1.3.5"), Gauge32(math.MaxUint32)},
		{oid("1.3.6"), TimeTicks(5)},
	}
	f := start(t, writeConfig(writable(func(got []VarBind) (Commit, error) {
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("bindings (-want +got):\n%s", diff)
		}
		return func(context.Context) error { return nil }, nil
	})))
	output := netSNMP(t, f)("snmpset -v3 -u admin -l authPriv -a SHA -A %s -x AES -X %s AGENT "+
		"1.3.1 i -2 1.3.2 s text 1.3.3 o 1.3.6.300 1.3.4 a 192.0.2.1 1.3.5 u 4294967295 1.3.6 t 5", authPassword, privPassword)
	const logged = `user=admin context="" bindings="1.3.1=-2 1.3.2=\"text\" 1.3.3=1.3.6.300 1.3.4=192.0.2.1 1.3.5=4294967295 1.3.6=5" outcome=applied`
	if !strings.HasPrefix(output, ".1.3.1 = INTEGER: -2\n") || !strings.Contains(f.logs.String(), logged) {
		t.Errorf("output:\n%s\nlog:\n%s", output, f.logs.String())
	}
}
