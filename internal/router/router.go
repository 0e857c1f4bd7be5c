// Package router follows one router. It connects the feeds of the router's model to a gNMI
// session, and decides at each moment which of their parts may be served.
package router

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The errors of an edit.
var (
	ErrNotConnected = telemetry.ErrNotConnected
	ErrReadOnly     = errors.New("router's model cannot be written")
	// ErrOutcomeUnknown means that the edit may have been applied.
	ErrOutcomeUnknown = telemetry.ErrOutcomeUnknown
)

// Options are what a Router needs besides its target. Only Log must be set.
type Options struct {
	Log *slog.Logger
	// Saved is what an earlier run kept of the router.
	Saved device.Records
	// OnEvents is called once at a time, in order, and must not block.
	OnEvents func(device.Events)
	// OnNotification sees every notification, from several goroutines. An error ends its stream.
	OnNotification func(*gnmiwire.Notification) error
	// Dial replaces TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// Gate is shared by all routers of a process.
	Gate telemetry.Gate
	// TuneHost allows what affects the whole process: yielding the core while a stream is
	// read, and returning memory to the system after a large sync.
	TuneHost bool
}

// A Router is the live state of one target.
type Router struct {
	options Options
	log     *slog.Logger
	limiter *rateLimitedLog
	device  *device.Store
	// lifecycles has one for each part, whether or not the target has a feed for it.
	lifecycles [device.PartCount]*lifecycle
	// selected is the target that selectParts was last called with.
	selected *config.Target

	target atomic.Pointer[config.Target]
	// writer carries out edits. It is nil while the router is not connected.
	writer atomic.Pointer[func(context.Context, []bgp.Edit) error]
	// badLeaves describes what the feeds could not read.
	badLeaves yangtree.BadLeaves
	// checkPending is true while a goroutine is about to look for events. eventsDue goes off
	// when those that are held back are due. A goroutine that waited would take more memory.
	checkPending atomic.Bool
	eventsDue    *time.Timer

	// eventsMu is held while events are taken and raised. It guards running, and
	// unannounced, which is nil unless the router stands by.
	eventsMu    sync.Mutex
	running     bool
	unannounced *device.Unannounced

	// mu makes a change of target and the end of its session one step.
	mu         sync.Mutex
	endSession context.CancelFunc
}

// New returns a router that is not yet running.
func New(target config.Target, options Options) *Router {
	r := &Router{options: options, endSession: func() {}}
	r.eventsDue = stoppedTimer(r.raiseDueEvents)
	r.limiter = newRateLimitedLog(options.Log.With("target", target.Name).Handler())
	r.log = slog.New(r.limiter)
	r.device = device.NewStore(storeOptions(target), options.Saved, r.checkEvents, r.log)
	r.target.Store(&target)
	for part := range device.PartCount {
		r.lifecycles[part] = newLifecycle(r, part)
	}
	for _, l := range r.lifecycles {
		if r.Snapshot().Given.Has(l.part) {
			// A router that died while the gateway was not running is lost all the same.
			l.staleFrom = time.Now().Add(r.reconnectTime())
		}
	}
	r.selectParts(&target)
	return r
}

func storeOptions(t config.Target) bgp.Options {
	return bgp.Options{Merged: t.Collection.MergeVRFs, SampleInterval: t.Collection.SampleInterval}
}

// reconnectTime is how long a router has to sync after we ourselves have ended its stream,
// before stale-after begins to count.
func (r *Router) reconnectTime() time.Duration { return 3 * r.target.Load().Connection.Timeout }

// Run follows the router until ctx ends.
func (r *Router) Run(ctx context.Context) {
	defer r.startTimers()()
	for ctx.Err() == nil {
		sessionCtx, endSession := context.WithCancel(ctx)
		r.mu.Lock()
		target := r.target.Load()
		r.endSession = endSession
		r.mu.Unlock()

		r.selectParts(target)
		if s, err := r.newSession(target); err == nil {
			s.telemetry.Run(sessionCtx)
		} else {
			r.lose(err)
			<-sessionCtx.Done()
		}
		endSession()
		r.lose(nil)
	}
}

// lose notes that the connection has ended. err is nil if we ended it.
func (r *Router) lose(err error) {
	old := r.Status()
	for _, l := range r.lifecycles {
		l.lose(err)
	}
	if err != nil && (old.State == Up || old.LastErrorText() != err.Error()) {
		r.log.Warn("no stream from router", "error", err)
	}
}

// Configure gives the router a new target. The stream is kept unless the way of connecting
// or collecting has changed, and the state is served in any case.
func (r *Router) Configure(target config.Target) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.target.Swap(&target)
	for _, l := range r.lifecycles {
		l.reschedule()
	}
	if reflect.DeepEqual(old.Connection, target.Connection) && reflect.DeepEqual(old.Collection, target.Collection) {
		return
	}
	r.endSession()
	r.device.Configure(storeOptions(target), hasOtherPeers(old, &target))
}

// Snapshot returns what to answer from. The router must not answer without a standalone part.
func (r *Router) Snapshot() *device.Snapshot { return r.device.Snapshot() }

// BadLeaves returns the leaves whose values could not be read, the most frequent first.
func (r *Router) BadLeaves() []yangtree.BadLeaf { return r.badLeaves.List() }

// Recent returns the peers' last moves into and out of Established, newest first.
func (r *Router) Recent() []bgp.Transition { return r.device.Recent() }

// Adopt takes over all the records that another gateway has saved of the same router. The
// next events are then what that gateway has not announced.
func (r *Router) Adopt(saved device.Records) {
	r.device.Adopt(time.Now(), saved)
	l := r.lifecycles[device.Interfaces]
	l.update(func(now time.Time) { r.device.AdoptInterfaces(now, saved, l.live != nil) })
}

// Edit changes the configuration of peers on the router, all or nothing.
func (r *Router) Edit(ctx context.Context, edits []bgp.Edit) error {
	write := r.writer.Load()
	if write == nil {
		return ErrNotConnected
	}
	return (*write)(ctx, edits)
}
