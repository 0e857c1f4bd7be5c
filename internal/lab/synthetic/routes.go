package synthetic

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"net/netip"
	"strconv"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

const (
	// groupSize is how many routes share an attribute set.
	groupSize = 10
	// communityLists is how many lists of communities all the routes share.
	communityLists = 500
)

// A Route is one of the made-up table. All are valid and best, with path ID 0,
// local preference 100, and the address of peer 0 as their next hop.
type Route struct {
	Prefix netip.Prefix
	ASPath []uint32 // one sequence
	Origin string   // IGP or INCOMPLETE
	MED    uint32   // 0 if there is none
}

// RouteAt returns route i, for i below [MaxRoutes]. No two have the same
// prefix, and their order is unrelated to that of their addresses.
func RouteAt(i int) Route {
	r := attributes(i / groupSize)
	r.Prefix = prefixAt(i)
	return r
}

// prefixLengths gives the share of each length, in percent, roughly as on the Internet.
var prefixLengths = [...]struct{ bits, share int }{
	{24, 61}, {23, 10}, {22, 12}, {21, 6}, {20, 5}, {19, 3}, {18, 1}, {17, 1}, {16, 1},
}

func prefixAt(i int) netip.Prefix {
	// Stepping by 37 mixes the lengths within each hundred routes.
	slot, length := i*37%100, 0
	for slot >= prefixLengths[length].share {
		slot -= prefixLengths[length].share
		length++
	}
	bits, nth := prefixLengths[length].bits, uint64(i/100*prefixLengths[length].share+slot)

	// Multiplying by a prime permutes the blocks of the 222 unicast /8s.
	const prime, unicast = 2654435761, 222
	block := nth * prime % (unicast << (bits - 8))
	a := uint32(block<<(32-bits)) + 1<<24
	if a>>24 >= 127 {
		a += 1 << 24
	}
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(a >> 24), byte(a >> 16), byte(a >> 8)}), bits)
}

func attributes(group int) Route {
	random := rand.New(rand.NewPCG(uint64(group), 0))
	r := Route{Origin: "IGP", ASPath: []uint32{PeerAS(0)}}
	// A few transit networks carry nearly everything, and half of all origins
	// have four-byte numbers.
	for range random.IntN(3) + random.IntN(3) {
		r.ASPath = append(r.ASPath, 1+random.Uint32N(1+random.Uint32N(20000)))
	}
	origin, copies := 30000+random.Uint32N(70000), 1
	if random.IntN(10) == 0 {
		copies += random.IntN(6)
	}
	for range copies {
		r.ASPath = append(r.ASPath, origin)
	}
	if random.IntN(8) == 0 {
		r.Origin = "INCOMPLETE"
	}
	if random.IntN(3) == 0 {
		r.MED = 1 + random.Uint32N(1000)
	}
	return r
}

var (
	ribPath         = target.MustPath(bgpPath + "/rib")
	attrSetsPath    = target.MustPath(bgpPath + "/rib/attr-sets")
	communitiesPath = target.MustPath(bgpPath + "/rib/communities")
	routesPath      = target.MustPath(bgpPath + "/rib/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast" +
		"/neighbors/neighbor[neighbor-address=" + PeerAddress(0).String() + "]/adj-rib-in-post/routes")

	indexLeaf          = path("state/index")
	communityLeaf      = path("state/community")
	originLeaf         = path("state/origin")
	nextHopLeaf        = path("state/next-hop")
	localPrefLeaf      = path("state/local-pref")
	medLeaf            = path("state/med")
	segmentTypeLeaf    = path("as-path/as-segment[index=0]/state/type")
	segmentMemberLeaf  = path("as-path/as-segment[index=0]/state/member")
	prefixLeaf         = path("state/prefix")
	attrIndexLeaf      = path("state/attr-index")
	communityIndexLeaf = path("state/community-index")

	commonRouteLeaves = []*gnmi.Update{
		{Path: path("state/path-id"), Val: target.Value(0)},
		{Path: path("state/valid-route"), Val: target.Value(true)},
		{Path: path("state/best-path"), Val: target.Value(true)},
	}
)

// A table is the routes after some steps of churn. Step n withdraws group n-1, wrapping at the
// end of the table, and restores the group before it, so the number of steps is all that needs
// to be stored.
type table struct {
	routes int
	step   int
}

func (t table) groups() int { return (t.routes + groupSize - 1) / groupSize }

func (t table) withdrawn(group int) bool { return t.step > 0 && (t.step-1)%t.groups() == group }

// attrIndex returns the index of a group's attribute set, which is new each
// time the group is restored.
func (t table) attrIndex(group int) int {
	restored := max(0, t.step-2-group+t.groups()) / t.groups()
	return 1 + group + restored*t.groups()
}

// members yields the numbers of a group's routes.
func (t table) members(group int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := group * groupSize; i < min((group+1)*groupSize, t.routes); i++ {
			if !yield(i) {
				return
			}
		}
	}
}

// all yields the whole RIB, each attribute set just before its routes.
func (t table) all(want target.Filter) iter.Seq[target.Batch] {
	return func(yield func(target.Batch) bool) {
		if !want.Overlaps(attrSetsPath) && !want.Overlaps(communitiesPath) && !want.Overlaps(routesPath) {
			return
		}
		for i := range min(communityLists, t.groups()) {
			if !yield(communities(i + 1)) {
				return
			}
		}
		for group := range t.groups() {
			if !t.withdrawn(group) && !t.announce(group, yield) {
				return
			}
		}
	}
}

// lastStep yields the change that led to t.
func (t table) lastStep(target.Filter) iter.Seq[target.Batch] {
	return func(yield func(target.Batch) bool) {
		if yield(t.withdraw((t.step-1)%t.groups())) && t.step > 1 {
			t.announce((t.step-2)%t.groups(), yield)
		}
	}
}

func (t table) announce(group int, yield func(target.Batch) bool) bool {
	index := t.attrIndex(group)
	if !yield(attrSet(index, attributes(group))) {
		return false
	}
	shared := target.Batch{Update: append([]*gnmi.Update(nil), commonRouteLeaves...)}
	shared.Add(attrIndexLeaf, index)
	shared.Add(communityIndexLeaf, 1+group%communityLists)
	for i := range t.members(group) {
		prefix := prefixAt(i).String()
		b := target.Batch{Prefix: routePath(prefix), Update: make([]*gnmi.Update, 0, len(shared.Update)+1)}
		b.Add(prefixLeaf, prefix)
		b.Update = append(b.Update, shared.Update...)
		if !yield(b) {
			return false
		}
	}
	return true
}

func (t table) withdraw(group int) target.Batch {
	var gone []target.Path
	for i := range t.members(group) {
		gone = append(gone, routePath(prefixAt(i).String()))
	}
	return deletion(append(gone, indexed(attrSetsPath, "attr-set", t.attrIndex(group)))...)
}

func withdrawAll() target.Batch { return target.Batch{Delete: []*gnmi.Path{ribPath.Proto()}} }

func deletion(paths ...target.Path) target.Batch {
	b := target.Batch{Prefix: ribPath}
	for _, p := range paths {
		b.Delete = append(b.Delete, p[len(ribPath):].Proto())
	}
	return b
}

func routePath(prefix string) target.Path {
	return listEntry(routesPath, "route", map[string]string{"prefix": prefix, "path-id": "0"})
}

func indexed(container target.Path, list string, index int) target.Path {
	return listEntry(container, list, map[string]string{"index": strconv.Itoa(index)})
}

func attrSet(index int, r Route) target.Batch {
	b := target.Batch{Prefix: indexed(attrSetsPath, "attr-set", index)}
	b.Add(indexLeaf, index)
	b.Add(originLeaf, r.Origin)
	b.Add(nextHopLeaf, PeerAddress(0).String())
	b.Add(localPrefLeaf, 100)
	if r.MED != 0 {
		b.Add(medLeaf, r.MED)
	}
	b.Add(segmentTypeLeaf, "AS_SEQ")
	b.Add(segmentMemberLeaf, r.ASPath)
	return b
}

func communities(index int) target.Batch {
	list := make([]string, 1+index%4)
	for i := range list {
		list[i] = fmt.Sprintf("%d:%d", PeerAS(0), 1000*i+index)
	}
	b := target.Batch{Prefix: indexed(communitiesPath, "community", index)}
	b.Add(indexLeaf, index)
	b.Add(communityLeaf, list)
	return b
}
