package bgp

import (
	"encoding/binary"
	"net/netip"
	"sync/atomic"

	"github.com/tidwall/btree"
)

// A record is a stored route. It holds no pointer, so the garbage collector
// does not look into the millions of them.
type record struct {
	recordKey
	attributes, communities, extCommunities uint64
}

type recordKey struct {
	// high and low are the prefix's octets; IPv4 has the top half of high.
	high, low uint64
	pathID    uint32
	// peer is a position in the instance's peerTable.
	peer uint16
	bits uint8
	// flags is not part of the key. It is here because it fits in the struct's padding.
	flags uint8
}

const (
	flagHasAttributes = 1 << iota
	flagHasCommunities
	flagHasExtCommunities
	flagHasExtra
	flagHasBest
	flagBest
	flagInvalid
	flagListed
)

func keyOfPrefix(prefix netip.Prefix) recordKey {
	key := recordKey{bits: uint8(prefix.Bits())}
	if addr := prefix.Addr(); addr.Is4() {
		octets := addr.As4()
		key.high = uint64(binary.BigEndian.Uint32(octets[:])) << 32
	} else {
		octets := addr.As16()
		key.high, key.low = binary.BigEndian.Uint64(octets[:]), binary.BigEndian.Uint64(octets[8:])
	}
	return key
}

func (k recordKey) samePrefix(other recordKey) bool {
	return k.high == other.high && k.low == other.low && k.bits == other.bits
}

func (k recordKey) prefixLess(other recordKey) bool {
	switch {
	case k.high != other.high:
		return k.high < other.high
	case k.low != other.low:
		return k.low < other.low
	default:
		return k.bits < other.bits
	}
}

// firstOfPrefix returns a record that sorts just before all routes to k's prefix.
func (k recordKey) firstOfPrefix() record {
	return record{recordKey: recordKey{high: k.high, low: k.low, bits: k.bits}}
}

func (k recordKey) optional(flag uint8, index uint64) Optional[uint64] {
	return Optional[uint64]{Value: index, Valid: k.flags&flag != 0}
}

// A peerTable gives the peers of an instance's routes small numbers. Number 0 is
// the unknown address, which sorts first. Entries are only ever added, and
// readers compare records while the writer adds them.
type peerTable struct {
	addresses atomic.Pointer[[]Address]
	// processes has the position of each peer's process in its instance.
	processes []uint16
}

func newPeerTable() *peerTable {
	t := &peerTable{processes: []uint16{0}}
	t.addresses.Store(&[]Address{{}})
	return t
}

func (t *peerTable) add(process uint16, address Address) (number uint16) {
	addresses := append(*t.addresses.Load(), address)
	t.addresses.Store(&addresses)
	t.processes = append(t.processes, process)
	return uint16(len(addresses) - 1)
}

func (t *peerTable) address(number uint16) Address { return (*t.addresses.Load())[number] }

func (t *peerTable) less(a, b recordKey) bool {
	if !a.samePrefix(b) {
		return a.prefixLess(b)
	}
	if a.peer != b.peer {
		if order := t.address(a.peer).Compare(t.address(b.peer)); order != 0 {
			return order < 0
		}
	}
	if a.pathID != b.pathID {
		return a.pathID < b.pathID
	}
	return a.peer < b.peer
}

// Each stage has four route trees: for each family, one for IPv4 peers and one for the others.
const treesPerStage = 4

func treeNumber(afi uint16, ipv4Peer bool) uint8 {
	number := uint8(afi-AFIIPv4) * 2
	if !ipv4Peer {
		number++
	}
	return number
}

func treeAFI(number uint8) uint16 { return AFIIPv4 + uint16(number/2) }

// A routeTree is an ordered set of routes. Its trees are nil until they are needed.
type routeTree struct {
	records *btree.BTreeG[record]
	// extras is kept beside the records because few routes have any.
	extras *btree.BTreeG[extra]
}

// An extra is what a route has that does not fit its record.
type extra struct {
	key     recordKey
	unknown []UnknownAttribute
	inline  *InlineAttributes
}

func (s *routeTree) extraOf(rec record) (e extra) {
	if rec.flags&flagHasExtra != 0 {
		e, _ = s.extras.Get(extra{key: rec.recordKey})
	}
	return e
}

func (s *routeTree) snapshot() routeTree {
	var c routeTree
	if s.records != nil {
		c.records = s.records.Copy()
	}
	if s.extras != nil {
		c.extras = s.extras.Copy()
	}
	return c
}

// A writableTree is a routeTree with the fields that only its writer uses.
type writableTree struct {
	routeTree
	hint btree.PathHint
	// blocks holds, for each peer, the address blocks that it has had routes in, so that
	// removing a peer reads those blocks and not the whole tree.
	blocks map[uint16]map[uint32]struct{}
}

// blockShift turns recordKey.high into a block: a /16 of IPv4, a /32 of IPv6.
func blockShift(afi uint16) uint {
	if afi == AFIIPv4 {
		return 48
	}
	return 32
}

func (s *writableTree) addBlock(afi uint16, key recordKey) {
	blocks := s.blocks[key.peer]
	if blocks == nil {
		blocks = map[uint32]struct{}{}
		s.blocks[key.peer] = blocks
	}
	blocks[uint32(key.high>>blockShift(afi))] = struct{}{}
}
