package lab

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// A Route is something to announce. Only Prefix is required.
type Route struct {
	Prefix string
	// PathID tells apart a router's own paths to one prefix. It is not sent:
	// on an add-path session GoBGP numbers a prefix's paths itself, from 1.
	PathID  uint32
	NextHop string // by default the router's identifier, or 2001:db8::1 for IPv6
	Origin  Origin
	ASPath  []Segment // a path that holds the receiver's own AS is not sent to it

	MED, LocalPref    *uint32 // iBGP adds a local preference of 100 if there is none
	AtomicAggregate   bool
	AggregatorAS      uint32
	AggregatorAddress string
	Communities       []uint32
	ExtCommunities    []uint64
	Unknown           []Attribute
}

// An Origin is a value of the ORIGIN attribute.
type Origin uint8

// The origins, as RFC 4271 numbers them.
const (
	IGP Origin = iota
	EGP
	Incomplete
)

// A Segment is part of an AS path. One with more than 255 members is split.
type Segment struct {
	Type    SegmentType
	Members []uint32
}

// A SegmentType says how a segment's members are related.
type SegmentType uint8

// The types of segment, as RFC 4271 and RFC 5065 number them.
const (
	ASSet SegmentType = iota + 1
	ASSequence
	ConfedSequence
	ConfedSet
)

// Sequence returns the AS path that is one sequence.
func Sequence(members ...uint32) []Segment { return []Segment{{ASSequence, members}} }

// An Attribute is an optional transitive attribute of a type that GoBGP does not know.
type Attribute struct {
	Type  uint8
	Value []byte
}

// Announce originates routes in the default instance. Each replaces the
// router's earlier one with the same prefix and path ID.
func (r *Router) Announce(routes ...Route) error {
	return r.changeRoutes(routes, func(paths []*apiutil.Path) error {
		results, err := r.speaker.AddPath(apiutil.AddPathRequest{Paths: paths})
		for _, result := range results {
			err = errors.Join(err, result.Error)
		}
		return err
	})
}

// Withdraw takes back routes, which need only their prefix and path ID.
func (r *Router) Withdraw(routes ...Route) error {
	return r.changeRoutes(routes, func(paths []*apiutil.Path) error {
		return r.speaker.DeletePath(apiutil.DeletePathRequest{Paths: paths})
	})
}

func (r *Router) changeRoutes(routes []Route, apply func([]*apiutil.Path) error) error {
	return r.change(func() error {
		var paths []*apiutil.Path
		for _, route := range routes {
			path, err := route.path(r.ID)
			if err != nil {
				return fmt.Errorf("route %s: %w", route.Prefix, err)
			}
			paths = append(paths, path)
		}
		return apply(paths)
	})
}

func (r Route) path(routerID string) (*apiutil.Path, error) {
	prefix, err := netip.ParsePrefix(r.Prefix)
	if err != nil {
		return nil, err
	}
	nlri, err := bgp.NewIPAddrPrefix(prefix)
	if err != nil {
		return nil, err
	}
	nextHop := cmp.Or(r.NextHop, routerID)
	if prefix.Addr().Is6() {
		nextHop = cmp.Or(r.NextHop, "2001:db8::1")
	}
	address, err := netip.ParseAddr(nextHop)
	if err != nil {
		return nil, err
	}
	// GoBGP turns this into NEXT_HOP where the family calls for it.
	family := familyOf(prefix.Addr())
	reach, err := bgp.NewPathAttributeMpReachNLRI(family, []bgp.PathNLRI{{NLRI: nlri}}, address)
	if err != nil {
		return nil, err
	}
	optional, err := r.optionalAttributes()
	if err != nil {
		return nil, err
	}
	attrs := append([]bgp.PathAttributeInterface{bgp.NewPathAttributeOrigin(uint8(r.Origin)), r.asPath(), reach}, optional...)
	return &apiutil.Path{Family: family, Nlri: nlri, RemoteID: r.PathID, Age: time.Now().Unix(), Attrs: attrs}, nil
}

func (r Route) asPath() *bgp.PathAttributeAsPath {
	var segments []bgp.AsPathParamInterface
	for _, segment := range r.ASPath {
		for members := range slices.Chunk(slices.Clone(segment.Members), 255) {
			segments = append(segments, bgp.NewAs4PathParam(uint8(segment.Type), members))
		}
	}
	return bgp.NewPathAttributeAsPath(segments)
}

func (r Route) optionalAttributes() ([]bgp.PathAttributeInterface, error) {
	var attrs []bgp.PathAttributeInterface
	if r.MED != nil {
		attrs = append(attrs, bgp.NewPathAttributeMultiExitDisc(*r.MED))
	}
	if r.LocalPref != nil {
		attrs = append(attrs, bgp.NewPathAttributeLocalPref(*r.LocalPref))
	}
	if r.AtomicAggregate {
		attrs = append(attrs, bgp.NewPathAttributeAtomicAggregate())
	}
	if r.AggregatorAS != 0 {
		address, _ := netip.ParseAddr(r.AggregatorAddress) // GoBGP refuses the zero address.
		aggregator, err := bgp.NewPathAttributeAggregator(r.AggregatorAS, address)
		if err != nil {
			return nil, fmt.Errorf("aggregator: %w", err)
		}
		attrs = append(attrs, aggregator)
	}
	if len(r.Communities) > 0 {
		attrs = append(attrs, bgp.NewPathAttributeCommunities(slices.Clone(r.Communities)))
	}
	var extended []bgp.ExtendedCommunityInterface
	for _, raw := range r.ExtCommunities {
		community, err := bgp.ParseExtended(binary.BigEndian.AppendUint64(nil, raw))
		if err != nil {
			return nil, fmt.Errorf("extended community %#x: %w", raw, err)
		}
		extended = append(extended, community)
	}
	if len(extended) > 0 {
		attrs = append(attrs, bgp.NewPathAttributeExtendedCommunities(extended))
	}
	for _, a := range r.Unknown {
		const flags = bgp.BGP_ATTR_FLAG_OPTIONAL | bgp.BGP_ATTR_FLAG_TRANSITIVE
		attrs = append(attrs, bgp.NewPathAttributeUnknown(flags, bgp.BGPAttrType(a.Type), slices.Clone(a.Value)))
	}
	return attrs, nil
}
