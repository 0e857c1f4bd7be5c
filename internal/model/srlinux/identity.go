package srlinux

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The enumerations in this file are never changed.

var instanceTypes = yangtree.Enum[bool]{"default": true}

var familyStates = yangtree.Enum[bool]{"up": true, "down": false}

// errorCodes has the numbers of RFC 4271 §4.5, which are not those of the model's enumeration.
var errorCodes = yangtree.Enum[uint8]{
	"Message Header Error": 1, "Open Message Error": 2, "Update Message Error": 3,
	"Hold Timer Error": 4, "Finite State Machine Error": 5, "Cease": 6,
}

// errorSubcodes has a paragraph for each code: RFC 4271 §4.5 with RFC 5492 §5, and
// RFC 4486 §3 with RFC 8538.
var errorSubcodes = yangtree.Enum[uint8]{
	"Unspecific": 0, "UPDATE Message Error subcodes": 0,

	"Connection Not Synchronized": 1, "Bad Message Length": 2, "Bad Message Type": 3,

	"Unsupported Version Number": 1, "Bad Peer As": 2, "Bad BGP Identifier": 3,
	"Unsupported Optional Parameter": 4, "Unacceptable Hold Time": 6, "Unsupported Capability": 7,

	"Malformed Attribute List": 1, "Unrecognized Well-known Attribute": 2, "Missing Well-known Attribute": 3,
	"Attribute Flags Error": 4, "Attribute Length Error": 5, "Invalid ORIGIN Attribute": 6,
	"Invalid NEXT_HOP Attribute": 8, "Optional Attribute Error": 9, "Invalid Network Field": 10, "Malformed AS_PATH": 11,

	"Maximum Number of Prefixes Reached": 1, "Administrative Shutdown": 2, "Peer De-configured": 3,
	"Administrative Reset": 4, "Connection Rejected": 5, "Other Configuration Change": 6,
	"Connection Collision Resolution": 7, "Out of Resources": 8, "Hard Reset": 9,
}

// families has the numbers of IANA's registries.
var families = yangtree.Enum[peers.Family]{
	"ipv4-unicast": {AFI: 1, SAFI: 1}, "ipv6-unicast": {AFI: 2, SAFI: 1},
	"ipv4-labeled-unicast": {AFI: 1, SAFI: 4}, "ipv6-labeled-unicast": {AFI: 2, SAFI: 4},
	"srte-policy-ipv4": {AFI: 1, SAFI: 73}, "srte-policy-ipv6": {AFI: 2, SAFI: 73},
	"l3vpn-ipv4-unicast": {AFI: 1, SAFI: 128}, "l3vpn-ipv6-unicast": {AFI: 2, SAFI: 128},
	"route-target": {AFI: 1, SAFI: 132}, "evpn": {AFI: 25, SAFI: 70}, "link-state": {AFI: 16388, SAFI: 71},
}

// capabilities has IANA's codes.
var capabilities = yangtree.Enum[uint8]{
	"MP_BGP": 1, "ROUTE_REFRESH": 2, "EXT_NH_ENCODING": 5,
	"GRACEFUL_RESTART": 64, "4-OCTET_ASN": 65, "ADD_PATH": 69, "LONG_LIVED_GR": 71,
}
