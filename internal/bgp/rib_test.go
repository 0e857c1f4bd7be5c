package bgp_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

func newRIB(limit int) (*bgp.RIBStore, *bgp.ProcessRIBStore) {
	s := bgp.NewRIBStore(limit, func(_, peer string) bgp.Address { return address(peer) })
	in := s.Process("default", "")
	in.Attributes.Set(1, &bgp.Attributes{})
	return s, in
}

func nthRoute(i int) bgp.RouteKey {
	n := uint32(i) * 2654435761 // Spreads the routes over the address space.
	return bgp.RouteKey{Peer: "192.0.2.1", Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}), 32)}
}

var resolved = bgp.RouteState{Attributes: bgp.Some[uint64](1)}

func TestRouteLimit(t *testing.T) {
	s, in := newRIB(3)
	for i := range 6 {
		in.SetRoute(nthRoute(i%3), resolved)
	}
	if err := s.Err(); err != nil {
		t.Fatalf("at the limit: %v", err)
	}
	if in.SetRoute(nthRoute(3), resolved); !errors.Is(s.Err(), bgp.ErrTooManyRoutes) {
		t.Errorf("past the limit: %v", s.Err())
	}
}

func TestBestComesFromBestPathOrElseLocRIB(t *testing.T) {
	s, in := newRIB(10)
	prefix := netip.MustParsePrefix("198.51.100.0/24")
	for peer, best := range map[string]bgp.Optional[bool]{"192.0.2.1": {}, "192.0.2.2": bgp.Some(false), "2001:db8::3": {}} {
		in.SetRoute(bgp.RouteKey{Peer: peer, Prefix: prefix}, bgp.RouteState{Attributes: resolved.Attributes, Best: best})
	}
	for _, peer := range []string{"192.0.2.2", "2001:db8::3"} {
		in.SetRoute(bgp.RouteKey{Stage: bgp.LocRIB, Peer: peer, Prefix: prefix}, bgp.RouteState{Listed: true})
	}
	in.SetRoute(bgp.RouteKey{Stage: bgp.AdjRIBOut, Peer: "192.0.2.9", Prefix: prefix}, bgp.RouteState{Listed: true})
	out, _ := s.Snapshot().Instance("default").Advertised(bgp.AFIIPv4)
	sent := out.At(0)
	if best, found := sent.BestReceived(); !found || best.Peer() != address("2001:db8::3") {
		t.Errorf("got %v, %t", best.Peer(), found)
	}
}

// The cases are those of RFC 6793 §4.2.3.
func TestAS4PathIsMerged(t *testing.T) {
	sequence := func(members ...uint32) []bgp.Segment { return []bgp.Segment{{Type: bgp.ASSequence, Members: members}} }
	for _, c := range []struct{ path, as4, want []bgp.Segment }{
		{sequence(1, 23456, 2), sequence(70000, 2), append(sequence(1), sequence(70000, 2)...)},
		{sequence(23456), sequence(70000), sequence(70000)},
		{sequence(1), sequence(70000, 2), sequence(1)},
	} {
		if diff := cmp.Diff(c.want, (&bgp.Attributes{Path: c.path, AS4Path: c.as4}).ASPath()); diff != "" {
			t.Error(diff)
		}
	}
}

// BenchmarkRouteUpdate changes a route and publishes, in tables of several sizes.
func BenchmarkRouteUpdate(b *testing.B) {
	for _, size := range []int{1e3, 1e6} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			s, in := newRIB(size)
			for i := range size {
				in.SetRoute(nthRoute(i), resolved)
			}
			for i := 0; b.Loop(); i++ {
				in.SetRoute(nthRoute(i%size), bgp.RouteState{Attributes: resolved.Attributes, Best: bgp.Some(i%2 == 0)})
				s.Snapshot()
			}
		})
	}
}
