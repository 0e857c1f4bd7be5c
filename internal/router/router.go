// Package router follows one router: it joins a gNMI session to the decoder and
// the store, and decides at each moment what may be served.
package router

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// The errors of an edit that was not sent, and of one that may have been applied.
var (
	ErrNotConnected   = errors.New("router is not connected")
	ErrOutcomeUnknown = telemetry.ErrOutcomeUnknown
)

// reconnectTimeouts is how many of its timeouts a router has to sync after we
// ourselves have ended its stream, before stale-after begins to count.
const reconnectTimeouts = 3

// Events tells a Router's owner what happens. They are called in order, from one
// goroutine, and must not block.
type Events struct {
	// Transitions gives peers' transitions, with the snapshot that followed them.
	Transitions func(*bgp.Snapshot, []bgp.Transition)
	// Reachability is called when the router stops answering, and when it then resumes.
	Reachability func()
	// Remember is called when Memory has changed in a way that is worth saving.
	Remember func()
}

// A Router is the live state of one target.
type Router struct {
	log     *slog.Logger
	journal journal
	events  Events

	// What readers see. peers is nil while there is no answer, and routes while
	// there are no route tables.
	peers  atomic.Pointer[bgp.Snapshot]
	routes atomic.Pointer[bgp.RIB]
	status atomic.Pointer[Status]
	tally  tally
	link   atomic.Pointer[telemetry.Link]

	// wake makes the keeper look at its deadlines.
	wake chan struct{}

	mu     sync.Mutex
	target config.Target
	// endSession ends the present session, so that one with a new target begins.
	endSession context.CancelFunc
	store      *bgp.Store
	// live is the load that feeds the store, or nil while there is none.
	live *peerLoad
	// publishAt is when the store's changes are next shown. The other two are when
	// the peers and the routes lost their stream. Each is zero if it does not apply.
	publishAt, peersLostAt, routesLostAt time.Time
	// announcedLost is the last thing that Events.Reachability was called for.
	announcedLost bool
	remembered    uint64
	recent        []bgp.Transition
}

// New returns a router that is not yet running.
func New(target config.Target, saved device.SavedState, events Events, log *slog.Logger) *Router {
	log = log.With("target", target.Name)
	r := &Router{
		log: log, journal: newJournal(log), events: events, wake: make(chan struct{}, 1),
		target: target, endSession: func() {},
		store: bgp.NewStore(storeOptions(target), saved.BGP), announcedLost: saved.Lost,
	}
	r.status.Store(&Status{State: Connecting, Since: time.Now()})
	if !saved.BGP.FirstSeen.IsZero() {
		// A router that died while the gateway was not running is lost all the same.
		r.peersLostAt = time.Now().Add(reconnectTimeouts * target.Connection.Timeout)
	}
	return r
}

func storeOptions(t config.Target) bgp.Options {
	return bgp.Options{Merged: t.Collection.MergeVRFs, SampleInterval: t.Collection.SampleInterval}
}

// Run follows the router until ctx ends.
func (r *Router) Run(ctx context.Context) {
	var keeper sync.WaitGroup
	keeperCtx, stopKeeper := context.WithCancel(context.WithoutCancel(ctx))
	keeper.Go(func() { r.keep(keeperCtx) })
	defer keeper.Wait()
	defer stopKeeper()

	for ctx.Err() == nil {
		sessionCtx, endSession := context.WithCancel(ctx)
		r.mu.Lock()
		target := r.target
		r.endSession = endSession
		r.mu.Unlock()

		r.runSession(sessionCtx, target)
		endSession()
		r.detach(nil)
	}
}

func (r *Router) runSession(ctx context.Context, target config.Target) {
	options, err := SessionOptions(target)
	if err != nil {
		r.detach(err)
		<-ctx.Done()
		return
	}
	handler := &sessionHandler{router: r, collection: target.Collection}
	telemetry.NewSession(options, Scope(target.Collection).Plans(), handler).Run(ctx)
}

// Configure gives the router a new target. The stream is kept unless the way of
// connecting or collecting has changed, and the state is served in any case.
func (r *Router) Configure(target config.Target) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.target
	r.target = target
	r.wakeKeeper()
	if reflect.DeepEqual(old.Connection, target.Connection) && reflect.DeepEqual(old.Collection, target.Collection) {
		return
	}
	r.endSession()
	if old.Connection.Address != target.Connection.Address || !reflect.DeepEqual(Scope(old.Collection), Scope(target.Collection)) {
		r.store.Rescope()
	}
	r.store.Configure(storeOptions(target))
	if r.peers.Load() != nil {
		r.publish()
	}
}

// State returns what to answer from. peers is nil if the router must not answer,
// and routes if it has no route tables.
func (r *Router) State() (peers *bgp.Snapshot, routes *bgp.RIB) {
	return r.peers.Load(), r.routes.Load()
}

// Saved returns what to keep for the next run.
func (r *Router) Saved() device.SavedState {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.live != nil {
		r.store.Confirm(r.tally.lastData())
	}
	return device.SavedState{BGP: r.store.Saved(), Lost: r.announcedLost}
}

// Edit changes the configuration of peers on the router, all or nothing.
func (r *Router) Edit(ctx context.Context, edits []bgp.Edit) error {
	link := r.link.Load()
	if link == nil {
		return ErrNotConnected
	}
	return link.Set(ctx, openconfig.Updates(edits))
}
