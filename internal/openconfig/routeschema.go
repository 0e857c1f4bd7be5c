package openconfig

import "github.com/gnmi2snmp/gnmi2snmp/internal/bgp"

// The leaves of a route.
const (
	// leafListed is any leaf that only shows that its row exists.
	leafListed leaf = iota
	leafAttrIndex
	leafCommunityIndex
	leafExtCommunityIndex
	leafBestPath
	leafValidRoute
)

// The leaves of an unknown attribute.
const (
	leafAttrValue = 1 + iota
	leafOptional
	leafTransitive
	leafPartial
	leafExtended
)

// The leaves of an attribute set.
const (
	leafOrigin = 1 + iota
	leafNextHop
	leafMED
	leafLocalPref
	leafAtomicAggregate
	leafAggregatorAS
	leafAggregatorAS4
	leafAggregatorAddress
	leafOriginatorID
	leafClusterList
)

// The leaves of an AS path segment. A set of communities has only members.
const (
	leafMembers = 1 + iota
	leafSegmentType
)

// routeSchema is never changed.
var routeSchema = newRouteSchema()

func newRouteSchema() *node {
	root := &node{}
	for _, at := range bgpRoots(root) {
		declareRIB(at.at("rib"))
	}
	declareRIB(root.at("bgp-rib")) // Before openconfig-bgp 5.1.0.
	return root
}

func declareRIB(rib *node) {
	index := listKey{"index", keyEntry}
	family := rib.list("afi-safis/afi-safi", listKey{"afi-safi-name", keyFamily})
	for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
		unicast := family.at(unicastContainer(afi))
		neighbor := unicast.list("neighbors/neighbor", listKey{"neighbor-address", keyPeer})
		for _, stage := range []bgp.Stage{bgp.AdjRIBInPost, bgp.AdjRIBInPre, bgp.AdjRIBOut} {
			declareRoutes(neighbor, table{rowRoute, stage, afi})
		}
		declareRoutes(unicast, table{rowRoute, bgp.LocRIB, afi}, listKey{"origin", keyPeer})
	}

	set := rib.list("attr-sets/attr-set", index)
	set.declare(table{kind: rowAttributes},
		field{leafListed, "state/index"},
		field{leafOrigin, "state/origin"},
		field{leafNextHop, "state/next-hop"},
		field{leafMED, "state/med"},
		field{leafLocalPref, "state/local-pref"},
		field{leafAtomicAggregate, "state/atomic-aggregate"},
		field{leafOriginatorID, "state/originator-id"},
		field{leafClusterList, "state/cluster-list"},
		field{leafAggregatorAS, "aggregator/state/as"},
		field{leafAggregatorAS4, "aggregator/state/as4"},
		field{leafAggregatorAddress, "aggregator/state/address"},
	)
	segment := []field{{leafMembers, "state/member"}, {leafSegmentType, "state/type"}}
	set.list("as-path/as-segment", listKey{"index", keyItem}).declare(table{kind: rowSegment}, segment...)
	set.list("as-path/segment", listKey{"index", keyItem}).declare(table{kind: rowSegment}, segment...) // Its old name.
	set.list("as4-path/as4-segment", listKey{"index", keyItem}).declare(table{kind: rowAS4Segment}, segment...)

	rib.list("communities/community", index).declare(table{kind: rowCommunities}, field{leafMembers, "state/community"})
	rib.list("ext-communities/ext-community", index).declare(table{kind: rowExtCommunities}, field{leafMembers, "state/ext-community"})
}

func unicastContainer(afi uint16) string {
	if afi == bgp.AFIIPv4 {
		return "ipv4-unicast"
	}
	return "ipv6-unicast"
}

func declareRoutes(above *node, t table, moreKeys ...listKey) {
	route := above.list(t.stage.String()+"/routes/route", append(moreKeys, listKey{"prefix", keyEntry}, listKey{"path-id", keyPathID})...)
	route.declare(t,
		field{leafAttrIndex, "state/attr-index"},
		field{leafValidRoute, "state/valid-route"},
		field{leafBestPath, "state/best-path"},
		field{leafCommunityIndex, "state/community-index"},
		field{leafExtCommunityIndex, "state/ext-community-index"},
		field{leafListed, "state/prefix"},
		field{leafListed, "prefix"},
	)
	t.kind = rowUnknown
	route.list("unknown-attributes/unknown-attribute", listKey{"attr-type", keyItem}).declare(t,
		field{leafListed, "state/attr-type"},
		field{leafAttrValue, "state/attr-value"},
		field{leafOptional, "state/optional"},
		field{leafTransitive, "state/transitive"},
		field{leafPartial, "state/partial"},
		field{leafExtended, "state/extended"},
	)
}
