package gateway

import (
	"context"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/notify/notifytest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state/statetest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// An offlineSite is a gateway with its routers, store and receiver, all in memory.
type offlineSite struct {
	*Gateway
	t       *testing.T
	file    string
	output  testenv.Buffer
	store   *statetest.Store
	network *notifytest.Network
	servers map[string]*target.Server

	mu sync.Mutex
	// deaf makes the receiver ignore everything.
	deaf bool
	// heard has each peer's and link's notifications, as U for up and D for down.
	heard map[string]string
	last  notifytest.Datagram
}

// offline runs a test under synctest, in a year in which routers' times are believed.
func offline(t *testing.T, run func(*testing.T, *offlineSite)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)))
		s := &offlineSite{
			t: t, file: filepath.Join(t.TempDir(), "config"), store: statetest.New(),
			servers: map[string]*target.Server{}, heard: map[string]string{},
		}
		run(t, s)
		if s.Close(); t.Failed() {
			t.Log(&s.output)
		}
	})
}

// An offlineRouter has peers that are numbered from 0.
type offlineRouter struct {
	*target.Tree
	number, peers int
}

// addRouter makes a router whose sessions are all established.
func (s *offlineSite) addRouter(name string, peers int) offlineRouter {
	r := offlineRouter{target.NewTree(), len(s.servers), peers}
	r.Set(target.BGP("default")+"/global/state/as", 64500)
	r.setAll("ESTABLISHED")
	s.servers[name+":57400"] = targettest.InMemory(s.t, r.Tree, target.Config{})
	return r
}

func (r offlineRouter) peer(i int) string {
	return fmt.Sprintf("10.%d.%d.%d", r.number, i/250, i%250+1)
}

func (r offlineRouter) setAll(state string) {
	for i := range r.peers {
		r.Set(target.Neighbor("default", r.peer(i))+"/state/session-state", state)
	}
}

// configure writes the config, with more keys for the one destination.
func (s *offlineSite) configure(destination string, routers ...string) {
	s.configureSNMP("", destination, routers...)
}

func (s *offlineSite) configureSNMP(snmp, destination string, routers ...string) {
	config := fmt.Sprintf("insecure: true\nmibs: [bgp4]\nsnmp: {communities: [{community: public}], %s}\n"+
		"notify: [{address: 192.0.2.50, inform: true, %s}]\ntargets:\n", snmp, destination)
	for _, name := range routers {
		config += fmt.Sprintf("  %s: {address: '%[1]s:57400'}\n", name)
	}
	if err := os.WriteFile(s.file, []byte(config), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

// start returns when the routers have had time to sync.
func (s *offlineSite) start() {
	s.t.Helper()
	s.network = notifytest.New(s.receive)
	s.network.Latency = 20 * time.Millisecond
	dial := func(ctx context.Context, address string) (net.Conn, error) {
		return s.servers[address].Dial(ctx, address)
	}
	g, err := start(s.file, Options{Log: &s.output}, environment{dial: dial, network: s.network, store: s.store, offline: true})
	if err != nil {
		s.t.Fatal(err)
	}
	s.Gateway = g
	s.t.Cleanup(func() { g.Close() })
	time.Sleep(10 * time.Second)
}

func (s *offlineSite) reload() {
	s.t.Helper()
	if err := s.Reload(); err != nil {
		s.t.Fatal(err)
	}
}

// crash ends the gateway as kill -9 would.
func (s *offlineSite) crash() {
	s.network.Cut()
	s.store = s.store.Crash()
	s.Close()
}

func (s *offlineSite) setDeaf(deaf bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deaf = deaf
}

func (s *offlineSite) receive(d notifytest.Datagram) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.deaf {
		return false
	}
	s.last = d
	word := map[any]string{
		".1.3.6.1.2.1.15.0.1": "U", ".1.3.6.1.2.1.15.0.2": "D", ".1.3.6.1.6.3.1.1.5.4": "U", ".1.3.6.1.6.3.1.1.5.3": "D",
	}[d.Packet.Variables[1].Value]
	for _, v := range d.Packet.Variables {
		if peer, ok := strings.CutPrefix(v.Name, ".1.3.6.1.2.1.15.3.1.2."); ok {
			s.heard[peer] += word
		} else if index, ok := strings.CutPrefix(v.Name, ".1.3.6.1.2.1.2.2.1.1."); ok {
			s.heard["link "+index] += word
		}
	}
	return true
}

// histories counts a router's peers by what was heard of them.
func (s *offlineSite) histories(r offlineRouter) map[string]int {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	counts := map[string]int{}
	for i := range r.peers {
		counts[s.heard[r.peer(i)]]++
	}
	return counts
}

// expect lets some time pass, and checks that the same was heard of all a router's peers.
func (s *offlineSite) expect(after time.Duration, r offlineRouter, history string) {
	s.t.Helper()
	time.Sleep(after)
	if got := s.histories(r); !maps.Equal(got, map[string]int{history: r.peers}) {
		s.t.Errorf("heard %v, want %q of all %d", got, history, r.peers)
	}
}

// answers reports whether a poll of a router gets an answer.
func (s *offlineSite) answers(name string) bool {
	view, err := s.newSelector(s.current.Load(), nil).Open(&snmpserver.Request{Context: []byte(name)})
	if err == nil {
		view.Close()
	}
	return err == nil
}
