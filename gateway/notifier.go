package gateway

import (
	"net/netip"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
)

// A destination is a receiver from the config, with its queue. Destinations that
// differ only in which notifications they get share a queue.
type destination struct {
	config.Destination
	queue *outbox.Queue
}

func (g *Gateway) configureDestinations(configured []config.Destination) {
	settings := make([]outbox.Destination, len(configured))
	for i, d := range configured {
		settings[i] = outbox.Destination{QueueSize: d.QueueSize, SenderConfig: notify.SenderConfig{
			Address: d.Address, Version: d.Version, Community: string(d.Community),
			User: notify.User{
				Name: d.User.Name, Auth: d.User.Auth, AuthPassword: string(d.User.AuthPassword),
				Priv: d.User.Priv, PrivPassword: string(d.User.PrivPassword),
			},
			Inform: d.Inform, Timeout: d.Timeout, Retries: d.Retries,
		}}
	}
	var destinations []destination
	for i, queue := range g.outbox.Configure(settings) {
		destinations = append(destinations, destination{configured[i], queue})
	}
	g.destinations.Store(&destinations)
}

// destinationsFor returns the destinations of a router's notifications.
func (g *Gateway) destinationsFor(f *fleet, r *servedRouter) []destination {
	destinations := slices.DeleteFunc(slices.Clone(*g.destinations.Load()), func(d destination) bool { return !d.Targets.Match(r.target.Name) })
	if len(destinations) == 0 || !g.notifies(f, r.target.Agent.Listen) {
		return nil
	}
	return destinations
}

// notifies reports whether this host notifies for a router with some SNMP addresses of its
// own. It does not while another host has the address at which the router is polled,
// unless a cluster decides.
func (g *Gateway) notifies(f *fleet, listen []netip.AddrPort) bool {
	if g.cluster != nil {
		return true
	}
	if len(listen) == 0 {
		listen = f.config.SNMP.Listen
	}
	return g.localAddrs.hasAny(listen)
}

// envelope returns the fields that say whose a notification is: the gateway's, or a
// router's by its own SNMP address if it has one, or else by its name as the context.
//
// A standby must not send what it queued while it was active, since the other gateway may
// have sent newer notifications meanwhile.
func (g *Gateway) envelope(name string, origin outbox.Origin, to string) (e notify.Notification, ok bool) {
	f, listen := g.current.Load(), origin.Listen
	if r := f.find(name); r != nil {
		listen = r.target.Agent.Listen
	}
	engine := f.engine
	switch {
	case origin.Gateway:
		e.AgentIsSender = true
	case len(listen) > 0:
		e.Agent, e.Source, engine = origin.Agent, sourceFor(listen, to), engine.Of(name)
	case len(name) <= config.MaxContextName:
		e.Agent, e.Context = origin.Agent, name
	default:
		e.Agent = origin.Agent
	}
	e.EngineID, e.EngineBoots = engine.ID, engine.Boots
	return e, g.notifies(f, listen) && (g.cluster == nil || g.cluster.member.Notifies(name))
}

// sourceFor returns the first of a router's addresses that is of the receiver's family, or
// else any of them.
func sourceFor(listen []netip.AddrPort, to string) (source netip.Addr) {
	receiver, err := netip.ParseAddrPort(to)
	toIPv4 := err != nil || receiver.Addr().Is4()
	for _, endpoint := range slices.Backward(listen) {
		if address := endpoint.Addr(); !address.IsUnspecified() && (address.Is4() == toIPv4 || !source.IsValid()) {
			source = address
		}
	}
	return source
}
