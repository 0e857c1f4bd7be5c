package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// The tables of BGP4V2-MIB that are shown.
const (
	peerEntry = ".1.3.6.1.3.5.1.1.2.1"
	timeEntry = ".1.3.6.1.3.5.1.1.4.1"
	nlriEntry = ".1.3.6.1.3.5.1.1.9.1"
)

// shownRoutes is how many of a router's routes are printed.
const shownRoutes = 4

// printRouter waits for a router to answer, and prints its peers and some routes
// as an SNMP manager reads them.
func printRouter(ctx context.Context, out io.Writer, agent netip.AddrPort, name string) error {
	client := &gosnmp.GoSNMP{
		Target: agent.Addr().String(), Port: agent.Port(), Version: gosnmp.Version2c, Community: "public@" + name,
		Timeout: 500 * time.Millisecond, Context: ctx,
	}
	if err := client.Connect(); err != nil {
		return err
	}
	defer client.Close()

	var peers, routes [][]gosnmp.SnmpPDU
	for {
		var peersErr, routesErr error
		peers, peersErr = readColumns(client, peerEntry+".10", peerEntry+".13", timeEntry+".1", peerEntry+".14")
		routes, routesErr = readColumns(client, nlriEntry+".23", nlriEntry+".7")
		if err := errors.Join(peersErr, routesErr); err == nil && len(routes) > 0 {
			break
		} else if !wait(ctx, 100*time.Millisecond) {
			return errors.Join(err, ctx.Err())
		}
	}

	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\n%s, as read over SNMP\n  PEER\tVRF\tAS\tSTATE\tFOR\tDESCRIPTION\n", name)
	for _, row := range peers {
		index := indexOf(row[0], peerEntry+".10")
		peer, _ := takeAddress(index[1:])
		fmt.Fprintf(w, "  %v\t%d\t%d\t%v\t%ds\t%s\n", peer, index[0], number(row[0]), bgp.State(number(row[1])), number(row[2]), row[3].Value)
	}
	fmt.Fprintf(w, "\n  PREFIX\tFROM\tBEST\tAS PATH\n")
	for i := range min(shownRoutes, len(routes)) {
		row := routes[i*len(routes)/min(shownRoutes, len(routes))]
		prefix, rest := takeAddress(indexOf(row[0], nlriEntry+".23")[3:])
		peer, _ := takeAddress(rest[1:])
		fmt.Fprintf(w, "  %v/%d\t%v\t%t\t%s\n", prefix, rest[0], peer, number(row[1]) == 1, row[0].Value)
	}
	return w.Flush()
}

// readColumns walks columns that have the same rows, and returns the rows.
func readColumns(client *gosnmp.GoSNMP, columns ...string) (rows [][]gosnmp.SnmpPDU, err error) {
	for i, column := range columns {
		cells, err := client.BulkWalkAll(column)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			rows = make([][]gosnmp.SnmpPDU, len(cells))
		}
		if len(cells) != len(rows) {
			return nil, errors.New("table changed while it was read")
		}
		for row, cell := range cells {
			rows[row] = append(rows[row], cell)
		}
	}
	return rows, nil
}

func number(cell gosnmp.SnmpPDU) uint64 { return gosnmp.ToBigInt(cell.Value).Uint64() }

func indexOf(cell gosnmp.SnmpPDU, column string) (index []int) {
	for arc := range strings.SplitSeq(strings.TrimPrefix(cell.Name, column+"."), ".") {
		n, _ := strconv.Atoi(arc) // gosnmp has made the name from numbers.
		index = append(index, n)
	}
	return index
}

// takeAddress reads a type, a length and an address from an index.
func takeAddress(index []int) (address bgp.Address, rest []int) {
	octets := make([]byte, index[1])
	for i := range octets {
		octets[i] = byte(index[2+i])
	}
	return bgp.AddressFromOctets(octets), index[2+len(octets):]
}
