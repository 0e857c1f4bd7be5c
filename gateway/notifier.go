package gateway

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// A notifier decides which destinations hear of an event, and owns their senders.
type notifier struct {
	log        *slog.Logger
	engineTime func() int32
	localAddrs localAddrs

	destinations atomic.Pointer[[]destination]
	running      sync.WaitGroup
}

// A destination is a receiver from the config, with its sender. Destinations that
// differ only in which notifications they get share a sender.
type destination struct {
	config.Destination
	*sender
}

type sender struct {
	*notify.Sender
	senderConfig notify.SenderConfig
	stop         context.CancelFunc
}

func newNotifier(engineTime func() int32, log *slog.Logger) *notifier {
	n := &notifier{log: log, engineTime: engineTime, localAddrs: localAddrs{log: log, standby: rate.Sometimes{Interval: 10 * time.Minute}}}
	n.destinations.Store(&[]destination{})
	return n
}

// configure keeps the sender, and so the queue, of each destination that stays.
func (n *notifier) configure(configured []config.Destination) {
	old := *n.destinations.Load()
	var destinations []destination
	for _, d := range configured {
		destinations = append(destinations, destination{d, n.senderFor(d, slices.Concat(old, destinations))})
	}
	n.destinations.Store(&destinations)
	for _, d := range old {
		if !slices.ContainsFunc(destinations, func(kept destination) bool { return kept.sender == d.sender }) {
			d.stop()
		}
	}
}

func (n *notifier) senderFor(d config.Destination, existing []destination) *sender {
	senderConfig := notify.SenderConfig{
		Address: d.Address, Version: d.Version, Community: string(d.Community),
		User: notify.User{
			Name: d.User.Name, Auth: d.User.Auth, AuthPassword: string(d.User.AuthPassword),
			Priv: d.User.Priv, PrivPassword: string(d.User.PrivPassword),
		},
		Inform: d.Inform, Timeout: d.Timeout, Retries: d.Retries, QueueSize: d.QueueSize,
	}
	if i := slices.IndexFunc(existing, func(e destination) bool { return e.senderConfig == senderConfig }); i >= 0 {
		return existing[i].sender
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &sender{Sender: notify.NewSender(senderConfig, &notify.HostNetwork{}, n.engineTime, n.log), senderConfig: senderConfig, stop: stop}
	n.running.Go(func() { s.Run(ctx) })
	return s
}

// close waits a short while for what is queued to be delivered.
func (n *notifier) close() {
	n.configure(nil)
	n.running.Wait()
}

func (n *notifier) transitions(f *fleet, r *servedRouter, peers *bgp.Snapshot, transitions []bgp.Transition) {
	for _, d := range n.destinationsFor(f, r) {
		envelope := r.envelope(d)
		for _, t := range transitions {
			if !t.Up() && !t.Down() && !d.AnyBackward {
				continue
			}
			envelope.Order = r.target.Name + "@" + t.Peer.ID.Instance + "@" + t.Peer.ID.Neighbor
			for _, content := range r.view.Notifications(peers, t, d.MIBs, envelope.Agent) {
				d.send(envelope, content)
			}
		}
	}
}

func (n *notifier) reachability(f *fleet, r *servedRouter) {
	for _, d := range n.destinationsFor(f, r) {
		d.send(f.envelope(), f.own.HealthChanged(r.health()))
	}
}

func (n *notifier) coldStart(f *fleet) {
	if destinations := *n.destinations.Load(); len(destinations) > 0 && n.localAddrs.hasAny(f.config.SNMP.Listen) {
		for _, d := range destinations {
			d.send(f.envelope(), f.own.ColdStart())
		}
	}
}

// destinationsFor returns the destinations of a router's notifications. There are none
// while another host has the address at which the router is polled.
func (n *notifier) destinationsFor(f *fleet, r *servedRouter) []destination {
	destinations := slices.DeleteFunc(slices.Clone(*n.destinations.Load()), func(d destination) bool { return !d.Targets.Match(r.target.Name) })
	addresses := r.target.Agent.Listen
	if len(addresses) == 0 {
		addresses = f.config.SNMP.Listen
	}
	if len(destinations) == 0 || !n.localAddrs.hasAny(addresses) {
		return nil
	}
	return destinations
}

func (d destination) send(envelope notify.Notification, content translate.Notification) {
	envelope.Trap, envelope.UpTime, envelope.VarBinds = content.Trap, content.UpTime, content.VarBinds
	d.Enqueue(envelope)
}

// envelope returns the fields that mark a notification as the gateway's own.
func (f *fleet) envelope() notify.Notification {
	return notify.Notification{EngineID: f.engine.ID, EngineBoots: f.engine.Boots}
}

// envelope returns the fields that mark a notification as the router's: its own SNMP
// address if it has one, or else its context name and the address of its gNMI server.
func (r *servedRouter) envelope(d destination) notify.Notification {
	e := notify.Notification{EngineID: r.engine.ID, EngineBoots: r.engine.Boots, Agent: r.router.Status().Subscription.Remote}
	if len(r.target.Agent.Listen) == 0 {
		e.Context = r.target.Name
	}
	receiver, err := netip.ParseAddrPort(d.Address)
	toIPv4 := err != nil || receiver.Addr().Is4()
	for _, listen := range slices.Backward(r.target.Agent.Listen) {
		address := listen.Addr()
		if address.IsUnspecified() {
			continue
		}
		if address.Is4() {
			e.Agent = address
		}
		if address.Is4() == toIPv4 || !e.Source.IsValid() {
			e.Source = address
		}
	}
	return e
}
