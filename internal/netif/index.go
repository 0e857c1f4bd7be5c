package netif

import (
	"cmp"
	"hash/fnv"
	"math"
	"slices"
)

// Indexes that are made from names lie above those that routers are known to use, of which
// the highest is about 1.34 billion.
const (
	firstDerived = 1_500_000_000
	derivedCount = math.MaxInt32 - firstDerived + 1
)

func isValidIndex(index uint32) bool { return 1 <= index && index <= math.MaxInt32 }

// assignIndexes gives an index to each port that is new, or that the router has renumbered.
// It is the router's own, unless that is missing or another port has or claims it too. No
// other port's index changes. The result depends on the names and numbers alone, and not on
// their order, so gateways agree on it.
func (s *Store) assignIndexes() {
	waiting := slices.DeleteFunc(slices.Clone(s.edited), func(p *port) bool { return p.Index != 0 || s.ports[p.Name] != p })
	if len(waiting) == 0 {
		return
	}
	taken, claims := map[uint32]bool{}, map[uint32]int{}
	for _, p := range s.ports {
		taken[p.Index] = true
		claims[p.ownIndex]++
	}
	slices.SortFunc(waiting, func(a, b *port) int { return cmp.Compare(a.Name, b.Name) })
	for _, p := range waiting {
		index := p.ownIndex
		if index == 0 || taken[index] || claims[index] > 1 {
			index = derivedIndex(p.Name, func(index uint32) bool { return taken[index] || claims[index] > 0 })
		}
		p.Index, p.unsaved, taken[index] = index, true, true
	}
}

// derivedIndex returns the first free index from the one that a name hashes to. Managers key
// their history by the result, so this must never change.
func derivedIndex(name string, isTaken func(uint32) bool) uint32 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name))
	for offset := hash.Sum64() % derivedCount; ; offset = (offset + 1) % derivedCount {
		if index := firstDerived + uint32(offset); !isTaken(index) {
			return index
		}
	}
}
