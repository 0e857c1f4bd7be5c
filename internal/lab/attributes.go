package lab

import (
	"encoding/json"
	"fmt"
	"hash/fnv"
	"maps"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

type (
	ocRIB          = ygen.NetworkInstance_Protocol_Bgp_Rib
	ocAttrSet      = ygen.NetworkInstance_Protocol_Bgp_Rib_AttrSet
	ocCommunity    = ygen.NetworkInstance_Protocol_Bgp_Rib_Community_Community_Union
	ocExtCommunity = ygen.NetworkInstance_Protocol_Bgp_Rib_ExtCommunity_ExtCommunity_Union
)

// addAttributes puts a route's attributes into the RIB's shared lists, and
// returns the leaves of the route itself.
func addAttributes(rib *ocRIB, attrs []bgp.PathAttributeInterface) target.Leaves {
	set, leaves := &ocAttrSet{}, target.Leaves{}
	for _, attr := range attrs {
		switch a := attr.(type) {
		case *bgp.PathAttributeCommunities:
			list := communities(a)
			rib.GetOrCreateCommunity(indexOf(list)).Community = list
			leaves["state/community-index"] = indexOf(list)
		case *bgp.PathAttributeExtendedCommunities:
			list := extCommunities(a)
			rib.GetOrCreateExtCommunity(indexOf(list)).ExtCommunity = list
			leaves["state/ext-community-index"] = indexOf(list)
		case *bgp.PathAttributeUnknown:
			maps.Copy(leaves, unknownAttribute(a))
		default:
			addToSet(set, attr)
		}
	}
	index := indexOf(set)
	set.Index, leaves["state/attr-index"] = &index, index
	*rib.GetOrCreateAttrSet(index) = *set
	return leaves
}

// indexOf makes an index from the content. Equal sets thus get the same index every time,
// without a table of indexes.
func indexOf(content any) uint64 {
	h := fnv.New64a()
	_ = json.NewEncoder(h).Encode(content) // Numbers, strings and bytes always encode.
	return h.Sum64()
}

func addToSet(set *ocAttrSet, attr bgp.PathAttributeInterface) {
	switch a := attr.(type) {
	case *bgp.PathAttributeOrigin:
		set.Origin = map[Origin]ygen.E_Bgp_Origin{
			IGP: ygen.Bgp_Origin_IGP, EGP: ygen.Bgp_Origin_EGP, Incomplete: ygen.Bgp_Origin_INCOMPLETE,
		}[Origin(a.Value)]
	case *bgp.PathAttributeAsPath:
		for i, param := range a.Value {
			segment := set.GetOrCreateAsSegment(uint32(i))
			segment.Type, segment.Member = SegmentType(param.GetType()).name(), param.GetAS()
		}
	case *bgp.PathAttributeNextHop:
		set.NextHop = new(a.Value.String())
	case *bgp.PathAttributeMpReachNLRI:
		set.NextHop = new(a.Nexthop.String())
	case *bgp.PathAttributeMultiExitDisc:
		set.Med = new(a.Value)
	case *bgp.PathAttributeLocalPref:
		set.LocalPref = new(a.Value)
	case *bgp.PathAttributeAtomicAggregate:
		set.AtomicAggregate = new(true)
	case *bgp.PathAttributeAggregator:
		set.GetOrCreateAggregator().As, set.Aggregator.Address = new(a.Value.AS), new(a.Value.Address.String())
	case *bgp.PathAttributeOriginatorId:
		set.OriginatorId = new(a.Value.String())
	case *bgp.PathAttributeClusterList:
		for _, id := range a.Value {
			set.ClusterList = append(set.ClusterList, id.String())
		}
	}
}

func (t SegmentType) name() ygen.E_Bgp_SegmentType {
	return map[SegmentType]ygen.E_Bgp_SegmentType{
		ASSet:          ygen.Bgp_SegmentType_AS_SET,
		ASSequence:     ygen.Bgp_SegmentType_AS_SEQ,
		ConfedSequence: ygen.Bgp_SegmentType_AS_CONFED_SEQUENCE,
		ConfedSet:      ygen.Bgp_SegmentType_AS_CONFED_SET,
	}[t]
}

func communities(a *bgp.PathAttributeCommunities) []ocCommunity {
	var list []ocCommunity
	for _, c := range a.Value {
		switch bgp.WellKnownCommunity(c) {
		case bgp.COMMUNITY_NO_EXPORT:
			list = append(list, ygen.Bgp_BGP_WELL_KNOWN_STD_COMMUNITY_NO_EXPORT)
		case bgp.COMMUNITY_NO_ADVERTISE:
			list = append(list, ygen.Bgp_BGP_WELL_KNOWN_STD_COMMUNITY_NO_ADVERTISE)
		default:
			list = append(list, ygen.UnionString(fmt.Sprintf("%d:%d", c>>16, c&0xffff)))
		}
	}
	return list
}

// extCommunities gives common route targets as text, and all else as eight octets.
func extCommunities(a *bgp.PathAttributeExtendedCommunities) []ocExtCommunity {
	var list []ocExtCommunity
	for _, c := range a.Value {
		if rt, ok := c.(*bgp.TwoOctetAsSpecificExtended); ok && rt.IsTransitive && rt.SubType == bgp.EC_SUBTYPE_ROUTE_TARGET {
			list = append(list, ygen.UnionString(fmt.Sprintf("route-target:%d:%d", rt.AS, rt.LocalAdmin)))
		} else if octets, err := c.Serialize(); err == nil {
			list = append(list, ygen.Binary(octets))
		}
	}
	return list
}

func unknownAttribute(a *bgp.PathAttributeUnknown) target.Leaves {
	state := fmt.Sprintf("unknown-attributes/unknown-attribute[attr-type=%d]/state/", a.Type)
	return target.Leaves{
		state + "attr-type":  a.Type,
		state + "attr-len":   len(a.Value),
		state + "attr-value": a.Value,
		state + "optional":   a.Flags&bgp.BGP_ATTR_FLAG_OPTIONAL != 0,
		state + "transitive": a.Flags&bgp.BGP_ATTR_FLAG_TRANSITIVE != 0,
		state + "partial":    a.Flags&bgp.BGP_ATTR_FLAG_PARTIAL != 0,
		state + "extended":   a.Flags&bgp.BGP_ATTR_FLAG_EXTENDED_LENGTH != 0,
	}
}
