package openconfig

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The enumerations in this file are never changed.

var sessionStates = yangtree.Enum[bgp.State]{
	"IDLE": bgp.Idle, "CONNECT": bgp.Connect, "ACTIVE": bgp.Active,
	"OPENSENT": bgp.OpenSent, "OPENCONFIRM": bgp.OpenConfirm, "ESTABLISHED": bgp.Established,
	"OPEN_SENT": bgp.OpenSent, "OPEN_CONFIRM": bgp.OpenConfirm,
	// IOS XR 6.
	"BGP_ST_IDLE": bgp.Idle, "BGP_ST_CONNECT": bgp.Connect, "BGP_ST_ACTIVE": bgp.Active,
	"BGP_ST_OPEN_SENT": bgp.OpenSent, "BGP_ST_OPEN_CONFIRM": bgp.OpenConfirm,
	"BGP_ST_ESTAB": bgp.Established,
}

// errorCodes follows RFC 4271 §4.5, RFC 7313 §5 and RFC 9687.
var errorCodes = yangtree.Enum[uint8]{
	"NONE": 0, "MESSAGE_HEADER_ERROR": 1, "OPEN_MESSAGE_ERROR": 2, "UPDATE_MESSAGE_ERROR": 3,
	"HOLD_TIMER_EXPIRED": 4, "FINITE_STATE_MACHINE_ERROR": 5, "CEASE": 6,
	"ROUTE_REFRESH_MESSAGE_ERROR": 7, "SEND_HOLD_TIMER_EXPIRED": 8,
}

// errorSubcodes has a paragraph for each code: RFC 4271 §4.5 with RFC 5492 §5,
// RFC 6608 §3, RFC 4486 §3 with RFC 8538 and RFC 9384, and RFC 7313 §5.
var errorSubcodes = yangtree.Enum[uint8]{
	"NONE": 0, "UNSPECIFIC": 0, "MESSAGE_HEADER_SUBCODE": 0, "OPEN_MESSAGE_SUBCODE": 0, "UPDATE_MESSAGE_SUBCODE": 0,
	"FINITE_STATE_MACHINE_SUBCODE": 0, "CEASE_SUBCODE": 0, "ROUTE_REFRESH_SUBCODE": 0,

	"CONNECTION_NOT_SYNCHRONIZED": 1, "BAD_MESSAGE_LENGTH": 2, "BAD_MESSAGE_TYPE": 3,

	"UNSUPPORTED_VERSION_NUMBER": 1, "BAD_PEER_AS": 2, "BAD_BGP_IDENTIFIER": 3,
	"UNSUPPORTED_OPTIONAL_PARAMETER": 4, "UNACCEPTABLE_HOLD_TIME": 6, "UNSUPPORTED_CAPABILITY": 7,

	"MALFORMED_ATTRIBUTE_LIST": 1, "UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE": 2, "MISSING_WELL_KNOWN_ATTRIBUTE": 3,
	"ATTRIBUTE_FLAGS_ERROR": 4, "ATTRIBUTE_LENGTH_ERROR": 5, "INVALID_ORIGIN_ATTRIBUTE": 6,
	"INVALID_NEXT_HOP_ATTRIBUTE": 8, "OPTIONAL_ATTRIBUTE_ERROR": 9, "INVALID_NETWORK_FIELD": 10, "MALFORMED_AS_PATH": 11,

	"RECEIVE_UNEXPECTED_MESSAGE_OPENSENT": 1, "RECEIVE_UNEXPECTED_MESSAGE_OPENCONFIRM": 2,
	"RECEIVE_UNEXPECTED_MESSAGE_ESTABLISHED": 3,

	"MAX_NUM_PREFIXES_REACHED": 1, "ADMINISTRATIVE_SHUTDOWN": 2, "PEER_DE_CONFIGURED": 3, "ADMINISTRATIVE_RESET": 4,
	"CONNECTION_REJECTED": 5, "OTHER_CONFIG_CHANGE": 6, "CONN_COLLISION_RESOLUTION": 7, "OUT_OF_RESOURCES": 8,
	"HARD_RESET": 9, "BFD_DOWN": 10,

	"INVALID_MESSAGE_LENGTH": 1,
}

// families has the numbers of IANA's registries.
var families = yangtree.Enum[peers.Family]{
	"IPV4_UNICAST": {AFI: 1, SAFI: 1}, "IPV6_UNICAST": {AFI: 2, SAFI: 1},
	"IPV4_MULTICAST": {AFI: 1, SAFI: 2}, "IPV6_MULTICAST": {AFI: 2, SAFI: 2},
	"IPV4_LABELED_UNICAST": {AFI: 1, SAFI: 4}, "IPV6_LABELED_UNICAST": {AFI: 2, SAFI: 4},
	"IPV4_LABELLED_UNICAST": {AFI: 1, SAFI: 4}, "IPV6_LABELLED_UNICAST": {AFI: 2, SAFI: 4},
	"SRTE_POLICY_IPV4": {AFI: 1, SAFI: 73}, "SRTE_POLICY_IPV6": {AFI: 2, SAFI: 73},
	"L3VPN_IPV4_UNICAST": {AFI: 1, SAFI: 128}, "L3VPN_IPV6_UNICAST": {AFI: 2, SAFI: 128},
	"L3VPN_IPV4_MULTICAST": {AFI: 1, SAFI: 129}, "L3VPN_IPV6_MULTICAST": {AFI: 2, SAFI: 129},
	"IPV4_FLOWSPEC": {AFI: 1, SAFI: 133}, "IPV6_FLOWSPEC": {AFI: 2, SAFI: 133},
	"VPNV4_FLOWSPEC": {AFI: 1, SAFI: 134}, "VPNV6_FLOWSPEC": {AFI: 2, SAFI: 134},
	"L2VPN_VPLS": {AFI: 25, SAFI: 65}, "L2VPN_EVPN": {AFI: 25, SAFI: 70},
	"LINKSTATE": {AFI: 16388, SAFI: 71}, "LINKSTATE_VPN": {AFI: 16388, SAFI: 72}, "LINKSTATE_SPF": {AFI: 16388, SAFI: 80},
}

// capabilities has IANA's codes.
var capabilities = yangtree.Enum[uint8]{
	"MPBGP": 1, "ROUTE_REFRESH": 2, "EXTENDED_NEXTHOP_ENCODING": 5,
	"GRACEFUL_RESTART": 64, "ASN32": 65, "ADD_PATHS": 69,
}

var origins = yangtree.Enum[bgp.Origin]{
	"IGP": bgp.OriginIGP, "EGP": bgp.OriginEGP, "INCOMPLETE": bgp.OriginIncomplete,
}

var segmentTypes = yangtree.Enum[bgp.SegmentType]{
	"AS_SET": bgp.ASSet, "AS_SEQ": bgp.ASSequence, "AS_SEQUENCE": bgp.ASSequence,
	"AS_CONFED_SEQUENCE": bgp.ASConfedSequence, "AS_CONFED_SET": bgp.ASConfedSet,
}

// wellKnownCommunities follows RFC 1997, RFC 3765 and RFC 8326.
var wellKnownCommunities = yangtree.Enum[uint32]{
	"GRACEFUL_SHUTDOWN": 0xFFFF0000, "NO_EXPORT": 0xFFFFFF01, "NO_ADVERTISE": 0xFFFFFF02,
	"NO_EXPORT_SUBCONFED": 0xFFFFFF03, "NOPEER": 0xFFFFFF04,
}

// protocols are the origins of Loc-RIB routes that came from no peer.
var protocols = yangtree.Enum[int]{
	"BGP": 0, "ISIS": 0, "OSPF": 0, "OSPF3": 0, "STATIC": 0, "DIRECTLY_CONNECTED": 0, "LOCAL_AGGREGATE": 0,
	"PIM": 0, "IGMP": 0, "GRIBI": 0, "PCEP": 0, "LOCAL": 0,
}

// nameOrNumber reads an identity that stands for a number of the protocol. A router may
// send the number where the model has no name for it.
func nameOrNumber(names yangtree.Enum[uint8]) yangtree.Parser[uint8] {
	return func(v gnmiwire.Value) (uint8, error) {
		if code, err := names.Parse(v); err == nil {
			return code, nil
		}
		return yangtree.Uint[uint8](v)
	}
}

// readCapabilities skips a capability that it does not know, since vendors add their own.
func readCapabilities(_ *yangtree.Cursor, values []gnmiwire.Value, field *[]uint8) (changed bool, _ error) {
	if len(values) == 1 && values[0].Kind == gnmiwire.None {
		return false, yangtree.ErrUnreadable
	}
	codes := make([]uint8, 0, 8)
	for _, v := range values {
		if code, err := capabilities.Parse(v); err == nil && !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	slices.Sort(codes)
	if changed = !slices.Equal(codes, *field); changed {
		*field = slices.Clone(codes)
	}
	return changed, nil
}
