package synthetic_test

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/internal/gnmitest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

var (
	bgp    = target.BGP(target.DefaultInstance)
	states = bgp + "/neighbors/neighbor/state/session-state"
)

func serve(t testing.TB, config synthetic.Config) (*synthetic.Router, *gnmitest.Client) {
	t.Helper()
	router, err := synthetic.New(config)
	if err != nil {
		t.Fatal(err)
	}
	_, client := gnmitest.Serve(t, router, target.Config{})
	return router, client
}

func routesOf(root *ygen.Root) *ygen.NetworkInstance_Protocol_Bgp_Rib_AfiSafi_Ipv4Unicast_Neighbor_AdjRibInPost {
	family := gnmitest.BGP(root, target.DefaultInstance).GetRib().GetAfiSafi(ygen.Bgp_AFI_SAFI_TYPE_IPV4_UNICAST)
	return family.GetIpv4Unicast().GetNeighbor("10.0.0.1").GetAdjRibInPost()
}

func TestLeavesFitTheModel(t *testing.T) {
	router, client := serve(t, synthetic.Config{Name: "big", Peers: 4, Routes: 25})
	router.SetSession(3, false)
	root := client.Read("/")
	b := gnmitest.BGP(root, target.DefaultInstance)

	if *root.System.Hostname != "big" || *b.Global.As != synthetic.AS || len(b.Neighbor) != 4 {
		t.Errorf("system %+v, global %+v, %d peers", root.System, b.Global, len(b.Neighbor))
	}
	down := b.GetNeighbor("10.0.0.4")
	if down.SessionState != ygen.Bgp_SessionState_IDLE || *down.PeerAs != 4200000003 ||
		down.Messages.Sent.LastNotificationErrorCode != ygen.Bgp_BGP_ERROR_CODE_HOLD_TIMER_EXPIRED {
		t.Errorf("the peer that is down: %+v", down)
	}
	if routes, sets := len(routesOf(root).Route), len(b.Rib.AttrSet); routes != 25 || sets != 3 {
		t.Fatalf("%d routes with %d attribute sets", routes, sets)
	}
	for i := range 25 {
		want := synthetic.RouteAt(i)
		set := b.Rib.GetAttrSet(*routesOf(root).GetRoute(want.Prefix.String(), 0).AttrIndex)
		if diff := cmp.Diff(want.ASPath, set.GetAsSegment(0).Member); diff != "" {
			t.Errorf("AS path of route %d:\n%s", i, diff)
		}
	}
}

func TestPrefixesAreDistinctAndUnicast(t *testing.T) {
	seen := map[netip.Prefix]bool{}
	check := func(i int) {
		p := synthetic.RouteAt(i).Prefix
		if seen[p] || p != p.Masked() || !p.Addr().IsGlobalUnicast() && !p.Addr().IsLinkLocalUnicast() {
			t.Fatalf("route %d has the prefix %v", i, p)
		}
		seen[p] = true
	}
	for i := range 50_000 {
		check(i)
		check(synthetic.MaxRoutes - 1 - i)
	}
}

// A client that follows the changes must hold what a new client is sent.
func TestChangesAddUpToTheState(t *testing.T) {
	router, client := serve(t, synthetic.Config{Peers: 2, Routes: 23})
	s, followed := client.Open(gnmitest.OnChange(bgp+"/rib", states)), &ygen.Root{}
	gnmitest.Unmarshal(t, followed, s.UntilSync()...)

	for step := range 8 {
		router.ChurnRoutes()
		if step == 3 {
			router.SetSession(0, false)
			router.SetSession(0, true)
		}
	}
	router.SetSession(1, false)
	for gnmitest.BGP(followed, target.DefaultInstance).GetNeighbor("10.0.0.2").SessionState != ygen.Bgp_SessionState_IDLE {
		gnmitest.Unmarshal(t, followed, s.Next().GetUpdate())
	}
	if diff := cmp.Diff(client.Read(bgp+"/rib", states), followed); diff != "" {
		t.Errorf("(-state +changes):\n%s", diff)
	}
	if n := len(routesOf(followed).Route); n != 13 {
		t.Errorf("%d routes, want all but the second ten", n)
	}
}

func TestAllSessionsGoDownAtOnce(t *testing.T) {
	const peers = 1000
	router, client := serve(t, synthetic.Config{Peers: peers})
	s := client.Open(gnmitest.OnChange(states))
	s.UntilSync()
	router.SetAllSessions(false)
	for i := range peers {
		n := s.Next().GetUpdate()
		path, u := target.Path(n.Prefix.Elem).String(), n.Update[0]
		if path != target.Neighbor(target.DefaultInstance, synthetic.PeerAddress(i).String()) || u.Val.GetStringVal() != "IDLE" {
			t.Fatalf("change %d: %v", i, n)
		}
	}
}

func TestChurnFlapsEachPeerButTheFirst(t *testing.T) {
	router, client := serve(t, synthetic.Config{Peers: 3, Routes: 20})
	s := client.Open(gnmitest.OnChange(states))
	s.UntilSync()
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() { router.Churn(ctx, time.Millisecond, time.Millisecond); close(done) }()
	defer func() { cancel(); <-done }()

	for _, want := range []string{"10.0.0.2 IDLE", "10.0.0.2 ESTABLISHED", "10.0.0.3 IDLE", "10.0.0.3 ESTABLISHED", "10.0.0.2 IDLE"} {
		n := s.Next().GetUpdate()
		if got := n.Prefix.Elem[6].Key["neighbor-address"] + " " + n.Update[0].Val.GetStringVal(); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

// The times include those of a client that unmarshals every message.
func BenchmarkServe(b *testing.B) {
	for name, config := range map[string]synthetic.Config{
		"50 peers":      {Peers: 50},
		"100000 routes": {Peers: 1, Routes: 100_000},
	} {
		b.Run(name, func(b *testing.B) {
			_, client := serve(b, config)
			for b.Loop() {
				for s := client.Open(gnmitest.Once(bgp)); !s.Next().GetSyncResponse(); {
					continue
				}
			}
		})
	}
}
