//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// rounds is how many sample intervals the steady state is measured over.
const rounds = 2

// A fleetRun is a gateway with many routers, which another process serves over TLS.
type fleetRun struct {
	*gateway
	routers *role
	size    int

	seconds        float64 // from the gateway's start until every router has answered a GET
	synced, steady usage   // at that moment, and at the end of the steady state
	routersSynced  usage
	cores          float64 // in the steady state
	updates        float64 // a peer and a round; shows that the routers kept up
}

func (b *bench) startFleet(ctx context.Context, size int) (*fleetRun, error) {
	routers, err := b.startRouters(ctx, size)
	if err != nil {
		return nil, err
	}
	f, began := &fleetRun{routers: routers, size: size}, time.Now()
	if f.gateway, err = b.startGateway(ctx, strings.Fields(routers.greeting), "sample-interval: "+b.sample.String()); err != nil {
		routers.stop()
		return nil, err
	}
	f.seconds = time.Since(began).Seconds()
	f.synced, err = f.usage()
	if err == nil {
		f.routersSynced, err = routers.usage()
	}
	if err != nil {
		f.stop()
		return nil, err
	}
	return f, nil
}

func (f *fleetRun) stop() {
	f.gateway.stop()
	f.routers.stop()
}

// health returns the gateway's count of updates, if all its streams have lasted.
func (f *fleetRun) health() (updates float64, err error) {
	m, err := f.metrics(`gnmi2snmp_targets{state="up"}`, "gnmi2snmp_target_reconnects_total{", "gnmi2snmp_target_updates_total{")
	if err != nil {
		return 0, err
	}
	if int(m[0]) != f.size || m[1] > 0 {
		return 0, f.withOutput(fmt.Errorf("%v of %d routers are up, after %v reconnects", m[0], f.size, m[1]))
	}
	return m[2], nil
}

// watch measures the steady state, in which nothing polls or scrapes the gateway.
func (f *fleetRun) watch(ctx context.Context, sample time.Duration) error {
	before, err := f.health()
	if err != nil {
		return err
	}
	span := rounds * sample
	cpu, err := cpuOf(func() error { return sleep(ctx, span) }, f.process)
	if err != nil {
		return err
	}
	f.cores = cpu / span.Seconds()
	f.steady, err = f.usage()
	after, healthErr := f.health()
	f.updates = (after - before) / float64(f.size*peers*rounds)
	return errors.Join(err, healthErr)
}

// fleetCosts syncs two fleets one after the other, and then watches both at once.
// The time to sync includes waiting for the routers, which share the cores, so
// their CPU time is reported too.
func (b *bench) fleetCosts(ctx context.Context) ([]row, error) {
	small, err := b.startFleet(ctx, b.routers/10)
	if err != nil {
		return nil, err
	}
	defer small.stop()
	large, err := b.startFleet(ctx, b.routers)
	if err != nil {
		return nil, err
	}
	defer large.stop()
	var watchers errgroup.Group
	watchers.Go(func() error { return small.watch(ctx, b.sample) })
	watchers.Go(func() error { return large.watch(ctx, b.sample) })
	if err := watchers.Wait(); err != nil {
		return nil, err
	}
	work := fmt.Sprintf("%s routers of %d peers, sampled every %v: all up", count(large.size), peers, b.sample)
	tenth, linear := count(small.size)+" routers", goal{timesAtMost, 12}
	return []row{
		{work, "s", large.seconds, tenth, small.seconds, goal{atMost, 30}},
		{"the same, CPU until then", "s", large.synced.cpu, tenth, small.synced.cpu, linear},
		{"the same", "s", large.synced.cpu, "the routers' process", large.routersSynced.cpu, goal{}},
		{work: "the same, CPU after sync", unit: "cores", ours: large.cores, goal: goal{atMost, 0.5}},
		{"the same", "cores", large.cores, tenth, small.cores, linear},
		{work: "the same, peak resident", unit: "MB", ours: large.steady.peak / 1e6, goal: goal{atMost, 1000}},
		{"the same, resident at the end", "MB", large.steady.resident / 1e6, tenth, small.steady.resident / 1e6, linear},
		{"the same, updates a peer and round", "", large.updates, tenth, small.updates, goal{}},
	}, nil
}
