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
	holder     holder

	outlets atomic.Pointer[[]outlet]
	running sync.WaitGroup
}

// An outlet is a destination with its sender. Destinations that differ only in
// what they are told share one.
type outlet struct {
	config.Destination
	*sender
}

type sender struct {
	*notify.Sender
	way  notify.Destination
	stop context.CancelFunc
}

func newNotifier(engineTime func() int32, log *slog.Logger) *notifier {
	n := &notifier{log: log, engineTime: engineTime, holder: holder{log: log, standby: rate.Sometimes{Interval: 10 * time.Minute}}}
	n.outlets.Store(&[]outlet{})
	return n
}

// configure keeps the sender, and so the queue, of each destination that stays.
func (n *notifier) configure(destinations []config.Destination) {
	old := *n.outlets.Load()
	var outlets []outlet
	for _, d := range destinations {
		outlets = append(outlets, outlet{d, n.senderFor(d, slices.Concat(old, outlets))})
	}
	n.outlets.Store(&outlets)
	for _, o := range old {
		if !slices.ContainsFunc(outlets, func(kept outlet) bool { return kept.sender == o.sender }) {
			o.stop()
		}
	}
}

func (n *notifier) senderFor(d config.Destination, existing []outlet) *sender {
	way := notify.Destination{
		Address: d.Address, Version: d.Version, Community: string(d.Community),
		User: notify.User{
			Name: d.User.Name, Auth: d.User.Auth, AuthPassword: string(d.User.AuthPassword),
			Priv: d.User.Priv, PrivPassword: string(d.User.PrivPassword),
		},
		Inform: d.Inform, Timeout: d.Timeout, Retries: d.Retries, QueueSize: d.QueueSize,
	}
	if i := slices.IndexFunc(existing, func(o outlet) bool { return o.way == way }); i >= 0 {
		return existing[i].sender
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &sender{Sender: notify.NewSender(way, n.engineTime, n.log), way: way, stop: stop}
	n.running.Go(func() { s.Run(ctx) })
	return s
}

// close waits a short while for what is queued to be delivered.
func (n *notifier) close() {
	n.configure(nil)
	n.running.Wait()
}

func (n *notifier) transitions(f *fleet, m *member, peers *bgp.Snapshot, transitions []bgp.Transition) {
	for _, o := range n.outletsFor(f, m) {
		envelope := m.envelope(o)
		for _, t := range transitions {
			if !t.Up() && !t.Down() && !o.AnyBackward {
				continue
			}
			envelope.Order = m.target.Name + "@" + t.Peer.ID.Instance + "@" + t.Peer.ID.Neighbor
			for _, content := range m.view.Notifications(peers, t, o.MIBs, envelope.Agent) {
				o.send(envelope, content)
			}
		}
	}
}

func (n *notifier) reachability(f *fleet, m *member) {
	for _, o := range n.outletsFor(f, m) {
		o.send(f.envelope(), f.own.HealthChanged(m.health()))
	}
}

func (n *notifier) coldStart(f *fleet) {
	if outlets := *n.outlets.Load(); len(outlets) > 0 && n.holder.holds(f.config.SNMP.Listen) {
		for _, o := range outlets {
			o.send(f.envelope(), f.own.ColdStart())
		}
	}
}

// outletsFor returns the destinations that this gateway tells of a router: none
// while its twin has the address at which the router is polled.
func (n *notifier) outletsFor(f *fleet, m *member) []outlet {
	outlets := slices.DeleteFunc(slices.Clone(*n.outlets.Load()), func(o outlet) bool { return !o.Targets.Match(m.target.Name) })
	addresses := m.target.Agent.Listen
	if len(addresses) == 0 {
		addresses = f.config.SNMP.Listen
	}
	if len(outlets) == 0 || !n.holder.holds(addresses) {
		return nil
	}
	return outlets
}

func (o outlet) send(envelope notify.Notification, content translate.Notification) {
	envelope.Trap, envelope.UpTime, envelope.VarBinds = content.Trap, content.UpTime, content.VarBinds
	o.Enqueue(envelope)
}

// envelope says that a notification is from the gateway itself.
func (f *fleet) envelope() notify.Notification {
	return notify.Notification{EngineID: f.engine.ID, EngineBoots: f.engine.Boots}
}

// envelope says that a notification is from the router: by its own SNMP address,
// or else by its context and the address of its gNMI server.
func (m *member) envelope(o outlet) notify.Notification {
	e := notify.Notification{EngineID: m.engine.ID, EngineBoots: m.engine.Boots, Agent: m.router.Status().Remote}
	if len(m.target.Agent.Listen) == 0 {
		e.Context = m.target.Name
	}
	receiver, err := netip.ParseAddrPort(o.Address)
	toIPv4 := err != nil || receiver.Addr().Is4()
	for _, listen := range slices.Backward(m.target.Agent.Listen) {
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
