package router

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// A lifecycle decides when one part of the device is served. Every part has the same one:
//
//	Connecting ─sync─▶ Up ─stream lost─▶ Stale ─stale-after─▶ Down
//	                   ▲                   │                    │
//	                   └───────sync────────┴────────────────────┘
//
// The part is served while it is Up or Stale. Data that becomes incomplete counts as a lost
// stream. A part that is too large goes Down at once, as do routes that are refused. Each
// lifecycle has its own mutex, so that a small part never waits for a large one.
type lifecycle struct {
	router *Router
	part   device.Part
	// status is written with the mutex held, and read without it.
	status atomic.Pointer[Status]
	counts leafCounts

	// mu also guards the part's feed and all its trees.
	mu sync.Mutex
	// live is the sync whose tree is being published, or nil.
	live *feedSync
	// staleFrom is when stale-after begins to count, or zero while the part is not Stale.
	staleFrom time.Time
	// timer calls tick at tickAt, while the router is running.
	timer   *time.Timer
	tickAt  time.Time
	running bool
}

func newLifecycle(r *Router, part device.Part) *lifecycle {
	l := &lifecycle{router: r, part: part}
	l.timer = stoppedTimer(func() { l.update(l.tick) })
	l.status.Store(&Status{State: Connecting, Since: time.Now()})
	return l
}

// update changes the lifecycle under its mutex, and then sets the timer for what is next due.
func (l *lifecycle) update(change func(now time.Time)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(time.Now())

	next := l.expiry()
	if l.live != nil {
		next = device.Earliest(next, l.live.tree.Due())
	}
	if !l.running {
		next = time.Time{}
	}
	if next.Equal(l.tickAt) {
		return
	}
	if l.tickAt = next; next.IsZero() {
		l.timer.Stop()
	} else {
		l.timer.Reset(time.Until(next))
	}
}

func (l *lifecycle) reschedule()             { l.update(func(time.Time) {}) }
func (l *lifecycle) setRunning(running bool) { l.update(func(time.Time) { l.running = running }) }

// expiry returns when the part becomes too old to serve, or the zero time.
func (l *lifecycle) expiry() time.Time {
	if l.staleFrom.IsZero() {
		return l.staleFrom
	}
	return l.staleFrom.Add(l.router.target.Load().Agent.StaleAfter)
}

func (l *lifecycle) tick(now time.Time) {
	isDue := func(at time.Time) bool { return l.running && !at.IsZero() && !at.After(now) }
	l.tickAt = time.Time{}
	if l.live != nil && isDue(l.live.tree.Due()) {
		l.publish(now)
	}
	if isDue(l.expiry()) {
		l.goDown(now)
		l.router.log.Warn("state is too old to serve", "feed", l.part, "stale-after", l.router.target.Load().Agent.StaleAfter)
	}
}

// publish serves the live tree's present content.
func (l *lifecycle) publish(now time.Time) {
	summary, err := l.live.tree.Publish(now)
	switch {
	case err == nil:
		l.staleFrom = time.Time{}
		if s := l.status.Load(); s.State != Up || s.Summary != summary {
			l.router.device.SetGiven(l.part, true)
			l.setStatus(func(s *Status) { s.enter(Up, now); s.Summary = summary })
		}
	case errors.Is(err, model.ErrIncomplete):
		l.goStale(now, now)
		l.router.limiter.warnOnce(l.part.String() + " wait: " + err.Error())
	default:
		l.live.cancel(err)
	}
}

// widen returns the error that ended a feed, or ErrNewPlan if the router refused the feed's
// paths and the feed has others to try.
func (l *lifecycle) widen(feed model.Feed, err error) error {
	if widener, can := feed.(model.Widener); can && errors.Is(err, telemetry.ErrAllRefused) {
		l.update(func(time.Time) {
			if widener.Widen() {
				err = model.ErrNewPlan
			}
		})
	}
	return err
}

// lose notes that no stream feeds the part any more. err is nil if we ended the stream.
func (l *lifecycle) lose(err error) {
	l.update(func(now time.Time) {
		if l.live != nil {
			l.publish(now)
			l.live = nil
		}
		if l.status.Load().State == Up {
			// What is served was last known to be true when data last came.
			l.router.device.Confirm(l.part, l.counts.lastData())
			l.goStale(now, now.Add(l.router.reconnectTime()))
			l.setStatus(func(s *Status) { s.Reconnects++ })
		}
		if err == nil {
			return
		}
		// The time to reconnect is over as soon as something fails.
		if l.status.Load().State == Stale {
			l.staleFrom = device.Earliest(l.staleFrom, now)
		}
		l.setStatus(func(s *Status) { s.LastError = err })
	})
}

func (l *lifecycle) goStale(now, staleFrom time.Time) {
	if l.status.Load().State == Up {
		l.staleFrom = staleFrom
		l.setStatus(func(s *Status) {
			s.enter(Stale, now)
			s.Summary = "loading again"
		})
	}
}

func (l *lifecycle) goDown(now time.Time) {
	l.staleFrom = time.Time{}
	l.router.device.Withdraw(l.part)
	l.setStatus(func(s *Status) { s.enter(Down, now) })
}

// withdraw stops serving the part at once, and gives the reason.
func (l *lifecycle) withdraw(summary string) {
	l.update(func(now time.Time) {
		l.live = nil
		if l.status.Load().State != Connecting {
			l.goDown(now)
		}
		l.setStatus(func(s *Status) { s.Summary = summary })
	})
}

// leaveOut withdraws a part that the router does not have, so that it has no tables.
func (l *lifecycle) leaveOut(summary string) {
	l.withdraw(summary)
	l.update(func(time.Time) { l.staleFrom = time.Time{} })
	l.router.device.SetGiven(l.part, false)
	l.router.device.Expect(l.part, false)
}

// isLive reports whether a stream feeds the part.
func (l *lifecycle) isLive() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.live != nil
}

// setStatus needs the mutex.
func (l *lifecycle) setStatus(change func(*Status)) {
	s := *l.status.Load()
	change(&s)
	l.status.Store(&s)
	l.router.checkEvents()
}
