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
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

// The tables of BGP4V2-MIB and IF-MIB that are shown.
const (
	peerEntry = ".1.3.6.1.3.5.1.1.2.1"
	timeEntry = ".1.3.6.1.3.5.1.1.4.1"
	nlriEntry = ".1.3.6.1.3.5.1.1.9.1"
	ifEntry   = ".1.3.6.1.2.1.2.2.1"
	ifXEntry  = ".1.3.6.1.2.1.31.1.1.1"
)

// A table is what a walk of some columns gives, row by row.
type table = [][]gosnmp.SnmpPDU

// A reading is what the demo shows of a router.
type reading struct{ peers, routes, interfaces table }

// printRouter waits for a router to answer, and prints its peers, best routes and interfaces
// as an SNMP manager reads them.
func printRouter(ctx context.Context, out io.Writer, agent netip.AddrPort, router *lab.Router) error {
	client := &gosnmp.GoSNMP{
		Target: agent.Addr().String(), Port: agent.Port(), Version: gosnmp.Version2c, Community: "public@" + router.Name,
		Timeout: 500 * time.Millisecond, Context: ctx,
	}
	if err := client.Connect(); err != nil {
		return err
	}
	defer client.Close()
	r, err := read(client)
	for ; err != nil; r, err = read(client) {
		if !wait(ctx, 100*time.Millisecond) {
			return errors.Join(err, ctx.Err())
		}
	}

	// The MIB has only a VRF's number, which is made from its name.
	vrfs := map[int]string{bgp.DefaultInstance: "default"}
	for _, name := range router.VRFs() {
		vrfs[int(bgp.NameNumber(name))] = name
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\n%s, as read over SNMP\n", router.Name)
	printPeers(w, r.peers, vrfs)
	printBestRoutes(w, r.routes, vrfs)
	printInterfaces(w, r.interfaces)
	return w.Flush()
}

func read(client *gosnmp.GoSNMP) (r reading, err error) {
	if r.peers, err = readColumns(client, peerEntry+".10", peerEntry+".13", timeEntry+".1", peerEntry+".14"); err != nil {
		return r, err
	}
	if r.routes, err = readColumns(client, nlriEntry+".23", nlriEntry+".7"); err != nil {
		return r, err
	}
	r.interfaces, err = readColumns(client, ifXEntry+".1", ifEntry+".8", ifXEntry+".15", ifXEntry+".6", ifXEntry+".10", ifXEntry+".18")
	return r, err
}

func printPeers(w io.Writer, peers table, vrfs map[int]string) {
	fmt.Fprint(w, "  PEER\tVRF\tAS\tSTATE\tFOR\tDESCRIPTION\n")
	for _, row := range peers {
		index := indexOf(row[0], peerEntry+".10")
		peer, _ := takeAddress(index[1:])
		fmt.Fprintf(w, "  %v\t%s\t%d\t%v\t%ds\t%s\n", peer, vrfs[index[0]], number(row[0]), bgp.State(number(row[1])), number(row[2]), row[3].Value)
	}
}

// printBestRoutes leaves out a prefix whose best path is the router's own, since the MIB has
// only what peers have sent.
func printBestRoutes(w io.Writer, routes table, vrfs map[int]string) {
	fmt.Fprint(w, "\n  PREFIX\tVRF\tBEST PATH FROM\tAS PATH\n")
	for _, row := range routes {
		if number(row[1]) == 1 {
			index := indexOf(row[0], nlriEntry+".23")
			prefix, rest := takeAddress(index[3:])
			peer, _ := takeAddress(rest[1:])
			fmt.Fprintf(w, "  %v/%d\t%s\t%v\t%s\n", prefix, rest[0], vrfs[index[0]], peer, row[0].Value)
		}
	}
}

func printInterfaces(w io.Writer, interfaces table) {
	fmt.Fprint(w, "\n  INTERFACE\tSTATE\tMBIT/S\tOCTETS IN\tOCTETS OUT\tDESCRIPTION\n")
	for _, row := range interfaces {
		fmt.Fprintf(w, "  %s\t%v\t%d\t%d\t%d\t%s\n", row[0].Value, netif.Status(number(row[1])), number(row[2]), number(row[3]), number(row[4]), row[5].Value)
	}
}

// readColumns walks columns that have the same rows, and returns the rows. Having none is an
// error, since the table is then still loading.
func readColumns(client *gosnmp.GoSNMP, columns ...string) (rows table, err error) {
	for i, column := range columns {
		cells, err := client.BulkWalkAll(column)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			rows = make(table, len(cells))
		}
		if len(cells) == 0 || len(cells) != len(rows) {
			return nil, errors.New("table is empty, or changed while it was read")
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
