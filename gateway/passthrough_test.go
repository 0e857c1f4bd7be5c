package gateway_test

import (
	"fmt"
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	sysUpTime = "1.3.6.1.2.1.1.3.0"

	// snmpd has objects before, within, between and after the gateway's subtrees.
	snmpdModules = "override,sysORTable,snmp_mib,snmpEngine,usmUser,hr_system,loadave"
	snmpdConfig  = `
sysName old-agent
rwcommunity old 127.0.0.1
com2sec onlyV1 127.0.0.1 ancient
group onlyV1 v1 onlyV1
view everything included .1
access onlyV1 "" v1 noauth exact everything none none
createUser old SHA-256 maplesyrup AES goldensyrup
rouser old priv
override .1.3.6.1.2.1.2.2.1.2.999 octet_str hidden
override .1.3.6.1.2.1.4.1.0 integer 1
override .1.3.6.1.2.1.15.2.0 integer 1
override .1.3.6.1.2.1.15.3.1.2.192.0.2.99 integer 6
override .1.3.6.1.2.1.16.1.1.1.1.1 integer -7
override .1.3.6.1.2.1.31.1.4.1.2.1 uinteger 4000000000
override .1.3.6.1.2.1.99.1.1.1.4.1 object_id .1.3.6.1.4.1.9
override -rw .1.3.6.1.4.1.9.2.1.58.0 integer 12
`
	passThroughSNMP = `
snmp:
  listen: ['127.0.0.1:0']
  communities: [{community: public, write: true}]
  users:
    - {name: nms, auth: sha, auth-password: nms-password, priv: aes, priv-password: nms-password}
    - {name: old, auth: sha256, auth-password: maplesyrup, priv: aes, priv-password: goldensyrup}
`
)

// netSNMP runs one of net-snmp's tools, and returns the lines of its output.
func netSNMP(t *testing.T, command string, agent netip.AddrPort, args ...string) ([]string, error) {
	words := strings.Fields(command)
	cmd := exec.Command(testenv.Program(t, words[0]), slices.Concat(words[1:], []string{"-On", agent.String()}, args)...)
	cmd.Env = agenttest.NetSNMPEnv(t.TempDir())
	output, err := cmd.Output()
	return strings.Split(strings.TrimSpace(string(output)), "\n"), err
}

// walkAll returns a line for each instance, without the values that move.
func walkAll(t *testing.T, command string, agent netip.AddrPort) (lines []string) {
	output, err := netSNMP(t, command, agent, ".1")
	if err != nil {
		t.Fatalf("%s: %v", command, err)
	}
	moving := regexp.MustCompile(`(Counter\d+|Timeticks):.*|^(\.1\.3\.6\.1\.(2\.1\.25\.1|4\.1\.2021\.10|6\.3\.1\.1\.6|6\.3\.10\.2\.1\.3|2\.1\.15\.3\.1\.(16|24)|3\.5\.1\.1\.4)\.\S+ = \S+(?: Float)?).*`)
	for _, line := range output {
		if strings.HasPrefix(line, ".") && !strings.Contains(line, "No more variables") {
			lines = append(lines, moving.ReplaceAllString(line, "$1$2"))
		}
	}
	return lines
}

func nameOf(line string) snmpserver.OID { return agenttest.OID(strings.Fields(line)[0]) }

func startPassThrough(t *testing.T, source target.Source, agent netip.AddrPort) *site {
	s := newSite(t).write("config", defaults+passThroughSNMP+`
interfaces: true
platform: true
allow-set: true
agent-address: "%v"
pass-through: true
targets:
  alone: {address: &router %q, pass-through: false}
  v1:  {address: *router, agent-community: ancient, agent-timeout: 1500ms}
  v2c: {address: *router, agent-community: old}
  v3:  {address: *router, agent-user: old}
`, agent, targettest.Serve(t, source, target.Config{}).Addr()).start()
	return s
}

func TestPassThroughToSnmpd(t *testing.T) {
	testenv.Slow(t)
	agent := testenv.FreeUDP(t, "127.0.0.1")
	snmpd := agenttest.Snmpd(t, agent, snmpdModules, snmpdConfig)
	router, err := synthetic.New(synthetic.Config{Name: "r1", Peers: 3, Interfaces: 2})
	if err != nil {
		t.Fatal(err)
	}
	s := startPassThrough(t, router, agent)
	shared := s.SNMPAddrs()[0]
	for _, name := range []string{"alone", "v1", "v2c", "v3"} {
		m := s.ask("public@" + name)
		m.await(bgpLocalAs, "64500")
		m.await("1.3.6.1.2.1.2.1.0", "2")
		m.await("1.3.6.1.2.1.25.2.2.0", "8388608")
		if name != "alone" {
			m.await(sysName, "old-agent")
		}
	}

	// Without pass-through, the gateway has these too. snmpEngineTime depends on sysUpTime.
	leftToAgent := regexp.MustCompile(`^\.1\.3\.6\.1\.2\.1\.(1|25\.1)\.`)
	taken := regexp.MustCompile(`^\.1\.3\.6\.1\.(2\.1\.(2|11|15)|6\.3)\.`)
	isEngineTime := func(line string) bool { return strings.HasPrefix(line, ".1.3.6.1.6.3.10.2.1.3.0 ") }
	union := slices.DeleteFunc(slices.Concat(
		slices.DeleteFunc(walkAll(t, "snmpwalk -v2c -c public@alone", shared), leftToAgent.MatchString),
		slices.DeleteFunc(walkAll(t, "snmpwalk -v2c -c old", agent), taken.MatchString),
	), isEngineTime)
	slices.SortFunc(union, func(a, b string) int { return slices.Compare(nameOf(a), nameOf(b)) })
	if text := strings.Join(union, "\n"); !strings.Contains(text, "Opaque: Float") || !strings.Contains(text, "Counter64") {
		t.Fatalf("the union lacks some types:\n%s", text)
	}

	t.Run("walks", func(t *testing.T) {
		const v3 = " -v3 -l authPriv -u nms -a SHA -A nms-password -x AES -X nms-password -n "
		for _, name := range []string{"v1", "v2c", "v3"} {
			for _, command := range []string{"snmpwalk -v1 -c public@", "snmpwalk -v2c -c public@", "snmpbulkwalk -v2c -c public@", "snmpbulkwalk -Cr60" + v3} {
				want := union
				if strings.Contains(command, "-v1") {
					want = slices.DeleteFunc(slices.Clone(union), func(line string) bool { return strings.HasSuffix(line, "Counter64") })
				}
				if diff := cmp.Diff(want, slices.DeleteFunc(walkAll(t, command+name, shared), isEngineTime)); diff != "" {
					t.Errorf("%s%s, -want +got:\n%s", command, name, diff)
				}
			}
		}
		t.Logf("each of 12 walks has the %d instances of the union", len(union))
	})
	t.Run("SET is not passed on", func(t *testing.T) {
		const writable = "1.3.6.1.4.1.9.2.1.58.0"
		m := s.ask("public@v2c")
		reply, err := m.Set([]gosnmp.SnmpPDU{{Name: writable, Type: gosnmp.Integer, Value: 13}})
		if err != nil || reply.Error != gosnmp.NotWritable {
			t.Errorf("got %v, %v", reply, err)
		}
		m.await(writable, "12")
	})
	t.Run("the agent dies, and comes back with another engine ID", func(t *testing.T) {
		snmpd.Stop(syscall.SIGTERM)
		if got := s.ask("public@v3").get(sysName); got != noAnswer {
			t.Errorf("sysName is %s", got)
		}
		if lines, err := netSNMP(t, "snmpbulkwalk -v2c -c public@v3", shared, "1.3.6.1.2.1.15"); err != nil || len(lines) < 60 {
			t.Errorf("a walk of BGP4-MIB has %d lines: %v", len(lines), err)
		}
		if lines, err := netSNMP(t, "snmpwalk -v2c -t 0.2 -r 0 -c public@v3", shared, "1.3.6.1.4.1.9"); err == nil {
			t.Errorf("a walk of the agent's part succeeds: %q", lines)
		}
		agenttest.Snmpd(t, agent, snmpdModules, snmpdConfig)
		s.ask("public@v3").await(sysName, "old-agent")
	})
}

func agentUpFor(t *testing.T, ticks uint32) netip.AddrPort {
	return agenttest.Serve(t, agenttest.List{
		{Name: agenttest.OID(sysUpTime), Value: snmpserver.TimeTicks(ticks)},
		{Name: agenttest.OID(sysName), Value: snmpserver.OctetString([]byte("old-agent"))},
		{Name: agenttest.OID(bgpLocalAs), Value: snmpserver.Integer(1)},
	}).Address()
}

func passThroughSite(t *testing.T, router string, agent any) *site {
	return newSite(t).write("config", defaults+onlyPublic+"targets: {r1: {address: %q, pass-through: true, agent-address: '%v', agent-community: %s}}",
		router, agent, agenttest.Community)
}

func TestPassThroughWithoutAStream(t *testing.T) {
	hung := targettest.Serve(t, newTree(64500), target.Config{})
	hung.Hang()
	m := passThroughSite(t, hung.Addr(), agentUpFor(t, 1)).start().ask("public@r1")
	m.await(sysName, "old-agent")
	if got := m.get(bgpLocalAs); got != noAnswer {
		t.Errorf("bgpLocalAs is %s", got)
	}
	if got := m.indexes("1.3.6.1.2.1.1"); got != "3.0 5.0" {
		t.Errorf("the system group has %s", got)
	}
}

func TestTimeStampsCountByTheAgentsClock(t *testing.T) {
	const week, hour = 7 * 24 * 360_000, 360_000
	tree := newTree(64500)
	m := passThroughSite(t, targettest.Serve(t, tree, target.Config{}).Addr(), agentUpFor(t, week)).start().ask("public@r1")
	m.await(bgpLocalAs, "64500")
	tree.Update(target.Neighbor("default", "192.0.2.1"), target.Leaves{
		"state/session-state": "IDLE", "state/messages/received/last-notification-error-code": "CEASE",
		"state/messages/received/last-notification-time": uint64(time.Now().Add(-time.Hour).UnixNano()),
	})
	const bgp4V2PeerLastErrorReceivedTime = "1.3.6.1.3.5.1.1.3.1.3.1.1.4.192.0.2.1"
	testenv.Eventually(t, func() error {
		upTime, stamp := m.get(sysUpTime), m.get(bgp4V2PeerLastErrorReceivedTime)
		if n, _ := strconv.Atoi(stamp); upTime != strconv.Itoa(week) || n > week-hour+200 || n < week-hour-10_000 {
			return fmt.Errorf("sysUpTime is %s, and the error of an hour ago is stamped %s", upTime, stamp)
		}
		return nil
	})
}

func TestGatewayPointedAtItselfSaysSo(t *testing.T) {
	self := testenv.FreeUDP(t, "127.0.0.1")
	router := targettest.Serve(t, newTree(64500), target.Config{}).Addr()
	// Another router has the address, so that only the running gateway can tell.
	s := newSite(t).write("config", defaults+onlyPublic+`
targets:
  r1: {address: %q, pass-through: true, agent-address: "%v", agent-community: public}
  r2: {address: %[1]q, listen: "%[2]v"}
`, router, self).start()
	s.log.Await(t, "agent-address is the gateway itself")
	if got := s.ask("public@r1").get(sysName); got != noAnswer {
		t.Errorf("sysName is %s", got)
	}
}
