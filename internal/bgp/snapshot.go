package bgp

import (
	"cmp"
	"math"
	"sort"
	"time"

	"github.com/tidwall/btree"
)

// A Snapshot is a router's instances and peers at one moment. It is immutable.
type Snapshot struct {
	// Hostname is empty if the router gave none.
	Hostname string
	// Boot is when the router started, or else when we first saw it.
	Boot time.Time
	// Instances is in order of Number.
	Instances []Instance
	// Layout changes when a peer or instance is added or removed, or a peer's local or remote
	// address changes. Snapshots of one store with equal layouts have the same peers at the same
	// positions.
	Layout uint64
	// Established counts the peers in that state.
	Established int
	// Shadowed counts the peers that are hidden by another with the same address. It counts in
	// the merged list if the store keeps one, and otherwise within each instance.
	Shadowed int
	// HasMerged says that the store was made with Options.Merged.
	HasMerged bool

	// numbers has each instance's Number by its name.
	numbers            map[string]uint32
	byInstance, merged *btree.BTreeG[*Peer]
}

// Peers is a list of peers in index order.
type Peers struct {
	tree     *btree.BTreeG[*Peer]
	from, to int
}

// Len returns the number of peers.
func (l Peers) Len() int { return l.to - l.from }

// At returns the peer at position i, in logarithmic time.
func (l Peers) At(i int) *Peer {
	p, _ := l.tree.GetAt(l.from + i)
	return p
}

// Find returns the peer with an address, or nil. The list must be in order of address.
func (l Peers) Find(address Address) *Peer {
	i, found := sort.Find(l.Len(), func(i int) int { return address.Compare(l.At(i).Address) })
	if !found {
		return nil
	}
	return l.At(i)
}

// Peers returns all peers, in order of instance number, then address.
func (s *Snapshot) Peers() Peers { return Peers{tree: s.byInstance, to: s.byInstance.Len()} }

// PeersOf returns the peers of one instance, in order of address.
func (s *Snapshot) PeersOf(instance uint32) Peers {
	all := s.Peers()
	return Peers{
		tree: all.tree,
		from: sort.Search(all.Len(), func(i int) bool { return all.At(i).InstanceNumber >= instance }),
		to:   sort.Search(all.Len(), func(i int) bool { return all.At(i).InstanceNumber > instance }),
	}
}

// Merged returns the peers of all instances in order of address, one for each
// address. It is empty unless HasMerged.
func (s *Snapshot) Merged() Peers { return Peers{tree: s.merged, to: s.merged.Len()} }

// Instance returns the instance with a number, or nil.
func (s *Snapshot) Instance(number uint32) *Instance {
	i, found := sort.Find(len(s.Instances), func(i int) int { return cmp.Compare(number, s.Instances[i].Number) })
	if !found {
		return nil
	}
	return &s.Instances[i]
}

// InstanceNamed returns the instance with a name, or nil. Every vendor's name
// for the default instance finds it.
func (s *Snapshot) InstanceNamed(name []byte) *Instance {
	if number, found := s.numbers[string(name)]; found {
		return s.Instance(number)
	}
	if defaultRank(string(name)) != math.MaxInt {
		return s.Instance(DefaultInstance)
	}
	return nil
}

// Identity returns the AS and router ID of an instance. A missing value is taken from another
// instance. If no instance has an AS, a peer's local AS is used.
func (s *Snapshot) Identity(instance uint32) (as uint32, routerID [4]byte) {
	if own := s.Instance(instance); own != nil {
		as, routerID = own.AS, own.RouterID
	}
	for i := 0; i < len(s.Instances) && (as == 0 || routerID == [4]byte{}); i++ {
		as, routerID = cmp.Or(as, s.Instances[i].AS), cmp.Or(routerID, s.Instances[i].RouterID)
	}
	for _, peers := range [...]Peers{s.PeersOf(instance), s.Peers()} {
		for i := 0; as == 0 && i < peers.Len(); i++ {
			as = peers.At(i).LocalAS
		}
	}
	return as, routerID
}

// Local returns the local AS and router ID of a session. Where neither the peer nor its instance
// has them, those of the first instance are used.
func (s *Snapshot) Local(p *Peer) (as uint32, routerID [4]byte) {
	if len(s.Instances) == 0 {
		return p.LocalAS, p.LocalID
	}
	first := &s.Instances[0]
	return cmp.Or(p.LocalAS, first.AS), cmp.Or(p.LocalID, first.RouterID)
}
