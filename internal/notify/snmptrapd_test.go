package notify

import (
	"fmt"
	"math"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A trapd is a running snmptrapd, which prints a line for each notification.
type trapd struct {
	addr   netip.AddrPort
	output testenv.Buffer
	stop   func()
}

func startTrapd(t *testing.T, addr netip.AddrPort, config string) *trapd {
	t.Helper()
	dir := t.TempDir()
	file := filepath.Join(dir, "config")
	config += `
format1 %P|%b|%N %w %q %a %T|%v\n
format2 %P|%b|%v\n
`
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	transport := "udp:"
	if addr.Addr().Is6() {
		transport = "udp6:"
	}
	d := &trapd{addr: addr}
	cmd := exec.Command(testenv.Program(t, "snmptrapd"), "-f", "-Lo", "-n", "-On", "-X", "-C", "-c", file, transport+addr.String())
	cmd.Env = []string{"SNMPCONFPATH=" + dir, "SNMP_PERSISTENT_DIR=" + dir, "MIBS=", "MIBDIRS=" + dir}
	cmd.Stdout, cmd.Stderr = &d.output, &d.output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	d.stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // It may have ended by itself.
		_ = cmd.Wait()
	})
	t.Cleanup(d.stop)
	d.await(t, "NET-SNMP version")
	return d
}

// await waits for a line that has all the parts.
func (d *trapd) await(t *testing.T, parts ...string) {
	t.Helper()
	testenv.Eventually(t, func() error {
	lines:
		for line := range strings.Lines(d.output.String()) {
			for _, part := range parts {
				if !strings.Contains(line, part) {
					continue lines
				}
			}
			return nil
		}
		return fmt.Errorf("no line has %q:\n%s", parts, d.output.String())
	})
}

func TestCommunityFormsReachSnmptrapd(t *testing.T) {
	n := backward("", 1234)
	n.VarBinds = []snmpserver.VarBind{
		{Name: oid("1.3.1"), Value: snmpserver.Integer(-1)},
		{Name: oid("1.3.2"), Value: snmpserver.OctetString([]byte{6, 2})},
		{Name: oid("1.3.3"), Value: snmpserver.IPAddress([4]byte{192, 0, 2, 1})},
		{Name: oid("1.3.4"), Value: snmpserver.Gauge32(math.MaxUint32)},
		{Name: oid("1.3.5"), Value: snmpserver.Counter32(128)},
		{Name: oid("1.3.6"), Value: snmpserver.ObjectIdentifier(oid("1.3.300"))},
		{Name: oid("1.3.7"), Value: snmpserver.OctetString(nil)},
	}
	n.Agent = netip.MustParseAddr("198.51.100.2")
	const (
		values = ".1.3.1 = INTEGER: -1\t.1.3.2 = Hex-STRING: 06 02 \t.1.3.3 = IpAddress: 192.0.2.1\t" +
			".1.3.4 = Gauge32: 4294967295\t.1.3.5 = Counter32: 128\t.1.3.6 = OID: .1.3.300\t.1.3.7 = \"\"\n"
		leading = "|.1.3.6.1.2.1.1.3.0 = Timeticks: (1234) 0:00:12.34\t.1.3.6.1.6.3.1.1.4.1.0 = OID: .1.3.6.1.2.1.15.0.2\t"
	)
	for _, host := range []string{"127.0.0.1", "::1"} {
		d := startTrapd(t, testenv.FreeUDP(t, host), "authCommunity log s3cret\nauthCommunity log s3cret ::1")
		for _, tt := range []struct {
			version      string
			inform       bool
			form, header string
		}{
			{"1", false, "TRAP, SNMP v1, community s3cret", "|.1.3.6.1.2.1.15 6 .2 198.51.100.2 1234|"},
			{"2c", false, "TRAP2, SNMP v2c, community s3cret", leading},
			{"2c", true, "INFORM, SNMP v2c, community s3cret", leading},
		} {
			dest := informsTo(d.addr)
			dest.Version, dest.Inform = tt.version, tt.inform
			f := start(t, dest)
			f.Enqueue(n)
			f.settle(t, Stats{Sent: 1})
			d.await(t, tt.form, tt.header+values)
		}
	}
}

func TestV1MappingReachesSnmptrapd(t *testing.T) {
	d := startTrapd(t, testenv.FreeUDP(t, "127.0.0.1"), "authCommunity log s3cret")
	f := start(t, SenderConfig{Address: fmt.Sprint("localhost:", d.addr.Port()), Version: "1", Community: "s3cret"})
	enterprise := snmpserver.VarBind{Name: oid("1.3.6.1.6.3.1.1.4.3.0"), Value: snmpserver.ObjectIdentifier(oid("1.3.9"))}
	// RFC 3584 §3.2: enterprise, generic-trap, specific-trap, agent-addr.
	for want, n := range map[string]Notification{
		"|.1.3.6.1.2.1.15 6 .1 0.0.0.0":     {Trap: oid("1.3.6.1.2.1.15.0.1")},
		"|.1.3.6.1.2.1.15.7 6 .2 0.0.0.0":   {Trap: oid("1.3.6.1.2.1.15.7.2"), Agent: netip.IPv6Loopback()},
		"|.1.3.6.1.6.3.1.1.5 0 0 0.0.0.0":   {Trap: oid("1.3.6.1.6.3.1.1.5.1")},
		"|.1.3.6.1.6.3.1.1.5 6 .7 0.0.0.0":  {Trap: oid("1.3.6.1.6.3.1.1.5.7")},
		"|.1.3.6.1.6.3.1.1.5 1 0 127.0.0.1": {Trap: oid("1.3.6.1.6.3.1.1.5.2"), AgentIsSender: true},
		"|.1.3.9 2 0 198.51.100.2":          {Trap: oid("1.3.6.1.6.3.1.1.5.3"), VarBinds: []snmpserver.VarBind{enterprise}, Agent: netip.MustParseAddr("::ffff:198.51.100.2")},
	} {
		f.Enqueue(n)
		d.await(t, want)
	}
}

func v3User(auth snmpserver.AuthProtocol, priv snmpserver.PrivProtocol) (u User, config string) {
	netSNMP := strings.NewReplacer("sha2", "SHA-2", "sha3", "SHA-3", "sha5", "SHA-5", "aes1", "AES-1", "aes2", "AES-2", "c", "-C")
	u = User{Name: fmt.Sprintf("u-%s-%s", auth, priv), Auth: auth, Priv: priv}
	keys, level := "", "noauth"
	if auth != "" {
		u.AuthPassword = "maplesyrup"
		keys, level = strings.ToUpper(netSNMP.Replace(string(auth)))+" "+u.AuthPassword, "auth"
	}
	if priv != "" {
		u.PrivPassword = "goldensyrup"
		keys, level = keys+" "+strings.ToUpper(netSNMP.Replace(string(priv)))+" "+u.PrivPassword, "priv"
	}
	// One entry is under our engine, for traps; one under its own, for informs.
	return u, fmt.Sprintf("createUser -e 0x%x %s %s\ncreateUser %[2]s %[3]s\nauthUser log %[2]s %[4]s\n", ourEngineID, u.Name, keys, level)
}

func TestV3FormsReachSnmptrapd(t *testing.T) {
	var users []User
	var config string
	// Every protocol, and each way of extending a key that is too short.
	for _, pair := range [][2]string{
		{"", ""}, {"sha256", ""}, {"md5", "des"}, {"sha", "aes"}, {"sha256", "aes"}, {"sha", "aes192"},
		{"sha224", "aes256"}, {"md5", "aes192c"}, {"sha", "aes256c"}, {"sha384", "des"}, {"sha512", "aes256"},
	} {
		u, lines := v3User(snmpserver.AuthProtocol(pair[0]), snmpserver.PrivProtocol(pair[1]))
		users, config = append(users, u), config+lines
	}
	d := startTrapd(t, testenv.FreeUDP(t, "127.0.0.1"), config)
	n := backward("edge2", 1)
	n.Context = "edge2@blue"
	n.VarBinds = append(n.VarBinds, snmpserver.VarBind{Name: oid("1.3.1"), Value: snmpserver.Counter64(math.MaxUint64)})
	for _, u := range users {
		for form, inform := range map[string]bool{"TRAP2": false, "INFORM": true} {
			f := start(t, SenderConfig{Address: d.addr.String(), Version: "3", User: u, Inform: inform, Timeout: 30 * time.Second})
			f.Enqueue(n)
			f.settle(t, Stats{Sent: 1})
			d.await(t, form+", SNMP v3, user "+u.Name+", context edge2@blue|", "Counter64: 18446744073709551615")
		}
	}
}

// There are no retries: after a Report, the inform must be sent again at once.
func TestInformsFollowARestartedReceiver(t *testing.T) {
	testenv.Slow(t)
	u, config := v3User(snmpserver.AuthSHA256, snmpserver.PrivAES)
	addr := testenv.FreeUDP(t, "127.0.0.1")
	f := start(t, SenderConfig{Address: addr.String(), Version: "3", User: u, Inform: true, Timeout: 30 * time.Second})
	for i, engine := range []struct {
		id    string
		boots int
	}{{"first", 5}, {"first", 6}, {"first", 1}, {"second", 1}} {
		id := fmt.Sprintf("0x80001f8804%x", engine.id)
		d := startTrapd(t, addr, fmt.Sprintf("engineID %s\noldEngineID %s\nengineBoots %d\n%s", engine.id, id, engine.boots, config))
		f.Enqueue(backward("edge2", i))
		f.settle(t, Stats{Sent: uint64(i + 1)})
		d.await(t, fmt.Sprintf("Timeticks: (%d)", i))
		d.stop()
		if _, ok := f.codec.keys["\x80\x00\x1f\x88\x04"+engine.id]; !ok {
			t.Errorf("no keys for engine %s", engine.id)
		}
	}
}

func TestWrongPasswordIsExplained(t *testing.T) {
	u, config := v3User(snmpserver.AuthSHA256, snmpserver.PrivAES)
	d := startTrapd(t, testenv.FreeUDP(t, "127.0.0.1"), config)
	u.AuthPassword = "wrongwrong"
	// A loaded machine may miss so short a timeout, and then gets another go.
	testenv.Eventually(t, func() error {
		f := start(t, SenderConfig{Address: d.addr.String(), Version: "3", User: u, Inform: true, Timeout: 300 * time.Millisecond})
		f.Enqueue(backward("edge2", 1))
		f.settle(t, Stats{Failed: 1})
		f.stop()
		if logs := f.logs.String(); !strings.Contains(logs, "wrong authentication password") || strings.Contains(logs, u.AuthPassword) {
			return fmt.Errorf("log: %s", logs)
		}
		return nil
	})
}
