package interfaces_test

import (
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

const (
	oper   = "state/oper-status"
	admin  = "state/admin-status"
	octets = "state/counters/in-octets"
)

func upRouter(t *testing.T) *router {
	return newRouter(t, "openconfig").sample(eth1, "state/ifindex", 1, oper, "UP", admin, "UP", octets, 5000).commit().wait(time.Minute)
}

func TestLinkEvents(t *testing.T) {
	for name, c := range map[string]struct {
		happen func(*router)
		want   string
	}{
		"a flap within one snapshot": {func(r *router) { r.change(oper, "DOWN").change(oper, "UP") }, "up/down up/up"},
		"shut, with the reason last": {func(r *router) { r.change(oper, "DOWN").change(admin, "DOWN") }, "down/down"},
		"a sample that was under way": {func(r *router) {
			r.change(admin, "DOWN", oper, "DOWN").sample(eth1, admin, "UP", oper, "UP").change("state/description", "x")
			r.wait(10*time.Second).sample(eth1, admin, "DOWN").sample(eth1, oper, "DOWN")
		}, "down/down"},
		"a late sample from a cache": {func(r *router) {
			old := r.encode(r.note(eth1, oper, "UP"))
			r.wait(time.Second).change(oper, "DOWN").wait(20*time.Second).receive(r.sampled, old)
		}, "up/down"},
		"changes that a sample has overtaken": {func(r *router) {
			down, up := r.encode(r.note(eth1, oper, "DOWN")), r.encode(r.note(eth1, oper, "UP"))
			r.wait(time.Second).sample(eth1, oper, "DOWN").receive(r.onChange, up)
			r.receive(r.onChange, down)
		}, "up/down"},
		"a change that only samples bring": {func(r *router) {
			r.change(oper, "DOWN").wait(10*time.Second).sample(eth1, oper, "UP")
		}, "up/down up/up"},
		"found at a resync":   {func(r *router) { r.resubscribe().sample(eth1, oper, "LOWER_LAYER_DOWN").commit() }, "up/lowerLayerDown"},
		"nothing at a resync": {func(r *router) { r.resubscribe().sample(eth1, octets, 5000).commit().sample(eth1, oper, "UP") }, ""},
		"through notPresent":  {func(r *router) { r.change(oper, "NOT_PRESENT").change(oper, "DOWN") }, ""},
		"through unknown": {func(r *router) {
			r.change(oper, "DOWN").change(oper, "UNKNOWN").change(oper, "DOWN")
		}, "up/down"},
	} {
		r := upRouter(t)
		c.happen(r)
		if got := r.links(); got != c.want {
			t.Errorf("%s gives %q, want %q", name, got, c.want)
		}
	}
}

func TestCountersFallOnlyIfTheyWereCleared(t *testing.T) {
	for name, c := range map[string]struct {
		happen        func(*router)
		want          uint64
		discontinuity bool
	}{
		"missing in a resync": {func(r *router) { r.resubscribe().sample(eth1, oper, "UP").commit().wait(time.Hour) }, 5000, false},
		"zero in a resync":    {func(r *router) { r.resubscribe().sample(eth1, octets, 0).commit().wait(10 * time.Second) }, 5000, false},
		"lower once": {func(r *router) {
			r.sample(eth1, octets, 4000).wait(10*time.Second).sample(eth1, octets, 6000).wait(time.Hour)
		}, 6000, false},
		"lower for good":  {func(r *router) { r.sample(eth1, octets, 7).wait(20 * time.Second) }, 7, true},
		"with last-clear": {func(r *router) { r.sample(eth1, octets, 7, "state/counters/last-clear", r.now.UnixNano()) }, 7, true},
	} {
		r := upRouter(t)
		c.happen(r)
		if in := r.wait(time.Second).get("eth1"); in.Counters[netif.InOctets] != c.want || (in.Discontinuity != 0) != c.discontinuity {
			t.Errorf("%s: %d octets, discontinuity at %d", name, in.Counters[netif.InOctets], in.Discontinuity)
		}
	}
}

func TestNewInterfaceWaitsForItsIndex(t *testing.T) {
	const eth2, eth3 = "/interfaces/interface[name=eth2]", "/interfaces/interface[name=eth3]"
	r := upRouter(t).sample(eth2, octets, 1).sample(eth3, oper, "UP").wait(5 * time.Second)
	if len(r.served()) != 1 {
		t.Fatalf("%d interfaces are served", len(r.served()))
	}
	if in := r.sample(eth2, "state/ifindex", 2, oper, "UP").wait(time.Second).get("eth2"); in == nil || in.Index != 2 {
		t.Errorf("eth2 is %+v", in)
	}
	if r.wait(5*time.Second).get("eth3") == nil || r.links() != "" {
		t.Error("eth3 is missing, or was announced")
	}
}

func TestSubinterfaceThatIsAlsoAnInterfaceHasOneRow(t *testing.T) {
	r := upRouter(t).
		sample(eth1+"/subinterfaces/subinterface[index=5]", oper, "UP", "ipv4/addresses/address[ip=10.0.0.1]/state/prefix-length", 24).
		sample("/interfaces/interface[name=eth1.5]", "state/ifindex", 55, oper, "UP").wait(time.Minute)
	if in := r.get("eth1.5"); len(r.served()) != 2 || in.Index != 55 || in.Parent != "eth1" || len(in.Addresses) != 1 {
		t.Errorf("%d interfaces, and eth1.5 is %+v", len(r.served()), in)
	}
}
