package router

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

const (
	routesPublishDelay = 100 * time.Millisecond
	// replanDelay is how long other stages must be needed before they are asked
	// for. A route that comes leaf by leaf lacks its best-path for a moment.
	replanDelay = 2 * time.Second
	// largeLoad is the number of routes from which the memory that loading them
	// took, and that of the table before, is worth a collection of its own.
	largeLoad = 50_000
)

// A routeFeed is one subscription to the RIB. It has a mutex of its own, so that
// peers never wait for routes.
type routeFeed struct {
	router  *Router
	stages  []bgp.Stage
	limit   int
	changed chan struct{}

	mu sync.Mutex
	// live is the store of the load last committed, or nil.
	live *bgp.RIBStore
}

type routeLoad struct {
	feed  *routeFeed
	store *bgp.RIBStore
}

func (f *routeFeed) newLoad() telemetry.Sync {
	return &routeLoad{feed: f, store: bgp.NewRIBStore(f.limit, f.router.routePeerAddress)}
}

func (l *routeLoad) Receiver(paths []*gnmi.Path, _ bool) telemetry.Receiver {
	f, decoder := l.feed, openconfig.NewRoutes(l.store).Decoder(paths)
	return func(n *gnmiwire.Notification) (bool, error) {
		f.mu.Lock()
		defer f.mu.Unlock()
		now := time.Now()
		counts, err := decoder.Apply(now, n)
		f.router.tally.add(now, counts)
		if f.live == l.store {
			nudge(f.changed)
		}
		return counts.Good > 0, err
	}
}

func (l *routeLoad) Progress() telemetry.Progress {
	l.feed.mu.Lock()
	defer l.feed.mu.Unlock()
	routes := l.store.Len(l.store.Source())
	return telemetry.Progress{Size: routes - l.store.Unresolved() + l.store.Len(bgp.AdjRIBOut), Incomplete: routes == 0}
}

func (l *routeLoad) Commit(sub telemetry.Subscription) error {
	routes, err := l.commit(sub)
	if routes >= largeLoad {
		debug.FreeOSMemory()
	}
	return err
}

func (l *routeLoad) commit(sub telemetry.Subscription) (routes int, err error) {
	f := l.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := l.store.Err(); err != nil {
		return 0, err
	}
	if err := sub.Refused[openconfig.TopicAttributes]; err != nil {
		return 0, fmt.Errorf("%w: %s: %w", telemetry.ErrAllRefused, openconfig.TopicAttributes, err)
	}
	needed := f.needed(l.store)
	if slices.ContainsFunc(needed, func(s bgp.Stage) bool { return !slices.Contains(f.stages, s) }) {
		return 0, replanError{needed}
	}

	source := l.store.Source()
	if err := openconfig.AllRefused(sub.Refused, f.stages); err != nil {
		return 0, fmt.Errorf("%w: %w", telemetry.ErrAllRefused, err)
	}
	if routes = l.store.Len(source); routes == 0 {
		f.router.journal.once("no routes", "reason", "router sends none in adj-rib-in-post, adj-rib-in-pre or loc-rib; is its OpenConfig RIB enabled?")
	} else if f.live == nil {
		f.router.journal.info("routes are synced", "routes", routes, "source", source.String())
	}
	for topic, err := range sub.Refused {
		f.router.journal.once("router does not give a part of the RIB", "paths", topic, "error", err)
	}
	f.live = l.store
	f.publish()
	nudge(f.changed)
	return routes, nil
}

// needed returns the stages to subscribe to, given what a store has received.
func (f *routeFeed) needed(store *bgp.RIBStore) []bgp.Stage {
	switch {
	case store.Source() != bgp.AdjRIBInPost:
		// The better stages stay subscribed: they may be empty only for now.
		return SourceStages()
	case store.NeedsLocRIB() || slices.Equal(f.stages, []bgp.Stage{bgp.AdjRIBInPost, bgp.LocRIB}):
		return []bgp.Stage{bgp.AdjRIBInPost, bgp.LocRIB}
	default:
		return []bgp.Stage{bgp.AdjRIBInPost}
	}
}

// publish shows the live store, unless so much of it lacks attribute sets that it
// would be a half-filled table. The table before then lasts as if its stream were lost.
func (f *routeFeed) publish() {
	switch source := f.live.Source(); {
	case f.live.Err() != nil:
	case f.live.Unresolved() > bgp.MaxUnresolved:
		f.router.loseRoutes()
		f.router.journal.once("route tables wait", "reason", "many routes refer to attribute sets that the router has not sent")
	case f.live.Len(source) == 0:
		f.router.setRoutes(f.live.Snapshot(), "none in "+stageNames(f.stages))
	default:
		f.router.setRoutes(f.live.Snapshot(), "from "+source.String())
	}
}

func stageNames(stages []bgp.Stage) string {
	var names []string
	for _, stage := range stages {
		names = append(names, stage.String())
	}
	return strings.Join(names, ", ")
}

// keepPublishing shows the live store's changes until ctx ends, or until other
// stages are needed, which is then its error.
func (f *routeFeed) keepPublishing(ctx context.Context) error {
	var replanAt <-chan time.Time
	for {
		replanDue := false
		select {
		case <-ctx.Done():
			return nil
		case <-replanAt:
			replanDue = true
		case <-f.changed:
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(routesPublishDelay):
			}
		}
		f.mu.Lock()
		f.publish()
		needed := f.needed(f.live)
		f.mu.Unlock()

		switch {
		case slices.Equal(needed, f.stages):
			replanAt = nil
		case replanDue:
			return replanError{needed}
		case replanAt == nil:
			replanAt = time.After(replanDelay)
		}
	}
}
