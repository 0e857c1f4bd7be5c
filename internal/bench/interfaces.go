//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	// ports is how many interfaces each router of a fleet has, and walkedPorts the one that is walked.
	ports       = 100
	walkedPorts = 1000

	ifXTable = ".1.3.6.1.2.1.31.1.1"
)

// counterCosts measures a fleet's interfaces, in each of the two ways in which routers send
// them. Each router also has one peer, which only the gateway asks for.
func (b *bench) counterCosts(ctx context.Context) ([]row, error) {
	set := routerSet{Count: b.routers / 10, Peers: 1, Interfaces: ports}
	whole, wholeStock, err := b.counterCost(ctx, set)
	if err != nil {
		return nil, err
	}
	set.SingleLeaves = true
	single, singleStock, err := b.counterCost(ctx, set)
	if err != nil {
		return nil, err
	}
	bare, err := b.startFleet(ctx, routerSet{Count: set.Count, Peers: 1, Interfaces: 1})
	if err != nil {
		return nil, err
	}
	defer bare.stop()
	work := fmt.Sprintf("Counters of %s routers of %d interfaces, every %v, CPU", count(set.Count), ports, counterInterval(b.sample))
	perPort := (whole.steady.resident - bare.synced.resident) / float64(set.Count*(ports-1))
	return []row{
		{work, "cores", whole.cores, "stock gRPC client", wholeStock, goal{timesAtMost, 0.5}},
		{"the same, one leaf a message", "cores", single.cores, "stock gRPC client", singleStock, goal{timesAtMost, 0.8}},
		{work: "the same, resident", unit: "MB", ours: whole.steady.resident / 1e6},
		{work: "the same, an interface with its address, less routers with one", unit: "B", ours: perPort, goal: goal{atMost, 1024}},
	}, nil
}

// counterCost returns the gateway's figures, and then the stock client's cores for the same routers.
func (b *bench) counterCost(ctx context.Context, set routerSet) (_ *fleetRun, stockCores float64, err error) {
	f, err := b.startFleet(ctx, set)
	if err != nil {
		return nil, 0, err
	}
	defer f.routers.stop()
	err = f.watch(ctx, b.sample)
	f.gateway.stop()
	if err != nil {
		return nil, 0, err
	}
	stock, err := b.startRole(ctx, 0, "stock-counters", append([]string{b.sample.String()}, strings.Fields(f.routers.greeting)...)...)
	if err != nil {
		return nil, 0, err
	}
	defer stock.stop()
	cpu, err := cpuOf(func() error { return sleep(ctx, b.sample) }, stock.process)
	if err != nil {
		return nil, 0, err
	}
	stock.signal(countSignal)
	line, err := stock.line()
	before, _ := strconv.Atoi(stock.greeting)
	due := set.Count * set.Interfaces * portLeaves * int(b.sample/counterInterval(b.sample))
	if after, _ := strconv.Atoi(line); err == nil && after-before < due {
		err = fmt.Errorf("stock client got %d leaves, and %d were due", after-before, due)
	}
	return f, cpu / b.sample.Seconds(), err
}

// ifXTableWalk compares the CPU a varbind, since snmpd has no rows for some columns.
func (b *bench) ifXTableWalk(ctx context.Context) ([]row, error) {
	snmpd, enter, err := b.startSnmpdWithPorts(ctx)
	if err != nil {
		return nil, err
	}
	defer snmpd.stop()
	return b.withRouter(ctx, routerSet{Count: 1, Peers: 1, Interfaces: walkedPorts}, func(g *gateway) ([]row, error) {
		var ours, theirs float64
		for range turns {
			own, ownErr := b.ifXTableCost(ctx, g.process, bulkWalk(g.address, selecting(0), ifXTable))
			other, otherErr := b.ifXTableCost(ctx, snmpd, append(enter, bulkWalk(privateAddress(), community, ifXTable)...))
			if err := errors.Join(ownErr, otherErr); err != nil {
				return nil, err
			}
			ours, theirs = ours+own/turns, theirs+other/turns
		}
		work := "`snmpbulkwalk -Cr50` of ifXTable, " + count(walkedPorts) + " interfaces, CPU a varbind"
		return []row{{work, "µs", ours, "snmpd", theirs, goal{timesLess, 10}}}, nil
	})
}

// ifXTableCost returns the server's CPU microseconds a varbind.
func (b *bench) ifXTableCost(ctx context.Context, server *process, walk []string) (float64, error) {
	output, cpu, err := b.runManager(ctx, walk, server)
	if err != nil {
		return 0, err
	}
	// These are ifName and ifHCInOctets.
	for _, column := range []string{".1.1.", ".1.6."} {
		if rows := strings.Count(output, ifXTable+column); rows < walkedPorts {
			return 0, fmt.Errorf("%s has %d rows, of %d", ifXTable+column, rows, walkedPorts)
		}
	}
	return cpu * 1e6 / float64(strings.Count(output, "\n")), nil
}

// startSnmpdWithPorts runs snmpd in a network namespace of its own, which has walkedPorts
// virtual ports. enter goes before a command that is to run in there.
func (b *bench) startSnmpdWithPorts(ctx context.Context) (snmpd *process, enter []string, err error) {
	dir, daemon, err := b.snmpdCommand(privateAddress())
	if err != nil {
		return nil, nil, err
	}
	links := filepath.Join(dir, "links")
	if err := os.WriteFile(links, []byte("link set lo up\n"+strings.Repeat("link add type veth\n", walkedPorts/2)), 0o600); err != nil {
		return nil, nil, err
	}
	cmd := command(ctx, "unshare", append([]string{"--map-root-user", "--net", "sh", "-c", `ip -batch "$0" && exec "$@"`, links}, daemon...)...)
	cmd.Env = append(netSNMPEnv(dir), "PATH=/usr/sbin:/usr/bin:/sbin:/bin")
	if snmpd, err = b.start(cmd); err != nil {
		return nil, nil, err
	}
	pid := strconv.Itoa(cmd.Process.Pid)
	enter = []string{"nsenter", "--user", "--net", "--preserve-credentials", "--target", pid}
	if err := snmpd.await(ctx, func() error {
		// Until it is snmpd, the process may still be in this program's namespace.
		if program, _ := os.Readlink("/proc/" + pid + "/exe"); program != snmpdProgram {
			return errors.New("snmpd has not started")
		}
		_, _, err := b.runManager(ctx, append(enter, "snmpget", "-v2c", "-c", community, privateAddress().String(), ifXTable+".1.1.1"))
		return err
	}); err != nil {
		snmpd.stop()
		return nil, nil, err
	}
	return snmpd, enter, nil
}

// privateAddress is that of a server in a network namespace of its own.
func privateAddress() netip.AddrPort { return netip.MustParseAddrPort("127.0.0.1:1161") }
