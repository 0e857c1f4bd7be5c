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
	// A real router has cores of its own. To imitate that, the router runs at the lowest
	// priority, and so only when the gateway and the poller leave a core free.
	routerNiceness = 19
)

// latency polls one router's peers at a fixed rate: first while the router holds
// its RIB back, then from its first route until the table is served. That span
// includes the sync-grace, in which the gateway is idle.
func (b *bench) latency(ctx context.Context) ([]row, error) {
	router, err := b.startRouters(ctx, routerSet{Count: 1, Peers: peers, Routes: b.routes, Niceness: routerNiceness})
	if err != nil {
		return nil, err
	}
	defer router.stop()
	g, err := b.startGateway(ctx, []string{router.greeting}, "routes: true")
	if err != nil {
		return nil, err
	}
	defer g.stop()

	echo, err := b.startEcho(ctx)
	if err != nil {
		return nil, err
	}
	defer echo.stop()
	client, err := poll.Dial(g.address, selecting(0))
	if err != nil {
		return nil, err
	}
	defer client.Close()

	var idle, loading, echoed delays
	ours := func(into *delays, work func() error) error { return into.measure(ctx, client, peerGets(), work) }
	if err := ours(&idle, func() error { return sleep(ctx, b.idle) }); err != nil {
		return nil, err
	}
	load := func() error {
		router.signal(playSignal)
		if err := g.awaitAnswer(ctx, gatewayTable(b.routes).last()); err != nil {
			return err
		}
		return sleep(ctx, 200*time.Millisecond) // for the collection that follows a load
	}
	// The echo shows what the busy machine does to a process that has nothing else to do.
	echoes := []poll.Query{echo.client.ExpectEcho(peerColumn()[0].Name)}
	if err := echoed.measure(ctx, echo.client, echoes, func() error { return ours(&loading, load) }); err != nil {
		return nil, err
	}
	at := func(work string, share float64, g goal) row {
		return row{work, "µs", loading.quantile(share), "idle", idle.quantile(share), g}
	}
	return []row{
		at("GET, 1,000 a second, while "+count(b.routes)+" routes load: p99", 0.99, goal{timesAtMost, 5}),
		{"the same", "µs", loading.quantile(0.99), "bare Go UDP echo, meanwhile", echoed.quantile(0.99), goal{}},
		at("the same, median", 0.5, goal{}),
		at("the same, slowest", 1, goal{}),
		{work: "the same, requests lost", ours: float64(idle.lost + loading.lost), goal: goal{kind: never}},
	}, nil
}

// delays are those of the requests that were sent while some work ran.
type delays struct {
	sorted []time.Duration
	lost   int
}

func (d *delays) measure(ctx context.Context, client *poll.Client, queries []poll.Query, work func() error) error {
	return d.measureEvery(ctx, paceInterval, client, queries, work)
}

func (d *delays) measureEvery(ctx context.Context, interval time.Duration, client *poll.Client, queries []poll.Query, work func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	var poller errgroup.Group
	poller.Go(func() (err error) {
		d.sorted, d.lost, err = client.Pace(ctx, queries, interval, int(stepTimeout/interval))
		return err
	})
	err := work()
	cancel()
	if err = errors.Join(err, poller.Wait()); err == nil && len(d.sorted) == 0 {
		err = errors.New("no request was answered")
	}
	slices.Sort(d.sorted)
	return err
}

// quantile returns microseconds.
func (d *delays) quantile(share float64) float64 {
	return d.sorted[int(share*float64(len(d.sorted)-1))].Seconds() * 1e6
}
