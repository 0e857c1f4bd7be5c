//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
)

// turns is how often the servers of one comparison alternate within a run, so that noise affects
// them all alike.
const turns = 10

// A workload is a server and the requests to send it.
type workload struct {
	*agent
	queries []poll.Query
	// helper, if not nil, is a second process whose CPU counts too.
	helper *process
}

// compare returns each server's CPU microseconds a request, under the same closed
// load. None is warmed up. A figure includes the kernel's work for the server's
// reads and writes, which on loopback includes delivering the reply.
func (b *bench) compare(workloads ...workload) ([]float64, error) {
	costs, n := make([]float64, len(workloads)), b.requests/turns
	for range turns {
		for i, c := range workloads {
			servers := []*process{c.process}
			if c.helper != nil {
				servers = append(servers, c.helper)
			}
			cpu, err := cpuOf(func() error { return c.client.Load(c.queries, n) }, servers...)
			if err != nil {
				return nil, c.withOutput(err)
			}
			costs[i] += cpu * 1e6 / float64(n*turns)
		}
	}
	return costs, nil
}

func (b *bench) requestCosts(ctx context.Context) ([]row, error) {
	snmpd, _, err := b.startSnmpd(ctx)
	if err != nil {
		return nil, err
	}
	defer snmpd.stop()
	return b.withRouter(ctx, ordinary(1), func(g *gateway) ([]row, error) {
		get, err := b.getCosts(ctx, g, snmpd)
		if err != nil {
			return nil, fmt.Errorf("GET: %w", err)
		}
		bulk, err := b.bulkCosts(g, snmpd)
		if err != nil {
			return nil, fmt.Errorf("GETBULK: %w", err)
		}
		mallocs, err := b.allocations(g)
		if err != nil {
			return nil, fmt.Errorf("allocations: %w", err)
		}
		v3, err := b.v3Costs(g, snmpd)
		if err != nil {
			return nil, fmt.Errorf("v3: %w", err)
		}
		return []row{
			{"v2c GET of a peer column, CPU", "µs", get[0], "snmpd, sysUpTime", get[1], goal{timesLess, 2.5}},
			{"the same", "µs", get[0], "bare Go UDP echo", get[2], goal{timesAtMost, 1.3}},
			{"v3 authPriv GET (SHA, AES), CPU", "µs", v3[0], "snmpd, sysUpTime", v3[1], goal{timesLess, 3}},
			{"v2c GETBULK of 50, CPU", "µs", bulk[0], "snmpd, from system on", bulk[1], goal{timesLess, 8}},
			// The limit is not zero, because the process has other things to do meanwhile.
			{work: "Allocations a v2c GET or GETBULK", ours: mallocs, goal: goal{atMost, 0.01}},
		}, nil
	})
}

func (b *bench) getCosts(ctx context.Context, g *gateway, snmpd *agent) ([]float64, error) {
	echo, err := b.startEcho(ctx)
	if err != nil {
		return nil, err
	}
	defer echo.stop()
	return b.compare(
		workload{agent: g.agent, queries: peerGets()},
		workload{agent: snmpd, queries: []poll.Query{poll.Get(sysUpTime())}},
		workload{agent: echo, queries: []poll.Query{echo.client.ExpectEcho(peerColumn()[0].Name)}})
}

func (b *bench) startEcho(ctx context.Context) (*agent, error) {
	echo, err := b.startRole(ctx, 0, "echo")
	if err != nil {
		return nil, err
	}
	a := &agent{process: echo.process}
	if a.address, err = netip.ParseAddrPort(echo.greeting); err == nil {
		a.client, err = poll.Dial(a.address, selecting(0))
	}
	if err != nil {
		echo.stop()
		return nil, fmt.Errorf("echo: %w", err)
	}
	return a, nil
}

func (b *bench) bulkCosts(g *gateway, snmpd *agent) ([]float64, error) {
	bulk, err := snmpdBulk(snmpd)
	if err != nil {
		return nil, err
	}
	return b.compare(workload{agent: g.agent, queries: []poll.Query{peerBulk()}}, bulk)
}

// snmpdBulk gets exactly 50 varbinds, as peerBulk does. They are snmpd's first: the
// system group, sysORTable and the start of the interfaces.
func snmpdBulk(snmpd *agent) (workload, error) {
	system := poll.MIB2(1)
	want, err := snmpd.client.Survey(system, peers)
	return workload{agent: snmpd, queries: []poll.Query{poll.Bulk(system, want)}}, err
}

// v3Costs leaves out the one discovery that each agent gets.
func (b *bench) v3Costs(g *gateway, snmpd *agent) ([]float64, error) {
	if err := errors.Join(g.client.UseUser(userName, password, routerName(0)), snmpd.client.UseUser(userName, password, "")); err != nil {
		return nil, err
	}
	return b.compare(workload{agent: g.agent, queries: peerGets()}, workload{agent: snmpd, queries: []poll.Query{poll.Get(sysUpTime())}})
}

// allocations returns the whole process's heap allocations a request, less those of the scrape
// that counts them. The first scrape costs more, and is discarded. The runtime counts whole
// spans of memory, so the total may be off by a few thousand.
func (b *bench) allocations(g *gateway) (float64, error) {
	queries, n := []poll.Query{peerGets()[0], peerBulk()}, 20*b.requests
	var mallocs []float64
	for _, requests := range []int{0, 0, 0, n} {
		if err := g.client.Load(queries, requests); err != nil {
			return 0, err
		}
		m, err := g.metrics("go_memstats_mallocs_total")
		if err != nil {
			return 0, err
		}
		mallocs = append(mallocs, m[0])
	}
	scrape := mallocs[2] - mallocs[1]
	return max(0, mallocs[3]-mallocs[2]-scrape) / float64(n), nil
}
