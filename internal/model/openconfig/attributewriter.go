package openconfig

import (
	"cmp"
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// maxSegments is the most segments in an AS path.
const maxSegments = 1024

// openAttributes is the attribute set that the decoder is in. It is a copy of the stored
// one, which it replaces when the decoder moves on.
type openAttributes struct {
	set   *bgp.Attributes
	index uint64

	// Segments had no key before openconfig-rib-bgp 0.9.0, and are then numbered as they
	// come. A new JSON entry, or a leaf that comes a second time, begins the next one.
	unkeyed struct {
		path   *[]bgp.Segment
		number uint32
		entry  int
		leaves []*yangtree.Node
	}
}

func (w *ribWriter) openAttributes(at *yangtree.Cursor) bool {
	index, ok := yangtree.Digits(at.Key(keyEntry))
	if open := &w.attributes; ok && (open.set == nil || open.index != index) {
		w.closeAttributes()
		open.set, open.index = &bgp.Attributes{}, index
		if old, found := w.process.Attributes.Get(index); found {
			*open.set = *old
			open.set.Path, open.set.AS4Path = slices.Clone(old.Path), slices.Clone(old.AS4Path)
		}
	}
	return ok
}

func (w *ribWriter) closeAttributes() {
	if open := &w.attributes; open.set != nil {
		storeAttributes(w.process, open.index, open.set)
		*open = openAttributes{}
	}
}

func storeAttributes(in *bgp.ProcessRIBStore, index uint64, a *bgp.Attributes) {
	if a.IsZero() {
		in.Attributes.Delete(index)
	} else {
		in.Attributes.Set(index, a)
	}
}

// editAttributes changes the attribute sets that the cursor's keys select.
func editAttributes(at *yangtree.Cursor, in *bgp.ProcessRIBStore, edit func(*bgp.Attributes)) {
	for _, index := range selectSets(at, &in.Attributes) {
		old, _ := in.Attributes.Get(index)
		set := *old
		edit(&set)
		storeAttributes(in, index, &set)
	}
}

func selectSets[V any](at *yangtree.Cursor, sets *bgp.Sets[V]) []uint64 {
	if index, ok := keyNumber(at.Key(keyEntry), math.MaxUint64); ok {
		return sets.Indexes(index)
	}
	return nil
}

type attributeWriter struct {
	table *yangtree.Table[bgp.Attributes]
}

func (aw attributeWriter) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	return w.openAttributes(at) && aw.table.Set(w.attributes.set, at, leaf, values)
}

func (aw attributeWriter) clear(_ *ribWriter, at *yangtree.Cursor, in *bgp.ProcessRIBStore, span yangtree.Span) {
	editAttributes(at, in, func(a *bgp.Attributes) { aw.table.Clear(a, span) })
}

type segmentWriter struct {
	table *yangtree.Table[bgp.Segment]
	as4   bool
}

func (sw segmentWriter) path(a *bgp.Attributes) *[]bgp.Segment {
	if sw.as4 {
		return &a.AS4Path
	}
	return &a.Path
}

func (sw segmentWriter) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	key, ok := keyNumber(at.Key(keyItem), math.MaxUint32)
	if !ok || !w.openAttributes(at) {
		return false
	}
	path, index := sw.path(w.attributes.set), uint32(key.Value)
	if !key.Valid {
		index = w.attributes.numberSegment(at, path, leaf)
		// This notification brings the whole path, so the rest of a longer old one goes.
		*path = (*path)[:min(len(*path), int(index)+1)]
	}
	i, found := slices.BinarySearchFunc(*path, index, func(s bgp.Segment, index uint32) int { return cmp.Compare(s.Index, index) })
	if !found {
		if len(*path) == maxSegments {
			return false
		}
		*path = slices.Insert(*path, i, bgp.Segment{Index: index, Type: bgp.ASSequence})
	}
	segment := &(*path)[i]
	ok = sw.table.Set(segment, at, leaf, values)
	if segment.Type = cmp.Or(segment.Type, bgp.ASSequence); !ok && !found {
		*path = slices.Delete(*path, i, i+1)
	}
	return ok
}

func (sw segmentWriter) clear(_ *ribWriter, at *yangtree.Cursor, in *bgp.ProcessRIBStore, _ yangtree.Span) {
	if index, ok := keyNumber(at.Key(keyItem), math.MaxUint32); ok {
		editAttributes(at, in, func(a *bgp.Attributes) {
			*sw.path(a) = slices.DeleteFunc(slices.Clone(*sw.path(a)), func(s bgp.Segment) bool {
				return !index.Valid || uint64(s.Index) == index.Value
			})
		})
	}
}

// numberSegment returns the number of the keyless segment that a leaf belongs to.
func (open *openAttributes) numberSegment(at *yangtree.Cursor, path *[]bgp.Segment, leaf *yangtree.Node) uint32 {
	u := &open.unkeyed
	switch {
	case u.path != path:
		u.path, u.number, u.leaves = path, 0, u.leaves[:0]
	case u.entry != at.Entries || slices.Contains(u.leaves, leaf):
		u.number, u.leaves = u.number+1, u.leaves[:0]
	}
	u.entry, u.leaves = at.Entries, append(u.leaves, leaf)
	return u.number
}

type communityWriter[C any] struct {
	table *yangtree.Table[[]C]
	sets  func(*bgp.ProcessRIBStore) *bgp.Sets[[]C]
}

func (cw communityWriter[C]) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	index, ok := yangtree.Digits(at.Key(keyEntry))
	if ok {
		var members []C
		ok = cw.table.Set(&members, at, leaf, values)
		cw.sets(w.process).Set(index, members)
	}
	return ok
}

func (cw communityWriter[C]) clear(_ *ribWriter, at *yangtree.Cursor, in *bgp.ProcessRIBStore, _ yangtree.Span) {
	for _, index := range selectSets(at, cw.sets(in)) {
		cw.sets(in).Delete(index)
	}
}
