package cluster

import (
	"cmp"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// An assignment says who is meant to stream a router.
type assignment struct {
	// owners are the members with the highest scores, best first.
	owners []string
	// reserves are as many again. One stands in for each owner that cannot be reached.
	reserves []string
}

func (a assignment) includes(member string) bool {
	return slices.Contains(a.owners, member) || slices.Contains(a.reserves, member)
}

// assign uses rendezvous hashing: a member's score for a router does not depend on the
// other members, so one that joins or leaves moves only its own share.
func assign(router string, members []string, replicas int) assignment {
	keep := 2 * replicas
	names, scores := make([]string, 0, keep+1), make([]uint64, 0, keep+1)
	for _, member := range members {
		s := score(router, member)
		if len(scores) == keep && s <= scores[keep-1] {
			continue
		}
		i, _ := slices.BinarySearchFunc(scores, s, func(a, b uint64) int { return cmp.Compare(b, a) })
		size := min(len(scores)+1, keep)
		names, scores = slices.Insert(names, i, member)[:size], slices.Insert(scores, i, s)[:size]
	}
	owners := min(replicas, len(names))
	return assignment{names[:owners], names[owners:]}
}

// score must be the same in every release, or members would disagree during an upgrade.
func score(router, member string) uint64 {
	// This is the finalizer of SplitMix64, which spreads each bit over all others.
	x := xxhash.Sum64String(router) ^ xxhash.Sum64String(member)
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
