package telemetry_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

func portsPlan(every time.Duration) telemetry.Plan {
	ports, lanes := group("ports"), group("lanes")
	ports.Interval, lanes.Interval = every, every
	return telemetry.Plan{Required: ports, Preferred: lanes, OnChange: groups("flaps")}
}

func routesPlan() telemetry.Plan {
	return telemetry.Plan{Bulk: groups("routes", "tags"), BulkInterval: time.Minute}
}

func (f *fixture) linkSurvived() {
	f.t.Helper()
	if f.links != 1 || f.linkCtx.Err() != nil {
		f.t.Errorf("%d links; failures %v", f.links, f.lost)
	}
}

func TestFollowSampled(t *testing.T) {
	const streamed, polled, mainPolled = "stream: flaps lanes ports", "once: lanes ports", "once: global groups peers system"
	for name, c := range map[string]struct {
		quirks       target.Quirks
		second, main string
	}{
		"plain":              {target.Quirks{}, streamed, everything},
		"preferred refused":  {target.Quirks{RefusedPaths: []string{"lanes"}}, "stream: flaps ports", everything},
		"interval too short": {target.Quirks{MinSampleInterval: interval}, polled, everything},
		"no streams":         {target.Quirks{RefuseStream: true}, polled, mainPolled},
		"one RPC, no stream": {target.Quirks{RefuseStream: true, MaxRPCs: 1}, polled, mainPolled},
		"six RPCs":           {target.Quirks{MaxRPCs: 6}, streamed, everything},
		"four RPCs":          {target.Quirks{MaxRPCs: 4}, polled, everything},
		"three RPCs":         {target.Quirks{MaxRPCs: 3}, polled, everything},
		"three of one mode":  {target.Quirks{MaxRPCs: 3, RefuseMixedModes: true}, polled, "sample: global groups peers system"},
		"two RPCs":           {target.Quirks{MaxRPCs: 2}, polled, everything},
		"one RPC":            {target.Quirks{MaxRPCs: 1}, polled, mainPolled},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
				f.runFor(time.Minute)
				second := f.follow(portsPlan(5 * time.Second))
				f.pass(3 * time.Minute)
				equal(t, "error", second.err, nil)
				equal(t, "second feed", second.last(t).String(), c.second)
				equal(t, "main feed", f.main.last(t).String(), c.main)
				if c.second == polled {
					within(t, "age of the last poll", time.Since(second.last(t).at), 0, 5*time.Second)
				}
				f.linkSurvived()
			})
		})
	}
}

func TestFollowWithoutItsRequiredGroup(t *testing.T) {
	for name, quirks := range map[string]target.Quirks{
		"refused":   {RefusedPaths: []string{"ports"}},
		"forbidden": failGroup("ports", codes.PermissionDenied),
		"ignored":   {SilentPaths: []string{"ports"}},
		"empty":     {Missing: []string{"ports"}},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, quirks, func(t *testing.T, f *fixture) {
				f.runFor(time.Minute)
				requests := func() int {
					if err := f.link.Follow(f.linkCtx, portsPlan(0), f.newFeed().newSync); !errors.Is(err, telemetry.ErrAllRefused) {
						t.Errorf("got %v", err)
					}
					return len(f.asked("ports"))
				}
				equal(t, "requests, when asked again at once", requests(), requests())

				f.server.SetQuirks(target.Quirks{})
				f.pass(10 * time.Minute)
				second := f.follow(portsPlan(0))
				f.pass(time.Minute)
				equal(t, "once it is given", second.last(t).String(), "stream: flaps lanes ports")
				f.linkSurvived()
			})
		})
	}
}

func TestFollowWatchesSilenceByItsOwnInterval(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		second := f.follow(portsPlan(time.Minute))
		f.pass(5 * time.Minute)
		f.tree.Delete("/ports")
		f.pass(3 * time.Minute)
		equal(t, "error after three intervals", second.err, nil)
		f.pass(grace)
		equal(t, "error", fmt.Sprint(second.err), "no data for 3m1s")
		equal(t, "RPCs left", f.server.Streams(), 3)
		f.linkSurvived()
	})
}

func TestFollowBulk(t *testing.T) {
	for name, c := range map[string]struct {
		quirks  target.Quirks
		mode    telemetry.Mode
		want    string
		commits int
	}{
		"on change":      {want: "stream: routes tags", commits: 1},
		"part refused":   {quirks: target.Quirks{RefusedPaths: []string{"tags"}}, want: "stream: routes", commits: 1},
		"no changes":     {quirks: target.Quirks{RefuseOnChange: true}, want: "once: routes tags", commits: 3},
		"no streams":     {quirks: target.Quirks{RefuseStream: true}, want: "once: routes tags", commits: 3},
		"told to sample": {mode: telemetry.ModeSample, want: "sample: routes tags", commits: 3},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, c.quirks, func(t *testing.T, f *fixture) {
				f.options.Mode = c.mode
				f.runFor(time.Minute)
				routes := f.follow(routesPlan())
				for i := range 5 {
					f.tree.Set(leaf("routes"), i)
					f.pass(30 * time.Second)
				}
				equal(t, "state", routes.last(t).String(), c.want)
				equal(t, "commits", len(routes.commits), c.commits)
				f.linkSurvived()
			})
		})
	}
}

func TestFollowBulkThatIsRefused(t *testing.T) {
	inBubble(t, target.Quirks{RefusedPaths: []string{"routes", "tags"}}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		if err := f.link.Follow(f.linkCtx, routesPlan(), f.newFeed().newSync); !errors.Is(err, telemetry.ErrAllRefused) {
			t.Errorf("got %v", err)
		}
		f.linkSurvived()
	})
}

func TestMainFeedMakesRoomForBulk(t *testing.T) {
	inBubble(t, target.Quirks{MaxRPCs: 3}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		routes := f.follow(routesPlan())
		f.pass(time.Minute)
		equal(t, "routes", routes.last(t).String(), "stream: routes tags")
		equal(t, "main feed", f.main.last(t).String(), everything)
		f.linkSurvived()
	})
}
