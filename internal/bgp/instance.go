package bgp

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// DefaultInstance is the number of the default network instance.
const DefaultInstance = 1

// An Instance is a network instance (a VRF) that runs BGP.
type Instance struct {
	Name            string
	AS              uint32
	RouterID        [4]byte
	ConfederationID Optional[uint32]
	// Default is true if the instance is known to be the default one by more than its name.
	Default bool

	// The Store sets the fields below.

	// Number is DefaultInstance, or a number made from Name.
	Number uint32
	// Discontinuity is when the router was seen to restart or the instance's
	// counters to fall, or zero.
	Discontinuity time.Time
}

// defaultRank orders the names that routers give their default instance, and puts every other
// name last. A VRF may be named like another vendor's default instance, so only the lowest rank
// present is the default.
func defaultRank(name string) int {
	if i := slices.Index([]string{"default", "DEFAULT", "master", "Base", ""}, name); i >= 0 {
		return i
	}
	return math.MaxInt
}

// compareAsDefault puts first the instance that is most surely the default one.
func compareAsDefault(a, b Instance) int {
	if a.Default != b.Default {
		if a.Default {
			return -1
		}
		return 1
	}
	return cmp.Or(cmp.Compare(defaultRank(a.Name), defaultRank(b.Name)), cmp.Compare(a.Name, b.Name))
}

// DefaultOf returns the name of the default one among a router's instances, if it has one.
func DefaultOf(instances []Instance) (name string, found bool) {
	if len(instances) == 0 {
		return "", false
	}
	first := slices.MinFunc(instances, compareAsDefault)
	return first.Name, first.Default || defaultRank(first.Name) != math.MaxInt
}

// numberInstances numbers instances and sorts them by number. The result
// does not depend on their order, so restarts and replicas agree.
func numberInstances(instances []Instance) {
	slices.SortFunc(instances, compareAsDefault)
	_, hasDefault := DefaultOf(instances)
	taken := make(map[uint32]bool, len(instances))
	for i := range instances {
		number := NameNumber(instances[i].Name)
		if i == 0 && hasDefault {
			number = DefaultInstance
		}
		for taken[number] {
			number++
		}
		taken[number], instances[i].Number = true, number
	}
	slices.SortFunc(instances, func(a, b Instance) int { return cmp.Compare(a.Number, b.Number) })
}
