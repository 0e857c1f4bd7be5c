package router_test

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

const (
	eth1 = "/interfaces/interface[name=eth1]"
	eth2 = "/interfaces/interface[name=eth2]"
	// ports is what describePorts gives for withPorts.
	ports = "1 eth1 up 1000 5000 [10.0.0.1/24], 2 eth2 up 1000 5000 [], 9 eth1.7 up 1000 70 []"
)

var withInterfaces = settings{"interfaces": "true", "counter-interval": "300ms", "stale-after": "2s"}

func withPorts(tree *target.Tree) *target.Tree {
	tree.Update("/system/state", target.Leaves{"hostname": "edge", "boot-time": time.Now().Add(-time.Hour).UnixNano()})
	for i, port := range []string{eth1, eth2} {
		tree.Update(port, target.Leaves{
			"state/ifindex": i + 1, "state/oper-status": "UP", "state/admin-status": "UP", "state/counters/in-octets": 5000,
			"ethernet/state/port-speed": "SPEED_1GB",
		})
	}
	tree.Set(eth1+"/subinterfaces/subinterface[index=0]/ipv4/addresses/address[ip=10.0.0.1]/state/prefix-length", 24)
	tree.Update(eth1+"/subinterfaces/subinterface[index=7]/state", target.Leaves{"ifindex": 9, "oper-status": "UP", "counters/in-octets": 70})
	return tree
}

func (r *rig) ports() string {
	s := r.Snapshot()
	switch {
	case s.Lacks(device.Interfaces):
		return "no answer"
	case s.Interfaces == nil:
		return "no tables"
	}
	var rows []string
	for _, in := range s.Interfaces.Interfaces {
		var prefixes []string
		for _, a := range in.Addresses {
			prefixes = append(prefixes, a.Prefix.String())
		}
		rows = append(rows, fmt.Sprint(in.Index, " ", in.Name, " ", in.Oper, " ", in.Speed, in.Counters[netif.InOctets], prefixes))
	}
	return strings.Join(rows, ", ")
}

func (r *rig) peers() string {
	if s := r.Snapshot(); s.Peers == nil && !s.Lacks(device.Peers) {
		return "no tables"
	}
	return r.served()
}

// holds checks that get gives one of some values all through a time.
func (r *rig) holds(d time.Duration, get func() string, allowed ...string) {
	r.t.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		if got := get(); !slices.Contains(allowed, got) {
			r.t.Fatalf("got %q, want one of %q", got, allowed)
		}
	}
}

func (r *rig) records() device.Records {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.saved)
}

func TestInterfacesAreWholeAndNotifyOnce(t *testing.T) {
	eachInBubble(t, map[string]target.Quirks{
		"plain": {}, "single leaves": {SingleLeaves: true}, "JSON": {JSON: true}, "atomic": {Atomic: true},
		"no on-change": {RefuseOnChange: true}, "no stream": {RefuseStream: true}, "one interval": {RefuseMixedModes: true},
		"one RPC": {MaxRPCs: 1}, "three RPCs": {MaxRPCs: 3}, "no deletes": {NoDeletes: true}, "leaf deletes": {LeafDeletes: true},
		"all paths": {IgnorePaths: true}, "JSON_IETF only": {Encodings: []gnmi.Encoding{gnmi.Encoding_JSON_IETF}},
		"no VLANs": {RefusedPaths: []string{"routed-vlan"}}, "slow samples": {MinSampleInterval: 500 * time.Millisecond},
	}, func(t *testing.T, quirks target.Quirks) {
		tree := withPorts(newTree())
		r := start(t, tree, target.Config{Quirks: quirks}, withInterfaces)
		r.holds(15*time.Second, r.ports, "no answer", ports)
		r.await(r.ports, ports)
		r.await(r.peers, whole)

		tree.Update(eth2+"/state", target.Leaves{"oper-status": "DOWN", "counters/in-octets": 6000})
		r.await(r.ports, strings.Replace(ports, "eth2 up 1000 5000", "eth2 down 1000 6000", 1))
		tree.Set(eth2+"/state/oper-status", "UP")
		r.await(r.told, "eth2 down, eth2 up")
		tree.Delete(eth2)
		r.await(r.ports, strings.Replace(ports, " 2 eth2 up 1000 5000 [],", "", 1))
		r.holds(3*time.Second, r.told, "eth2 down, eth2 up")
	})
}

func TestRouterWithoutBGPIsServedUntilItHasSome(t *testing.T) {
	eachInBubble(t, map[string]target.Quirks{"empty": {}, "refused": {RefusedPaths: []string{"bgp"}}}, func(t *testing.T, quirks target.Quirks) {
		tree := withPorts(target.NewTree())
		r := start(t, tree, target.Config{Quirks: quirks}, withInterfaces)
		time.Sleep(time.Minute)
		if s := r.Snapshot().System; r.ports() != ports || r.peers() != "no tables" || r.Status().State != router.Up ||
			s.Hostname != "edge" || time.Since(s.Boot) != time.Hour+time.Minute {
			t.Fatalf("ports %q, peers %q, %+v, %+v", r.ports(), r.peers(), s, r.Status())
		}

		r.server.SetQuirks(target.Quirks{})
		addPeers(tree)
		r.holds(20*time.Second, r.peers, "no tables", "no answer", whole)
		r.await(r.peers, whole)
		r.await(r.ports, ports)
	})
}

func TestOnceReadsARouterWithoutBGP(t *testing.T) {
	eachInBubble(t, map[string]target.Quirks{
		"empty": {}, "refused": {RefusedPaths: []string{"bgp"}}, "silent": {SilentPaths: []string{"bgp"}},
	}, func(t *testing.T, quirks target.Quirks) {
		r := &rig{t: t, server: targettest.InMemory(t, withPorts(target.NewTree()), target.Config{Quirks: quirks})}
		r.Router = router.New(r.target(withInterfaces), router.Options{Log: slog.New(slog.DiscardHandler), Dial: r.server.Dial})
		if err := r.Once(t.Context(), func(context.Context) error { return nil }); err != nil || r.ports() != ports {
			t.Errorf("got %v with %q", err, r.ports())
		}
	})
}

func TestRouterWithoutInterfacesLacksTheirTables(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		r := start(t, newTree(), target.Config{}, withInterfaces)
		r.await(r.ports, "no tables")
		if r.peers() != whole || r.Status().State != router.Up {
			t.Errorf("peers %q, %+v", r.peers(), r.Status())
		}
	})
}

func TestLostFeedCostsOnlyItsOwnTables(t *testing.T) {
	for _, reconnect := range []bool{false, true} {
		eachInBubble(t, map[string]device.Part{fmt.Sprint("peers ", reconnect): device.Peers, fmt.Sprint("interfaces ", reconnect): device.Interfaces},
			func(t *testing.T, part device.Part) {
				tree := withPorts(newTree())
				keys := maps.Clone(withInterfaces)
				keys["stale-after"] = "15s"
				r := start(t, tree, target.Config{Quirks: target.Quirks{NoDeletes: part == device.Peers}}, keys)
				r.await(r.ports, ports)
				lost, lostWas, kept, keptIs, path := r.ports, ports, r.peers, whole, "/interfaces"
				if part == device.Peers {
					lost, lostWas, kept, keptIs, path = kept, keptIs, lost, lostWas, root
				}
				time.Sleep(5 * time.Second)
				tree.Delete(path)
				if reconnect {
					r.server.Stop()
					if err := r.server.Start(); err != nil {
						t.Fatal(err)
					}
				}
				r.holds(3*time.Minute, func() string { return kept() + lost() }, keptIs+lostWas, keptIs+"no answer")
				r.await(lost, "no answer")
				if want := map[device.Part]router.State{device.Peers: router.Stale, device.Interfaces: router.Up}[part]; r.Status().State != want {
					t.Errorf("state is %v, want %v", r.Status().State, want)
				}

				if part == device.Peers {
					addPeers(tree)
				} else {
					withPorts(tree)
				}
				r.holds(20*time.Second, kept, keptIs)
				r.await(lost, lostWas)
				r.awaitState(router.Up)
			})
	}
}

func TestRestartFindsLinkChangesAndExpectsWhatWasGiven(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		first := start(t, withPorts(newTree()), target.Config{}, withInterfaces)
		first.await(first.ports, ports)
		time.Sleep(time.Second)

		changed := withPorts(newTree())
		changed.Set(eth2+"/state/oper-status", "DOWN")
		changed.Delete(eth2 + "/state/ifindex")
		r := resume(t, changed, target.Config{}, withInterfaces, first.records())
		r.await(r.ports, strings.Replace(ports, "eth2 up", "eth2 down", 1))
		r.await(r.told, "eth2 down")

		noPorts := resume(t, newTree(), target.Config{}, withInterfaces, first.records())
		noBGP := resume(t, withPorts(target.NewTree()), target.Config{}, withInterfaces, first.records())
		r.holds(time.Minute, func() string { return noPorts.ports() + ", " + noBGP.peers() }, "no answer, no answer")
		if noPorts.peers() != whole || noBGP.ports() != ports {
			t.Errorf("peers %q, ports %q", noPorts.peers(), noBGP.ports())
		}
	})
}

func TestPartThatStaysRefusedIsLeftOutAfterADay(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		first := start(t, withPorts(newTree()), target.Config{}, settings{"interfaces": "true", "sample-interval": "1h", "counter-interval": "1h"})
		first.await(first.ports, ports)
		time.Sleep(time.Second)
		r := resume(t, newTree(), target.Config{}, settings{"interfaces": "true", "sample-interval": "10m"}, first.records())
		time.Sleep(23 * time.Hour)
		r.holds(time.Second, r.ports, "no answer")
		time.Sleep(2 * time.Hour)
		r.holds(time.Second, r.ports, "no tables")
	})
}

func TestInterfacesCanBeTurnedOffAndOn(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		tree := withPorts(newTree())
		r := start(t, tree, target.Config{}, withInterfaces)
		r.await(r.ports, ports)
		r.Configure(r.target(nil))
		r.await(r.ports, "no tables")
		tree.Set(eth2+"/state/oper-status", "DOWN")
		r.Configure(r.target(withInterfaces))
		r.await(r.ports, strings.Replace(ports, "eth2 up", "eth2 down", 1))
		r.holds(time.Second, r.told, "")
	})
}
