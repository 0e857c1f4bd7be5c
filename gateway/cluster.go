package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A clusterHost is the gateway as a member of a cluster. Its fleet then only lists the
// routers, and the member says which of them run here.
type clusterHost struct {
	g      *Gateway
	member *cluster.Member
	name   string
	health fleetHealth

	// held has a *heldRouter for each name that runs here. It is changed under mu.
	held sync.Map
	mu   sync.Mutex
}

func (g *Gateway) newClusterHost(cfg config.Cluster) (c *clusterHost, err error) {
	c = &clusterHost{g: g, name: cfg.Name}
	// Without them, a start without etcd knows no other member.
	var members map[string]string
	own, _ := g.saved.Load(context.Background(), state.Own)
	_ = json.Unmarshal(own[c.membersKey()], &members)

	c.member, err = cluster.New(cluster.Options{Config: cfg, Host: c, Remembered: members, Log: g.log})
	return c, err
}

func (c *clusterHost) membersKey() string { return "members/" + c.name }

func (c *clusterHost) Remember(members map[string]string) {
	encoded, _ := json.Marshal(members) // It cannot fail for strings.
	c.g.saved.Write(state.Own, state.Records{c.membersKey(): encoded}, nil)
}

// apply gives the routers that run here their new settings, and the member its new fleet.
func (c *clusterHost) apply(old, f *fleet) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for held := range c.running() {
		if listed := f.find(held.target.Name); listed != nil && c.serve(listed, held) {
			held.router.Configure(listed.target)
		}
	}
	c.g.runOwnAgents()
	c.member.SetRouters(f.names)
	if old == nil {
		c.member.Join()
	}
}

// serve gives a running router the settings of the fleet's entry for it.
func (c *clusterHost) serve(listed, old *servedRouter) bool {
	r := &servedRouter{target: listed.target, options: listed.options, engine: listed.engine}
	if err := c.g.serve(r, old); err != nil {
		c.g.log.Error("the router's settings cannot be used", "target", r.target.Name, "error", err)
		return false
	}
	r.served.Store(r)
	return true
}

// running yields the routers that run here.
func (c *clusterHost) running() iter.Seq[*servedRouter] {
	return func(yield func(*servedRouter) bool) {
		c.held.Range(func(_, held any) bool { return yield(held.(*heldRouter).served.Load()) })
	}
}

// find returns nil for a router that does not run here.
func (c *clusterHost) find(name string) *heldRouter {
	held, _ := c.held.Load(name)
	h, _ := held.(*heldRouter)
	return h
}

func (c *clusterHost) Start(name string, saved state.Records) cluster.Router {
	c.mu.Lock()
	defer c.mu.Unlock()
	listed := c.g.current.Load().find(name)
	if listed == nil {
		return nil
	}
	h := &heldRouter{runningRouter: c.g.newRunningRouter(listed.target, saved), host: c, name: name}
	if !c.serve(listed, &servedRouter{runningRouter: h.runningRouter}) {
		return nil
	}
	h.router.StandBy()
	h.router.Follow(saved)
	h.start()
	c.held.Store(name, h)
	c.updateOwnAgents(h)
	return h
}

// updateOwnAgents follows the start or stop of a router.
func (c *clusterHost) updateOwnAgents(h *heldRouter) {
	if h.served.Load().ownAgent != nil {
		c.g.runOwnAgents()
	}
}

// open answers from memory if this member is the best to, and otherwise has it ask.
func (c *clusterHost) open(name string, req *snmpserver.Request, vrf []byte) snmpserver.View {
	if h := c.find(name); h != nil && h.preferred.Load() && c.member.Awake() {
		if view, err := h.served.Load().open(req, vrf); err == nil {
			return view
		}
	}
	return deferredView(func(ctx context.Context, q *snmpserver.Query) ([]byte, error) { return c.member.Ask(ctx, name, q) })
}

func (c *clusterHost) Answer(ctx context.Context, query []byte) ([]byte, error) {
	return c.g.agent.Answer(ctx, snmpserver.HandlerFunc(c.openHeld), query)
}

// openHeld is for a request whose credential a member has checked. That member's inventory
// may be ahead of ours, so no router is unknown.
func (c *clusterHost) openHeld(req *snmpserver.Request) (snmpserver.View, error) {
	name, vrf := req.Endpoint, req.Context
	if name == sharedEndpoint {
		router, rest, _ := bytes.Cut(req.Context, []byte("@"))
		name, vrf = string(router), rest
	}
	if h := c.find(name); h != nil {
		return h.served.Load().open(req, vrf)
	}
	return nil, snmpserver.ErrUnavailableContext
}

// A deferredView has nothing in memory, and leaves each request to its function.
type deferredView snmpserver.Deferred

func (v deferredView) Get(snmpserver.OID) snmpserver.Value    { return snmpserver.Unavailable() }
func (v deferredView) After(snmpserver.OID) snmpserver.Cursor { return v }
func (v deferredView) Close()                                 {}
func (v deferredView) Defer() snmpserver.Deferred             { return snmpserver.Deferred(v) }

func (v deferredView) Next() (snmpserver.OID, snmpserver.Value, bool) {
	return nil, snmpserver.Unavailable(), true
}

// A heldRouter is a cluster.Router.
type heldRouter struct {
	*runningRouter
	host      *clusterHost
	name      string
	preferred atomic.Bool
}

func (h *heldRouter) Condition() cluster.Condition {
	snapshot := h.router.Snapshot()
	switch status := h.router.Status(); {
	case status.State == router.Up && snapshot.Expected&^snapshot.Served() == 0:
		return cluster.Synced
	case status.State == router.Up:
		return cluster.Partial
	case status.State == router.Stale:
		return cluster.Stale
	case status.State == router.Down || status.LastError != nil:
		return cluster.Failed
	default:
		return cluster.Connecting
	}
}

func (h *heldRouter) Prefer(preferred bool)      { h.preferred.Store(preferred) }
func (h *heldRouter) Follow(saved state.Records) { h.router.Follow(saved) }

func (h *heldRouter) Notify(ctx context.Context, saved state.Records) {
	_ = h.host.g.outbox.Resume(ctx, h.name) // A member's store never fails.
	h.router.TakeOver(saved)
}

func (h *heldRouter) Silence(ctx context.Context) {
	h.router.StandBy()
	// It fails only if the gateway is closing, which at worst repeats what was in flight.
	_ = h.host.g.outbox.Release(ctx, h.name)
}

func (h *heldRouter) Stop() {
	h.host.mu.Lock()
	h.host.held.Delete(h.name)
	h.host.updateOwnAgents(h)
	h.host.mu.Unlock()
	h.stop()
	<-h.done
}
