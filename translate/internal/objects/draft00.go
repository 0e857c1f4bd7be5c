package objects

import (
	"encoding/binary"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

var (
	draft00Identifier = fourOctets.Convention("BgpD00Identifier", "1d.", "A BGP identifier, in network order.")
	draft00SAFI       = mib.Integer32.In(uint8Range).Convention("BgpD00Safi", "d", familySAFI.Doc)
	draft00AS         = mib.InetAutonomousSystemNumber
)

const draft00MaxOctets = 4096

// Draft00 returns the module of draft-ietf-idr-bgp4-mibv2-00. The
// draft was to replace BGP4-MIB and reuses its descriptors, so here they begin
// with bgpD00, and both modules can be loaded together.
func Draft00(root mib.OID) *Dialect {
	node := func(name string, arcs ...uint32) mib.Node { return mib.Node{Name: name, OID: mib.Under(root, arcs...)} }
	objects := draft00PeerIndex("PeerLastError", "PeerState")
	return &Dialect{holds: primaryPeer, Module: prefixed("bgpD00", &Module{
		Name: "BGP4V2-DRAFT00-MIB", Identity: "bgpD00", Root: root, Conformance: mib.Under(root, 5),
		Doc: "BGP peers, capabilities and routes in the layout of draft-ietf-idr-bgp4-mibv2-00, as gnmi2snmp serves them. " +
			"The draft was never given a root, so this one is a local choice.",
		Nodes: []mib.Node{
			node("BaseScalars", 1), node("BaseTraps", 1, 0), node("BaseScalarExtensions", 1, 5),
			node("RouteReflectionExtensions", 1, 5, 1), node("ASConfederationExtensions", 1, 5, 2),
			node("PeerData", 2), node("CapabilitiesData", 3), node("PathAttributesData", 4),
		},
		Tables: slices.Concat(
			draft00Scalars(mib.Under(root, 1)),
			[]table{draft00Peers(mib.Under(root, 2, 1)), draft00Prefixes(mib.Under(root, 2, 2))},
			draft00Capabilities(mib.Under(root, 3)),
			[]table{draft00Paths(mib.Under(root, 4, 1))},
		),
		Notifications: []mib.Notification{
			{Name: "Established", OID: mib.Under(root, 1, 0, 1), Objects: objects, Doc: upDoc},
			{Name: "BackwardTransition", OID: mib.Under(root, 1, 0, 2), Objects: objects, Doc: backwardDoc},
		},
	})}
}

func draft00PeerIndex(more ...string) []string {
	return append([]string{"PeerRemoteAddrType", "PeerRemoteAddr"}, more...)
}

func draft00Scalars(base mib.OID) []table {
	return []table{
		mib.Scalars(base,
			col(1, "Version", mib.OctetString.Size(1, 32), versionVector),
			col(2, "AsSize", asSizeSyntax, asSize),
			col(3, "LocalAs", draft00AS, localAS),
			col(4, "LocalIdentifier", draft00Identifier, localID),
		),
		mib.Scalars(mib.Under(base, 5, 1), col(5, "ClusterId", draft00Identifier, clusterID)),
		mib.Scalars(mib.Under(base, 5, 2), col(6, "ConfederationId", draft00AS, confederationID)),
	}
}

func draft00Peers(oid mib.OID) table {
	client := either("Whether the peer is a route reflector client. OpenConfig cannot tell a meshed client from another.", 1, 0,
		func(r *Row) bool { return r.peer.ReflectorClient.Value })
	member := truth("Whether the peer is in another member AS of the router's confederation.",
		func(r *Row) bool { return r.peer.ConfederationMember })
	authentication := func(first uint32, direction string) []column {
		const of = " of the authentication option that RFC 4271 withdrew."
		return []column{
			col(first, "PeerAuthentication"+direction, mib.TruthValue, unsourced("The presence"+of)),
			col(first+1, "PeerAuthentication"+direction+"Code", mib.Integer32.In(uint8Range), unsourced("The code"+of)),
			col(first+2, "PeerAuthentication"+direction+"Value", mib.OctetString.Size(0, 255), unsourced("The data"+of)),
		}
	}
	return table{
		Name: "Peer", OID: oid, Doc: "The BGP sessions of one network instance.", Index: draft00PeerIndex(), Rows: primaryPeerRows(),
		Columns: slices.Concat([]column{
			col(1, "PeerIdentifier", draft00Identifier, remoteID),
			col(2, "PeerState", stateSyntax, peerState),
			col(3, "PeerAdminStatus", stopOrStart, adminStatus),
			// The draft's range begins at 1, and so has no value for a peer that is down.
			col(4, "PeerNegotiatedVersion", mib.Integer32.In(uint8Range), negotiatedVersion),
			col(5, "PeerLocalAddrType", mib.InetAddressType, localAddress.typ),
			col(6, "PeerLocalAddr", mib.InetAddress, localAddress.octets),
			col(7, "PeerLocalPort", mib.Integer32.In(uint16Range), localPort),
			col(8, "PeerLocalAs", draft00AS, peerLocalAS),
			col(9, "PeerRemoteAddrType", mib.InetAddressType, remoteAddress.typ),
			// The draft has an IpAddress here, which its own address type contradicts.
			col(10, "PeerRemoteAddr", inetAddressIndex, remoteAddress.octets),
			col(11, "PeerRemotePort", mib.Integer32.In(uint16Range), remotePort),
			col(12, "PeerRemoteAs", draft00AS, remoteAS),
			col(13, "PeerReflectorClient", mib.Enum(0, "nonClient", "client", "meshedClient"), client),
			col(14, "PeerConfederationMember", mib.TruthValue, member),
		}, activityColumns("Peer", 15), authentication(30, "Sent"), authentication(33, "Received")),
	}
}

func draft00Prefixes(oid mib.OID) table {
	return table{
		Name: "PrefixCounters", OID: oid, Doc: prefixesDoc,
		Index: draft00PeerIndex("PrefixCountersAfi", "PrefixCountersSafi"), Rows: familyRows(primaryPeerRows()),
		Columns: []column{
			// The draft has an InetAddressType here, which lacks families such as L2VPN.
			col(1, "PrefixCountersAfi", mib.Integer32.In(uint16Range), familyAFI),
			col(2, "PrefixCountersSafi", draft00SAFI, familySAFI),
			col(3, "PrefixCountersPrefixesReceived", mib.Counter32, unsourced("All prefixes ever received.")),
			col(4, "PrefixCountersPrefixesSent", mib.Counter32, unsourced("All prefixes ever advertised.")),
			col(5, "PrefixCountersWithdrawsReceived", mib.Counter32, unsourced("All withdrawals ever received.")),
			col(6, "PrefixCountersWithdrawsSent", mib.Counter32, unsourced("All withdrawals ever sent.")),
			col(7, "PrefixCountersInPrefixes", mib.Gauge32, prefixesIn),
			col(8, "PrefixCountersInPrefixesAccepted", mib.Gauge32, prefixesAccepted),
			col(9, "PrefixCountersInPrefixesRejected", mib.Gauge32, prefixesRejected),
			col(10, "PrefixCountersOutPrefixes", mib.Gauge32, prefixesOut),
		},
	}
}

func draft00Capabilities(base mib.OID) []table {
	// OpenConfig lists what was negotiated, which both sides must have sent.
	negotiated := func(n uint32, direction string, as getter) table {
		name := "PeerCap" + direction
		return table{
			Name: "PeerCaps" + direction, OID: mib.Under(base, n), Doc: "The capabilities that each session negotiated.",
			Index: draft00PeerIndex(name+"Code", name+"Index"), Rows: capabilityRows(),
			Columns: []column{
				col(1, name+"Code", mib.Integer32.In(uint8Range), capabilityCode),
				col(2, name+"Index", mib.Integer32.In(mib.Range{1, 128}), capabilityIndex),
				col(3, name+"Length", mib.Integer32, capabilityLength),
				col(4, name+"Value", mib.OctetString.Size(0, 255), capabilityValue(as)),
			},
		}
	}
	return []table{
		{
			Name: "SupportedCapabilities", OID: mib.Under(base, 1), Doc: "The capabilities that any session negotiated.",
			Index: []string{"SupportedCapabilityIndex"}, Rows: supportedCapabilityRows(),
			Columns: []column{
				col(1, "SupportedCapabilityIndex", mib.Integer32.In(uint8Range), supportedCode),
				col(2, "SupportedCapability", mib.TruthValue, supported),
			},
		},
		// The draft gives both of these the number 3, and leaves 2 free.
		negotiated(2, "Announced", peerLocalAS),
		negotiated(3, "Received", remoteAS),
		mib.Scalars(base, col(4, "CapabilitySupportAvailable", mib.TruthValue, capabilitiesAvailable)),
	}
}

func draft00Paths(oid mib.OID) table {
	index := func(dst mib.OID, r *Row) mib.OID {
		var buf [16]byte
		prefix, bits := prefixOf(&r.route)
		octets := prefix.AppendOctets(buf[:0])
		dst = appendArcs(append(dst, uint32(prefix.Type), safiUnicast, uint32(len(octets))), octets)
		return withLength(append(dst, bits), r.route.Peer())
	}
	list := mib.OctetString.Size(0, draft00MaxOctets)
	return table{
		Name: "PathAttr", OID: oid, Doc: "The IPv4 and IPv6 unicast routes received: from each peer the best path, else the first.",
		Index: []string{
			"PathAttrIpAddrPrefixType", "PathAttrIpAddrPrefixSafi", "PathAttrIpAddrPrefix", "PathAttrIpAddrPrefixLen",
			"PathAttrPeerType", "PathAttrPeer",
		},
		Rows: routeTable{kinds: []routeKind{fromIPv4Peers, fromOtherPeers}}.rows(index),
		Columns: []column{
			col(1, "PathAttrPeerType", mib.InetAddressType, routePeer.typ),
			col(2, "PathAttrPeer", inetAddressIndex, routePeer.octets),
			col(3, "PathAttrIpAddrPrefixType", mib.InetAddressType, routePrefix.typ),
			col(4, "PathAttrIpAddrPrefixSafi", draft00SAFI, constant(familySAFI.Doc, safiUnicast)),
			// The draft has an InetAddress, which in an index must follow its type
			// directly (RFC 4001 §4.1). The encoding is the same.
			col(5, "PathAttrIpAddrPrefix", mib.OctetString.Size(4, 16), routePrefix.octets),
			col(6, "PathAttrIpAddrPrefixLen", mib.Integer32.In(mib.Range{0, 128}), routePrefixLength),
			col(7, "PathAttrOrigin", originSyntax, origin),
			col(8, "PathAttrASPathSegment", mib.OctetString.Size(2, draft00MaxOctets), pathOctets(4, draft00MaxOctets)),
			col(9, "PathAttrNextHop", mib.InetAddress, nextHop.octets),
			col(10, "PathAttrMultiExitDiscPresent", mib.TruthValue, med.present),
			col(11, "PathAttrMultiExitDisc", mib.Unsigned32, med.value),
			col(12, "PathAttrLocalPrefPresent", mib.TruthValue, localPref.present),
			col(13, "PathAttrLocalPref", mib.Unsigned32, localPref.value),
			col(14, "PathAttrAtomicAggregate", atomicSyntax, atomicAggregate),
			col(15, "PathAttrAggregatorAS", draft00AS, aggregatorAS),
			col(16, "PathAttrAggregatorAddr", draft00Identifier, aggregatorAddress),
			col(17, "PathAttrCalcLocalPrefPresent", mib.TruthValue, calculated.present),
			col(18, "PathAttrCalcLocalPref", mib.Unsigned32, calculated.value),
			col(19, "PathAttrOriginatorId", draft00Identifier, originatorID),
			col(20, "PathAttrClusterList", list, clusterList),
			col(21, "PathAttrCommunity", list, communities),
			col(22, "PathAttrExtCommunity", list, extCommunities),
			col(23, "PathAttrBest", mib.TruthValue, routeBest),
			col(24, "PathAttrUnknown", list, unknownAttributes(draft00MaxOctets)),
		},
	}
}

// The attributes that only this draft has.
var (
	originatorID = quad("The ORIGINATOR_ID attribute, or 0.0.0.0.",
		func(r *Row) [4]byte { return r.attributes.OriginatorID.Value })
	clusterList = octets("The CLUSTER_LIST attribute, four octets for each cluster.", func(dst []byte, r *Row) []byte {
		for _, id := range wholeItems(r, r.attributes.ClusterList, 4) {
			dst = append(dst, id[:]...)
		}
		return dst
	})
	communities = octets("The communities, four octets for each.", func(dst []byte, r *Row) []byte {
		for _, c := range wholeItems(r, r.route.Communities(), 4) {
			dst = binary.BigEndian.AppendUint32(dst, c)
		}
		return dst
	})
	extCommunities = octets("The extended communities, eight octets for each.", func(dst []byte, r *Row) []byte {
		for _, c := range wholeItems(r, r.route.ExtCommunities(), 8) {
			dst = append(dst, c[:]...)
		}
		return dst
	})
)

// wholeItems returns as many items of a size as fit a column.
func wholeItems[T any](r *Row, items []T, size int) []T {
	return items[:min(len(items), r.pdu.maxLength(draft00MaxOctets)/size)]
}
