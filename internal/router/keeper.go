package router

import (
	"context"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// maxRecent is how many of a router's transitions are kept to be shown.
const maxRecent = 100

func (r *Router) wakeKeeper() { nudge(r.wake) }

// nudge signals a channel of capacity 1 without waiting.
func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// keep does all that is due at a time and not at a message: publishing,
// releasing transitions and letting state go stale. It raises the events.
func (r *Router) keep(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-r.wake:
		case <-timer.C:
		case <-ctx.Done():
		}
		closing := ctx.Err() != nil
		news, next := r.tend(time.Now(), closing)
		r.raise(news)
		if closing {
			return
		}
		if timer.Stop(); !next.IsZero() {
			timer.Reset(time.Until(next))
		}
	}
}

// news is the events that are due.
type news struct {
	snapshot               *bgp.Snapshot
	transitions            []bgp.Transition
	reachability, remember bool
}

func (r *Router) raise(n news) {
	if len(n.transitions) > 0 {
		r.events.Transitions(n.snapshot, n.transitions)
	}
	if n.reachability {
		r.events.Reachability()
	}
	if n.remember || n.reachability {
		r.events.Remember()
	}
}

// tend returns the events due, and when to tend again, or the zero time.
func (r *Router) tend(now time.Time, closing bool) (n news, next time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	due := func(at time.Time) bool { return !at.IsZero() && !at.After(now) }

	if due(r.publishAt) {
		r.publishAt = time.Time{}
		if r.live != nil {
			r.store.Update(now, r.live.tree.Changes(now))
			r.publishAt = r.live.tree.NextArrival()
			r.publish()
		}
	}
	if due(r.expiry(r.routesLostAt)) {
		r.routesLostAt = time.Time{}
		r.routes.Store(nil)
	}
	if due(r.expiry(r.peersLostAt)) {
		r.peersLostAt = time.Time{}
		r.peers.Store(nil)
		r.setStatus(func(s *Status) { s.enter(Down, now) })
		r.journal.warn("router's state is too old to serve; it now gives no answer", "stale-after", r.target.Agent.StaleAfter)
	}
	if state := r.status.Load().State; state == Down && !r.announcedLost || state == Up && r.announcedLost {
		r.announcedLost, n.reachability = !r.announcedLost, true
	}

	if closing {
		n.transitions = r.store.ReleaseAll(now)
	} else {
		n.transitions = r.store.Release(now)
	}
	if len(n.transitions) > 0 {
		n.snapshot = r.store.Snapshot()
		r.record(n.transitions)
	}
	n.remember, r.remembered = r.remembered != r.store.Revision(), r.store.Revision()
	return n, earliest(r.publishAt, r.expiry(r.routesLostAt), r.expiry(r.peersLostAt), r.store.NextRelease())
}

func (r *Router) expiry(lostAt time.Time) time.Time {
	if lostAt.IsZero() {
		return lostAt
	}
	return lostAt.Add(r.target.Agent.StaleAfter)
}

func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

func (r *Router) record(transitions []bgp.Transition) {
	for _, t := range transitions {
		// A peer that is down steps back at every attempt, which would crowd out the rest.
		if t.Up() || t.Down() {
			r.recent = append(r.recent, t)
			r.log.Debug("peer changed state", "instance", t.Peer.ID.Instance, "peer", t.Peer.ID.Neighbor,
				"from", t.Peer.Previous.String(), "to", t.Peer.State.String())
		}
	}
	if len(r.recent) > maxRecent {
		r.recent = slices.Clone(r.recent[len(r.recent)-maxRecent:])
	}
}

// Recent returns the last moves into and out of Established, newest first.
func (r *Router) Recent() []bgp.Transition {
	r.mu.Lock()
	defer r.mu.Unlock()
	recent := slices.Clone(r.recent)
	slices.Reverse(recent)
	return recent
}
