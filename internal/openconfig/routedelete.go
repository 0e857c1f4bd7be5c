package openconfig

import (
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

func (t *Routes) remove(at *place, n *node) {
	// An AS path is atomic, so deleting a leaf of it deletes all of it (gNMI §3.5.2.5).
	if kind := n.parts[0].kind; (kind == rowSegment || kind == rowAS4Segment) && n.isLeaf() {
		n = n.parent.parent.parent
		at.node = n
	}
	clearNode(t, at, n)
}

func (t *Routes) clear(at *place, p part) {
	t.closeRoute()
	t.closeAttributes()
	var name bgp.Optional[string]
	if key := at.key(keyInstance); key != nil {
		name = bgp.Some(string(key))
	}
	for _, in := range t.store.Instances(name) {
		if p.kind == rowRoute || p.kind == rowUnknown {
			t.clearRoutes(at, in, p)
		} else if index, ok := keyNumber(at.key(keyEntry), math.MaxUint64); ok {
			clearSets(at, in, p, index)
		}
	}
}

func (t *Routes) clearRoutes(at *place, in *bgp.InstanceRIBStore, p part) {
	filter, ok := t.routeFilter(at, p.table)
	switch {
	case !ok:
	case p.kind == rowRoute:
		in.EditRoutes(filter, func(r *bgp.RouteState) { clearRouteLeaves(r, p.state) })
	default:
		typ, ok := keyNumber(at.key(keyItem), math.MaxUint8)
		in.EditRoutes(filter, func(r *bgp.RouteState) {
			r.Unknown = slices.DeleteFunc(slices.Clone(r.Unknown), func(a bgp.UnknownAttribute) bool {
				return ok && (!typ.Valid || uint64(a.Type) == typ.Value)
			})
		})
	}
}

// routeFilter fails if the place's keys can select no route of the table.
func (t *Routes) routeFilter(at *place, where table) (filter bgp.RouteFilter, ok bool) {
	filter = bgp.RouteFilter{Stage: where.stage, AFI: where.afi}
	if name := at.key(keyFamily); name != nil {
		const unicast = 1
		if code, _ := families.lookUp(name); code != uint64(where.afi)<<8|unicast {
			return filter, false
		}
	}
	if key := at.key(keyPeer); key != nil {
		filter.Peer = bgp.Some(t.peerOf(key))
	}
	if key := at.key(keyEntry); key != nil {
		if filter.Prefix.Value, filter.Prefix.Valid = parsePrefix(key); !filter.Prefix.Valid {
			return filter, false
		}
	}
	pathID, ok := keyNumber(at.key(keyPathID), math.MaxUint32)
	filter.PathID = narrow(pathID)
	return filter, ok
}

func clearRouteLeaves(r *bgp.RouteState, leaves leafSet) {
	reset(&r.Attributes, leaves.has(leafAttrIndex))
	reset(&r.Communities, leaves.has(leafCommunityIndex))
	reset(&r.ExtCommunities, leaves.has(leafExtCommunityIndex))
	reset(&r.Best, leaves.has(leafBestPath))
	reset(&r.Invalid, leaves.has(leafValidRoute))
	// A router that deletes leaf by leaf may leave out the copies of the keys.
	reset(&r.Listed, leaves.has(leafListed) || leaves.has(leafAttrIndex))
}

func reset[T any](field *T, when bool) {
	if when {
		var zero T
		*field = zero
	}
}

func clearSets(at *place, in *bgp.InstanceRIBStore, p part, index bgp.Optional[uint64]) {
	switch p.kind {
	case rowCommunities:
		deleteSets(&in.Communities, index)
	case rowExtCommunities:
		deleteSets(&in.ExtCommunities, index)
	default:
		for _, i := range in.Attributes.Indexes(index) {
			old, _ := in.Attributes.Get(i)
			set := *old
			if clearAttributes(at, &set, p); attributesEmpty(&set) {
				in.Attributes.Delete(i)
			} else {
				in.Attributes.Set(i, &set)
			}
		}
	}
}

func deleteSets[V any](sets *bgp.Sets[V], index bgp.Optional[uint64]) {
	for _, i := range sets.Indexes(index) {
		sets.Delete(i)
	}
}

func clearAttributes(at *place, a *bgp.Attributes, p part) {
	if p.kind != rowAttributes {
		path := pathOf(a, p.kind)
		index, ok := keyNumber(at.key(keyItem), math.MaxUint32)
		*path = slices.DeleteFunc(slices.Clone(*path), func(s bgp.Segment) bool {
			return ok && (!index.Valid || uint64(s.Index) == index.Value)
		})
		return
	}
	reset(&a.Origin, p.state.has(leafOrigin))
	reset(&a.NextHop, p.state.has(leafNextHop))
	reset(&a.MED, p.state.has(leafMED))
	reset(&a.LocalPref, p.state.has(leafLocalPref))
	reset(&a.AtomicAggregate, p.state.has(leafAtomicAggregate))
	reset(&a.AggregatorAS, p.state.has(leafAggregatorAS))
	reset(&a.AggregatorAS4, p.state.has(leafAggregatorAS4))
	reset(&a.AggregatorAddress, p.state.has(leafAggregatorAddress))
	reset(&a.OriginatorID, p.state.has(leafOriginatorID))
	reset(&a.ClusterList, p.state.has(leafClusterList))
}

func attributesEmpty(a *bgp.Attributes) bool {
	return a.Origin == 0 && a.NextHop.Type == bgp.Unknown && !a.MED.Valid && !a.LocalPref.Valid && !a.AtomicAggregate &&
		!a.AggregatorAS.Valid && !a.AggregatorAS4.Valid && !a.AggregatorAddress.Valid && !a.OriginatorID.Valid &&
		len(a.ClusterList)+len(a.Path)+len(a.AS4Path) == 0
}
