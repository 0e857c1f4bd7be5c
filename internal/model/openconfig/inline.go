package openconfig

// This file reads the attributes that some routers put on each route, in place of the
// indexes of shared sets.

import (
	"fmt"
	"hash/maphash"
	"reflect"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// A routeRow is the leaves of a route, with a copy of its inline attributes to change.
type routeRow struct {
	bgp.RouteState
	inline bgp.InlineAttributes
}

func newRouteRow(state bgp.RouteState) routeRow {
	row := routeRow{RouteState: state}
	if state.Inline != nil {
		row.inline = *state.Inline
	}
	return row
}

// inlineLeaves has two layouts: that of openconfig-rib-bgp before 0.3.0, which Junos kept until
// 23.2, and that of ArcOS.
func inlineLeaves() []yt.Leaf[routeRow] {
	of := func(r *routeRow) *bgp.Attributes { return &r.inline.Attributes }
	layout := func(at, aggregator, extended string) []yt.Leaf[routeRow] {
		return slices.Concat(attributeLeaves(at, aggregator, of), reflectionLeaves(extended, of), []yt.Leaf[routeRow]{
			yt.Custom(at+"as-path", readPathText, func(r *routeRow) *[]bgp.Segment { return &r.inline.Path }),
			yt.Custom(at+"as4-path", readPathText, func(r *routeRow) *[]bgp.Segment { return &r.inline.AS4Path }),
			yt.Custom(at+"community", communityList(readCommunity), func(r *routeRow) *[]uint32 { return &r.inline.Communities }),
			yt.Custom(extended+"ext-community", communityList(readExtCommunity), func(r *routeRow) *[][8]byte { return &r.inline.ExtCommunities }),
		})
	}
	return slices.Concat(
		layout("attributes/", "attributes/aggregator/", "ext-attributes/"),
		layout("attributes/state/", "attributes/aggregator/state/", "attributes/state/"),
		[]yt.Leaf[routeRow]{
			yt.Scalar("attributes/atomic-aggr", yt.Bool, func(r *routeRow) *bool { return &r.inline.AtomicAggregate }),
			yt.Scalar("state/next-hop", nextHop, func(r *routeRow) *bgp.Address { return &r.inline.NextHop }),
		})
}

// maxPathText is more than the text of the longest AS path that fits an UPDATE.
const maxPathText = 256 << 10

func readPathText(_ *yt.Cursor, values []gnmiwire.Value, path *[]bgp.Segment) (changed bool, err error) {
	*path, err = yt.Parser[[]bgp.Segment](parsePathText).One(values)
	return true, err
}

// parsePathText reads an AS path as routers print it: "(65001) 64501 {64502,64503}", with a
// confederation set in square brackets, and perhaps the origin's letter at the end.
func parsePathText(v gnmiwire.Value) (path []bgp.Segment, _ error) {
	if v.Kind != gnmiwire.Text {
		as, err := peers.AnyAS(v)
		return []bgp.Segment{{Type: bgp.ASSequence, Members: []uint32{as}}}, err
	}
	if len(v.Bytes) > maxPathText {
		return nil, yt.ErrUnreadable
	}
	const opening, closing = "{([", "})]"
	types := [...]bgp.SegmentType{bgp.ASSet, bgp.ASConfedSequence, bgp.ASConfedSet}
	for text := strings.TrimRight(string(v.Bytes), " IEie?"); text != ""; {
		segment, end := bgp.Segment{Index: uint32(len(path)), Type: bgp.ASSequence}, strings.IndexAny(text, opening)
		if end < 0 {
			end = len(text)
		}
		members := text[:end]
		if end == 0 {
			bracket := strings.IndexByte(opening, text[0])
			if end = strings.IndexByte(text, closing[bracket]) + 1; end == 0 {
				return nil, yt.ErrUnreadable
			}
			segment.Type, members = types[bracket], text[1:end-1]
		}
		for word := range strings.FieldsFuncSeq(members, func(r rune) bool { return r == ' ' || r == ',' }) {
			as, err := peers.AnyAS(textValue(word))
			if err != nil || len(path) == maxSegments {
				return nil, yt.ErrUnreadable
			}
			segment.Members = append(segment.Members, as)
		}
		if text = text[end:]; len(segment.Members) > 0 {
			path = append(path, segment)
		}
	}
	return path, nil
}

// maxRecentInline is how many sets of inline attributes are remembered for sharing.
const maxRecentInline = 1 << 17

// An inlineCache lets routes with equal attributes share one copy, as most do.
type inlineCache struct {
	hash   maphash.Hash
	recent map[uint64]*bgp.InlineAttributes
}

// stateOf returns what to store for a row.
func (c *inlineCache) stateOf(row *routeRow) bgp.RouteState {
	state := row.RouteState
	if state.Inline = nil; !row.inline.IsZero() || len(row.inline.Communities)+len(row.inline.ExtCommunities) > 0 {
		state.Inline = c.share(row.inline)
	}
	return state
}

func (c *inlineCache) share(inline bgp.InlineAttributes) *bgp.InlineAttributes {
	c.hash.Reset()
	fmt.Fprint(&c.hash, inline)
	sum := c.hash.Sum64()
	if shared := c.recent[sum]; reflect.DeepEqual(shared, &inline) {
		return shared
	}
	if c.recent == nil || len(c.recent) == maxRecentInline {
		c.recent = map[uint64]*bgp.InlineAttributes{}
	}
	c.recent[sum] = &inline
	return &inline
}
