package router

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// noRIBRetry is when a router that gives no RIB is asked again. The session
// remembers refusals for longer, so not every time costs an RPC.
const noRIBRetry = time.Minute

// A replanError ends a subscription to the RIB because other stages are needed.
type replanError struct{ stages []bgp.Stage }

func (e replanError) Error() string { return "need " + stageNames(e.stages) }

// followRoutes keeps the route tables up for as long as the link lasts.
//
// A full table is too large to ask for three times, so it begins with the
// preferred stage alone, and asks for the others only if that gives no routes.
func (h *sessionHandler) followRoutes(ctx context.Context, link *telemetry.Link) {
	r := h.router
	if h.stages == nil {
		h.stages = []bgp.Stage{bgp.AdjRIBInPost}
	}
	if r.routes.Load() == nil {
		r.setRoutes(nil, "loading")
	}
	backoff := telemetry.Backoff{Max: h.collection.RoutesInterval}
	for {
		err := h.subscribeToRoutes(ctx, link)
		if r.loseRoutes(); ctx.Err() != nil {
			return
		}
		select {
		case <-ctx.Done():
		case <-time.After(h.afterRoutes(err)):
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// afterRoutes acts on the end of a subscription, and returns how long the next
// should wait beyond the backoff.
func (h *sessionHandler) afterRoutes(err error) time.Duration {
	r := h.router
	var replan replanError
	switch {
	case errors.As(err, &replan):
		h.stages = replan.stages
	case errors.Is(err, bgp.ErrTooManyRoutes):
		r.setRoutes(nil, "withdrawn: "+err.Error())
		r.log.Error("route tables are withdrawn, and peer tables carry on; raise max-routes to have them back",
			"max-routes", h.collection.MaxRoutes, "error", err)
		return h.collection.RoutesInterval
	case errors.Is(err, telemetry.ErrAllRefused):
		r.setRoutes(nil, "none: "+err.Error())
		r.journal.once("no route tables", "reason", "router refuses or ignores the RIB paths", "error", err)
		return noRIBRetry
	default:
		r.journal.warn("no stream of routes from router", "error", err)
	}
	return 0
}

func (h *sessionHandler) subscribeToRoutes(ctx context.Context, link *telemetry.Link) error {
	ctx, cancel := context.WithCancelCause(ctx)
	feed := &routeFeed{router: h.router, stages: h.stages, limit: h.collection.MaxRoutes, changed: make(chan struct{}, 1)}
	var publisher sync.WaitGroup
	publisher.Go(func() { cancel(feed.keepPublishing(ctx)) })
	defer publisher.Wait()
	defer cancel(nil)

	err := link.Follow(ctx, RoutePlan(h.collection, link.Plan(), h.stages), feed.newLoad)
	return cmp.Or(context.Cause(ctx), err)
}

// setRoutes replaces the route tables, and says where they are from or why there are none.
func (r *Router) setRoutes(rib *bgp.RIB, status string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.routes.Store(rib)
	r.routesLostAt = time.Time{}
	if r.status.Load().Routes != status {
		r.setStatus(func(s *Status) { s.Routes = status })
	}
}

// loseRoutes starts the time for which the route tables outlive their stream.
func (r *Router) loseRoutes() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.routes.Load() != nil && r.routesLostAt.IsZero() {
		r.routesLostAt = time.Now()
		r.setStatus(func(s *Status) { s.Routes = "loading again" })
		r.wakeKeeper()
	}
}

// routePeerAddress gives a route's peer the address that it has in the peer
// tables, which for a peer keyed by an interface is not in the key.
func (r *Router) routePeerAddress(instance, key string) bgp.Address {
	address := openconfig.RoutePeerAddress(key)
	if snapshot := r.peers.Load(); snapshot != nil && address.IP().IsUnspecified() {
		for peers, i := snapshot.Peers(), 0; i < peers.Len(); i++ {
			if p := peers.At(i); p.ID.Instance == instance && p.ID.Neighbor == key {
				return p.Address
			}
		}
	}
	return address
}
