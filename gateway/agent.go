package gateway

import (
	"bytes"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// sharedEndpoint is the endpoint name of the shared SNMP addresses. The endpoints of
// a router's own addresses are named after the router.
const sharedEndpoint = ""

func (g *Gateway) agentConfig(f *fleet) snmpserver.Config {
	snmp := &f.config.SNMP
	c := snmpserver.Config{MaxMessageSize: snmp.MaxMessageSize}
	for _, address := range snmp.Listen {
		c.Endpoints = append(c.Endpoints, snmpserver.Endpoint{
			Name: sharedEndpoint, Address: address, EngineID: f.engine.ID, EngineBoots: f.engine.Boots,
		})
	}
	for _, name := range f.names {
		r := f.routers[name]
		for _, address := range r.target.Agent.Listen {
			c.Endpoints = append(c.Endpoints, snmpserver.Endpoint{
				Name: name, Address: address, EngineID: r.engine.ID, EngineBoots: r.engine.Boots,
			})
		}
	}
	for _, community := range snmp.Communities {
		c.Communities = append(c.Communities, snmpserver.Community{
			Name: string(community.Community), Allow: community.Allow, Write: community.Write,
			Handler: g.newSelector(f, community.Targets),
		})
	}
	for _, user := range snmp.Users {
		c.Users = append(c.Users, snmpserver.User{
			Name: user.Name, Auth: user.Auth, AuthPassword: string(user.AuthPassword),
			Priv: user.Priv, PrivPassword: string(user.PrivPassword), Allow: user.Allow, Write: user.Write,
			Handler: g.newSelector(f, user.Targets),
		})
	}
	return c
}

// A selector finds the view that a request of one credential is for.
type selector struct {
	all, allowed map[string]*servedRouter
	// own is the gateway's own view, which lists only the allowed routers.
	own    *translate.Gateway
	pauses *pauseDetector
	// cluster is nil for a gateway on its own.
	cluster *clusterHost
}

func (g *Gateway) newSelector(f *fleet, targets config.Patterns) *selector {
	if len(targets) == 0 {
		return &selector{all: f.routers, allowed: f.routers, own: f.own, pauses: g.pauses, cluster: g.cluster}
	}
	names := slices.DeleteFunc(slices.Clone(f.names), func(name string) bool { return !targets.Match(name) })
	s := &selector{all: f.routers, allowed: map[string]*servedRouter{}, own: g.ownView(f, names), pauses: g.pauses, cluster: g.cluster}
	for _, name := range names {
		s.allowed[name] = f.routers[name]
	}
	return s
}

// Open reads the context as "ROUTER" or "ROUTER@VRF" at a shared address, and as
// "VRF" at a router's own.
func (s *selector) Open(req *snmpserver.Request) (snmpserver.View, error) {
	if s.pauses.paused() {
		return nil, snmpserver.ErrUnavailableContext
	}
	if req.Endpoint != sharedEndpoint {
		if r := s.allowed[req.Endpoint]; r != nil {
			return r.open(req, req.Context)
		}
		return nil, snmpserver.ErrForbiddenContext
	}
	if len(req.Context) == 0 {
		if s.cluster != nil {
			return s.cluster.openOwn(s.own, req), nil
		}
		return s.own.Open(req), nil
	}
	name, vrf, _ := bytes.Cut(req.Context, []byte("@"))
	if r := s.allowed[string(name)]; r != nil {
		return r.open(req, vrf)
	}
	if s.all[string(name)] != nil {
		return nil, snmpserver.ErrForbiddenContext
	}
	return nil, snmpserver.ErrUnknownContext
}

func (r *servedRouter) open(req *snmpserver.Request, vrf []byte) (snmpserver.View, error) {
	if r.cluster != nil {
		return r.cluster.open(r.target.Name, req, vrf), nil
	}
	// The router's own agent knows nothing of our VRF contexts.
	if r.ownAgent != nil && len(vrf) == 0 {
		return r.ownAgent.Open(req, r), nil
	}
	return r.view.View(req, r.router.Snapshot(), vrf)
}

func (g *Gateway) ownView(f *fleet, names []string) *translate.Gateway {
	options := translate.Options{Enterprise: f.config.Enterprise, Version: g.version}
	if c := g.cluster; c != nil {
		// Any member may answer, so they all give the same name and uptime.
		return g.catalog.Gateway(options, time.Unix(fixedStart, 0), c.name, names, func(i int) translate.Health { return c.healthOf(names[i]) })
	}
	return g.catalog.Gateway(options, g.started, g.hostname, names, func(i int) translate.Health {
		return f.routers[names[i]].health()
	})
}

func (r *servedRouter) health() translate.Health {
	status := r.router.Status()
	h := translate.Health{
		Name: r.target.Name, LastError: status.LastErrorText(), LastData: status.LastData, Reconnects: status.Reconnects,
		State: [...]translate.RouterState{
			router.Connecting: translate.RouterConnecting, router.Up: translate.RouterUp,
			router.Stale: translate.RouterStale, router.Down: translate.RouterDown,
		}[status.State],
	}
	snapshot := r.router.Snapshot()
	peers, routes := snapshot.Peers, snapshot.Routes
	if peers != nil {
		h.Peers, h.Established = peers.Peers().Len(), peers.Established
	}
	if routes != nil {
		h.Routes = routes.Received
	}
	return h
}
