package objects

import (
	"math"
	"slices"
	"weak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

const safiUnicast = 1

// A routeKind is one of the lists into which the store divides the routes of an
// instance and family. A table merges the lists that it shows.
type routeKind uint8

const (
	fromIPv4Peers routeKind = iota
	fromOtherPeers
	toIPv4Peers
	toOtherPeers
	routeKinds
)

func (k routeKind) list(in *bgp.InstanceRIB, afi uint16) bgp.Routes {
	var lists [routeKinds]bgp.Routes
	lists[fromIPv4Peers], lists[fromOtherPeers] = in.Received(afi)
	lists[toIPv4Peers], lists[toOtherPeers] = in.Advertised(afi)
	return lists[k]
}

func (k routeKind) merged(rib *bgp.RIB, afi uint16) bgp.MergedRoutes {
	return rib.Merged(k >= toIPv4Peers, afi, k == fromIPv4Peers || k == toIPv4Peers)
}

// A routeRun is the routes of one kind, IPv4 before IPv6: those of one instance, those of
// all instances one after another, or those that the store has merged.
type routeRun struct {
	kind   routeKind
	merged bool
	// starts is set in a run over all instances.
	starts []int
	// The other fields describe the current instance. Its routes are at the positions from first
	// to end, and its IPv6 routes begin at middle.
	instance           uint32
	first, middle, end int
	ipv4, ipv6         bgp.Routes
}

func (run *routeRun) enter(pdu *PDUState, instance *bgp.Instance, first int) {
	rib := pdu.Routes.Instance(instance.Name)
	run.instance, run.ipv4, run.ipv6 = instance.Number, run.kind.list(rib, bgp.AFIIPv4), run.kind.list(rib, bgp.AFIIPv6)
	run.first, run.middle = first, first+run.ipv4.Len()
	run.end = run.middle + run.ipv6.Len()
}

// A routeLayout says at which position of a run over all instances each
// instance begins, so that a search need not visit them one by one.
type routeLayout struct {
	// rib is weak, or a table that was withdrawn would stay in memory.
	rib    weak.Pointer[bgp.RIB]
	layout uint64
	// starts has an element for each instance, and then the length of the run.
	starts [routeKinds][]int
}

func (pdu *PDUState) routeLayout() *routeLayout {
	l := pdu.Device.caches.routes.Load()
	if l != nil && l.layout == pdu.Peers.Layout && l.rib.Value() == pdu.Routes {
		return l
	}
	l = &routeLayout{rib: weak.Make(pdu.Routes), layout: pdu.Peers.Layout}
	for kind := range routeKinds {
		run := routeRun{kind: kind}
		l.starts[kind] = make([]int, 1, len(pdu.Peers.Instances)+1)
		for i := range pdu.Peers.Instances {
			run.enter(pdu, &pdu.Peers.Instances[i], run.end)
			l.starts[kind] = append(l.starts[kind], run.end)
		}
	}
	pdu.Device.caches.routes.Store(l)
	return l
}

// A routeTable says which routes a table has.
type routeTable struct {
	kinds []routeKind
	// instanced says that the index begins with the instance.
	instanced bool
	ipv4Only  bool
}

// rows returns the table's rows. index must keep the store's order. Where it
// gives several paths one index, the best of them is served.
func (t routeTable) rows(index func(dst mib.OID, r *Row) mib.OID) *rows {
	return &rows{
		Runs: t.runs, Open: t.open, Load: loadRoute, Index: index,
		Shown: showRoute, Preferred: func(r *Row) bool { return r.route.Best() },
	}
}

func (t routeTable) runs(r *Row) int {
	switch pdu := r.pdu; {
	case pdu.Routes == nil:
		return 0
	case pdu.merged() && !pdu.Routes.IsMergedFor(pdu.Peers):
		// The peers have just changed, and the store has yet to follow.
		return len(t.kinds) * len(pdu.Peers.Instances)
	default:
		return len(t.kinds)
	}
}

func (t routeTable) open(r *Row, number int) int {
	pdu, run := r.pdu, &r.run
	*run = routeRun{kind: t.kinds[number%len(t.kinds)]}
	switch instance := pdu.Peers.Instance(pdu.primary()); {
	case pdu.merged() && pdu.Routes.IsMergedFor(pdu.Peers):
		run.merged, run.middle = true, run.kind.merged(pdu.Routes, bgp.AFIIPv4).Len()
		run.end = run.middle + run.kind.merged(pdu.Routes, bgp.AFIIPv6).Len()
	case pdu.merged():
		run.enter(pdu, &pdu.Peers.Instances[number/len(t.kinds)], 0)
	case t.instanced && pdu.instanced() && (instance == nil || len(pdu.Peers.Instances) > 1):
		run.starts = pdu.routeLayout().starts[run.kind]
		return run.starts[len(pdu.Peers.Instances)]
	case instance != nil:
		run.enter(pdu, instance, 0)
	}
	if t.ipv4Only {
		return run.middle
	}
	return run.end
}

func loadRoute(r *Row, i int) {
	run := &r.run
	if i < run.first || i >= run.end {
		after, _ := slices.BinarySearch(run.starts, i+1)
		run.enter(r.pdu, &r.pdu.Peers.Instances[after-1], run.starts[after-1])
	}
	list, afi, position := run.ipv4, uint16(bgp.AFIIPv4), i-run.first
	if i >= run.middle {
		list, afi, position = run.ipv6, bgp.AFIIPv6, i-run.middle
	}
	if run.merged {
		r.route, run.instance = run.kind.merged(r.pdu.Routes, afi).At(position)
	} else {
		r.route = list.At(position)
	}
}

// showRoute hides a received route until its attributes have arrived.
func showRoute(r *Row) bool {
	if !r.run.merged && r.shadowed(&r.route) {
		return false
	}
	if r.run.kind >= toIPv4Peers {
		return true
	}
	r.attributes = r.route.Attributes()
	return r.attributes != nil
}

// shadowed reports whether the merged view serves another peer at the address of the route's
// peer. The route would then seem to come from that peer.
func (r *Row) shadowed(route *bgp.Route) bool {
	if !r.pdu.merged() || len(r.pdu.Peers.Instances) == 1 {
		return false
	}
	served := r.pdu.servedPeer(r.run.instance, route.Peer())
	return served != nil && served.InstanceNumber != r.run.instance
}

// prefixOf returns a route's destination. The AFIs of IPv4 and IPv6 are also
// their address types.
func prefixOf(route *bgp.Route) (addr bgp.Address, bits uint32) {
	prefix := route.Prefix()
	octets := prefix.Addr().As16()
	if prefix.Addr().Is4() {
		return bgp.AddressFromOctets(octets[12:]), uint32(prefix.Bits())
	}
	return bgp.AddressFromOctets(octets[:]), uint32(prefix.Bits())
}

// appendNLRI appends the index of bgp4V2NlriTable and bgp4V2AdjRibsOutTable.
func appendNLRI(dst mib.OID, style addressStyle, r *Row, route *bgp.Route) mib.OID {
	prefix, bits := prefixOf(route)
	dst = append(dst, r.pdu.shownInstance(r.run.instance), uint32(prefix.Type), safiUnicast)
	dst = style(append(style(dst, prefix), bits), route.Peer())
	// Path IDs begin at 0 and the index at 1, so the two highest have to share one.
	return append(dst, min(route.PathID(), math.MaxUint32-1)+1)
}
