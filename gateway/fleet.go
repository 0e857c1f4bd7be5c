package gateway

import (
	"context"
	"errors"
	"iter"
	"maps"
	"reflect"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/passthrough"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// syncsPerProcessor is how many routers may begin to sync at a time. It is about what a
// processor gets through in half a second, with 50 peers a router.
const syncsPerProcessor = 32

// A fleet is all the routers of the gateway, as one config and its inventories list
// them. It is immutable: any change makes a new fleet, which takes over the running
// routers of the old one.
type fleet struct {
	config *config.Config
	// names holds the keys of routers, sorted.
	names   []string
	routers map[string]*servedRouter
	// own is the gateway's view of all routers.
	own    *translate.Gateway
	engine state.Engine
	// inventories holds the content of each inventory, for the state file.
	inventories inventory.Saved
}

// A servedRouter is a running router with the settings and the SNMP view that one
// fleet gives it. In a cluster's fleet it has only the settings, and cluster is not nil.
type servedRouter struct {
	*runningRouter
	cluster *clusterHost
	target  config.Target
	options translate.Options
	view    *translate.Router
	engine  state.Engine
	// ownAgent is nil without pass-through.
	ownAgent *passthrough.Agent
}

// A runningRouter is a router and its goroutine, which outlive reloads. stop is nil
// until it is started.
type runningRouter struct {
	router *router.Router
	stop   context.CancelFunc
	done   chan struct{}
	// served is the router as the last fleet that had it saw it. A router that is
	// removed still raises events while it stops.
	served atomic.Pointer[servedRouter]
}

// applyTargets puts a config and its targets in force. After an error nothing has changed.
func (g *Gateway) applyTargets(cfg *config.Config, targets []config.Target, inventories inventory.Saved) error {
	g.forgetRemoved()
	old := g.current.Load()
	f := &fleet{config: cfg, routers: make(map[string]*servedRouter, len(targets)), engine: g.engine, inventories: inventories}
	for _, target := range targets {
		r, err := g.newServedRouter(cfg, target, old.find(target.Name))
		if err != nil {
			return err
		}
		f.names, f.routers[target.Name] = append(f.names, target.Name), r
	}
	f.own = g.ownView(f, f.names)

	if err := g.listen(old, f); err != nil {
		return err
	}
	g.current.Store(f)
	g.configureDestinations(cfg.Notify)
	if g.cluster != nil {
		g.cluster.apply(old, f)
	} else {
		g.runAll(old, f)
	}
	g.saved.saveFleet(old, f)
	return nil
}

// runAll runs every router of f in place of those of the old fleet, which may be nil.
func (g *Gateway) runAll(old, f *fleet) {
	g.runOwnAgents()
	if old == nil {
		g.resume()
		g.raiseColdStart()
	}
	for _, r := range f.routers {
		r.served.Store(r)
		if r.stop == nil {
			r.start()
		} else {
			r.router.Configure(r.target)
		}
	}
	if old != nil {
		stopRemoved(old, f)
	}
}

// running yields the routers that run in this gateway.
func (g *Gateway) running() iter.Seq[*servedRouter] {
	if g.cluster != nil {
		return g.cluster.running()
	}
	if f := g.current.Load(); f != nil {
		return maps.Values(f.routers)
	}
	return func(func(*servedRouter) bool) {}
}

// listen moves the HTTP and SNMP servers from the old fleet, which may be nil, to f.
func (g *Gateway) listen(old, f *fleet) error {
	if g.env.offline {
		return nil
	}
	if err := g.admin.Configure(f.config.HTTP); err != nil {
		return err
	}
	err := g.agent.Configure(g.agentConfig(f))
	if err != nil && old != nil {
		err = errors.Join(err, g.admin.Configure(old.config.HTTP))
	}
	return err
}

// find returns the router with a name, or nil. f may be nil.
func (f *fleet) find(name string) *servedRouter {
	if f == nil {
		return nil
	}
	return f.routers[name]
}

func (g *Gateway) newServedRouter(cfg *config.Config, target config.Target, old *servedRouter) (*servedRouter, error) {
	r := &servedRouter{target: target, options: cfg.TranslateOptions(target), engine: g.engine, cluster: g.cluster}
	r.options.Version = g.version
	if len(target.Agent.Listen) > 0 {
		r.engine = g.engine.Of(target.Name)
	}
	if g.cluster != nil {
		return r, nil
	}
	if old == nil {
		old = &servedRouter{runningRouter: g.newRunningRouter(target, g.restore(target.Name))}
	}
	return r, g.serve(r, old)
}

// serve gives r the running router of old, and its view if old has one that fits.
func (g *Gateway) serve(r, old *servedRouter) (err error) {
	target := r.target
	r.runningRouter = old.runningRouter
	if old.view != nil && reflect.DeepEqual(old.options, r.options) && reflect.DeepEqual(old.target.Agent, target.Agent) {
		r.view, r.ownAgent = old.view, old.ownAgent
		return nil
	}

	agent := target.Agent
	identity := translate.Identity{
		Target: target.Name, SysName: agent.SysName, SysDescr: agent.SysDescr,
		SysContact: agent.SysContact, SysLocation: agent.SysLocation, SysObjectID: agent.SysObjectID,
	}
	if agent.Own.PassThrough {
		r.ownAgent = g.passThrough.Agent(target.Name, agent.Own)
		identity.Started = r.ownAgent.Started
	}
	var apply func(context.Context, []bgp.Edit) error
	if agent.AllowSet {
		apply = r.edit
	}
	r.view, err = g.catalog.Router(r.options, identity, apply)
	return err
}

func (g *Gateway) newRunningRouter(target config.Target, saved state.Records) *runningRouter {
	r := &runningRouter{done: make(chan struct{})}
	r.router = router.New(target, router.Options{
		Log: g.log, Saved: saved, Dial: g.env.dial, Gate: g.gate, TuneHost: g.tuneHost,
		OnEvents: func(events device.Events) { g.raise(r.served.Load(), events) },
	})
	return r
}

func (r *runningRouter) start() {
	var ctx context.Context
	ctx, r.stop = context.WithCancel(context.Background())
	go func() {
		defer close(r.done)
		r.router.Run(ctx)
	}()
}

// stopRemoved stops the routers that are in old but not in next, and waits for them.
func stopRemoved(old, next *fleet) {
	var stopped []*servedRouter
	for name, r := range old.routers {
		if next.find(name) == nil {
			r.stop()
			stopped = append(stopped, r)
		}
	}
	for _, r := range stopped {
		<-r.done
	}
}

// edit sends a gNMI Set, and turns a failure into an SNMP status (RFC 3416 §4.2.5).
func (r *runningRouter) edit(ctx context.Context, edits []bgp.Edit) error {
	switch err := r.router.Edit(ctx, edits); {
	case errors.Is(err, router.ErrNotConnected):
		return &snmpserver.SetError{Status: snmpserver.ResourceUnavailable, Index: 1, Cause: err}
	case errors.Is(err, router.ErrReadOnly):
		return &snmpserver.SetError{Status: snmpserver.NotWritable, Index: 1, Cause: err}
	case errors.Is(err, router.ErrOutcomeUnknown):
		// commitFailed would promise that nothing has changed.
		return &snmpserver.SetError{Status: snmpserver.UndoFailed, Cause: err}
	default:
		return err
	}
}
