//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
)

// flooders is enough senders to overload the gateway: they outnumber its threads on a small
// machine, and a GETBULK costs less to send than to answer.
const flooders = 4

// overload floods the gateway, and compares its counters with what was sent.
func (b *bench) overload(ctx context.Context) ([]row, error) {
	return b.withRouter(ctx, ordinary(1), func(g *gateway) ([]row, error) {
		counters := []string{"gnmi2snmp_snmp_packets_sent_total", `gnmi2snmp_snmp_errors_total{reason="shed"}`}
		before, metricsErr := g.metrics(counters...)
		idle, usageErr := g.usage()
		if err := errors.Join(metricsErr, usageErr, g.forgetPeak()); err != nil {
			return nil, err
		}
		var floods errgroup.Group
		for range flooders {
			floods.Go(func() error { return flood(g, b.requests) })
		}
		if err := floods.Wait(); err != nil {
			return nil, err
		}
		flooded, usageErr := g.usage()
		after, metricsErr := g.metrics(counters...)
		if err := errors.Join(metricsErr, usageErr, g.client.Load(peerGets(), peers)); err != nil {
			return nil, fmt.Errorf("after the flood: %w", err)
		}
		sent, answered, shed := flooders*b.requests, after[0]-before[0], after[1]-before[1]
		return []row{
			{work: "Flood of " + count(sent) + " GETBULKs: counted as shed", ours: shed, goal: goal{atLeast, 1}},
			{work: "the same, neither answered nor counted", ours: float64(sent) - answered - shed, goal: goal{kind: never}},
			{"the same, peak resident", "MB", flooded.peak / 1e6, "before it", idle.resident / 1e6, goal{timesAtMost, 1.5}},
		}, nil
	})
}

func flood(g *gateway, requests int) error {
	client, err := poll.Dial(g.address, selecting(0))
	if err != nil {
		return err
	}
	defer client.Close()
	return client.Flood(peerBulk(), requests)
}
