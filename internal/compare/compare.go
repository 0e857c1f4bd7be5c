// Package compare finds what would change for a manager that moves from a router's own SNMP
// agent to the gateway. It reads the router over gNMI, walks its agent, pairs the rows of the
// two, and reports where they disagree by more than the time between the reads explains.
package compare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// A comparison is one run for one router.
type comparison struct {
	target config.Target
	agent  *snmpclient.Client
	mibs   *translate.Router
	text   printer
	report Report

	tables []*table
	// peers has the addresses of the router's BGP peers.
	peers map[netip.Addr]bool
	// later is the gateway's view after the walk, and elapsed the time between its two views.
	later   snmpserver.View
	elapsed time.Duration
	// moves has the index changes that are reported already, since tables share indexes.
	moves map[Difference]bool
}

// Run compares a router of the config file, or of its targets file, with its own agent.
// While a walk goes on, it writes a line to progress every few seconds.
func Run(ctx context.Context, cfg *config.Config, name string, progress io.Writer) (*Report, error) {
	target, err := findTarget(cfg, name)
	if err != nil {
		return nil, err
	}
	c := &comparison{
		target: target, agent: snmpclient.New(target.Agent.Own, nil), text: newPrinter(cfg, target),
		report: Report{Router: name, Differences: []Difference{}, Notes: []string{}}, moves: map[Difference]bool{},
	}
	defer c.agent.Close()
	if err := c.contactAgent(ctx, cfg); err != nil {
		return nil, err
	}
	r := router.New(target, router.Options{Log: slog.New(slog.DiscardHandler)})
	var walkErr error
	err = r.Once(ctx, func(ctx context.Context) error {
		walkErr = c.compare(ctx, r, progress)
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("gNMI at %s: %s; \"gnmi2snmp probe\" can say more", target.Connection.Address, printable.Text(err.Error()))
	}
	if walkErr != nil {
		return nil, walkErr
	}
	return &c.report, nil
}

func findTarget(cfg *config.Config, name string) (config.Target, error) {
	targets, err := inventory.Targets(cfg)
	if err != nil {
		return config.Target{}, err
	}
	i := slices.IndexFunc(targets, func(t config.Target) bool { return t.Name == name })
	switch {
	case i < 0:
		return config.Target{}, fmt.Errorf("neither the config file nor its targets file has a router named %q", name)
	case targets[i].Agent.Own.Address == "":
		return config.Target{}, fmt.Errorf("%s needs agent-address, and agent-community or agent-user", name)
	}
	return targets[i], nil
}

func (c *comparison) agentError(err error) error {
	return fmt.Errorf("the router's own agent at %s: %w", c.target.Agent.Own.Address, err)
}

// contactAgent also makes the gateway's MIBs, with TimeStamps by the agent's clock.
func (c *comparison) contactAgent(ctx context.Context, cfg *config.Config) error {
	upTime, err := c.agent.Contact(ctx)
	if err != nil {
		return c.agentError(err)
	}
	c.report.AgentVersion = c.agent.Version()
	a := c.target.Agent
	identity := translate.Identity{Target: c.target.Name, SysName: a.SysName, SysDescr: a.SysDescr, SysObjectID: a.SysObjectID}
	if upTime.Type == snmpserver.TypeTimeTicks {
		started := time.Now().Add(-time.Duration(upTime.Number) * tick)
		identity.Started = func() time.Time { return started }
	}
	catalog := translate.NewCatalog(func() snmpserver.Stats { return snmpserver.Stats{} })
	c.mibs, err = catalog.Router(cfg.TranslateOptions(c.target), identity, nil)
	return err
}

// compare reads the gateway's side before the walk and after it. What changes on the router
// meanwhile is no difference, as long as the agent agrees with either.
func (c *comparison) compare(ctx context.Context, r *router.Router, progress io.Writer) error {
	began, snapshot := time.Now(), r.Snapshot()
	view, err := c.open(r, snapshot)
	if err != nil {
		return err
	}
	defer view.Close()
	objects := c.mibs.Objects(snapshot)
	c.tables, c.peers = readTables(view, objects), peerAddresses(snapshot)
	w := newWalker(c.agent, objects, c.tables, progress)
	if err := errors.Join(w.walk(ctx), c.noteIdentity(ctx, view)); err != nil {
		return c.agentError(err)
	}
	if c.later, err = c.open(r, r.Snapshot()); err != nil {
		return err
	}
	defer c.later.Close()
	c.elapsed = time.Since(began)
	c.noteMissingParts(r, snapshot)
	c.compareTables(w)
	return nil
}

func (c *comparison) open(r *router.Router, snapshot *device.Snapshot) (snmpserver.View, error) {
	for part := range device.PartCount {
		if device.Standalone.Has(part) && snapshot.Lacks(part) {
			return nil, fmt.Errorf("gNMI: the router's %v cannot be read: %s", part, printable.Text(r.PartStatus(part).Summary))
		}
	}
	view, err := c.mibs.View(&snmpserver.Request{}, snapshot, nil)
	if err != nil {
		return nil, errors.New(`gNMI: the router gives nothing to serve; "gnmi2snmp probe" can say more`)
	}
	return view, nil
}

func peerAddresses(snapshot *device.Snapshot) map[netip.Addr]bool {
	addresses := map[netip.Addr]bool{}
	if snapshot.Peers != nil {
		for peers, i := snapshot.Peers.Peers(), 0; i < peers.Len(); i++ {
			addresses[peers.At(i).Address.IP().WithZone("")] = true
		}
	}
	return addresses
}

func (c *comparison) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(c.report.Notes, note) {
		c.report.Notes = append(c.report.Notes, note)
	}
}

func (c *comparison) noteMissingParts(r *router.Router, snapshot *device.Snapshot) {
	o := &c.target.Collection
	wanted := o.Parts().With(device.Routes, o.Routes)
	for part := range device.PartCount {
		if (wanted &^ snapshot.Served()).Has(part) {
			c.notef("The router gives no %v over gNMI. %s", part, printable.Text(r.PartStatus(part).Summary))
		}
	}
}

// noteIdentity tells if a manager would take the gateway for another device. That is no
// difference, since pass-through leaves the system group to the agent.
func (c *comparison) noteIdentity(ctx context.Context, view snmpserver.View) error {
	if c.target.Agent.Own.PassThrough {
		return nil
	}
	names := []snmpserver.OID{{1, 3, 6, 1, 2, 1, 1, 2, 0}, {1, 3, 6, 1, 2, 1, 1, 5, 0}}
	columns, err := c.agent.Read(ctx, names, 0)
	for i, column := range columns {
		object := [...]string{"sysObjectID", "sysName"}[i]
		if ours, theirs := view.Get(names[i]), column[0].Value; exists(theirs) && !equal(ours, theirs) {
			c.notef("Without pass-through, %s changes from %s to %s.", object, c.text.value(object, theirs), c.text.value(object, ours))
		}
	}
	return err
}
