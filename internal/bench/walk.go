//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
)

// medColumn is bgp4PathAttrMultiExitDisc. Its value comes from the attribute set,
// and is short enough for a reply of the default size to hold about 50.
const medColumn = ".1.3.6.1.2.1.15.6.1.7"

// A routeTable is what an agent must serve in that column.
type routeTable struct {
	routes int
	peer   netip.Addr
	noMED  int // RFC 4273 has -1, and FRR 0
}

func gatewayTable(routes int) routeTable { return routeTable{routes, synthetic.PeerAddress(0), -1} }

func frrTable(routes int) routeTable {
	return routeTable{routes, netip.MustParseAddr(speakerAddress), 0}
}

// A cell has the index of a route, less its peer.
type cell struct {
	index [5]byte
	med   int
}

func (t routeTable) cell(i int) cell {
	route := synthetic.RouteAt(i)
	c := cell{[5]byte(append(route.Prefix.Addr().AsSlice(), byte(route.Prefix.Bits()))), int(route.MED)}
	if route.MED == 0 {
		c.med = t.noMED
	}
	return c
}

// last returns a query for the route that is sent last. It is not a GET, since FRR answers none
// in this table.
func (t routeTable) last() poll.Query {
	c := t.cell(t.routes - 1)
	prefix := poll.MIB2(15, 6, 1, 7).Append(c.index[:]...)
	want := poll.Varbind{Name: prefix.Append(t.peer.AsSlice()...), Type: poll.Integer, Value: poll.Number(c.med)}
	return poll.Bulk(prefix.Append(0, 0, 0, 0), []poll.Varbind{want})
}

// lines returns what snmpbulkwalk must print, in order.
func (t routeTable) lines() (lines []string) {
	cells := make([]cell, t.routes)
	for i := range cells {
		cells[i] = t.cell(i)
	}
	slices.SortFunc(cells, func(a, b cell) int { return bytes.Compare(a.index[:], b.index[:]) })
	for _, c := range cells {
		lines = append(lines, fmt.Sprintf("%s.%s.%d.%s = INTEGER: %d\n", medColumn, netip.AddrFrom4([4]byte(c.index[:])), c.index[4], t.peer, c.med))
	}
	return lines
}

// checkWalk checks that a walk has the wanted lines in order, and that no more than the allowed
// number are missing.
func checkWalk(output string, want []string, mayLack int) error {
	rest, got := want, 0
	for line := range strings.Lines(output) {
		i := slices.Index(rest, line)
		if i < 0 {
			return fmt.Errorf("line %d of the walk is wrong or out of order: %q", got+1, line)
		}
		rest, got = rest[i+1:], got+1
	}
	if got < len(want)-mayLack {
		return fmt.Errorf("walk has %d of %d routes", got, len(want))
	}
	return nil
}

// walkCost returns the CPU microseconds a varbind that a checked walk costs an
// agent, with its subagents.
func (b *bench) walkCost(ctx context.Context, t routeTable, a *agent, as string, subagents ...*process) (float64, error) {
	output, cpu, err := b.runManager(ctx, bulkWalk(a.address, as, medColumn), append(subagents, a.process)...)
	if err != nil {
		return 0, err
	}
	return cpu * 1e6 / float64(t.routes), checkWalk(output, t.lines(), 0)
}
