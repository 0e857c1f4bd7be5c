package bgp

import (
	"cmp"

	"github.com/tidwall/btree"
)

// A merged view shows the routes of all instances in one order, without those of hidden peers.
// To merge them for each request would take time in proportion to the instances and the hidden
// routes. So the store keeps that order too, in a second copy of the records.

// A mergedRecord is a route of the instance with a number.
type mergedRecord struct {
	record
	instance uint32
}

// mergedTrees has trees for the stage that is served, and for AdjRIBOut.
type mergedTrees [stageCount][treesPerStage]*btree.BTreeG[mergedRecord]

type mergedStore struct {
	// peers decides which routes are shown.
	peers     *Snapshot
	source    Stage
	instances map[uint32]*instanceRIBStore
	trees     mergedTrees
}

// Merge makes the store keep the order of a view that merges the instances of peers, if there is
// such a view. It is to be called before each Snapshot, and when peers has a new Layout. It
// takes a pass over all routes if that hides or shows a peer that has routes.
func (s *RIBStore) Merge(peers *Snapshot) {
	switch m := s.merged; {
	case peers == nil || !peers.HasMerged || len(peers.Instances) < 2:
		s.merged = nil
	case m != nil && m.source == s.source && (m.peers.Layout == peers.Layout || s.showsAlike(m.peers, peers)):
		m.peers = peers
	default:
		s.merged = &mergedStore{peers: peers, source: s.source, instances: map[uint32]*instanceRIBStore{}}
		for _, in := range s.instances {
			s.merged.addAll(in, s.source)
			s.merged.addAll(in, AdjRIBOut)
		}
	}
}

// showsAlike reports whether two snapshots of peers put the same routes into the merged view.
func (s *RIBStore) showsAlike(a, b *Snapshot) bool {
	for _, in := range s.instances {
		for _, peer := range *in.peers.addresses.Load() {
			if a.mergedInstance(in.name, peer) != b.mergedInstance(in.name, peer) {
				return false
			}
		}
	}
	return true
}

// mergedInstance returns the number of an instance, or 0 if the merged view leaves out its
// routes of a peer.
func (s *Snapshot) mergedInstance(name string, peer Address) uint32 {
	number := s.numbers[name]
	if served := s.Merged().Find(peer); served != nil && served.InstanceNumber != number {
		return 0
	}
	return number
}

func (m *mergedStore) addAll(in *instanceRIBStore, stage Stage) {
	for number, tree := range in.trees[stage] {
		if tree.records != nil {
			tree.records.Scan(func(rec record) bool {
				m.store(in, stage, uint8(number), rec)
				return true
			})
		}
	}
}

// store follows a change of a route. A record without flags is one that was removed.
func (m *mergedStore) store(in *instanceRIBStore, stage Stage, number uint8, rec record) {
	if stage != m.source && stage != AdjRIBOut {
		return
	}
	merged := mergedRecord{rec, m.peers.mergedInstance(in.name, in.peers.address(rec.peer))}
	if merged.instance == 0 {
		return
	}
	m.instances[merged.instance] = in
	tree := &m.trees[stage][number]
	if *tree == nil {
		*tree = newTree(m.less)
	}
	if rec.flags == 0 {
		(*tree).Delete(merged)
	} else {
		(*tree).Set(merged)
	}
}

// less is called only by the writer, since readers go by position.
func (m *mergedStore) less(a, b mergedRecord) bool {
	if !a.samePrefix(b.recordKey) {
		return a.prefixLess(b.recordKey)
	}
	peerOf := func(r mergedRecord) Address { return m.instances[r.instance].peers.address(r.peer) }
	return cmp.Or(peerOf(a).Compare(peerOf(b)), cmp.Compare(a.pathID, b.pathID), cmp.Compare(a.instance, b.instance), cmp.Compare(a.peer, b.peer)) < 0
}

// A mergedRIB is a mergedStore at one moment.
type mergedRIB struct {
	layout    uint64
	instances map[uint32]*InstanceRIB
	trees     mergedTrees
}

func (m *mergedStore) snapshot() *mergedRIB {
	rib := &mergedRIB{layout: m.peers.Layout, instances: make(map[uint32]*InstanceRIB, len(m.instances))}
	for number, in := range m.instances {
		rib.instances[number] = in.snapshot()
	}
	for stage := range m.trees {
		for i, tree := range m.trees[stage] {
			if tree != nil {
				rib.trees[stage][i] = tree.Copy()
			}
		}
	}
	return rib
}

// IsMergedFor reports whether Merged has the routes that the merged view of peers shows.
func (r *RIB) IsMergedFor(peers *Snapshot) bool {
	return r.merged != nil && r.merged.layout == peers.Layout
}

// Merged returns one of the lists of InstanceRIB.Received or Advertised, for all instances.
func (r *RIB) Merged(advertised bool, afi uint16, ipv4Peers bool) MergedRoutes {
	stage := r.Source
	if advertised {
		stage = AdjRIBOut
	}
	return MergedRoutes{r.merged, stage, treeNumber(afi, ipv4Peers)}
}

// MergedRoutes is in the order of Routes, and then in that of the instances' numbers.
type MergedRoutes struct {
	rib    *mergedRIB
	stage  Stage
	number uint8
}

// Len returns the number of routes.
func (l MergedRoutes) Len() int {
	if tree := l.rib.trees[l.stage][l.number]; tree != nil {
		return tree.Len()
	}
	return 0
}

// At returns the route at position i and its instance's number, in logarithmic time.
func (l MergedRoutes) At(i int) (_ Route, instance uint32) {
	rec, _ := l.rib.trees[l.stage][l.number].GetAt(i)
	return Route{Routes{l.rib.instances[rec.instance], l.stage, l.number}, rec.record}, rec.instance
}
