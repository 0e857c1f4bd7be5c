package gateway

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// raise stores what has changed in a router, with the notifications that tell of it.
func (g *Gateway) raise(r *servedRouter, events device.Events) {
	f := g.current.Load()
	var entries []outbox.Entry
	if len(events.Transitions) > 0 || len(events.Links) > 0 || events.Reachability {
		for _, d := range g.destinationsFor(f, r) {
			entries = append(entries, r.entries(f, d, events)...)
		}
	}
	g.outbox.Add(r.target.Name, events.Changed, entries)
}

// entries returns what a destination is to hear of a router's events.
func (r *servedRouter) entries(f *fleet, d destination, events device.Events) (entries []outbox.Entry) {
	origin := r.origin()
	for _, t := range events.Transitions {
		if t.Up() || t.Down() || d.AnyBackward {
			subject := "peer/" + t.Peer.ID.Instance + "/" + t.Peer.ID.Neighbor
			entries = append(entries, d.entry(subject, origin, r.view.Notifications(events.Peers, t, d.MIBs, origin.Agent)...))
		}
	}
	for _, link := range events.Links {
		notification := r.view.LinkNotification(r.router.Snapshot().System, link, origin.Agent)
		entries = append(entries, d.entry("link/"+link.Interface.Name, origin, notification))
	}
	if events.Reachability {
		origin.Gateway = true
		entries = append(entries, d.entry("reachability", origin, f.own.HealthChanged(r.health())))
	}
	return entries
}

func (g *Gateway) raiseColdStart() {
	f := g.current.Load()
	var entries []outbox.Entry
	for _, d := range *g.destinations.Load() {
		if g.notifies(f, nil) {
			entries = append(entries, d.entry("start", outbox.Origin{Gateway: true}, f.own.ColdStart()))
		}
	}
	g.outbox.Add(state.Own, nil, entries)
}

func (d destination) entry(subject string, origin outbox.Origin, notifications ...translate.Notification) outbox.Entry {
	e := outbox.Entry{Queue: d.queue, Subject: subject, Origin: origin}
	for _, n := range notifications {
		e.Contents = append(e.Contents, outbox.Content(n))
	}
	return e
}

// origin has as its agent the router's first SNMP address of IPv4, or else the address of
// its gNMI server.
func (r *servedRouter) origin() outbox.Origin {
	origin := outbox.Origin{Agent: r.router.Status().Subscription.Remote, Listen: r.target.Agent.Listen}
	for _, listen := range origin.Listen {
		if address := listen.Addr(); address.Is4() && !address.IsUnspecified() {
			origin.Agent = address
			break
		}
	}
	return origin
}
