//go:build linux

package main

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// rounds is how many sample intervals the steady state is measured over.
const rounds = 2

// Each sample of a made-up peer or port has at least this many leaves that the gateway reads.
const peerLeaves, portLeaves = 30, 21

// A fleetRun is a gateway with many routers, which another process serves over TLS.
type fleetRun struct {
	*gateway
	routers *role
	set     routerSet

	seconds        float64 // from the gateway's start until every router has answered a GET
	synced, steady usage   // at that moment, and at the end of the steady state
	routersSynced  usage
	cores          float64 // in the steady state
}

// counterInterval is to the sample interval as it is by default.
func counterInterval(sample time.Duration) time.Duration { return sample / 3 }

func (b *bench) startFleet(ctx context.Context, set routerSet) (*fleetRun, error) {
	routers, err := b.startRouters(ctx, set)
	if err != nil {
		return nil, err
	}
	settings := fmt.Sprint("sample-interval: ", b.sample)
	if set.Interfaces > 0 {
		settings += fmt.Sprint("\ninterfaces: true\ncounter-interval: ", counterInterval(b.sample))
	}
	f, began := &fleetRun{routers: routers, set: set}, time.Now()
	if f.gateway, err = b.startGateway(ctx, strings.Fields(routers.greeting), settings); err != nil {
		routers.stop()
		return nil, err
	}
	if set.Interfaces > 0 {
		err = f.awaitAll(ctx, set.Count, firstInterface())
	}
	f.seconds = time.Since(began).Seconds()
	if err == nil {
		f.synced, err = f.usage()
	}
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

// checkHealth fails unless all streams have lasted, and the routers have kept up with their samples.
func (f *fleetRun) checkHealth(sample time.Duration) error {
	m, err := f.metrics(`gnmi2snmp_targets{state="up"}`, "gnmi2snmp_target_reconnects_total{", "gnmi2snmp_target_updates_total{")
	if err != nil {
		return err
	}
	if int(m[0]) != f.set.Count || m[1] > 0 {
		return f.withOutput(fmt.Errorf("%v of %d routers are up, after %v reconnects", m[0], f.set.Count, m[1]))
	}
	samples := func(interval time.Duration) int { return 1 + int(rounds*sample/interval) }
	least := f.set.Count * (f.set.Peers*peerLeaves*samples(sample) + f.set.Interfaces*portLeaves*samples(counterInterval(sample)))
	if int(m[2]) < least {
		return fmt.Errorf("the routers have sent %.0f leaves, and %d were due", m[2], least)
	}
	return nil
}

// watch measures the steady state, in which nothing polls or scrapes the gateway. A scrape
// of a large fleet leaves garbage, so the only one comes at the end.
func (f *fleetRun) watch(ctx context.Context, sample time.Duration) error {
	span := rounds * sample
	cpu, err := cpuOf(func() error { return sleep(ctx, span) }, f.process)
	if err != nil {
		return err
	}
	f.cores = cpu / span.Seconds()
	if f.steady, err = f.usage(); err != nil {
		return err
	}
	return f.checkHealth(sample)
}

// fleetCosts measures three fleets, each with the machine to itself. The time to sync includes
// waiting for the routers, which share the cores, so their CPU time is reported too.
func (b *bench) fleetCosts(ctx context.Context) ([]row, error) {
	var fleets []*fleetRun
	for _, count := range []int{b.routers, b.routers / 5, b.routers / 50} {
		f, err := b.startFleet(ctx, ordinary(count))
		if err != nil {
			return nil, err
		}
		err = f.watch(ctx, b.sample)
		f.stop()
		if err != nil {
			return nil, err
		}
		fleets = append(fleets, f)
	}
	return append(
		b.fleetRows(fleets[0], fleets[1], fleetGoals{seconds: 60, megabytes: 2000, times: 6}),
		b.fleetRows(fleets[1], fleets[2], fleetGoals{seconds: 30, megabytes: 1000, times: 12, cores: goal{atMost, 0.5}})...), nil
}

// fleetGoals are the limits of a fleet. times is its cost over that of a smaller one.
type fleetGoals struct {
	seconds, megabytes, times float64
	cores                     goal
}

func (b *bench) fleetRows(large, small *fleetRun, goals fleetGoals) []row {
	work := fmt.Sprintf("%s routers of %d peers, sampled every %v: all up", count(large.set.Count), peers, b.sample)
	beside, linear := count(small.set.Count)+" routers", goal{timesAtMost, goals.times}
	return []row{
		{work, "s", large.seconds, beside, small.seconds, goal{atMost, goals.seconds}},
		{"the same, CPU until then", "s", large.synced.cpu, beside, small.synced.cpu, linear},
		{"the same", "s", large.synced.cpu, "the routers' process", large.routersSynced.cpu, goal{}},
		{work: "the same, CPU after sync", unit: "cores", ours: large.cores, goal: goals.cores},
		{"the same", "cores", large.cores, beside, small.cores, linear},
		{work: "the same, peak resident", unit: "MB", ours: large.steady.peak / 1e6, goal: goal{atMost, goals.megabytes}},
		{"the same, resident at the end", "MB", large.steady.resident / 1e6, beside, small.steady.resident / 1e6, linear},
	}
}
