//go:build linux

package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
)

const (
	paceInterval = time.Millisecond
	// A real router has cores of its own. The nearest to that is one that runs
	// only when the gateway and the poller leave it a core.
	routerNiceness = 19
)

// latency polls one router's peers at a fixed rate: first while the router holds
// its RIB back, then from its first route until the table is served. That span
// includes the sync-grace, in which the gateway is idle.
func (b *bench) latency(ctx context.Context) ([]row, error) {
	router, err := b.startReplay(ctx, b.routes, routerNiceness)
	if err != nil {
		return nil, err
	}
	defer router.stop()
	g, err := b.startGateway(ctx, []string{router.greeting}, "routes: true")
	if err != nil {
		return nil, err
	}
	defer g.stop()

	idle, lostIdle, err := pollDuring(ctx, g, func() error { return sleep(ctx, b.idle) })
	if err != nil {
		return nil, err
	}
	loading, lostLoading, err := pollDuring(ctx, g, func() error {
		router.signal(playSignal)
		if err := g.awaitAnswer(ctx, gatewayTable(b.routes).last()); err != nil {
			return err
		}
		return sleep(ctx, 200*time.Millisecond) // for the collection that follows a load
	})
	if err != nil {
		return nil, err
	}
	at := func(work string, share float64, g goal) row {
		return row{work, "µs", quantile(loading, share), "idle", quantile(idle, share), g}
	}
	return []row{
		at("GET, 1,000 a second, while "+count(b.routes)+" routes load: p99", 0.99, goal{timesAtMost, 5}),
		at("the same, median", 0.5, goal{}),
		at("the same, slowest", 1, goal{}),
		{work: "the same, requests lost", ours: float64(lostIdle + lostLoading), goal: goal{kind: never}},
	}, nil
}

// pollDuring returns the sorted delays of the GETs that were sent while work ran.
func pollDuring(ctx context.Context, g *gateway, work func() error) (delays []time.Duration, lost int, err error) {
	client, err := poll.Dial(g.address, selecting(0))
	if err != nil {
		return nil, 0, err
	}
	defer client.Close()
	ctx, cancel := context.WithCancel(ctx)
	var poller errgroup.Group
	poller.Go(func() (err error) {
		delays, lost, err = client.Pace(ctx, peerGets(), paceInterval, int(patience/paceInterval))
		return err
	})
	err = work()
	cancel()
	if err = errors.Join(err, poller.Wait()); err == nil && len(delays) == 0 {
		err = errors.New("no request was answered")
	}
	slices.Sort(delays)
	return delays, lost, err
}

// quantile returns microseconds.
func quantile(sorted []time.Duration, share float64) float64 {
	return sorted[int(share*float64(len(sorted)-1))].Seconds() * 1e6
}
