package openconfig

import (
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// An enumeration gives the number of each name of an enum or identity. The
// enumerations below are never changed.
type enumeration map[string]uint64

// lookUp finds a name in any letter case, with or without a module prefix, and
// with hyphens for underscores as models before 2017 had.
func (e enumeration) lookUp(name []byte) (uint64, bool) {
	var buffer [48]byte
	name = withoutModule(name)
	if len(name) > len(buffer) {
		return 0, false
	}
	for i, c := range name {
		switch {
		case c == '-':
			c = '_'
		case 'a' <= c && c <= 'z':
			c -= 'a' - 'A'
		}
		buffer[i] = c
	}
	n, found := e[string(buffer[:len(name)])]
	return n, found
}

func (e enumeration) read(v gnmiwire.Value) (uint64, bool) { return e.lookUp(textOf(v)) }

// readCode is for enumerations whose numbers are the protocol's own, which a
// router may send in place of a name that the model lacks.
func (e enumeration) readCode(v gnmiwire.Value) (uint64, bool) {
	if n, found := e.read(v); found {
		return n, true
	}
	return number(v, math.MaxUint8)
}

var sessionStates = enumeration{
	"IDLE": uint64(bgp.Idle), "CONNECT": uint64(bgp.Connect), "ACTIVE": uint64(bgp.Active),
	"OPENSENT": uint64(bgp.OpenSent), "OPENCONFIRM": uint64(bgp.OpenConfirm), "ESTABLISHED": uint64(bgp.Established),
	"OPEN_SENT": uint64(bgp.OpenSent), "OPEN_CONFIRM": uint64(bgp.OpenConfirm),
	// IOS XR 6.
	"BGP_ST_IDLE": uint64(bgp.Idle), "BGP_ST_CONNECT": uint64(bgp.Connect), "BGP_ST_ACTIVE": uint64(bgp.Active),
	"BGP_ST_OPEN_SENT": uint64(bgp.OpenSent), "BGP_ST_OPEN_CONFIRM": uint64(bgp.OpenConfirm),
	"BGP_ST_ESTAB": uint64(bgp.Established),
}

// errorCodes follows RFC 4271 §4.5, RFC 7313 §5 and RFC 9687.
var errorCodes = enumeration{
	"NONE": 0, "MESSAGE_HEADER_ERROR": 1, "OPEN_MESSAGE_ERROR": 2, "UPDATE_MESSAGE_ERROR": 3,
	"HOLD_TIMER_EXPIRED": 4, "FINITE_STATE_MACHINE_ERROR": 5, "CEASE": 6,
	"ROUTE_REFRESH_MESSAGE_ERROR": 7, "SEND_HOLD_TIMER_EXPIRED": 8,
}

// errorSubcodes has a paragraph for each code: RFC 4271 §4.5 with RFC 5492 §5,
// RFC 6608 §3, RFC 4486 §3 with RFC 8538 and RFC 9384, and RFC 7313 §5.
var errorSubcodes = enumeration{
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

// families gives AFI<<8 | SAFI, from IANA's registries of each.
var families = enumeration{
	"IPV4_UNICAST": 1<<8 | 1, "IPV6_UNICAST": 2<<8 | 1,
	"IPV4_MULTICAST": 1<<8 | 2, "IPV6_MULTICAST": 2<<8 | 2,
	"IPV4_LABELED_UNICAST": 1<<8 | 4, "IPV6_LABELED_UNICAST": 2<<8 | 4,
	"IPV4_LABELLED_UNICAST": 1<<8 | 4, "IPV6_LABELLED_UNICAST": 2<<8 | 4,
	"SRTE_POLICY_IPV4": 1<<8 | 73, "SRTE_POLICY_IPV6": 2<<8 | 73,
	"L3VPN_IPV4_UNICAST": 1<<8 | 128, "L3VPN_IPV6_UNICAST": 2<<8 | 128,
	"L3VPN_IPV4_MULTICAST": 1<<8 | 129, "L3VPN_IPV6_MULTICAST": 2<<8 | 129,
	"IPV4_FLOWSPEC": 1<<8 | 133, "IPV6_FLOWSPEC": 2<<8 | 133,
	"VPNV4_FLOWSPEC": 1<<8 | 134, "VPNV6_FLOWSPEC": 2<<8 | 134,
	"L2VPN_VPLS": 25<<8 | 65, "L2VPN_EVPN": 25<<8 | 70,
	"LINKSTATE": 16388<<8 | 71, "LINKSTATE_VPN": 16388<<8 | 72, "LINKSTATE_SPF": 16388<<8 | 80,
}

// capabilityCodes lists the IANA code of each bit of capabilities, in order.
var capabilityCodes = [...]uint8{1, 2, 5, 64, 65, 69}

var capabilities = enumeration{
	"MPBGP": 1 << 0, "ROUTE_REFRESH": 1 << 1, "EXTENDED_NEXTHOP_ENCODING": 1 << 2,
	"GRACEFUL_RESTART": 1 << 3, "ASN32": 1 << 4, "ADD_PATHS": 1 << 5,
}

var origins = enumeration{
	"IGP": uint64(bgp.OriginIGP), "EGP": uint64(bgp.OriginEGP), "INCOMPLETE": uint64(bgp.OriginIncomplete),
}

var segmentTypes = enumeration{
	"AS_SET": uint64(bgp.ASSet), "AS_SEQ": uint64(bgp.ASSequence), "AS_SEQUENCE": uint64(bgp.ASSequence),
	"AS_CONFED_SEQUENCE": uint64(bgp.ASConfedSequence), "AS_CONFED_SET": uint64(bgp.ASConfedSet),
}

// wellKnownCommunities follows RFC 1997, RFC 3765 and RFC 8326.
var wellKnownCommunities = enumeration{
	"GRACEFUL_SHUTDOWN": 0xFFFF0000, "NO_EXPORT": 0xFFFFFF01, "NO_ADVERTISE": 0xFFFFFF02,
	"NO_EXPORT_SUBCONFED": 0xFFFFFF03, "NOPEER": 0xFFFFFF04,
}

// protocols are the origins of Loc-RIB routes that came from no peer.
var protocols = enumeration{
	"BGP": 0, "ISIS": 0, "OSPF": 0, "OSPF3": 0, "STATIC": 0, "DIRECTLY_CONNECTED": 0, "LOCAL_AGGREGATE": 0,
	"PIM": 0, "IGMP": 0, "GRIBI": 0, "PCEP": 0, "LOCAL": 0,
}

func readSessionState(v gnmiwire.Value) (uint64, bool) { return sessionStates.read(v) }
func readErrorCode(v gnmiwire.Value) (uint64, bool)    { return errorCodes.readCode(v) }
func readErrorSubcode(v gnmiwire.Value) (uint64, bool) { return errorSubcodes.readCode(v) }
