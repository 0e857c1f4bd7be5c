package openconfig

import (
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// maxSegments is the most segments in an AS path.
const maxSegments = 1024

// openAttributes is the attribute set that the decoder is in: a copy of the
// stored one, if any, which replaces it when the decoder moves on.
type openAttributes struct {
	set   *bgp.Attributes
	index uint64

	// Segments had no key before openconfig-rib-bgp 0.9.0. They are then numbered as
	// they come: a new JSON entry, or a leaf that comes again, begins the next.
	unkeyed      rowKind
	ordinal      uint32
	ordinalEntry int
	ordinalHas   leafSet
}

func (t *Routes) closeAttributes() {
	if open := t.attributes; open.set != nil && !attributesEmpty(open.set) {
		t.instance.Attributes.Set(open.index, open.set)
	}
	t.attributes = openAttributes{}
}

func (t *Routes) setAttribute(at *place, n *node, values []gnmiwire.Value) bool {
	index, ok := digits(at.key(keyEntry))
	if !ok {
		return false
	}
	open := &t.attributes
	if open.set == nil || open.index != index {
		t.closeAttributes()
		open.set, open.index = &bgp.Attributes{}, index
		if old, found := t.instance.Attributes.Get(index); found {
			*open.set = *old
			open.set.Path, open.set.AS4Path = slices.Clone(old.Path), slices.Clone(old.AS4Path)
		}
	}
	switch kind := n.parts[0].kind; {
	case kind != rowAttributes:
		return open.setSegmentLeaf(at, kind, n.leaf, values)
	case n.leaf == leafClusterList:
		return assignList(&open.set.ClusterList, values, readQuad, quad)
	default:
		return len(values) == 1 && setAttributeLeaf(open.set, n.leaf, values[0])
	}
}

func setAttributeLeaf(a *bgp.Attributes, l leaf, v gnmiwire.Value) bool {
	switch l {
	case leafOrigin:
		n, ok := origins.read(v)
		if ok {
			a.Origin = bgp.Origin(n)
		}
		return ok
	case leafNextHop:
		addr, ok := parseAddr(textOf(v))
		if ok = ok || isPlaceholder(v); ok {
			a.NextHop = bgp.AddressOf(addr)
		}
		return ok
	case leafAtomicAggregate:
		n, ok := readBool(v)
		if ok {
			a.AtomicAggregate = n == 1
		}
		return ok
	case leafMED:
		return assign(&a.MED, v, readUint32)
	case leafLocalPref:
		return assign(&a.LocalPref, v, readUint32)
	case leafAggregatorAS:
		return assign(&a.AggregatorAS, v, readUint32)
	case leafAggregatorAS4:
		return assign(&a.AggregatorAS4, v, readUint32)
	case leafAggregatorAddress:
		return assignQuad(&a.AggregatorAddress, v)
	case leafOriginatorID:
		return assignQuad(&a.OriginatorID, v)
	default:
		return true
	}
}

func assignQuad(field *bgp.Optional[[4]byte], v gnmiwire.Value) bool {
	var n bgp.Optional[uint64]
	ok := assign(&n, v, readQuad)
	if ok {
		*field = bgp.Optional[[4]byte]{Value: quad(n.Value), Valid: n.Valid}
	}
	return ok
}

// assignList replaces a leaf-list, unless one of the values is bad.
func assignList[T any](field *[]T, values []gnmiwire.Value, read reader, convert func(uint64) T) bool {
	list := make([]T, 0, len(values))
	for _, v := range values {
		n, ok := read(v)
		if ok {
			list = append(list, convert(n))
		} else if !isPlaceholder(v) {
			return false
		}
	}
	*field = list
	return true
}

func pathOf(a *bgp.Attributes, kind rowKind) *[]bgp.Segment {
	if kind == rowAS4Segment {
		return &a.AS4Path
	}
	return &a.Path
}

func (open *openAttributes) setSegmentLeaf(at *place, kind rowKind, l leaf, values []gnmiwire.Value) bool {
	path := pathOf(open.set, kind)
	key, ok := keyNumber(at.key(keyItem), math.MaxUint32)
	if !ok {
		return false
	}
	index := uint32(key.Value)
	if !key.Valid {
		index = open.nextOrdinal(at, kind, l)
		// What is left of a longer path goes; this notification brings the rest anew.
		*path = (*path)[:min(len(*path), int(index)+1)]
	}
	i, found := slices.BinarySearchFunc(*path, index, func(s bgp.Segment, index uint32) int {
		return int(int64(s.Index) - int64(index))
	})
	segment := bgp.Segment{Index: index, Type: bgp.ASSequence}
	if found {
		segment = (*path)[i]
	}
	switch {
	case !setSegmentField(&segment, l, values):
		return false
	case found:
		(*path)[i] = segment
	case len(*path) == maxSegments:
		return false
	default:
		*path = slices.Insert(*path, i, segment)
	}
	return true
}

func setSegmentField(s *bgp.Segment, l leaf, values []gnmiwire.Value) bool {
	if l == leafMembers {
		return assignList(&s.Members, values, readUint32, func(n uint64) uint32 { return uint32(n) })
	}
	if len(values) != 1 {
		return false
	}
	n, ok := segmentTypes.read(values[0])
	s.Type = bgp.SegmentType(n)
	return ok
}

func (open *openAttributes) nextOrdinal(at *place, kind rowKind, l leaf) uint32 {
	switch {
	case open.unkeyed != kind:
		open.unkeyed, open.ordinal, open.ordinalHas = kind, 0, 0
	case open.ordinalHas.has(l) || open.ordinalEntry != at.entries:
		open.ordinal, open.ordinalHas = open.ordinal+1, 0
	}
	open.ordinalEntry = at.entries
	open.ordinalHas |= l.set()
	return open.ordinal
}
