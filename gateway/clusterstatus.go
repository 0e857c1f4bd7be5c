package gateway

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/admin"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// healthLifetime is how long the gateway's own MIB reuses what the members have said.
const healthLifetime = 2 * time.Second

func (c *clusterHost) Describe(name string) *adminpb.Target {
	h := c.find(name)
	if h == nil {
		return nil
	}
	t := h.served.Load().summary()
	admin.RepairText(t)
	return t
}

func (c *clusterHost) Detail(name string) *adminpb.TargetDetail {
	h := c.find(name)
	if h == nil {
		return nil
	}
	detail := h.served.Load().detail()
	admin.RepairText(detail)
	return detail
}

// summaries describes a whole fleet, by asking the other members.
func (c *clusterHost) summaries(ctx context.Context, f *fleet) (targets []*adminpb.Target) {
	described := c.member.Describe(ctx, f.names)
	for _, name := range f.names {
		targets = append(targets, c.withHolders(f.routers[name], described[name]))
	}
	return targets
}

func (c *clusterHost) detail(r *servedRouter) *adminpb.TargetDetail {
	detail := c.member.Detail(context.Background(), r.target.Name)
	if detail == nil {
		detail = &adminpb.TargetDetail{}
	}
	detail.Target = c.withHolders(r, detail.GetTarget())
	return detail
}

// withHolders completes what a member has said of a router, which is nil if none has.
func (c *clusterHost) withHolders(r *servedRouter, t *adminpb.Target) *adminpb.Target {
	if t == nil {
		t = &adminpb.Target{
			Name: r.target.Name, Address: r.target.Connection.Address, Counts: &adminpb.Counts{},
			State: adminpb.State_STATE_CONNECTING, LastError: "no member that can be reached streams this router",
		}
	}
	t.Holders, t.Notifier = c.member.Holders(t.GetName())
	return t
}

// fleetHealth is the rows of the gateway's own MIB, as last gathered from the members.
type fleetHealth struct {
	gathering sync.Mutex
	last      atomic.Pointer[gatheredHealth]
}

type gatheredHealth struct {
	at     time.Time
	fleet  *fleet
	byName map[string]translate.Health
}

func (c *clusterHost) hasFreshHealth() bool {
	last := c.health.last.Load()
	return last != nil && last.fleet == c.g.current.Load() && time.Since(last.at) < healthLifetime
}

// healthOf is for a view from openOwn.
func (c *clusterHost) healthOf(name string) translate.Health {
	if h, found := c.health.last.Load().byName[name]; found {
		return h
	}
	return translate.Health{State: translate.RouterConnecting}
}

// openOwn has a request wait for the other members if what they said is too old.
func (c *clusterHost) openOwn(own *translate.Gateway, req *snmpserver.Request) snmpserver.View {
	if c.hasFreshHealth() {
		return own.Open(req)
	}
	return deferredView(func(ctx context.Context, q *snmpserver.Query) ([]byte, error) {
		c.gatherHealth(ctx)
		view := own.Open(&q.Request)
		defer view.Close()
		return q.Read(view)
	})
}

func (c *clusterHost) gatherHealth(ctx context.Context) {
	c.health.gathering.Lock()
	defer c.health.gathering.Unlock()
	if c.hasFreshHealth() {
		return
	}
	f, byName := c.g.current.Load(), map[string]translate.Health{}
	for _, t := range c.summaries(ctx, f) {
		byName[t.GetName()] = healthOf(t)
	}
	c.health.last.Store(&gatheredHealth{time.Now(), f, byName})
}

func healthOf(t *adminpb.Target) translate.Health {
	counts := t.GetCounts()
	h := translate.Health{
		// Both are numbered as in the MIB.
		Name: t.GetName(), State: translate.RouterState(t.GetState()), LastError: t.GetLastError(), Reconnects: counts.GetReconnects(),
		Peers: int(counts.GetPeers()), Established: int(counts.GetEstablished()), Routes: int(counts.GetReceivedRoutes()),
		Holders: strings.Join(t.GetHolders(), " "), Notifier: t.GetNotifier(),
	}
	if t.GetLastData() != nil {
		h.LastData = t.GetLastData().AsTime()
	}
	return h
}
