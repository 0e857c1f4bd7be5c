package router

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

const (
	routesRetry = 2 * time.Second
	// noRIBRetry is when a router that has no RIB is asked again.
	noRIBRetry = 10 * time.Minute
)

// A replanError ends a subscription to the RIB because other stages are needed.
type replanError struct{ stages []bgp.Stage }

func (e replanError) Error() string { return "need " + stageNames(e.stages) }

// errNoRIB is wrapped by the error for a router that refuses a part without
// which there can be no routes.
var errNoRIB = errors.New("router offers no OpenConfig RIB")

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
	for backoff := routesRetry; ; {
		began := time.Now()
		err := h.subscribeToRoutes(ctx, link)
		r.loseRoutes()
		if time.Since(began) > time.Minute {
			backoff = routesRetry
		}
		wait := backoff
		backoff = min(2*backoff, h.collection.RoutesInterval)

		var replan replanError
		switch {
		case ctx.Err() != nil:
			return
		case errors.As(err, &replan):
			h.stages, wait = replan.stages, wait-routesRetry
		case errors.Is(err, bgp.ErrTooManyRoutes):
			r.setRoutes(nil, "withdrawn: "+err.Error())
			r.log.Error("route tables are withdrawn, and peer tables carry on; raise max-routes to have them back",
				"max-routes", h.collection.MaxRoutes, "error", err)
			wait = h.collection.RoutesInterval
		case errors.Is(err, telemetry.ErrAllRefused), errors.Is(err, errNoRIB):
			r.setRoutes(nil, "none: "+err.Error())
			r.journal.once("no route tables", "reason", "router refuses or ignores the RIB paths", "error", err)
			wait = noRIBRetry
		default:
			r.journal.warn("no stream of routes from router", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (h *sessionHandler) subscribeToRoutes(ctx context.Context, link *telemetry.Link) error {
	stages := h.stages
	if h.collection.AdvertisedRoutes {
		stages = append(slices.Clone(stages), bgp.AdjRIBOut)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	feed := &routeFeed{router: h.router, stages: h.stages, limit: h.collection.MaxRoutes, changed: make(chan struct{}, 1)}
	var publisher sync.WaitGroup
	publisher.Go(func() { cancel(feed.keepPublishing(ctx)) })
	defer publisher.Wait()
	defer cancel(nil)

	err := link.Follow(ctx, Scope(h.collection).RouteTopics(stages...), h.collection.RoutesInterval, feed.newLoad)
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
