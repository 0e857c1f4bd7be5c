//go:build linux

package main

import (
	"context"
	"fmt"
	"strconv"
	"time"
)

// syncGrace is the gateway's default wait for more data after a router's sync.
const syncGrace = time.Second

// A tableCost is what one table costs a server that had none.
type tableCost struct {
	routes       int
	idle, loaded usage
	seconds      float64 // from the first route sent to the last served
	walk         float64 // CPU microseconds a varbind
}

// load measures a process before it gets a table, and again when it has the table and is idle.
// Nothing is done to make it collect or return memory.
func (c *tableCost) load(ctx context.Context, p *process, sendAndAwait func() error) (err error) {
	if err := p.awaitIdle(ctx); err != nil {
		return err
	}
	if c.idle, err = p.usage(); err != nil {
		return err
	}
	began := time.Now()
	if err := sendAndAwait(); err != nil {
		return err
	}
	c.seconds = time.Since(began).Seconds()
	if err := p.awaitIdle(ctx); err != nil {
		return err
	}
	c.loaded, err = p.usage()
	return err
}

func (c *tableCost) cpu() float64 { return c.loaded.cpu - c.idle.cpu }

func (c *tableCost) growth() float64 { return c.loaded.resident - c.idle.resident }

func (c *tableCost) perRoute(x float64) float64 { return x / float64(c.routes) }

// gatewayCost loads a table into a new gateway. Its CPU time includes TLS, gRPC,
// decoding, storing, the collection after the load, and the 50 requests a second
// that ask whether the table is there.
func (b *bench) gatewayCost(ctx context.Context, routes int) (*tableCost, error) {
	router, err := b.startRouters(ctx, routerSet{Count: 1, Peers: peers, Routes: routes})
	if err != nil {
		return nil, err
	}
	defer router.stop()
	g, err := b.startGateway(ctx, []string{router.greeting}, "routes: true")
	if err != nil {
		return nil, err
	}
	defer g.stop()
	c, table := &tableCost{routes: routes}, gatewayTable(routes)
	if err := c.load(ctx, g.process, func() error {
		router.signal(playSignal)
		return g.awaitAnswer(ctx, table.last())
	}); err != nil {
		return nil, err
	}
	c.walk, err = b.walkCost(ctx, table, g.agent, selecting(0))
	return c, err
}

// frrCost loads the same table into FRR, over BGP. Its memory is bgpd's alone,
// with the Adj-RIB-Out that it keeps for the peer; its walk is bgpd's and snmpd's.
func (b *bench) frrCost(ctx context.Context, routes int) (*tableCost, error) {
	snmpd, dir, err := b.startSnmpd(ctx)
	if err != nil {
		return nil, err
	}
	defer snmpd.stop()
	bgpd, address, err := b.startBgpd(ctx, snmpd, dir)
	if err != nil {
		return nil, err
	}
	defer bgpd.stop()
	c, table := &tableCost{routes: routes}, frrTable(routes)
	var hangUp func()
	err = c.load(ctx, bgpd, func() (err error) {
		if hangUp, err = announce(address, routes); err != nil {
			return err
		}
		return bgpd.await(ctx, func() error { return snmpd.client.Ask(table.last(), time.Second) })
	})
	if hangUp != nil {
		defer hangUp()
	}
	if err != nil {
		return nil, err
	}
	c.walk, err = b.walkCost(ctx, table, snmpd, community, bgpd)
	return c, err
}

// stockCost returns the CPU seconds that the stock client takes for the same
// bytes as the gateway, over the same TLS, from the first message to the sync.
func (b *bench) stockCost(ctx context.Context, routes int) (float64, error) {
	router, err := b.startRouters(ctx, routerSet{Count: 1, Peers: peers, Routes: routes})
	if err != nil {
		return 0, err
	}
	defer router.stop()
	client, err := b.startRole(ctx, 0, "stock-routes", router.greeting)
	if err != nil {
		return 0, err
	}
	defer client.stop()
	return cpuOf(func() error {
		router.signal(playSignal)
		line, err := client.line()
		if messages, _ := strconv.Atoi(line); err == nil && messages < routes+routes/routesPerSet {
			return fmt.Errorf("stock client got %q messages for %d routes", line, routes)
		}
		return err
	}, client.process)
}

func (b *bench) besideFRR(ctx context.Context) ([]row, error) {
	routes := b.routes / 10
	ours, err := b.gatewayCost(ctx, routes)
	if err != nil {
		return nil, err
	}
	frr, err := b.frrCost(ctx, routes)
	if err != nil {
		return nil, fmt.Errorf("FRR: %w", err)
	}
	size := count(routes) + " routes"
	return []row{
		{"`snmpbulkwalk -Cr50` of " + size + ", CPU a varbind", "µs", ours.walk, "FRR and snmpd", frr.walk, goal{timesLess, 100}},
		{size + ": resident a route, less the idle process", "B", ours.perRoute(ours.growth()), "FRR's bgpd", frr.perRoute(frr.growth()), goal{}},
		{size + ": resident a route, whole process", "B", ours.perRoute(ours.loaded.resident), "FRR's bgpd", frr.perRoute(frr.loaded.resident), goal{}},
	}, nil
}

func (b *bench) ribCosts(ctx context.Context) ([]row, error) {
	small, err := b.gatewayCost(ctx, b.routes/10)
	if err != nil {
		return nil, err
	}
	full, err := b.gatewayCost(ctx, b.routes)
	if err != nil {
		return nil, err
	}
	stock, err := b.stockCost(ctx, b.routes)
	if err != nil {
		return nil, err
	}
	size, tenth, linear := count(full.routes)+" routes", count(small.routes)+" routes", goal{timesAtMost, 12}
	// The grace and the idle process are fixed costs, which would make the ratios look better
	// than they are.
	grace := syncGrace.Seconds()
	return []row{
		{"Receiving, decoding and storing " + size + ", CPU", "s", full.cpu(), "stock gRPC client", stock, goal{timesAtMost, 1}},
		{"the same", "s", full.cpu(), tenth, small.cpu(), linear},
		{"the same, elapsed, less `sync-grace`", "s", full.seconds - grace, tenth, small.seconds - grace, linear},
		{"the same, resident, less the idle process", "MB", full.growth() / 1e6, tenth, small.growth() / 1e6, linear},
		{work: size + ": resident a route, whole process", unit: "B", ours: full.perRoute(full.loaded.resident), goal: goal{atMost, 200}},
		{work: "the same, less the idle process", unit: "B", ours: full.perRoute(full.growth())},
		{work: "the same, whole process at its peak", unit: "B", ours: full.perRoute(full.loaded.peak)},
		{work: "`snmpbulkwalk -Cr50` of all " + size + ", CPU a varbind", unit: "µs", ours: full.walk},
	}, nil
}
