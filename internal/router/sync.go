package router

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// largeSync is the size from which a sync leaves enough garbage, with the tree before it,
// to be worth a collection of its own.
const largeSync = 50_000

// A feedSync is the telemetry.Sync of one feed. Its tree is filled while the one before is
// still served, and takes that one's place at Commit.
type feedSync struct {
	*lifecycle
	session *session
	model   *model.Model
	feed    model.Feed
	tree    model.Tree
	// cancel ends the subscription with a cause.
	cancel context.CancelCauseFunc
	// onCommit is called after a Commit that succeeds.
	onCommit func()
}

func (s *session) newSync(src source, cancel context.CancelCauseFunc, onCommit func()) *feedSync {
	f := &feedSync{lifecycle: s.router.lifecycles[src.Part()], session: s, model: src.model, feed: src.Feed, cancel: cancel, onCommit: onCommit}
	f.update(func(time.Time) { f.tree = src.NewTree() })
	return f
}

func (f *feedSync) Receiver(paths []*gnmi.Path, sampled bool) telemetry.Receiver {
	var decoder *yangtree.Decoder
	f.update(func(time.Time) { decoder = f.tree.Decoder(paths, sampled) })
	observe := f.router.options.OnNotification
	decoder.BadLeaves = &f.router.badLeaves
	return func(n *gnmiwire.Notification) (useful bool, err error) {
		f.update(func(now time.Time) {
			counts, applyErr := decoder.Apply(now, n)
			f.counts.add(now, counts)
			useful, err = counts.Good > 0 && f.tree.HasData(), applyErr
			if err != nil && f.live == f {
				// The tree is incomplete, so no more of it may be published.
				f.live = nil
			}
		})
		if useful {
			f.session.hasData.Store(true)
			// A part that was left out is loading from now on.
			f.router.device.Expect(f.part, true)
		}
		if err == nil && observe != nil {
			err = observe(n)
		}
		return useful, err
	}
}

func (f *feedSync) Progress() (progress telemetry.Progress) {
	f.update(func(time.Time) { progress = f.tree.Progress() })
	return progress
}

func (f *feedSync) Commit(sub telemetry.Subscription) (err error) {
	f.update(func(now time.Time) { err = f.commit(now, sub) })
	if err != nil {
		return err
	}
	if f.router.options.TuneHost && f.part == device.Routes && f.Progress().Size >= largeSync {
		debug.FreeOSMemory()
	}
	f.onCommit()
	f.session.settle(f.part)
	return nil
}

func (f *feedSync) commit(now time.Time, sub telemetry.Subscription) error {
	r, wasUp := f.router, f.status.Load().State == Up
	if f.live != nil {
		// This is the next poll. The one before was true when it was taken.
		r.device.Confirm(f.part, now.Add(-r.target.Load().Collection.SampleInterval))
	}
	if err := f.tree.Commit(now, sub); err != nil {
		return err
	}
	subscription := Subscription{sub, f.model.Name, f.model.Layout}
	f.setStatus(func(s *Status) { s.Subscription = subscription })
	f.live = f
	f.publish(now)
	if !wasUp && f.status.Load().State == Up {
		r.log.Info("router is synced", "feed", f.part, "subscription", subscription.String())
	}
	for group, err := range sub.Refused {
		r.limiter.warnOnce("router does not give the optional paths of "+group, "error", err)
	}
	return nil
}
