package router

import (
	"context"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// publishDelay gathers changes into one snapshot. Some routers send a peer leaf by
// leaf, and most samples change every peer.
const publishDelay = 50 * time.Millisecond

// A sessionHandler is the router as one session sees it.
type sessionHandler struct {
	router     *Router
	collection config.Collection
	// stages are those of the RIB that were last found to be needed.
	stages []bgp.Stage
}

func (h *sessionHandler) NewSync(plan int) telemetry.Sync {
	return &peerLoad{router: h.router, plan: plan, tree: NewPeers(h.collection)}
}

func (h *sessionHandler) Synced(ctx context.Context, link *telemetry.Link) {
	h.router.link.Store(link)
	defer h.router.link.Store(nil)
	if h.collection.Routes {
		h.followRoutes(ctx, link)
	} else {
		h.router.setRoutes(nil, "")
	}
	<-ctx.Done()
}

func (h *sessionHandler) Lost(err error) { h.router.detach(err) }

// A peerLoad is a tree that is built aside and, once committed, feeds the store.
// The router's mutex guards it.
type peerLoad struct {
	router *Router
	plan   int
	tree   *openconfig.Peers
}

func (l *peerLoad) Receiver(paths []*gnmi.Path, sampled bool) telemetry.Receiver {
	r, decoder := l.router, l.tree.Decoder(paths, sampled)
	return func(n *gnmiwire.Notification) (bool, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		now := time.Now()
		counts, err := decoder.Apply(now, n)
		r.tally.add(now, counts)
		if r.live == l {
			r.advance(now, err)
		}
		return counts.Good > 0 && l.tree.HasBGP(), err
	}
}

// advance follows up a notification that the live load has taken.
func (r *Router) advance(now time.Time, err error) {
	tree := r.live.tree
	if err != nil {
		// The tree is incomplete, so nothing more of it may reach the store.
		r.live = nil
		return
	}
	if !tree.Changed() {
		return
	}
	if tree.Urgent() {
		r.store.Update(now, tree.Changes(now))
	}
	if r.publishAt.IsZero() || r.publishAt.After(now.Add(publishDelay)) {
		r.publishAt = now.Add(publishDelay)
		r.wakeKeeper()
	}
}

func (l *peerLoad) Progress() telemetry.Progress {
	l.router.mu.Lock()
	defer l.router.mu.Unlock()
	none, lacks := l.tree.Neighbors() == 0, l.router.store.IsMissingAny(l.tree.Has)
	return telemetry.Progress{Size: l.tree.Size(), Incomplete: none || lacks, AllMissing: none && lacks}
}

func (l *peerLoad) Commit(sub telemetry.Subscription) error {
	r := l.router
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	if r.live != nil {
		r.store.Confirm(now.Add(-r.target.Collection.SampleInterval))
	}
	r.store.Replace(now, l.tree.Whole(now))
	r.live, r.peersLostAt, r.publishAt = l, time.Time{}, time.Time{}
	r.publish()
	r.wakeKeeper()

	if r.status.Load().State != Up {
		r.journal.info("router is synced", "peers", l.tree.Neighbors(), "subscription", describe(l.plan, sub))
		for topic, err := range sub.Refused {
			r.journal.once("router does not give optional paths", "paths", topic, "error", err)
		}
	}
	r.setStatus(func(s *Status) {
		s.enter(Up, now)
		s.Subscription, s.Remote = describe(l.plan, sub), sub.Remote
	})
	return nil
}

// detach notes that no stream feeds the store any more. err is nil if we ended it.
func (r *Router) detach(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now, old := time.Now(), r.status.Load()
	if old.State == Up {
		if r.live != nil {
			r.store.Update(now, r.live.tree.Changes(now))
			r.publish()
		}
		r.store.Confirm(r.tally.lastData())
		if r.live, r.peersLostAt = nil, now; err == nil {
			r.peersLostAt = now.Add(reconnectTimeouts * r.target.Connection.Timeout)
		}
		r.wakeKeeper()
	} else if err != nil && old.State == Stale && r.peersLostAt.After(now) {
		r.peersLostAt = now
		r.wakeKeeper()
	}
	r.setStatus(func(s *Status) {
		if s.State == Up {
			s.enter(Stale, now)
			s.Reconnects++
		}
		if err != nil {
			s.LastError = err.Error()
		}
	})
	if err != nil && (old.State == Up || old.LastError != err.Error()) {
		r.journal.warn("no stream from router", "error", err)
	}
}

// publish shows the store's present state.
func (r *Router) publish() {
	snapshot := r.store.Snapshot()
	if old := r.peers.Swap(snapshot); snapshot.Shadowed > 0 && (old == nil || old.Shadowed != snapshot.Shadowed) {
		r.journal.warn("peers are hidden by others with the same address", "hidden", snapshot.Shadowed)
	}
}
