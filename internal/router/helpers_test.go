package router_test

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var (
	root = target.BGP("default")
	one  = target.Neighbor("default", "192.0.2.1")
	two  = target.Neighbor("default", "192.0.2.2")
)

// newTree returns a router with two peers that came up an hour ago.
func newTree() *target.Tree {
	tree := target.NewTree()
	tree.Set("/system/state/hostname", "edge")
	return addPeers(tree)
}

func addPeers(tree *target.Tree) *target.Tree {
	tree.Update(root, target.Leaves{
		"global/state/as": 64500, "global/state/router-id": "192.0.2.9",
		"peer-groups/peer-group[peer-group-name=g]/timers/state/hold-time": 60,
	})
	for _, neighbor := range []string{one, two} {
		tree.Update(neighbor, target.Leaves{
			"state/session-state": "ESTABLISHED", "state/peer-as": 4200000001, "state/enabled": true, "state/peer-group": "g",
			"state/established-transitions": 1, "state/last-established": time.Now().Add(-time.Hour).UnixNano(),
			"afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/received": 5,
		})
	}
	return tree
}

// What describe gives for newTree and its peers.
const (
	peerOne = " [192.0.2.1 established 4200000001 hold 60 for 1h0m0s 5]"
	peerTwo = " [192.0.2.2 established 4200000001 hold 60 for 1h0m0s 5]"
	whole   = "edge AS64500" + peerOne + peerTwo
)

func describe(s *bgp.Snapshot) string {
	if s == nil {
		return "no answer"
	}
	as, _ := s.Identity(bgp.DefaultInstance)
	text := fmt.Sprintf("%s AS%d", s.Hostname, as)
	for peers, i := s.PeersOf(bgp.DefaultInstance), 0; i < peers.Len(); i++ {
		p := peers.At(i)
		text += fmt.Sprintf(" [%v %v %d hold %d for %v", p.Address, p.State, p.RemoteAS, p.Timers.Hold.Value, time.Since(p.Since).Round(time.Hour))
		for _, family := range p.Families {
			text += fmt.Sprint(" ", family.Accepted.Value)
		}
		text += "]"
	}
	return text
}

type settings = map[string]string

// inBubble runs a test on synctest's clock, which is first moved from the year 2000 to
// one in which routers' times are believed.
func inBubble(t *testing.T, run func(*testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)))
		run(t)
	})
}

func eachInBubble[T any](t *testing.T, cases map[string]T, run func(*testing.T, T)) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { inBubble(t, func(t *testing.T) { run(t, c) }) })
	}
}

// A rig is a router that follows a gNMI server.
type rig struct {
	*router.Router
	t      *testing.T
	server *target.Server
	log    testenv.Buffer

	mu     sync.Mutex
	events []string
	saved  device.Records
}

func start(t *testing.T, source target.Source, server target.Config, keys settings) *rig {
	t.Helper()
	return resume(t, source, server, keys, device.Records{})
}

// resume is start for a router of which an earlier run has saved records.
func resume(t *testing.T, source target.Source, server target.Config, keys settings, saved device.Records) *rig {
	t.Helper()
	r := &rig{t: t, saved: saved}
	// The errors of TLS depend on a real socket's buffers.
	server.InMemory = server.TLS == nil
	r.server = targettest.Serve(t, source, server)
	r.Router = router.New(r.target(keys), router.Options{Log: slog.New(slog.NewTextHandler(&r.log, nil)), Dial: r.server.Dial, Saved: saved, OnEvents: func(events device.Events) {
		for _, tr := range events.Transitions {
			r.note(fmt.Sprintf("%v %v", tr.Peer.Address, tr.Peer.State))
		}
		for _, link := range events.Links {
			r.note(fmt.Sprintf("%s %v", link.Interface.Name, link.Interface.Oper))
		}
		r.mu.Lock()
		device.Apply(r.saved, events.Changed)
		r.mu.Unlock()
		if events.Reachability {
			r.note(map[bool]string{true: "regained", false: "lost"}[r.Status().State == router.Up])
		}
	}})

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	t.Cleanup(func() {
		cancel()
		running.Wait()
		if t.Failed() {
			t.Logf("log:\n%s", &r.log)
		}
	})
	return r
}

func (r *rig) target(keys settings) config.Target {
	r.t.Helper()
	all := settings{"address": r.server.Addr(), "insecure": "true", "sample-interval": "500ms", "sync-grace": "200ms", "timeout": "6s"}
	maps.Copy(all, keys)
	target, err := config.NewTarget("edge", all)
	if err != nil {
		r.t.Fatal(err)
	}
	return target
}

func (r *rig) note(event string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, event)
}

func (r *rig) told() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Join(r.events, ", ")
}

func (r *rig) served() string {
	return describe(r.Snapshot().Peers)
}

func (r *rig) await(get func() string, want string) {
	r.t.Helper()
	testenv.Eventually(r.t, func() error {
		if got := get(); got != want {
			return fmt.Errorf("got %q, want %q; status %+v", got, want, r.Status())
		}
		return nil
	})
}

// awaitChange waits for what is served to be other than from, which must then be to.
func (r *rig) awaitChange(from, to string) {
	r.t.Helper()
	var got string
	r.await(func() string { got = r.served(); return fmt.Sprint(got == from) }, "false")
	if got != to {
		r.t.Fatalf("got %q, want %q", got, to)
	}
}

func (r *rig) awaitState(want router.State) {
	r.t.Helper()
	r.await(func() string { return fmt.Sprint(r.Status().State) }, fmt.Sprint(want))
}

func (r *rig) awaitError(text string) {
	r.t.Helper()
	r.await(func() string { return fmt.Sprint(strings.Contains(r.Status().LastErrorText(), text)) }, "true")
}
