package objects

import (
	"sort"
	"sync"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// caches holds what is computed from one snapshot and reused for later PDUs. It holds positions
// rather than data, so it keeps no snapshot alive. Readers of different snapshots may overwrite
// each other's result, which is then computed again.
type caches struct {
	layout atomic.Pointer[layout]
	routes atomic.Pointer[routeLayout]
	memo   atomic.Pointer[memo]
}

// A layout says where each view's peers are, until Snapshot.Layout changes.
type layout struct {
	id          uint64
	all, merged *peerGroup
	byInstance  map[uint32]*peerGroup
	// none stands for an instance without peers.
	none peerGroup
}

// A peerGroup is a range of positions in one of a snapshot's lists.
type peerGroup struct {
	merged   bool
	from, to int
	// ipv4 is the part with IPv4 addresses, unless the group spans instances.
	ipv4 *peerGroup

	juniperOnce sync.Once
	juniper     juniperOrder
}

func (pdu *PDUState) layout() *layout {
	l := pdu.Device.caches.layout.Load()
	if l == nil || l.id != pdu.Peers.Layout {
		l = newLayout(pdu.Peers)
		pdu.Device.caches.layout.Store(l)
	}
	return l
}

func newLayout(snapshot *bgp.Snapshot) *layout {
	peers := snapshot.Peers()
	l := &layout{
		id:         snapshot.Layout,
		all:        &peerGroup{to: peers.Len()},
		merged:     (&peerGroup{merged: true, to: snapshot.Merged().Len()}).findIPv4(snapshot),
		byInstance: map[uint32]*peerGroup{},
	}
	l.none.ipv4 = &l.none
	for from := 0; from < peers.Len(); {
		instance := peers.At(from).InstanceNumber
		to := sort.Search(peers.Len(), func(i int) bool { return peers.At(i).InstanceNumber > instance })
		l.byInstance[instance] = (&peerGroup{from: from, to: to}).findIPv4(snapshot)
		from = to
	}
	return l
}

func (g *peerGroup) findIPv4(snapshot *bgp.Snapshot) *peerGroup {
	start := func(typ bgp.AddressType) int {
		return g.from + sort.Search(g.len(), func(i int) bool { return g.at(snapshot, i).Address.Type >= typ })
	}
	g.ipv4 = &peerGroup{merged: g.merged, from: start(bgp.IPv4), to: start(bgp.IPv4 + 1)}
	return g
}

func (g *peerGroup) len() int { return g.to - g.from }

func (g *peerGroup) at(snapshot *bgp.Snapshot, i int) *bgp.Peer {
	if g.merged {
		return snapshot.Merged().At(g.from + i)
	}
	return snapshot.Peers().At(g.from + i)
}

// primaryPeers returns the peers of the tables that have no instance in their index.
func (pdu *PDUState) primaryPeers() *peerGroup {
	l := pdu.layout()
	if pdu.merged() {
		return l.merged
	}
	if g := l.byInstance[pdu.primary()]; g != nil {
		return g
	}
	return &l.none
}

// ipv4Peers returns the peers of BGP4-MIB.
func (pdu *PDUState) ipv4Peers() *peerGroup { return pdu.primaryPeers().ipv4 }

// allPeers returns the peers of the tables that have an instance in their index.
func (pdu *PDUState) allPeers() *peerGroup {
	if pdu.instanced() {
		return pdu.layout().all
	}
	return pdu.primaryPeers()
}
