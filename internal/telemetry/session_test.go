package telemetry_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

func stepOf(err error) telemetry.Step {
	failure, _ := errors.AsType[*telemetry.Error](err)
	return failure.Step
}

func TestBackoffDoublesUpToTwoSampleIntervals(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.server.Stop()
		f.runFor(5 * time.Minute)
		equal(t, "step", stepOf(f.lost[0]), telemetry.StepTCP)
		longest := 500 * time.Millisecond
		for i := 1; i < len(f.dials); i++ {
			within(t, fmt.Sprint("wait ", i), f.dials[i]-f.dials[i-1], longest/2, longest)
			longest = min(2*longest, 2*interval)
		}

		f.restartRouter()
		f.pass(time.Minute)
		f.restartRouter()
		f.pass(500*time.Millisecond + grace)
		equal(t, "links soon after a steady one failed", f.links, 2)
	})
}

func TestBadCredentialsGetTheLongestBackoff(t *testing.T) {
	inBubble(t, failAll(codes.Unauthenticated), func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		equal(t, "step", stepOf(f.lost[0]), telemetry.StepCredentials)
		within(t, "first wait", f.dials[1], interval, 2*interval)
		equal(t, "RPCs", len(f.server.Subscriptions()), len(f.dials))
	})
}

func TestSettling(t *testing.T) {
	for name, c := range map[string]struct {
		quirks   target.Quirks
		progress telemetry.Progress
		want     time.Duration
	}{
		"complete":            {want: grace},
		"sync response first": {quirks: target.Quirks{SyncFirst: true}, want: grace},
		"incomplete":          {progress: telemetry.Progress{Incomplete: true}, want: 4 * grace},
		"all missing":         {progress: telemetry.Progress{Incomplete: true, AllMissing: true}, want: timeout},
		"silent optional RPC": {quirks: target.Quirks{SilentPaths: []string{"states"}}, want: timeout/3 + grace},
		"data after the sync": {quirks: target.Quirks{EarlySync: grace / 2}, want: 2 * grace},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
				f.options.SampleInterval, f.main.expected = time.Hour, c.progress
				f.runFor(time.Minute)
				// Initial data that comes while the first size is read costs one more grace.
				slack := time.Duration(0)
				if c.quirks.SyncFirst {
					slack = grace
				}
				within(t, "time of the commit", f.main.last(t).at.Sub(f.began), c.want, c.want+slack)
			})
		})
	}
}

func TestSettlingIsLimitedToTenMinutes(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.options.SyncGrace = time.Minute
		f.runFor(time.Second)
		for range 10 {
			equal(t, "failures", len(f.lost), 0)
			for range 101 {
				f.tree.Set(leaf("states"), time.Now().String())
			}
			f.pass(time.Minute)
		}
		firstContains(t, f.lost, "has not ended in 10m0s")
	})
}

// endlessData sends a leaf every second, for longer than any limit.
func endlessData(ctx context.Context) target.Data {
	return func(target.Filter) iter.Seq[target.Batch] {
		return func(yield func(target.Batch) bool) {
			var b target.Batch
			b.Add(target.MustPath(leaf("peers")).Proto(), "x")
			for ctx.Err() == nil && yield(b) {
				select {
				case <-ctx.Done():
				case <-time.After(time.Second):
				}
			}
		}
	}
}

func TestInitialDataIsLimitedToTenMinutes(t *testing.T) {
	for _, mode := range []telemetry.Mode{telemetry.ModeStream, telemetry.ModeOnce} {
		inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
			var source target.Feed
			source.Publish(endlessData(t.Context()), nil)
			f.server, f.options.Mode = targettest.InMemory(t, &source, target.Config{}), mode
			f.runFor(10*time.Minute - time.Millisecond)
			equal(t, "early failures", len(f.lost), 0)
			f.pass(time.Millisecond)
			firstContains(t, f.lost, "has not ended in 10m0s")
		})
	}
}

func TestSilenceEndsTheLink(t *testing.T) {
	const maxSilence = 3*interval + grace
	for name, c := range map[string]struct {
		quirks  target.Quirks
		silence func(*fixture)
		want    time.Duration
	}{
		"router hangs":    {target.Quirks{}, func(f *fixture) { f.server.Hang() }, maxSilence},
		"keepalives only": {target.Quirks{Keepalive: interval}, func(f *fixture) { f.tree.Delete("/peers", "/global", "/system", "/groups") }, 10 * maxSilence},
		"keepalives, and a poll gives other data": {target.Quirks{Keepalive: interval}, func(f *fixture) { f.tree.Delete("/peers", "/global") }, maxSilence},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
				f.runFor(2 * interval)
				c.silence(f)
				f.pass(c.want - time.Millisecond)
				equal(t, "early failures", len(f.lost), 0)
				f.pass(time.Millisecond)
				firstContains(t, f.lost, "no data for")
			})
		})
	}
}

func TestHangingRouterStartsNoSearch(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.server.Hang()
		f.runFor(5 * time.Minute)
		if len(f.lost) == 0 || slices.ContainsFunc(f.lost, func(err error) bool { return stepOf(err) != telemetry.StepStream }) {
			t.Errorf("got %v", f.lost)
		}
	})
}

func failGroup(name string, code codes.Code) target.Quirks {
	return target.Quirks{Fault: func(list *gnmi.SubscriptionList) error {
		if slices.Contains(namesIn(list), name) {
			return status.Error(code, "no")
		}
		return nil
	}}
}

func TestRefusedGroupIsAskedForAgain(t *testing.T) {
	// The group is asked for twice at the start: with the others, and alone.
	for code, want := range map[codes.Code]string{
		codes.Unimplemented: "[0s 0s 10m0s 20m0s]",
		codes.Internal:      "[0s 0s 30s 1m30s 3m30s 7m30s 15m30s 25m30s]",
	} {
		t.Run(code.String(), func(t *testing.T) {
			inBubble(t, failGroup("system", code), func(t *testing.T, f *fixture) {
				f.runFor(26 * time.Minute)
				equal(t, "requests", fmt.Sprint(f.asked("system")), want)
				state := f.main.last(t)
				equal(t, "state", state.String(), "stream: global groups peers states")
				equal(t, "refused", fmt.Sprint(state.sub.Refused), "map[system:"+code.String()+": no]")

				f.server.SetQuirks(target.Quirks{})
				f.pass(10 * time.Minute)
				equal(t, "state once it is given", state.String(), everything)
				equal(t, "links", f.links, 1)
			})
		})
	}
}

func TestSingleRPCLastsAnHour(t *testing.T) {
	inBubble(t, target.Quirks{MaxRPCs: 1}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		equal(t, "state", f.main.last(t).String(), everything)
		f.server.SetQuirks(target.Quirks{})
		for _, c := range []struct {
			wait    time.Duration
			streams int
		}{{57 * time.Minute, 1}, {2 * time.Minute, 3}} {
			f.pass(c.wait)
			f.restartRouter()
			f.pass(time.Minute)
			equal(t, fmt.Sprint("RPCs after ", time.Since(f.began)), f.server.Streams(), c.streams)
		}
	})
}

func TestSingleRPCLeavesOutWhatIsRefused(t *testing.T) {
	for want, quirks := range map[string]target.Quirks{
		"stream: global groups peers states": {MaxRPCs: 1, RefusedPaths: []string{"system"}},
		"sample: global groups peers system": {MaxRPCs: 1, RefuseMixedModes: true},
	} {
		inBubble(t, quirks, func(t *testing.T, f *fixture) {
			f.runFor(time.Minute)
			equal(t, "state", f.main.last(t).String(), want)
		})
	}
}

func TestFullRouterDoesNotMakeUsPoll(t *testing.T) {
	inBubble(t, failAll(codes.OutOfRange), func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		f.server.SetQuirks(target.Quirks{})
		f.pass(time.Minute)
		equal(t, "RPCs", f.server.Streams(), 3)
	})
}
