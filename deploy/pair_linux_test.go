package deploy

import (
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	// These two are the addresses in keepalived.conf, which is run as it is.
	sharedAddress = "198.51.100.1"
	ownAddress    = "198.51.100.2"

	// One host is the router, the manager and the receiver of notifications.
	managerAddress = "198.51.100.50"
	flappingPeer   = "192.0.2.1"
)

// The router is configured twice, with an address of its own and without, since the rule for
// which gateway notifies differs between the two. The loopback address lets the test ask a
// standby.
const pairConfig = `
state-dir: state
insecure: true
timeout: 1m
sync-grace: 100ms
mibs: [bgp4, bgp4v2, juniper]
targets:
  shared: {address: ` + managerAddress + `}
  own: {address: ` + managerAddress + `, listen: ` + ownAddress + `}
snmp:
  listen: [` + sharedAddress + `, 127.0.0.1]
  communities: [{community: public}]
notify: [{address: ` + managerAddress + `, community: public, mibs: [bgp4]}]
http: {listen: "127.0.0.1:9161"}
`

// A pair is two gateways under keepalived, and the network around them.
type pair struct {
	t               *testing.T
	manager         *host
	tree            *target.Tree
	router          *target.Server
	traps           *net.UDPConn
	active, standby *node
}

type node struct {
	*host
	address, binary, config string
	gateway, keepalived     *testenv.Process
}

func newPair(t *testing.T) *pair {
	p := &pair{t: t, manager: newLAN(t, managerAddress), tree: target.NewTree()}
	for _, peer := range [][2]string{{"default", flappingPeer}, {"default", "fe80::1%Ethernet1"}, {"blue", "203.0.113.1"}} {
		p.tree.Set(target.BGP(peer[0])+"/global/state/as", 64496)
		p.tree.Update(target.Neighbor(peer[0], peer[1])+"/state", target.Leaves{"session-state": "ESTABLISHED", "peer-as": 64497})
	}
	var err error
	if p.manager.do(func() { p.router, err = target.Serve(p.tree, target.Config{Listen: managerAddress + ":57400"}) }); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.router.Stop)
	if p.manager.do(func() { p.traps, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 162}) }); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.traps.Close() })

	binary := testenv.Binary(t)
	p.active, p.standby = p.newNode(binary, "198.51.100.11"), p.newNode(binary, "198.51.100.12")
	testenv.Eventually(t, func() error {
		p.swap()
		return p.settled()
	})
	return p
}

func (p *pair) newNode(binary, address string) *node {
	dir := p.t.TempDir()
	n := &node{host: p.manager.attach(address), address: address, binary: binary, config: write(p.t, dir, "config.yaml", pairConfig)}
	n.startGateway()
	// A copy, because keepalived ignores a file that a checkout has made executable.
	n.keepalived = n.start("keepalived", "--dont-fork", "--log-console", "--no-syslog", "--vrrp",
		"--use-file", write(p.t, dir, "keepalived.conf", read(p.t, "keepalived.conf")),
		"--pid", filepath.Join(dir, "pid"), "--vrrp_pid", filepath.Join(dir, "vrrp.pid"))
	p.t.Cleanup(func() { n.keepalived.Stop(syscall.SIGTERM) })
	return n
}

func (n *node) startGateway() { n.gateway = n.start(n.binary, "run", "--config", n.config) }

// state returns the VRRP state that keepalived last entered.
func (n *node) state() string {
	entered := strings.Split(n.keepalived.Output.String(), "Entering ")
	state, _, _ := strings.Cut(entered[len(entered)-1], " ")
	return state
}

func (p *pair) swap() { p.active, p.standby = p.standby, p.active }

// settled tells whether the active has both addresses, and the standby could take them.
func (p *pair) settled() error {
	if active, standby := p.active.state(), p.standby.state(); active != "MASTER" || standby != "BACKUP" {
		return fmt.Errorf("the active is %s and the standby is %s", active, standby)
	}
	for _, address := range []string{sharedAddress, ownAddress} {
		if !p.active.has(address) || p.standby.has(address) {
			return fmt.Errorf("%s is not on the active alone", address)
		}
	}
	return nil
}

// walk has a short timeout, so that it can time a failover.
func (h *host) walk(community, address, oid string) (string, error) {
	return h.run("snmpwalk", "-v2c", "-c", community, "-m", "", "-On", "-t", "0.25", "-r", "0", address, oid)
}

// shows tells whether a walk gives this bgpPeerState for the flapping peer.
func (h *host) shows(community, address string, state int) error {
	const bgpPeerState = ".1.3.6.1.2.1.15.3.1.2"
	output, err := h.walk(community, address, bgpPeerState)
	if want := fmt.Sprintf("%s.%s = INTEGER: %d\n", bgpPeerState, flappingPeer, state); err == nil && output != want {
		err = fmt.Errorf("%s at %s gives %q, want %q", community, address, output, want)
	}
	return err
}

// notifications returns those of BGP4-MIB that arrive, as "source name" in sorted
// order. It waits long for the number expected, and then a little for any more.
func (p *pair) notifications(expected int) []string {
	names := map[any]string{".1.3.6.1.2.1.15.0.1": "up", ".1.3.6.1.2.1.15.0.2": "down"}
	var got []string
	for buffer := make([]byte, 2048); ; {
		wait := 20 * time.Second
		if len(got) >= expected {
			wait = 300 * time.Millisecond
		}
		_ = p.traps.SetReadDeadline(time.Now().Add(wait)) // If it fails, so does the read.
		n, from, err := p.traps.ReadFromUDP(buffer)
		if err != nil {
			slices.Sort(got)
			return got
		}
		trap, err := new(gosnmp.GoSNMP).UnmarshalTrap(buffer[:n], false)
		if err != nil {
			p.t.Fatal(err)
		}
		if name := names[trap.Variables[1].Value]; name != "" {
			got = append(got, from.IP.String()+" "+name)
		}
	}
}
