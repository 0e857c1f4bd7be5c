//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
)

const (
	hangingAgents = 100
	// hangingPace is the time between two requests for each hanging agent, and passedPace
	// between two for the one that answers.
	hangingPace = 50 * time.Millisecond
	passedPace  = 10 * time.Millisecond
)

// hanging polls a router that passes through to snmpd: first alone, and then while the
// agents of other routers are asked and never answer.
func (b *bench) hanging(ctx context.Context) ([]row, error) {
	snmpd, _, err := b.startSnmpd(ctx)
	if err != nil {
		return nil, err
	}
	defer snmpd.stop()
	router, err := b.startRouters(ctx, ordinary(1))
	if err != nil {
		return nil, err
	}
	defer router.stop()
	silent, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	defer silent.Close()
	g, err := b.startWithHangingAgents(ctx, router.greeting, snmpd, silent.LocalAddr())
	if err != nil {
		return nil, err
	}
	defer g.stop()
	return b.pollBesideHanging(ctx, g)
}

func (b *bench) startWithHangingAgents(ctx context.Context, router string, snmpd *agent, silent net.Addr) (*gateway, error) {
	var targets strings.Builder
	for i := 1; i <= hangingAgents; i++ {
		fmt.Fprintf(&targets, "%s: {address: %q, agent-address: %q}\n", routerName(i), router, silent)
	}
	file := filepath.Join(b.dir, "hanging.yaml")
	if err := os.WriteFile(file, []byte(targets.String()), 0o600); err != nil {
		return nil, err
	}
	g, err := b.startGateway(ctx, []string{router},
		fmt.Sprintf("pass-through: true\nagent-address: %v\nagent-community: %s\ntargets-file: %q", snmpd.address, community, file))
	for i := hangingAgents; i > 0 && err == nil; i-- {
		g.client.UseCommunity(selecting(i))
		if err = g.awaitAnswer(ctx, peerGets()[peers-1]); err != nil {
			g.stop()
		}
	}
	return g, err
}

func (b *bench) pollBesideHanging(ctx context.Context, g *gateway) ([]row, error) {
	quietOwn, quietPassed, err := pollBothParts(ctx, g, func() error { return sleep(ctx, b.idle) })
	if err != nil {
		return nil, err
	}
	// This outlasts the agents' timeout, so it covers the time before they are known to fail and after.
	own, passed, err := pollBothParts(ctx, g, func() error { return askHanging(ctx, g, b.idle+6*time.Second) })
	if err != nil {
		return nil, err
	}
	shed, err := g.metrics(`gnmi2snmp_target_agent_requests_total{outcome="shed"`)
	if err != nil {
		return nil, err
	}
	at := func(work string, share float64, hanging, quiet delays, g goal) row {
		return row{work, "µs", hanging.quantile(share), "none is asked", quiet.quantile(share), g}
	}
	return []row{
		at("GET from memory while "+count(hangingAgents)+" agents hang: median", 0.5, own, quietOwn, goal{timesAtMost, 2}),
		at("the same, p99", 0.99, own, quietOwn, goal{timesAtMost, 5}),
		at("GET passed through to snmpd meanwhile: median", 0.5, passed, quietPassed, goal{timesAtMost, 2}),
		at("the same, p99", 0.99, passed, quietPassed, goal{timesAtMost, 5}),
		{work: "requests of either kind lost", ours: float64(own.lost + passed.lost), goal: goal{kind: never}},
		{work: "requests for the hanging agents counted as shed", ours: shed[0], goal: goal{atLeast, 1}},
	}, nil
}

// pollBothParts polls the gateway's part of the first router, and its agent's, while some work runs.
func pollBothParts(ctx context.Context, g *gateway, work func() error) (own, passed delays, err error) {
	ownClient, err := poll.Dial(g.address, selecting(0))
	if err != nil {
		return own, passed, err
	}
	defer ownClient.Close()
	passedClient, err := poll.Dial(g.address, selecting(0))
	if err != nil {
		return own, passed, err
	}
	defer passedClient.Close()
	err = own.measure(ctx, ownClient, peerGets(), func() error {
		return passed.measureEvery(ctx, passedPace, passedClient, []poll.Query{poll.Get(sysUpTime())}, work)
	})
	return own, passed, err
}

func askHanging(ctx context.Context, g *gateway, span time.Duration) error {
	ticker := time.NewTicker(hangingPace / hangingAgents)
	defer ticker.Stop()
	for i, end := 0, time.Now().Add(span); time.Now().Before(end) && ctx.Err() == nil; i++ {
		<-ticker.C
		g.client.UseCommunity(selecting(1 + i%hangingAgents))
		if err := g.client.Ask(poll.Get(sysUpTime()), 0); !errors.Is(err, os.ErrDeadlineExceeded) {
			return errors.Join(errors.New("a request for a hanging agent did not go unanswered"), err)
		}
	}
	return ctx.Err()
}
