package bgp

import "slices"

// An Origin is the ORIGIN attribute, numbered as in the MIBs. It is 0 if the router did not report it.
type Origin uint8

// The origins of RFC 4271 §5.1.1.
const (
	OriginIGP Origin = 1 + iota
	OriginEGP
	OriginIncomplete
)

// A SegmentType is the type of an AS path segment, numbered as in an UPDATE.
type SegmentType uint8

// The segment types of RFC 4271 §4.3 and RFC 5065 §3.
const (
	ASSet SegmentType = 1 + iota
	ASSequence
	ASConfedSequence
	ASConfedSet
)

// A Segment is a part of an AS path. It may be empty, or longer than the 255
// members that fit a segment in an UPDATE.
type Segment struct {
	// Index is the router's key, which orders the segments.
	Index   uint32
	Type    SegmentType
	Members []uint32
}

// Attributes is a set of path attributes that routes share. It is never changed
// once stored.
type Attributes struct {
	Origin          Origin
	AtomicAggregate bool
	NextHop         Address
	MED, LocalPref  Optional[uint32]
	// AggregatorAS4 is the AS4_AGGREGATOR attribute; Aggregator merges it in.
	AggregatorAS, AggregatorAS4 Optional[uint32]
	AggregatorAddress           Optional[[4]byte]
	OriginatorID                Optional[[4]byte]
	ClusterList                 [][4]byte
	// Path and AS4Path are as the router gave them; ASPath merges them.
	Path, AS4Path []Segment
}

// IsZero reports whether the set has no attribute at all.
func (a *Attributes) IsZero() bool {
	return a.Origin == 0 && a.NextHop.Type == Unknown && !a.MED.Valid && !a.LocalPref.Valid && !a.AtomicAggregate &&
		!a.AggregatorAS.Valid && !a.AggregatorAS4.Valid && !a.AggregatorAddress.Valid && !a.OriginatorID.Valid &&
		len(a.ClusterList)+len(a.Path)+len(a.AS4Path) == 0
}

// InlineAttributes are those that a router gives on a route itself, in place of the indexes of
// shared sets. They are never changed once stored.
type InlineAttributes struct {
	Attributes
	Communities    []uint32
	ExtCommunities [][8]byte
}

// Preference returns the degree of preference (RFC 4271 §9.1.1): LOCAL_PREF, or else the 100
// that routers give a route without one unless they are configured otherwise.
func (a *Attributes) Preference() uint32 { return a.LocalPref.Or(Some[uint32](100)).Value }

// Aggregator returns the AGGREGATOR attribute with its four-byte AS.
func (a *Attributes) Aggregator() (as uint32, address [4]byte, present bool) {
	as = a.AggregatorAS.Value
	if a.AggregatorAS4.Value != 0 && (as == 0 || as == ASTrans) {
		as = a.AggregatorAS4.Value
	}
	return as, a.AggregatorAddress.Value, as != 0 || a.AggregatorAddress.Value != [4]byte{}
}

// ASTrans stands for a four-byte AS where only two bytes fit (RFC 6793 §9).
const ASTrans = 23456

// PathLength returns the length that route selection uses: a set counts 1 and
// confederation segments 0 (RFC 4271 §9.1.2.2, RFC 5065 §5.3).
func PathLength(path []Segment) int {
	length := 0
	for _, s := range path {
		length += s.length()
	}
	return length
}

func (s Segment) length() int {
	switch s.Type {
	case ASSequence:
		return len(s.Members)
	case ASSet:
		return min(len(s.Members), 1)
	default:
		return 0
	}
}

// ASPath returns the AS path with four-byte numbers: the head of AS_PATH, then
// AS4_PATH where there is one (RFC 6793 §4.2.3). The caller must not change it.
func (a *Attributes) ASPath() []Segment {
	if len(a.AS4Path) == 0 {
		return a.Path
	}
	keep := PathLength(a.Path) - PathLength(a.AS4Path)
	if keep < 0 && len(a.Path) > 0 {
		return a.Path
	}
	var head []Segment
	for _, s := range a.Path {
		if s.length() > 0 && keep <= 0 {
			break
		}
		if s.length() > keep {
			s.Members = s.Members[:keep]
		}
		keep -= s.length()
		head = append(head, s)
	}
	return slices.Concat(head, a.AS4Path)
}

// Flags of a path attribute (RFC 4271 §4.3).
const (
	FlagOptional   = 0x80
	FlagTransitive = 0x40
	FlagPartial    = 0x20
	FlagExtended   = 0x10
)

// An UnknownAttribute is a path attribute that the router does not understand.
type UnknownAttribute struct {
	Flags, Type uint8
	Value       []byte
}
