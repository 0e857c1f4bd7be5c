package gateway

import (
	"context"
	"errors"
	"reflect"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// A fleet is the routers of one config and its inventories. It is immutable: a
// reload makes a new one, which takes over the followers of the old.
type fleet struct {
	config *config.Config
	// names is in order.
	names   []string
	members map[string]*member
	// own is the gateway's view of all routers.
	own    *translate.Gateway
	engine state.Engine
	// inventories holds what to store of them.
	inventories map[state.Source][]byte
}

// A member is a target in a fleet.
type member struct {
	*follower
	target  config.Target
	options translate.Options
	view    *translate.Router
	engine  state.Engine
}

// A follower is a router with its goroutine. stop is nil until it is started.
type follower struct {
	router *router.Router
	stop   context.CancelFunc
	done   chan struct{}
}

// enlist puts a config and its targets in force. After an error nothing has changed.
func (g *Gateway) enlist(cfg *config.Config, targets []config.Target, inventories map[state.Source][]byte) error {
	old := g.current.Load()
	f := &fleet{config: cfg, members: make(map[string]*member, len(targets)), engine: g.engine, inventories: inventories}
	for _, target := range targets {
		m, err := g.newMember(cfg, target, old.member(target.Name))
		if err != nil {
			return err
		}
		f.names, f.members[target.Name] = append(f.names, target.Name), m
	}
	f.own = g.ownView(f, f.names)

	if err := g.admin.Configure(cfg.HTTP); err != nil {
		return err
	}
	if err := g.agent.Configure(g.agentConfig(f)); err != nil {
		if old != nil {
			err = errors.Join(err, g.admin.Configure(old.config.HTTP))
		}
		return err
	}
	g.notifier.configure(cfg.Notify)
	g.current.Store(f)

	for _, m := range f.members {
		if m.stop == nil {
			g.memory.claim(m.target.Name)
			m.start()
		} else {
			m.router.Configure(m.target)
		}
	}
	if old != nil {
		for _, m := range stopFollowers(old, f) {
			g.memory.shelve(m.target.Name, m.router.Saved())
		}
	}
	g.memory.changed()
	return nil
}

// member may be called on a nil fleet.
func (f *fleet) member(name string) *member {
	if f == nil {
		return nil
	}
	return f.members[name]
}

func (g *Gateway) newMember(cfg *config.Config, target config.Target, old *member) (*member, error) {
	m := &member{target: target, options: cfg.TranslateOptions(target), engine: g.engine}
	m.options.Version = g.version
	if len(target.Agent.Listen) > 0 {
		m.engine = g.engine.Of(target.Name)
	}
	if old == nil {
		m.follower = g.newFollower(target)
	} else if m.follower = old.follower; reflect.DeepEqual(old.options, m.options) && reflect.DeepEqual(old.target.Agent, target.Agent) {
		m.view = old.view
		return m, nil
	}

	agent := target.Agent
	identity := translate.Identity{
		Target: target.Name, SysName: agent.SysName, SysDescr: agent.SysDescr,
		SysContact: agent.SysContact, SysLocation: agent.SysLocation, SysObjectID: agent.SysObjectID,
	}
	var apply func(context.Context, []bgp.Edit) error
	if agent.AllowSet {
		apply = m.edit
	}
	var err error
	m.view, err = g.catalog.Router(m.options, identity, apply)
	return m, err
}

func (g *Gateway) newFollower(target config.Target) *follower {
	// The events look the member up, since a reload may have replaced or removed it.
	name := target.Name
	events := router.Events{
		Transitions: func(peers *bgp.Snapshot, transitions []bgp.Transition) {
			if m := g.current.Load().member(name); m != nil {
				g.notifier.transitions(g.current.Load(), m, peers, transitions)
			}
		},
		Reachability: func() {
			if m := g.current.Load().member(name); m != nil {
				g.notifier.reachability(g.current.Load(), m)
			}
		},
		Remember: g.memory.changed,
	}
	return &follower{router: router.New(target, g.memory.recall(name), events, g.log), done: make(chan struct{})}
}

func (f *follower) start() {
	var ctx context.Context
	ctx, f.stop = context.WithCancel(context.Background())
	go func() {
		defer close(f.done)
		f.router.Run(ctx)
	}()
}

// stopFollowers stops those of old that next does not have, and returns them once they have ended.
func stopFollowers(old, next *fleet) (stopped []*member) {
	for name, m := range old.members {
		if next.member(name) == nil {
			m.stop()
			stopped = append(stopped, m)
		}
	}
	for _, m := range stopped {
		<-m.done
	}
	return stopped
}

// edit gives the failure of a gNMI Set its SNMP status (RFC 3416 §4.2.5).
func (f *follower) edit(ctx context.Context, edits []bgp.Edit) error {
	switch err := f.router.Edit(ctx, edits); {
	case errors.Is(err, router.ErrNotConnected):
		return &snmpserver.SetError{Status: snmpserver.ResourceUnavailable, Index: 1, Cause: err}
	case errors.Is(err, router.ErrOutcomeUnknown):
		// commitFailed would promise that nothing has changed.
		return &snmpserver.SetError{Status: snmpserver.UndoFailed, Cause: err}
	default:
		return err
	}
}
