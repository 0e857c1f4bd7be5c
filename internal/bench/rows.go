//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
)

// peerTableColumns is the number of columns of bgpPeerTable, and remoteAddrColumn that of bgpPeerRemoteAddr.
const peerTableColumns, remoteAddrColumn = 24, 7

// rowByRow reads bgpPeerTable as snmptable does without GETBULK: each GETNEXT asks for every
// column. The peers have no timers, so each request also crosses six empty columns.
func (b *bench) rowByRow(ctx context.Context) ([]row, error) {
	module := filepath.Join(b.dir, "peers.mib")
	if err := os.WriteFile(module, []byte(peerTableModule()), 0o600); err != nil {
		return nil, err
	}
	var fleets []*fleetRun
	for _, size := range []int{b.peers, b.peers / 10} {
		f, err := b.startFleet(ctx, routerSet{Count: 1, Peers: size, NoTimers: true})
		if err != nil {
			return nil, err
		}
		defer f.stop()
		fleets = append(fleets, f)
	}
	const reads = 3
	var costs [2]float64
	for turn := range reads * len(fleets) {
		i := turn % len(fleets)
		cpu, err := b.readPeerTable(ctx, fleets[i], module)
		if err != nil {
			return nil, err
		}
		costs[i] += cpu * 1e3 / reads
	}
	work := "`snmptable -CB` of " + count(b.peers) + " peers without timers, CPU"
	return []row{{work, "ms", costs[0], count(b.peers/10) + " peers", costs[1], goal{timesAtMost, 12}}}, nil
}

// readPeerTable returns the gateway's CPU seconds.
func (b *bench) readPeerTable(ctx context.Context, f *fleetRun, module string) (float64, error) {
	output, cpu, err := b.runManager(ctx, []string{
		"snmptable", "-v2c", "-c", selecting(0), "-m", module, "-CB", "-CH", "-Cf", ",", "-Ox", "-Ir", "-r0", "-t10", f.address.String(), "peerTable",
	}, f.process)
	if err != nil {
		return 0, err
	}
	rows := strings.Split(strings.TrimSpace(output), "\n")
	if len(rows) != f.set.Peers {
		return 0, fmt.Errorf("table has %d of %d peers", len(rows), f.set.Peers)
	}
	for i, row := range rows {
		if cells := strings.Split(row, ","); len(cells) != peerTableColumns || cells[remoteAddrColumn-1] != synthetic.PeerAddress(i).String() {
			return 0, fmt.Errorf("row %d is wrong: %q", i+1, row)
		}
	}
	return cpu, nil
}

// peerTableModule tells snmptable where bgpPeerTable is and how many columns it has, since
// Debian has no BGP4-MIB. The columns have no syntax, so values are printed by their own types.
func peerTableModule() string {
	var text strings.Builder
	define := func(name, syntax, access, index, oid string) {
		fmt.Fprintf(&text, "%s OBJECT-TYPE SYNTAX %s ACCESS %s STATUS mandatory %s ::= { %s }\n", name, syntax, access, index, oid)
	}
	define("peerTable", "SEQUENCE OF PeerEntry", "not-accessible", "", "iso 3 6 1 2 1 15 3")
	define("peerEntry", "PeerEntry", "not-accessible", fmt.Sprintf("INDEX { column%d }", remoteAddrColumn), "peerTable 1")
	for n := 1; n <= peerTableColumns; n++ {
		define(fmt.Sprint("column", n), "Any", "read-only", "", fmt.Sprint("peerEntry ", n))
	}
	return "PEERS-MIB DEFINITIONS ::= BEGIN\n" + text.String() + "END\n"
}
