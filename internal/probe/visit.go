// Package probe connects to one router once, to explain what it gives or to
// record it.
package probe

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// searchTimeouts is how many of a target's timeouts a visit may spend on finding
// a way to subscribe. The gateway itself never gives up.
const searchTimeouts = 3

// errFinished ends a visit that has what it came for.
var errFinished = errors.New("finished")

// A visit is one connection to a router. It subscribes as the gateway would.
type visit struct {
	target config.Target
	// tap, if set, sees every notification.
	tap func(*gnmiwire.Notification) error
	// whole is called once all initial data is in. The visit ends when it returns.
	whole func(ctx context.Context)

	end context.CancelCauseFunc

	mu      sync.Mutex
	flowing bool
	lastErr error
	bad     int
	// What was committed. routesErr says why there are no routes, if they were asked for.
	peers     *openconfig.Peers
	plan      int
	peersSub  telemetry.Subscription
	routes    *bgp.RIBStore
	routesSub telemetry.Subscription
	routesErr error
}

// run returns nil if the router synced, and whole has returned.
func (v *visit) run(ctx context.Context) error {
	options, err := router.SessionOptions(v.target)
	if err != nil {
		return err
	}
	ctx, v.end = context.WithCancelCause(ctx)
	defer v.end(nil)
	giveUp := time.AfterFunc(searchTimeouts*options.Timeout, func() {
		v.mu.Lock()
		defer v.mu.Unlock()
		if !v.flowing && v.lastErr != nil {
			v.end(v.lastErr)
		}
	})
	defer giveUp.Stop()

	err = telemetry.NewSession(options, router.Scope(v.target.Collection).Plans(), v).Connect(ctx)
	if err = cmp.Or(context.Cause(ctx), err); errors.Is(err, errFinished) {
		return nil
	}
	return err
}

func (v *visit) Lost(err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.lastErr = err
}

func (v *visit) Synced(ctx context.Context, link *telemetry.Link) {
	var follower sync.WaitGroup
	defer follower.Wait()
	defer v.end(errFinished)
	if c := v.target.Collection; c.Routes {
		settled := make(chan struct{})
		settle := sync.OnceFunc(func() { close(settled) })
		follower.Go(func() {
			defer settle()
			v.routesErr = link.Follow(ctx, router.RoutePlan(c, link.Plan(), router.SourceStages()), func() telemetry.Sync {
				return v.newRouteLoad(settle)
			})
		})
		<-settled
	}
	if v.whole != nil {
		v.whole(ctx)
	}
}

func (v *visit) NewSync(plan int) telemetry.Sync {
	tree := router.NewPeers(v.target.Collection)
	return &load{
		visit: v, decoder: tree.Decoder, useful: tree.HasBGP,
		progress: func() telemetry.Progress {
			return telemetry.Progress{Size: tree.Size(), Incomplete: tree.Neighbors() == 0}
		},
		commit: func(sub telemetry.Subscription) { v.peers, v.plan, v.peersSub = tree, plan, sub },
	}
}

func (v *visit) newRouteLoad(committed func()) telemetry.Sync {
	store := bgp.NewRIBStore(v.target.Collection.MaxRoutes, func(_, peer string) bgp.Address { return openconfig.RoutePeerAddress(peer) })
	return &load{
		visit: v,
		decoder: func(paths []*gnmi.Path, _ bool) *openconfig.Decoder {
			return openconfig.NewRoutes(store).Decoder(paths)
		},
		useful:   func() bool { return true },
		progress: func() telemetry.Progress { return telemetry.Progress{Size: store.Len(store.Source())} },
		commit: func(sub telemetry.Subscription) {
			v.routes, v.routesSub = store, sub
			committed()
		},
	}
}

// A load feeds a tree. Its functions are called with the visit's mutex held.
type load struct {
	visit    *visit
	decoder  func(paths []*gnmi.Path, sampled bool) *openconfig.Decoder
	useful   func() bool
	progress func() telemetry.Progress
	commit   func(telemetry.Subscription)
}

func (l *load) Receiver(paths []*gnmi.Path, sampled bool) telemetry.Receiver {
	v, decoder := l.visit, l.decoder(paths, sampled)
	return func(n *gnmiwire.Notification) (bool, error) {
		v.mu.Lock()
		defer v.mu.Unlock()
		counts, err := decoder.Apply(time.Now(), n)
		v.bad += counts.Bad
		v.flowing = v.flowing || l.useful()
		if err == nil && v.tap != nil {
			err = v.tap(n)
		}
		return counts.Good > 0 && l.useful(), err
	}
}

func (l *load) Progress() telemetry.Progress {
	l.visit.mu.Lock()
	defer l.visit.mu.Unlock()
	return l.progress()
}

func (l *load) Commit(sub telemetry.Subscription) error {
	l.visit.mu.Lock()
	defer l.visit.mu.Unlock()
	l.commit(sub)
	return nil
}
