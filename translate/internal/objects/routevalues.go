package objects

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Every route has every column, with the MIB's value for "none" where it has no other. Otherwise
// one GETNEXT might have to skip a million routes.

var (
	originSyntax = mib.Enum(1, "igp", "egp", "incomplete")
	atomicSyntax = mib.Enum(1, "lessSpecificRouteNotSelected", "lessSpecificRouteSelected")
)

var (
	routePeer   = address("the address of the peer that the route is from", func(r *Row) bgp.Address { return r.route.Peer() })
	routePrefix = address("the destination", func(r *Row) bgp.Address {
		prefix, _ := prefixOf(&r.route)
		return prefix
	})
	routePrefixLength = number("The length of the destination, in bits.",
		func(r *Row) int64 { return int64(r.route.Prefix().Bits()) })

	routeBest = truth("Whether the router chose this route.", func(r *Row) bool { return r.route.Best() })
	origin    = number("The ORIGIN attribute; incomplete if the router does not report it.",
		func(r *Row) int64 { return int64(cmp.Or(r.attributes.Origin, bgp.OriginIncomplete)) })
	nextHop = address("the next hop, which is all zeros if the router does not report it", func(r *Row) bgp.Address {
		prefix, _ := prefixOf(&r.route)
		return orZeros(r.attributes.NextHop, prefix.Type)
	})

	med        = metric("the MULTI_EXIT_DISC attribute", func(r *Row) bgp.Optional[uint32] { return r.attributes.MED })
	localPref  = metric("the LOCAL_PREF attribute", func(r *Row) bgp.Optional[uint32] { return r.attributes.LocalPref })
	calculated = metric("a degree of preference: if the route is valid, its LOCAL_PREF or else 100", func(r *Row) (pref bgp.Optional[uint32]) {
		if r.route.Valid() {
			pref = bgp.Some(r.attributes.Preference())
		}
		return pref
	})

	// The enumeration of the older modules has the numbers of a TruthValue.
	atomicAggregate = truth("Has the value 1 if the route has the ATOMIC_AGGREGATE attribute, else 2.",
		func(r *Row) bool { return r.attributes.AtomicAggregate })
	aggregatorPresent = truth("Whether the route has the AGGREGATOR attribute.", func(r *Row) bool {
		_, _, present := r.attributes.Aggregator()
		return present
	})
	aggregatorAS = number("The AS in the AGGREGATOR attribute, or 0.", func(r *Row) int64 {
		as, _, _ := r.attributes.Aggregator()
		return int64(as)
	})
	aggregatorAddress = quad("The address in the AGGREGATOR attribute, or 0.0.0.0.",
		func(r *Row) [4]byte { return r.attributes.AggregatorAddress.Value })

	pathLength = number("The length of the AS path as route selection counts it: a set counts 1, and confederation segments 0.",
		func(r *Row) int64 { return int64(bgp.PathLength(r.attributes.ASPath())) })
	pathText = octets("The AS path as text, with sets in braces, confederation sequences in parentheses and "+
		"confederation sets in brackets. It ends in three dots if it was cut.",
		func(dst []byte, r *Row) []byte { return appendPathText(dst, r.attributes.ASPath()) })
)

// metricValues holds the ways in which the MIBs show a number that a route may lack.
type metricValues struct{ present, value, signed getter }

func metric(what string, get func(r *Row) bgp.Optional[uint32]) metricValues {
	return metricValues{
		present: truth("Whether the route has "+what+".", func(r *Row) bool { return get(r).Valid }),
		value:   number("The value of "+what+". It is 0 if there is none.", func(r *Row) int64 { return int64(get(r).Value) }),
		signed: number("", func(r *Row) int64 {
			if n := get(r); n.Valid {
				return min(int64(n.Value), math.MaxInt32)
			}
			return -1
		}),
	}
}

// pathOctets returns the AS path with numbers of a width, in at most limit octets.
func pathOctets(width, limit int) getter {
	return octets("The AS path as in an UPDATE between four-octet speakers. If it is too long for this object "+
		"or for a reply, it is cut at a whole AS. An empty path is one empty sequence.",
		func(dst []byte, r *Row) []byte {
			return appendPath(dst, r.attributes.ASPath(), width, r.pdu.maxLength(limit))
		})
}

// unknownAttributes returns the attributes as in an UPDATE (RFC 4271 §4.3).
func unknownAttributes(limit int) getter {
	return octets("The attributes that the router does not understand, each with its flags, type and length. "+
		"The last may be cut short.", func(dst []byte, r *Row) []byte {
		for _, a := range r.route.Unknown() {
			if len(a.Value) > math.MaxUint8 || a.Flags&bgp.FlagExtended != 0 {
				dst = binary.BigEndian.AppendUint16(append(dst, a.Flags|bgp.FlagExtended, a.Type), uint16(len(a.Value)))
			} else {
				dst = append(dst, a.Flags, a.Type, uint8(len(a.Value)))
			}
			dst = append(dst, a.Value...)
		}
		return dst[:min(len(dst), r.pdu.maxLength(limit))]
	})
}
