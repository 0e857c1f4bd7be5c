package gateway_test

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// receive returns a trap receiver's address, and a line for each trap: its OID,
// and the router's address if it has one.
func receive(t *testing.T) (net.Addr, *testenv.Buffer) {
	t.Helper()
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	heard := &testenv.Buffer{}
	var reader sync.WaitGroup
	t.Cleanup(func() { socket.Close(); reader.Wait() })
	reader.Go(func() {
		for packet := make([]byte, 1<<16); ; {
			n, _, err := socket.ReadFrom(packet)
			if err != nil {
				return
			}
			trap, err := v2c("").UnmarshalTrap(packet[:n], false)
			if err != nil {
				t.Error(err)
				return
			}
			line := strings.TrimPrefix(trap.Variables[1].Value.(string), ".1.3.6.1.")
			for _, v := range trap.Variables {
				if v.Name == ".1.3.6.1.6.3.18.1.3.0" && v.Type == gosnmp.IPAddress {
					line += fmt.Sprint(" of ", v.Value)
				}
			}
			fmt.Fprint(heard, line+"; ")
		}
	})
	return socket.LocalAddr(), heard
}

func TestWhoHearsOfWhat(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const coldStart, backward = "6.3.1.1.5.1; ", "2.1.15.0.2 of 127.0.0.1; "
	const regained, lost = "4.1.32473.1.0.1; ", "4.1.32473.1.0.2; "
	tree := newTree(64500)
	server := targettest.Serve(t, tree, target.Config{})
	plainAddr, plain := receive(t)
	anyAddr, anyStep := receive(t)
	otherAddr, other := receive(t)
	// No host has the address of "standby", so the gateway acts as the standby of a pair does.
	s := newSite(t).write("config", defaults+onlyPublic+`mibs: [bgp4]
stale-after: 500ms
targets:
  edge: {address: %[1]q}
  standby: {address: %[1]q, listen: '192.0.2.200:16161'}
notify:
  - {address: %q, community: c}
  - {address: %q, community: c, backward: any}
  - {address: %q, community: c, targets: [core]}
`, server.Addr(), plainAddr, anyAddr, otherAddr).start()
	s.ask("public@edge").await(bgpLocalAs, "64500")
	s.log.Await(t, `msg="router is synced" target=standby`)

	for _, state := range []string{"ACTIVE", "IDLE"} {
		tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", state)
	}
	anyStep.Await(t, coldStart+backward+backward)
	server.Stop()
	plain.Await(t, lost)
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	plain.Await(t, regained)
	s.log.Await(t, "standing by")
	if got, want := plain.String(), coldStart+backward+lost+regained; got != want || other.String() != coldStart {
		t.Errorf("got %q, want %q; a receiver for another router got %q", got, want, other)
	}
}

func TestRouterThatDiedWhileWeWereAwayIsLost(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	server := targettest.Serve(t, newTree(64500), target.Config{})
	address, heard := receive(t)
	s := newSite(t).write("config", defaults+onlyPublic+"state-dir: state\nstale-after: 0s\ntimeout: 1s\n"+
		"targets: {edge: {address: %q}}\nnotify: [{address: %q, community: c}]\n", server.Addr(), address).start()
	s.ask("public@edge").await(bgpLocalAs, "64500")
	s.Close()
	server.Stop()
	s.start()
	// Two coldStarts, nothing about the router when the gateway stops, and then its loss.
	heard.Await(t, "6.3.1.1.5.1; 6.3.1.1.5.1; 4.1.32473.1.0.2; ")
}

func TestRouterLeftOutOfTheConfigForAMomentKeepsItsHistory(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	tree := newTree(64500)
	address, heard := receive(t)
	const config = defaults + onlyPublic + "mibs: [bgp4]\nnotify: [{address: %q, community: c}]\ntargets: {%s: {address: %q}}\n"
	router := targettest.Serve(t, tree, target.Config{}).Addr()
	s := newSite(t).write("config", config, address, "edge", router).start()
	s.ask("public@edge").await(bgpLocalAs, "64500")
	s.write("config", config, address, "other", "127.0.0.1:1").reload()
	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
	s.write("config", config, address, "edge", router).reload()
	heard.Await(t, "2.1.15.0.2 of 127.0.0.1; ")
}
