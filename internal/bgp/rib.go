package bgp

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

	"github.com/tidwall/btree"
)

// A Stage is one of a router's route tables (RFC 4271 §3.2).
type Stage uint8

// The stages. The first three can be the source of the routes served, and are
// in order of preference.
const (
	AdjRIBInPost Stage = iota
	AdjRIBInPre
	LocRIB
	AdjRIBOut
	stageCount
)

// String returns OpenConfig's name for s.
func (s Stage) String() string {
	return [...]string{"adj-rib-in-post", "adj-rib-in-pre", "loc-rib", "adj-rib-out-post"}[s]
}

// The address families that have routes. Their SAFI is unicast.
const (
	AFIIPv4 = 1
	AFIIPv6 = 2
)

// A RIB is a router's routes at one moment. It is immutable.
type RIB struct {
	// Source is the stage that Received returns.
	Source Stage
	// Received and Advertised count the routes, over all instances.
	Received, Advertised int

	// instances is in order of name.
	instances []*InstanceRIB
	// merged is nil unless the store keeps the order of a merged view.
	merged *mergedRIB
}

// Instance returns the routes of the instance with a name. The methods of the
// result may be called even if it is nil.
func (r *RIB) Instance(name string) *InstanceRIB {
	i, found := slices.BinarySearchFunc(r.instances, name, func(in *InstanceRIB, name string) int {
		return strings.Compare(in.name, name)
	})
	if !found {
		return nil
	}
	return r.instances[i]
}

// An InstanceRIB is the routes of one network instance.
type InstanceRIB struct {
	name   string
	source Stage
	peers  []Address
	trees  [stageCount][treesPerStage]routeTree
	// sets has an element for each process, and processes the position in it for each peer.
	sets      []sharedSets
	processes []uint16
}

// sharedSets are the sets that the routes of one BGP process refer to.
type sharedSets struct {
	attributes     *btree.Map[uint64, *Attributes]
	communities    *btree.Map[uint64, []uint32]
	extCommunities *btree.Map[uint64, [][8]byte]
}

// Received returns the routes of a family that came from IPv4 peers, and those from all other
// peers. They are separate so that BGP4-MIB, which has only IPv4 peers, need not skip the
// others.
func (in *InstanceRIB) Received(afi uint16) (ipv4Peers, otherPeers Routes) {
	if in == nil {
		return Routes{}, Routes{}
	}
	return in.routes(in.source, afi)
}

// Advertised is like Received, for the routes sent to peers.
func (in *InstanceRIB) Advertised(afi uint16) (ipv4Peers, otherPeers Routes) {
	if in == nil {
		return Routes{}, Routes{}
	}
	return in.routes(AdjRIBOut, afi)
}

func (in *InstanceRIB) routes(stage Stage, afi uint16) (ipv4Peers, otherPeers Routes) {
	return Routes{in, stage, treeNumber(afi, true)}, Routes{in, stage, treeNumber(afi, false)}
}

// Routes is a list of routes in order of prefix, prefix length, peer address and path ID. Routes
// that the router originates have the peer 0.0.0.0, and two of those can be equal in all four
// keys. The zero Routes is empty.
type Routes struct {
	rib   *InstanceRIB
	stage Stage
	// number is that of the routeTree within the stage.
	number uint8
}

// Len returns the number of routes.
func (l Routes) Len() int {
	if l.rib == nil || l.tree() == nil {
		return 0
	}
	return l.tree().Len()
}

func (l Routes) tree() *btree.BTreeG[record] { return l.rib.trees[l.stage][l.number].records }

// At returns the route at position i, in logarithmic time.
func (l Routes) At(i int) Route {
	rec, _ := l.tree().GetAt(i)
	return Route{list: l, record: rec}
}

// A Route is one path to a prefix, from or to one peer.
type Route struct {
	list   Routes
	record record
}

// Prefix returns the destination.
func (r *Route) Prefix() netip.Prefix {
	var octets [16]byte
	binary.BigEndian.PutUint64(octets[:], r.record.high)
	binary.BigEndian.PutUint64(octets[8:], r.record.low)
	if treeAFI(r.list.number) == AFIIPv4 {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(octets[:])), int(r.record.bits))
	}
	return netip.PrefixFrom(netip.AddrFrom16(octets), int(r.record.bits))
}

// Peer returns the address of the peer.
func (r *Route) Peer() Address { return r.list.rib.peers[r.record.peer] }

// PathID returns the add-path identifier, 0 without add-path.
func (r *Route) PathID() uint32 { return r.record.pathID }

// Valid reports whether the route takes part in route selection.
func (r *Route) Valid() bool { return r.record.flags&flagInvalid == 0 }

// Attributes returns the route's attribute set, in logarithmic time, or nil if the set has not
// arrived. A received route without its set must not be served. A published RIB has at most
// MaxUnresolved such routes.
func (r *Route) Attributes() *Attributes {
	if inline := r.inline(); inline != nil {
		return &inline.Attributes
	}
	return lookUp(r.sets().attributes, r.record.optional(flagHasAttributes, r.record.attributes))
}

// Communities returns the route's communities (RFC 1997).
func (r *Route) Communities() []uint32 {
	if inline := r.inline(); inline != nil {
		return inline.Communities
	}
	return lookUp(r.sets().communities, r.record.optional(flagHasCommunities, r.record.communities))
}

// ExtCommunities returns the route's extended communities (RFC 4360).
func (r *Route) ExtCommunities() [][8]byte {
	if inline := r.inline(); inline != nil {
		return inline.ExtCommunities
	}
	return lookUp(r.sets().extCommunities, r.record.optional(flagHasExtCommunities, r.record.extCommunities))
}

// Unknown returns the route's unknown attributes, in order of type.
func (r *Route) Unknown() []UnknownAttribute { return r.extra().unknown }

func (r *Route) extra() extra { return r.list.rib.trees[r.list.stage][r.list.number].extraOf(r.record) }

func (r *Route) sets() *sharedSets { return &r.list.rib.sets[r.list.rib.processes[r.record.peer]] }

// inline returns the attributes on the route itself, or nil if it has none or refers to a set.
func (r *Route) inline() *InlineAttributes {
	if r.record.flags&flagHasAttributes != 0 {
		return nil
	}
	return r.extra().inline
}

func lookUp[V any](sets *btree.Map[uint64, V], index Optional[uint64]) (set V) {
	if index.Valid {
		set, _ = sets.Get(index.Value)
	}
	return set
}
