package telemetry_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// withTenPlans adds vendors' plans and fallbacks to the fixture's two. The router has
// the data of one plan and of the fallbacks.
func (f *fixture) withTenPlans(has string) {
	f.options.Timeout = 10 * time.Second
	f.plans = append(f.plans,
		telemetry.Plan{Cost: 1, Required: group("linux"), Origins: []string{"", "native"}, Modules: []string{"linux-bgp"}},
		telemetry.Plan{Cost: 6, Required: group("classic"), Origins: []string{""}, Modules: []string{"classic-state"}},
		telemetry.Plan{Cost: 10, Required: group("third"), Modules: []string{"third-bgp"}})
	for i := range 5 {
		f.plans = append(f.plans, telemetry.Plan{Cost: i, Fallback: true, Required: group(fmt.Sprint("fallback", i))})
	}
	f.tree.Delete("/peers", "/global", "/old")
	for _, name := range []string{has, "fallback0", "fallback4"} {
		f.tree.Set(leaf(name), "x")
	}
}

func (f *fixture) planFound() string {
	if f.link == nil {
		f.t.Fatalf("no plan is found: %v", f.lost[len(f.lost)-1])
	}
	return f.plans[f.link.Plan()].Required.Name
}

// refuseUnless refuses requests in words that give no hint.
func refuseUnless(code codes.Code, accepts func(*gnmi.SubscriptionList) bool) func(*gnmi.SubscriptionList) error {
	return func(list *gnmi.SubscriptionList) error {
		if accepts(list) {
			return nil
		}
		return status.Error(code, "no")
	}
}

func TestSearchFindsEachPlanSoon(t *testing.T) {
	all := []string{"peers", "old", "linux", "classic", "third"}
	for _, has := range append(all, "fallback0") {
		others := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return name == has })
		own := func(list *gnmi.SubscriptionList) bool { return !slices.Contains(others, namesIn(list)[0]) }
		listed := []string{"system", "urn:x:" + has + "-bgp", has + "-state"}
		for name, c := range map[string]struct {
			quirks target.Quirks
			limit  time.Duration
		}{
			"refuses":                {target.Quirks{Fault: refuseUnless(codes.InvalidArgument, own), RefuseCapabilities: true}, 0},
			"refuses, lists modules": {target.Quirks{Fault: refuseUnless(codes.InvalidArgument, own), Modules: listed}, 0},
			"empty":                  {target.Quirks{RefuseCapabilities: true}, 15 * time.Second},
			"empty, lists modules":   {target.Quirks{Modules: listed}, 6 * time.Second},
			"silent, lists modules":  {target.Quirks{SilentPaths: others, Modules: listed}, 10 * time.Second},
		} {
			t.Run(has+"/"+name, func(t *testing.T) {
				inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
					f.withTenPlans(has)
					f.runFor(3 * time.Minute)
					equal(t, "plan", f.planFound(), has)
					found := f.main.last(t).at.Sub(f.began)
					if has == "fallback0" && c.limit > 0 {
						// Each of the other plans must first have been waited for, several times.
						c.limit = map[bool]time.Duration{false: 25 * time.Second, true: 75 * time.Second}[c.quirks.SilentPaths != nil]
					}
					within(t, "time", found, 0, c.limit+2*grace)
				})
			})
		}
	}
}

func TestForbiddenPlanDoesNotEndTheSearch(t *testing.T) {
	quirks := failGroup("linux", codes.PermissionDenied)
	inBubble(t, quirks, func(t *testing.T, f *fixture) {
		f.withTenPlans("old")
		f.runFor(time.Minute)
		equal(t, "plan", f.planFound(), "old")
	})
}

func TestSearchReachesEveryVariant(t *testing.T) {
	for want, limit := range map[string]time.Duration{
		"proto module old":             2 * grace,
		"json module old":              5 * time.Minute,
		"json module old keyless once": 30 * time.Minute,
	} {
		accepts := func(list *gnmi.SubscriptionList) bool { return describe(list) == want }
		inBubble(t, target.Quirks{Fault: refuseUnless(codes.InvalidArgument, accepts)}, func(t *testing.T, f *fixture) {
			f.withTenPlans("old")
			f.runFor(limit)
			equal(t, want, f.planFound(), "old")
		})
	}
}

func TestMendedRouterGetsTheBestVariant(t *testing.T) {
	for wait := 5 * time.Second; wait < 5*time.Minute; wait += 17 * time.Second {
		inBubble(t, failAll(codes.InvalidArgument), func(t *testing.T, f *fixture) {
			f.withTenPlans("peers")
			f.runFor(wait)
			f.server.SetQuirks(target.Quirks{})
			f.pass(90 * time.Second)
			equal(t, "plan", f.planFound(), "peers")
			tried := f.tried()
			equal(t, fmt.Sprint("variant after ", wait), tried[len(tried)-1], "proto peers global")
		})
	}
}

func TestPaceOfTheSearch(t *testing.T) {
	everything := []string{"item"}
	for name, quirks := range map[string]target.Quirks{"refuses": failAll(codes.InvalidArgument), "silent": {SilentPaths: everything}, "empty": {Missing: everything}} {
		inBubble(t, quirks, func(t *testing.T, f *fixture) {
			f.withTenPlans("peers")
			f.options.Timeout, f.options.SampleInterval = 300*time.Millisecond, 100*time.Millisecond
			f.runFor(10 * time.Minute)
			rpcs := f.server.Capabilities()
			for _, sub := range f.server.Subscriptions() {
				rpcs = append(rpcs, sub.Time)
			}
			slices.SortFunc(rpcs, time.Time.Compare)
			if len(rpcs) < 200 {
				t.Fatalf("%s: only %d RPCs", name, len(rpcs))
			}
			for i := range len(rpcs) - 50 {
				within(t, name+": time for 51 RPCs", rpcs[i+50].Sub(rpcs[i]), time.Minute, time.Hour)
				// The first round has 41 attempts, each of up to two RPCs, and asks for the modules.
				if i >= 83 {
					within(t, name+": time for 26 RPCs", rpcs[i+25].Sub(rpcs[i]), time.Minute, time.Hour)
				}
			}
		})
	}
}
