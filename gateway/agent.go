package gateway

import (
	"bytes"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// sharedEndpoint names the shared addresses. A router's own have its name.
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
		m := f.members[name]
		for _, address := range m.target.Agent.Listen {
			c.Endpoints = append(c.Endpoints, snmpserver.Endpoint{
				Name: name, Address: address, EngineID: m.engine.ID, EngineBoots: m.engine.Boots,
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
	all, allowed map[string]*member
	// own lists only the routers allowed.
	own *translate.Gateway
}

func (g *Gateway) newSelector(f *fleet, targets config.Patterns) *selector {
	if len(targets) == 0 {
		return &selector{all: f.members, allowed: f.members, own: f.own}
	}
	names := slices.DeleteFunc(slices.Clone(f.names), func(name string) bool { return !targets.Match(name) })
	s := &selector{all: f.members, allowed: map[string]*member{}, own: g.ownView(f, names)}
	for _, name := range names {
		s.allowed[name] = f.members[name]
	}
	return s
}

// Open reads the context as "ROUTER" or "ROUTER@VRF" at a shared address, and as
// "VRF" at a router's own.
func (s *selector) Open(req *snmpserver.Request) (snmpserver.View, error) {
	if req.Endpoint != sharedEndpoint {
		if m := s.allowed[req.Endpoint]; m != nil {
			return m.open(req, req.Context)
		}
		return nil, snmpserver.ErrForbiddenContext
	}
	if len(req.Context) == 0 {
		return s.own.Open(req), nil
	}
	name, vrf, _ := bytes.Cut(req.Context, []byte("@"))
	if m := s.allowed[string(name)]; m != nil {
		return m.open(req, vrf)
	}
	if s.all[string(name)] != nil {
		return nil, snmpserver.ErrForbiddenContext
	}
	return nil, snmpserver.ErrUnknownContext
}

func (m *member) open(req *snmpserver.Request, vrf []byte) (snmpserver.View, error) {
	peers, routes := m.router.State()
	// For a moment in a reload, the snapshot may still be of the other kind.
	if peers == nil || m.options.Merged && !peers.HasMerged {
		return nil, snmpserver.ErrUnavailableContext
	}
	if len(vrf) == 0 {
		return m.view.Open(req, peers, routes, 0), nil
	}
	instance := peers.InstanceNamed(vrf)
	if instance == nil {
		return nil, snmpserver.ErrUnknownContext
	}
	return m.view.Open(req, peers, routes, instance.Number), nil
}

func (g *Gateway) ownView(f *fleet, names []string) *translate.Gateway {
	options := translate.Options{Enterprise: f.config.Enterprise, Version: g.version}
	return g.catalog.Gateway(options, g.started, g.hostname, names, func(i int) translate.Health {
		return f.members[names[i]].health()
	})
}

func (m *member) health() translate.Health {
	status := m.router.Status()
	h := translate.Health{
		Name: m.target.Name, LastError: status.LastError, LastData: status.LastData, Reconnects: status.Reconnects,
		State: [...]translate.RouterState{
			router.Connecting: translate.RouterConnecting, router.Up: translate.RouterUp,
			router.Stale: translate.RouterStale, router.Down: translate.RouterDown,
		}[status.State],
	}
	peers, routes := m.router.State()
	if peers != nil {
		h.Peers, h.Established = peers.Peers().Len(), peers.Established
	}
	if routes != nil {
		h.Routes = routes.Received
	}
	return h
}
