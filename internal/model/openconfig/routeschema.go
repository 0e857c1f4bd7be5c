package openconfig

import (
	"errors"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// ribSchema is never changed.
var ribSchema = newRIBSchema()

// A ribTables is the schema of the RIB, with what writes each table to the store.
type ribTables struct {
	yt.Schema
	// writers is in order of the tables' Index.
	writers []tableWriter
}

// A tableWriter is a yangtree.Sink for one table.
type tableWriter interface {
	set(w *ribWriter, at *yt.Cursor, leaf *yt.Node, values []gnmiwire.Value) bool
	clear(w *ribWriter, at *yt.Cursor, in *bgp.ProcessRIBStore, span yt.Span)
}

// addTable declares a table with its leaves, and the writer that newWriter makes for it.
func addTable[R any](s *ribTables, under *yt.Node, leaves []yt.Leaf[R], newWriter func(*yt.Table[R]) tableWriter) {
	table := yt.NewTable[R](&s.Schema, yt.Rows{})
	table.Declare(under, leaves...)
	s.writers = append(s.writers, newWriter(table))
}

func newRIBSchema() *ribTables {
	s := &ribTables{}
	for _, root := range bgpRoots(&s.Root) {
		s.declareRIB(root.At("rib"))
	}
	s.declareRIB(s.Root.At("bgp-rib")) // Before openconfig-bgp 5.1.0.
	return s
}

func (s *ribTables) declareRIB(rib *yt.Node) {
	family := rib.List("afi-safis/afi-safi", yt.ListKey{Name: "afi-safi-name", Key: peers.KeyFamily})
	for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
		unicast := family.At(unicastContainer(afi))
		neighbor := unicast.List("neighbors/neighbor", yt.ListKey{Name: "neighbor-address", Key: peers.KeyPeer}).SentAsUnits()
		for _, stage := range []bgp.Stage{bgp.AdjRIBInPost, bgp.AdjRIBInPre, bgp.AdjRIBOut} {
			s.declareRoutes(neighbor, routeList{stage, afi})
		}
		s.declareRoutes(unicast, routeList{bgp.LocRIB, afi}, yt.ListKey{Name: "origin", Key: peers.KeyPeer})
	}

	index := yt.ListKey{Name: "index", Key: keyEntry}
	set := rib.List("attr-sets/attr-set", index)
	addTable(s, set, setLeaves(), func(t *yt.Table[bgp.Attributes]) tableWriter { return attributeWriter{t} })
	// The second is the old name of the first.
	for i, path := range []string{"as-path/as-segment", "as-path/segment", "as4-path/as4-segment"} {
		segments := set.List(path, yt.ListKey{Name: "index", Key: keyItem}).Indivisible()
		addTable(s, segments, segmentLeaves(), func(t *yt.Table[bgp.Segment]) tableWriter { return segmentWriter{t, i == 2} })
	}
	declareCommunities(s, rib.List("communities/community", index), "state/community", readCommunity,
		func(in *bgp.ProcessRIBStore) *bgp.Sets[[]uint32] { return &in.Communities })
	declareCommunities(s, rib.List("ext-communities/ext-community", index), "state/ext-community", readExtCommunity,
		func(in *bgp.ProcessRIBStore) *bgp.Sets[[][8]byte] { return &in.ExtCommunities })
}

func unicastContainer(afi uint16) string {
	if afi == bgp.AFIIPv4 {
		return "ipv4-unicast"
	}
	return "ipv6-unicast"
}

func (s *ribTables) declareRoutes(above *yt.Node, list routeList, moreKeys ...yt.ListKey) {
	keys := slices.Concat(moreKeys, []yt.ListKey{{Name: "prefix", Key: keyEntry}, {Name: "path-id", Key: keyPathID}})
	route := above.List(list.stage.String()+"/routes/route", keys...)
	addTable(s, route, slices.Concat(routeLeaves(), inlineLeaves()), func(t *yt.Table[routeRow]) tableWriter {
		return routeWriter{t, list, route.At("prefix")}
	})
	unknown := route.List("unknown-attributes/unknown-attribute", yt.ListKey{Name: "attr-type", Key: keyItem})
	addTable(s, unknown, unknownLeaves(), func(t *yt.Table[bgp.UnknownAttribute]) tableWriter { return unknownWriter{t, list} })
}

func routeLeaves() []yt.Leaf[routeRow] {
	type route = routeRow
	invalid := yt.Map(yt.Bool, func(valid bool) bool { return !valid })
	return []yt.Leaf[route]{
		yt.Scalar("state/attr-index", count64, func(r *route) *optionalUint64 { return &r.Attributes }),
		yt.Scalar("state/valid-route", invalid, func(r *route) *bool { return &r.Invalid }),
		yt.Scalar("state/best-path", flag, func(r *route) *optionalBool { return &r.Best }),
		yt.Scalar("state/community-index", count64, func(r *route) *optionalUint64 { return &r.Communities }),
		yt.Scalar("state/ext-community-index", count64, func(r *route) *optionalUint64 { return &r.ExtCommunities }),
		yt.KeyCopy[route]("state/prefix"),
		yt.KeyCopy[route]("prefix"),
		// Before openconfig-rib-bgp 0.3.0 a route had no state container.
		yt.Scalar("valid-route", invalid, func(r *route) *bool { return &r.Invalid }),
		yt.Scalar("best-path", flag, func(r *route) *optionalBool { return &r.Best }),
	}
}

func unknownLeaves() []yt.Leaf[bgp.UnknownAttribute] {
	type attribute = bgp.UnknownAttribute
	flagBit := func(path string, bit uint8) yt.Leaf[attribute] {
		return yt.Custom(path, func(_ *yt.Cursor, values []gnmiwire.Value, flags *uint8) (bool, error) {
			set, err := yt.Parser[bool](yt.Bool).One(values)
			if *flags &^= bit; set && err == nil {
				*flags |= bit
			}
			// The field holds the other flags too, so it must stay.
			if errors.Is(err, yt.ErrUnreadable) {
				return true, yt.ErrPartlyRead
			}
			return true, nil
		}, func(a *attribute) *uint8 { return &a.Flags })
	}
	return []yt.Leaf[attribute]{
		yt.KeyCopy[attribute]("state/attr-type"),
		yt.Custom("state/attr-value", func(_ *yt.Cursor, values []gnmiwire.Value, value *[]byte) (_ bool, err error) {
			*value, err = yt.Parser[[]byte](yt.Binary).One(values)
			return true, err
		}, func(a *attribute) *[]byte { return &a.Value }),
		flagBit("state/optional", bgp.FlagOptional),
		flagBit("state/transitive", bgp.FlagTransitive),
		flagBit("state/partial", bgp.FlagPartial),
		flagBit("state/extended", bgp.FlagExtended),
	}
}

func setLeaves() []yt.Leaf[bgp.Attributes] {
	itself := func(a *bgp.Attributes) *bgp.Attributes { return a }
	return slices.Concat(
		[]yt.Leaf[bgp.Attributes]{yt.KeyCopy[bgp.Attributes]("state/index")},
		attributeLeaves("state/", "aggregator/state/", itself), reflectionLeaves("state/", itself))
}

func attributeLeaves[R any](at, aggregator string, of func(*R) *bgp.Attributes) []yt.Leaf[R] {
	return []yt.Leaf[R]{
		yt.Scalar(at+"origin", origins.Parse, func(r *R) *bgp.Origin { return &of(r).Origin }),
		yt.Scalar(at+"next-hop", nextHop, func(r *R) *bgp.Address { return &of(r).NextHop }),
		yt.Scalar(at+"med", count32, func(r *R) *optionalUint32 { return &of(r).MED }),
		yt.Scalar(at+"local-pref", count32, func(r *R) *optionalUint32 { return &of(r).LocalPref }),
		yt.Scalar(at+"atomic-aggregate", yt.Bool, func(r *R) *bool { return &of(r).AtomicAggregate }),
		yt.Scalar(aggregator+"as", model.Optional(peers.AnyAS), func(r *R) *optionalUint32 { return &of(r).AggregatorAS }),
		yt.Scalar(aggregator+"as4", model.Optional(peers.AnyAS), func(r *R) *optionalUint32 { return &of(r).AggregatorAS4 }),
		yt.Scalar(aggregator+"address", model.Optional(yt.Quad), func(r *R) *optionalQuad { return &of(r).AggregatorAddress }),
	}
}

// reflectionLeaves are the attributes of RFC 4456.
func reflectionLeaves[R any](at string, of func(*R) *bgp.Attributes) []yt.Leaf[R] {
	return []yt.Leaf[R]{
		yt.Scalar(at+"originator-id", model.Optional(yt.Quad), func(r *R) *optionalQuad { return &of(r).OriginatorID }),
		yt.List(at+"cluster-list", yt.Quad, func(r *R) *[][4]byte { return &of(r).ClusterList }),
	}
}

func nextHop(v gnmiwire.Value) (bgp.Address, error) {
	addr, err := yt.Addr(v)
	return bgp.AddressOf(addr), err
}

func segmentLeaves() []yt.Leaf[bgp.Segment] {
	return []yt.Leaf[bgp.Segment]{
		yt.List("state/member", peers.AnyAS, func(s *bgp.Segment) *[]uint32 { return &s.Members }),
		yt.Scalar("state/type", segmentTypes.Parse, func(s *bgp.Segment) *bgp.SegmentType { return &s.Type }),
	}
}

func declareCommunities[C any](s *ribTables, list *yt.Node, path string, read func(gnmiwire.Value) (C, bool), sets func(*bgp.ProcessRIBStore) *bgp.Sets[[]C]) {
	leaf := yt.Custom(path, communityList(read), func(members *[]C) *[]C { return members })
	addTable(s, list, []yt.Leaf[[]C]{leaf}, func(t *yt.Table[[]C]) tableWriter { return communityWriter[C]{t, sets} })
}
