package gateway_test

import (
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestBadRouterHarmsNoOther(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	deep := targettest.Serve(t, newTree(1), target.Config{})
	huge := targettest.Serve(t, newTree(2), target.Config{Quirks: target.Quirks{Padding: 65 << 20}})
	// This one's list of peers has no end.
	endless := &target.Feed{}
	endless.Publish(func(want target.Filter) iter.Seq[target.Batch] {
		return func(yield func(target.Batch) bool) {
			for i := 0; ; i++ {
				batch := target.Batch{Prefix: target.MustPath(target.Neighbor("default", fmt.Sprintf("2001:db8::%x:%x", i>>16, i&0xffff)))}
				batch.Add(target.MustPath("/state/peer-as").Proto(), 1)
				if !want.Overlaps(target.MustPath(batch.Prefix.String()+"/state/peer-as")) || !yield(batch) {
					return
				}
			}
		}
	}, target.Batches())
	s := newSite(t).write("config", defaults+onlyPublic+`http: {listen: '127.0.0.1:0'}
targets:
  good: {address: %q}
  deep: {address: %q}
  huge: {address: %q, timeout: 1m}
  endless: {address: %q, max-peers: 1000}
`, targettest.Serve(t, newTree(64500), target.Config{}).Addr(), deep.Addr(), huge.Addr(), targettest.Serve(t, endless, target.Config{}).Addr()).start()

	s.ask("public@deep").await(bgpLocalAs, "1")
	nested := strings.Repeat(`{"state":`, 10_000) + "1" + strings.Repeat("}", 10_000)
	deep.InjectTo(target.Asks(gnmi.SubscriptionMode_SAMPLE, "bgp/neighbors"), &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{
		Update: &gnmi.Notification{Update: []*gnmi.Update{{
			Path: target.MustPath(target.Neighbor("default", "192.0.2.1")).Proto(),
			Val:  &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(nested)}},
		}}},
	}})
	testenv.Eventually(t, func() error {
		if metrics := s.page("/metrics"); !strings.Contains(metrics, `gnmi2snmp_target_bad_leaves_total{target="deep"} 1`) {
			return fmt.Errorf("the value is not counted:\n%s", metrics)
		}
		return nil
	})
	s.log.Await(t, "(max-msg-size)")
	s.log.Await(t, "more than 1000 peers (max-peers)")

	for router, want := range map[string]string{"good": "6", "deep": "6", "huge": noAnswer, "endless": noAnswer} {
		s.ask("public@"+router).await(peerState+".192.0.2.1", want)
	}
}
