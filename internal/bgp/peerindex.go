package bgp

import (
	"cmp"
	"slices"

	"github.com/tidwall/btree"
)

// A slot is a position in a MIB index, which only one peer can have.
type slot struct {
	instance uint32
	address  Address
}

// A peerIndex orders peers by slot. When several peers have the same slot, the first by
// comparePrecedence is in the tree. The others are kept in waiting, and the next of them takes
// the slot when it becomes free.
type peerIndex struct {
	slotOf   func(*Peer) slot
	tree     *btree.BTreeG[*Peer]
	waiting  map[slot][]*Peer
	shadowed int
}

func newPeerIndex(slotOf func(*Peer) slot) *peerIndex {
	less := func(a, b *Peer) bool {
		x, y := slotOf(a), slotOf(b)
		return cmp.Or(cmp.Compare(x.instance, y.instance), x.address.Compare(y.address)) < 0
	}
	return &peerIndex{slotOf: slotOf, tree: newTree(less), waiting: map[slot][]*Peer{}}
}

// newTree returns a copy-on-write tree. It needs no locks: one goroutine writes
// it, and readers get copies.
func newTree[T any](less func(a, b T) bool) *btree.BTreeG[T] {
	return btree.NewBTreeGOptions(less, btree.Options{NoLocks: true})
}

// comparePrecedence puts first the peer that gets a contested slot: the default
// instance's, then the first by name.
func comparePrecedence(a, b *Peer) int {
	notDefault := func(p *Peer) uint32 { return min(p.InstanceNumber-DefaultInstance, 1) }
	return cmp.Or(cmp.Compare(notDefault(a), notDefault(b)), a.ID.Compare(b.ID))
}

// put adds p, or replaces the peer with its ID in the same slot.
func (x *peerIndex) put(p *Peer) {
	current, taken := x.tree.Set(p)
	if !taken || current.ID == p.ID {
		return
	}
	loser := current
	if comparePrecedence(current, p) < 0 {
		x.tree.Set(current)
		loser = p
	}
	x.setWaiting(p, append(x.othersWaiting(p), loser))
}

func (x *peerIndex) remove(p *Peer) {
	others := x.othersWaiting(p)
	if current, _ := x.tree.Get(p); current != nil && current.ID == p.ID {
		x.tree.Delete(p)
		if len(others) > 0 {
			slices.SortFunc(others, comparePrecedence)
			x.tree.Set(others[0])
			others = others[1:]
		}
	}
	x.setWaiting(p, others)
}

func (x *peerIndex) othersWaiting(p *Peer) []*Peer {
	return slices.DeleteFunc(slices.Clone(x.waiting[x.slotOf(p)]), func(q *Peer) bool { return q.ID == p.ID })
}

func (x *peerIndex) setWaiting(p *Peer, peers []*Peer) {
	key := x.slotOf(p)
	x.shadowed += len(peers) - len(x.waiting[key])
	if len(peers) == 0 {
		delete(x.waiting, key)
	} else {
		x.waiting[key] = peers
	}
}
