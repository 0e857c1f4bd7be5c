package telemetry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// tried describes the requests for a required group, in order.
func (f *fixture) tried() (variants []string) {
	for _, sub := range f.server.Subscriptions() {
		if first := namesIn(sub.Request)[0]; first == "peers" || first == "old" {
			variants = append(variants, describe(sub.Request))
		}
	}
	return variants
}

func describe(request *gnmi.SubscriptionList) string {
	path := request.Subscription[0].Path
	words := slices.Concat([]string{strings.ToLower(request.Encoding.String()), path.Origin}, namesIn(request))
	if path.Elem[1].Key == nil {
		words = append(words, "keyless")
	}
	if request.Mode == gnmi.SubscriptionList_ONCE {
		words = append(words, "once")
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func failAll(code codes.Code) target.Quirks {
	return target.Quirks{Fault: func(*gnmi.SubscriptionList) error { return status.Error(code, "no") }}
}

func TestSearchOrder(t *testing.T) {
	const usual = "proto peers global"
	for name, c := range map[string]struct {
		quirks target.Quirks
		want   []string
	}{
		"no hint": {failAll(codes.InvalidArgument), []string{
			usual, "json_ietf peers global", "proto openconfig peers global", "proto old", "json peers global",
			"json_ietf openconfig peers global", "json_ietf old",
		}},
		"encoding":  {target.Quirks{Encodings: []gnmi.Encoding{gnmi.Encoding_JSON}}, []string{usual, "json_ietf peers global", "json peers global"}},
		"origin":    {target.Quirks{Origins: []string{"module"}}, []string{usual, "proto openconfig peers global", "proto module peers global"}},
		"wildcards": {target.Quirks{RefuseWildcardKeys: true}, []string{usual, "proto peers global keyless"}},
		"streams":   {target.Quirks{RefuseStream: true}, []string{usual, "proto peers global once"}},
		"preferred": {target.Quirks{RefusedPaths: []string{"global"}}, []string{usual, "proto peers"}},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
				if name != "no hint" {
					f.plans = f.plans[:1]
				}
				f.runFor(5 * time.Second)
				got := f.tried()
				if name == "no hint" {
					got = got[:len(c.want)]
				}
				equal(t, "variants", fmt.Sprintf("%q", got), fmt.Sprintf("%q", c.want))
			})
		})
	}
}

func TestSearchFindsAnotherPlanAndRemembersIt(t *testing.T) {
	inBubble(t, target.Quirks{RefusedPaths: []string{"peers"}}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		equal(t, "plan", f.link.Plan(), 1)
		before := len(f.tried())
		f.restartRouter()
		f.pass(time.Minute)
		equal(t, "variants after a restart", fmt.Sprint(f.tried()[before:]), "[proto old]")
	})
}

func TestSilentVariantGetsTheFullTimeoutLater(t *testing.T) {
	inBubble(t, target.Quirks{SilentPaths: []string{"peers"}}, func(t *testing.T, f *fixture) {
		f.plans = f.plans[:1]
		f.options.Encoding, f.options.Origin, f.options.Mode = "proto", new(""), telemetry.ModeStream
		f.runFor(55 * time.Second)
		equal(t, "variants", fmt.Sprintf("%q", f.tried()), `["proto peers global" "proto peers global" "proto peers" "proto peers global keyless"]`)
		equal(t, "times", fmt.Sprint(f.asked("peers")), "[0s 10s 40s 50s]")
	})
}

func TestEmptyRouterIsNotLeftInAWorseVariant(t *testing.T) {
	for wait := 10 * time.Second; wait < 5*time.Minute; wait += 23 * time.Second {
		inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
			f.tree.Delete("/peers", "/global", "/old")
			f.runFor(wait)
			f.tree.Update("", target.Leaves{leaf("peers"): "x", leaf("global"): "x"})
			f.pass(2 * time.Minute)
			equal(t, "mode", f.main.last(t).sub.Mode, telemetry.ModeStream)
			if tried := f.tried(); !strings.Contains(tried[len(tried)-1], "global") {
				t.Errorf("data after %v: ended in %q", wait, tried[len(tried)-1])
			}
		})
	}
}

func TestPassingFaultStartsNoSearchForAMinute(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		f.server.SetQuirks(failAll(codes.Internal))
		f.restartRouter()
		f.pass(time.Minute)
		equal(t, "variants in the first minute", len(slices.Compact(f.tried())), 1)
		f.pass(25 * time.Second)
		if len(slices.Compact(f.tried())) == 1 {
			t.Error("no search after a minute")
		}
	})
}
