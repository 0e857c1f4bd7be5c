package objects

import (
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// BGP4 returns BGP4-MIB (RFC 4273).
func BGP4(root mib.OID) *Dialect {
	objects := []string{"bgpPeerRemoteAddr", "bgpPeerLastError", "bgpPeerState"}
	return &Dialect{holds: ipv4Peer, Module: &Module{
		Name: "BGP4-MIB", Root: root,
		Tables: []table{
			mib.Scalars(root,
				col(1, "bgpVersion", mib.OctetString.Size(1, 255), versionVector),
				narrowAS(2, "bgpLocalAs", localAS),
				col(4, "bgpIdentifier", mib.IPAddress, localID),
			),
			bgp4Peers(mib.Under(root, 3)),
			bgp4Paths(mib.Under(root, 6)),
		},
		Notifications: []mib.Notification{
			{Name: "bgpEstablishedNotification", OID: mib.Under(root, 0, 1), Objects: objects},
			{Name: "bgpBackwardTransNotification", OID: mib.Under(root, 0, 2), Objects: objects},
		},
	}}
}

// RFC1657 returns BGP4-MIB with the notifications that RFC 4273 deprecates.
func RFC1657(root mib.OID) *Dialect {
	d := BGP4(root)
	objects := []string{"bgpPeerLastError", "bgpPeerState"}
	d.Notifications = []mib.Notification{
		{Name: "bgpEstablished", OID: mib.Under(root, 7, 1), Objects: objects},
		{Name: "bgpBackwardTransition", OID: mib.Under(root, 7, 2), Objects: objects},
	}
	return d
}

// narrowAS declares a column that has only two octets for an AS. Its syntax is all of Integer32,
// because with Device.RawAS it shows all four octets.
func narrowAS(n uint32, name string, as getter) column {
	return col(n, name, mib.Integer32, number("", func(r *Row) int64 {
		if r.pdu.Device.RawAS {
			return int64(int32(as.Int(r)))
		}
		return int64(twoOctetAS(uint32(as.Int(r))))
	}))
}

func bgp4Peers(oid mib.OID) table {
	t := table{Name: "bgpPeer", OID: oid, Rows: ipv4PeerRows(), Columns: append([]column{
		col(1, "bgpPeerIdentifier", mib.IPAddress, remoteID),
		col(2, "bgpPeerState", stateSyntax, peerState),
		col(3, "bgpPeerAdminStatus", stopOrStart, adminStatus),
		col(4, "bgpPeerNegotiatedVersion", mib.Integer32, negotiatedVersion),
		col(5, "bgpPeerLocalAddr", mib.IPAddress, localAddress.ipv4),
		col(6, "bgpPeerLocalPort", mib.Integer32.In(uint16Range), localPort),
		col(7, "bgpPeerRemoteAddr", mib.IPAddress, remoteAddress.ipv4),
		col(8, "bgpPeerRemotePort", mib.Integer32.In(uint16Range), remotePort),
		narrowAS(9, "bgpPeerRemoteAs", remoteAS),
	}, activityColumns("bgpPeer", 10)...)}
	for number, setting := range map[uint32]bgp.Setting{
		3: bgp.SetEnabled, 17: bgp.SetConnectRetry, 20: bgp.SetHoldTime, 21: bgp.SetKeepalive, 23: bgp.SetMinAdvertisement,
	} {
		t.Columns[number-1].Set = setter(setting)
	}
	return t
}

// activityColumns returns the second half of bgpPeerTable, which Cisco's module
// and draft 00 have too, under other numbers.
func activityColumns(prefix string, first uint32) []column {
	return append(messageColumns(prefix, first),
		col(first+4, prefix+"LastError", errorSyntax, lastError.pair),
		col(first+5, prefix+"FsmEstablishedTransitions", mib.Counter32, transitions),
		col(first+6, prefix+"FsmEstablishedTime", mib.Gauge32, establishedTime),
		col(first+7, prefix+"ConnectRetryInterval", mib.Integer32.In(intervalRange), connectRetry),
		col(first+8, prefix+"HoldTime", mib.Integer32.In(holdRanges...), negotiatedHold),
		col(first+9, prefix+"KeepAlive", mib.Integer32.In(keepaliveRange), negotiatedKeepalive),
		col(first+10, prefix+"HoldTimeConfigured", mib.Integer32.In(holdRanges...), configuredHold),
		col(first+11, prefix+"KeepAliveConfigured", mib.Integer32.In(keepaliveRange), configuredKeepalive),
		col(first+12, prefix+"MinASOriginationInterval", mib.Integer32.In(intervalRange), minOrigination),
		col(first+13, prefix+"MinRouteAdvertisementInterval", mib.Integer32.In(intervalRange), minAdvertisement),
		col(first+14, prefix+"InUpdateElapsedTime", mib.Gauge32, updateElapsedTime),
	)
}

// setter makes a SET ask for a change of a peer's setting. It asks for none if the
// peer is read-only.
func setter(setting bgp.Setting) func(r *Row, n int64) {
	return func(r *Row, n int64) {
		if r.peer.ReadOnly {
			return
		}
		if setting == bgp.SetEnabled {
			n-- // from stop(1) and start(2)
		}
		r.pdu.Edits = append(r.pdu.Edits, bgp.Edit{Peer: r.peer.ID, Setting: setting, Value: uint16(n)})
	}
}

func bgp4Paths(oid mib.OID) table {
	index := func(dst mib.OID, r *Row) mib.OID {
		prefix := r.route.Prefix()
		return appendIPv4(append(appendIPv4(dst, prefix.Addr().As4()), uint32(prefix.Bits())), r.route.Peer().As4())
	}
	routes := routeTable{kinds: []routeKind{fromIPv4Peers}, ipv4Only: true}
	metric := mib.Integer32.In(mib.Range{-1, math.MaxInt32})
	// This is the reverse of a TruthValue.
	best := either("", 2, 1, func(r *Row) bool { return r.route.Best() })
	return table{Name: "bgp4PathAttr", OID: oid, Rows: routes.rows(index), Columns: []column{
		col(1, "bgp4PathAttrPeer", mib.IPAddress, routePeer.ipv4),
		col(2, "bgp4PathAttrIpAddrPrefixLen", mib.Integer32.In(mib.Range{0, 32}), routePrefixLength),
		col(3, "bgp4PathAttrIpAddrPrefix", mib.IPAddress, routePrefix.ipv4),
		col(4, "bgp4PathAttrOrigin", originSyntax, origin),
		col(5, "bgp4PathAttrASPathSegment", mib.OctetString.Size(2, 255), pathOctets(2, 255)),
		col(6, "bgp4PathAttrNextHop", mib.IPAddress, nextHop.ipv4),
		col(7, "bgp4PathAttrMultiExitDisc", metric, med.signed),
		col(8, "bgp4PathAttrLocalPref", metric, localPref.signed),
		col(9, "bgp4PathAttrAtomicAggregate", atomicSyntax, atomicAggregate),
		narrowAS(10, "bgp4PathAttrAggregatorAS", aggregatorAS),
		col(11, "bgp4PathAttrAggregatorAddr", mib.IPAddress, aggregatorAddress),
		col(12, "bgp4PathAttrCalcLocalPref", metric, localPref.signed),
		col(13, "bgp4PathAttrBest", mib.Enum(1, "false", "true"), best),
		col(14, "bgp4PathAttrUnknown", mib.OctetString.Size(0, 255), unknownAttributes(255)),
	}}
}
