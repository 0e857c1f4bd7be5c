package objects

import (
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Juniper returns the scalars and peer tables of BGP4-V2-MIB-JUNIPER, indexed as
// Junos indexes them.
func Juniper(root mib.OID) *Dialect {
	ends := []string{"PeerLocalAddrType", "PeerLocalAddr", "PeerRemoteAddrType", "PeerRemoteAddr", "PeerLastErrorReceived"}
	sent := []string{"jnxBgpM2PeerLastErrorSent", "jnxBgpM2PeerLastErrorSentText"}
	return &Dialect{holds: anyPeer, sentError: sent, Module: prefixed("jnxBgpM2", &Module{
		Name: "BGP4-V2-MIB-JUNIPER", Root: root,
		Tables: slices.Concat(juniperScalars(mib.Under(root, 1)), juniperPeerTables(mib.Under(root, 2))),
		Notifications: []mib.Notification{
			{Name: "Established", OID: mib.Under(root, 1, 0, 1), Objects: slices.Concat(ends, []string{"PeerState"})},
			{
				Name: "BackwardTransition", OID: mib.Under(root, 1, 0, 2),
				Objects: slices.Concat(ends, []string{"PeerLastErrorReceivedText", "PeerState"}),
			},
		},
	})}
}

func juniperScalars(base mib.OID) []table {
	return []table{
		{Name: "Version", OID: mib.Under(base, 1, 1), Rows: counted(bgpVersion, func(*Row) int { return 1 }), Columns: []column{
			col(1, "VersionIndex", mib.Unsigned32.In(uint8Range), constant("", bgpVersion)),
			col(2, "VersionSupported", mib.TruthValue, supported),
		}},
		mib.Scalars(mib.Under(base, 3), col(1, "CapabilitySupportAvailable", mib.TruthValue, capabilitiesAvailable)),
		{Name: "SupportedCapabilities", OID: mib.Under(base, 3, 2), Rows: supportedCapabilityRows(), Columns: []column{
			col(1, "SupportedCapabilityCode", mib.Unsigned32.In(uint8Range), supportedCode),
			col(2, "SupportedCapability", mib.TruthValue, supported),
		}},
		mib.Scalars(base,
			col(4, "AsSize", asSizeSyntax, asSize),
			col(5, "LocalAs", mib.InetAutonomousSystemNumber, localAS),
			col(6, "LocalIdentifier", fourOctets, localID),
		),
		mib.Scalars(mib.Under(base, 7, 1, 2796),
			col(1, "RouteReflector", mib.TruthValue, reflector),
			col(2, "ClusterId", fourOctets, clusterID),
		),
		mib.Scalars(mib.Under(base, 7, 1, 3065),
			col(1, "ConfederationRouter", mib.TruthValue, inConfederation),
			col(2, "ConfederationId", mib.InetAutonomousSystemNumber, confederationID),
		),
	}
}

func juniperPeerTables(base mib.OID) []table {
	peers := juniperRows(func(o *juniperOrder) []numberedPeer { return o.byAddresses }, func(dst mib.OID, r *Row) mib.OID {
		return withoutLength(withoutLength(append(dst, juniperInstance(r)), juniperLocal(r.peer)), r.peer.Address)
	})
	numbered := juniperRows(func(o *juniperOrder) []numberedPeer { return o.byNumber }, func(dst mib.OID, r *Row) mib.OID {
		return append(dst, r.peerNumber)
	})
	return []table{
		{Name: "Peer", OID: mib.Under(base, 1, 1), Rows: peers, Columns: juniperPeerColumns()},
		{Name: "PeerErrors", OID: mib.Under(base, 2, 1), Rows: peers, Columns: []column{
			col(1, "PeerLastErrorReceived", errorSyntax, receivedError.pair),
			col(2, "PeerLastErrorSent", errorSyntax, sentError.pair),
			col(3, "PeerLastErrorReceivedTime", mib.TimeTicks, receivedError.time),
			col(4, "PeerLastErrorSentTime", mib.TimeTicks, sentError.time),
			col(5, "PeerLastErrorReceivedText", mib.SnmpAdminString, receivedError.text),
			col(6, "PeerLastErrorSentText", mib.SnmpAdminString, sentError.text),
			col(7, "PeerLastErrorReceivedData", errorData, receivedError.data),
			col(8, "PeerLastErrorSentData", errorData, sentError.data),
		}},
		{Name: "PeerEventTimes", OID: mib.Under(base, 4, 1), Rows: peers, Columns: eventTimeColumns()},
		{Name: "PeerConfiguredTimers", OID: mib.Under(base, 4, 2), Rows: peers, Columns: configuredTimerColumns()},
		{Name: "PeerNegotiatedTimers", OID: mib.Under(base, 4, 3), Rows: peers, Columns: negotiatedTimerColumns()},
		{Name: "PeerCounters", OID: mib.Under(base, 6, 1), Rows: peers, Columns: counterColumns("PeerFsmEstablishedTrans")},
		{Name: "PrefixCounters", OID: mib.Under(base, 6, 2), Rows: familyRows(numbered), Columns: []column{
			col(1, "PrefixCountersAfi", mib.InetAddressType, familyAFI),
			col(2, "PrefixCountersSafi", mib.Unsigned32.In(uint8Range), familySAFI),
			col(7, "PrefixInPrefixes", mib.Gauge32, prefixesIn),
			col(8, "PrefixInPrefixesAccepted", mib.Gauge32, prefixesAccepted),
			col(9, "PrefixInPrefixesRejected", mib.Gauge32, prefixesRejected),
			col(10, "PrefixOutPrefixes", mib.Gauge32, prefixesOut),
			col(11, "PrefixInPrefixesActive", mib.Gauge32, prefixesActive),
		}},
	}
}

func juniperPeerColumns() []column {
	return []column{
		col(1, "PeerIdentifier", fourOctets, remoteID),
		col(2, "PeerState", stateSyntax, peerState),
		col(3, "PeerStatus", haltedOrRun, adminStatus),
		col(4, "PeerConfiguredVersion", mib.Unsigned32.In(mib.Range{1, 255}), constant("", bgpVersion)),
		// The module's range begins at 1, but Junos too answers 0.
		col(5, "PeerNegotiatedVersion", mib.Unsigned32.In(uint8Range), negotiatedVersion),
		col(6, "PeerLocalAddrType", mib.InetAddressType, juniperLocalAddress.typ),
		col(7, "PeerLocalAddr", mib.InetAddress.Size(4, 20), juniperLocalAddress.octets),
		col(8, "PeerLocalPort", mib.InetPortNumber, localPort),
		col(9, "PeerLocalAs", mib.InetAutonomousSystemNumber, peerLocalAS),
		col(10, "PeerRemoteAddrType", mib.InetAddressType, remoteAddress.typ),
		col(11, "PeerRemoteAddr", mib.InetAddress.Size(4, 20), remoteAddress.octets),
		col(12, "PeerRemotePort", mib.InetPortNumber, remotePort),
		col(13, "PeerRemoteAs", mib.InetAutonomousSystemNumber, remoteAS),
		col(14, "PeerIndex", mib.Unsigned32, number("", func(r *Row) int64 { return int64(r.peerNumber) })),
		col(15, "PeerRoutingInstance", mib.Unsigned32, number("", func(r *Row) int64 { return int64(juniperInstance(r)) })),
	}
}

var juniperLocalAddress = address("", func(r *Row) bgp.Address { return juniperLocal(r.peer) })

// juniperLocal returns the last local address known. It is part of the index, so a peer's row
// would otherwise move just when the session goes down, and pollers would miss that.
func juniperLocal(p *bgp.Peer) bgp.Address {
	return orZeros(cmp.Or(p.LocalAddress, p.LastLocalAddress), p.Address.Type)
}

// juniperInstance returns the peer's instance. Junos gives the default one 0.
func juniperInstance(r *Row) uint32 {
	if instance := r.pdu.shownInstance(r.peer.InstanceNumber); instance != bgp.DefaultInstance {
		return instance
	}
	return 0
}

// A juniperOrder has a group's peers in the order of each of Juniper's two indexes, neither of
// which is the store's order.
type juniperOrder struct{ byAddresses, byNumber []numberedPeer }

type numberedPeer struct {
	position int
	number   uint32
}

func juniperRows(order func(*juniperOrder) []numberedPeer, index func(dst mib.OID, r *Row) mib.OID) *rows {
	return &rows{
		Open: func(r *Row, _ int) int {
			pdu := r.pdu
			g := pdu.allPeers()
			g.juniperOnce.Do(func() { g.juniper = newJuniperOrder(pdu, g) })
			r.group = g
			return g.len()
		},
		Load: func(r *Row, i int) {
			p := order(&r.group.juniper)[i]
			r.peer, r.peerNumber = r.group.at(r.pdu.Peers, p.position), p.number
		},
		Index: index,
	}
}

func newJuniperOrder(pdu *PDUState, g *peerGroup) juniperOrder {
	peers := make([]*bgp.Peer, g.len())
	numbered := make([]numberedPeer, g.len())
	taken := make(map[uint32]bool, g.len())
	for i := range peers {
		peers[i] = g.at(pdu.Peers, i)
		number := peerNumber(peers[i])
		for taken[number] {
			number = (number + 1) & math.MaxInt32
		}
		taken[number], numbered[i] = true, numberedPeer{i, number}
	}

	order := juniperOrder{byAddresses: numbered, byNumber: slices.Clone(numbered)}
	slices.SortFunc(order.byNumber, func(a, b numberedPeer) int { return cmp.Compare(a.number, b.number) })
	slices.SortFunc(order.byAddresses, func(a, b numberedPeer) int {
		p, q := peers[a.position], peers[b.position]
		return cmp.Or(
			cmp.Compare(pdu.shownInstance(p.InstanceNumber), pdu.shownInstance(q.InstanceNumber)),
			juniperLocal(p).Compare(juniperLocal(q)),
			p.Address.Compare(q.Address),
		)
	})
	return order
}

// peerNumber makes jnxBgpM2PeerIndex from the instance and the address, so that it stays the
// same across restarts and when other peers are added or removed. Pollers store it, so the
// function must never change.
func peerNumber(p *bgp.Peer) uint32 {
	h := fnv.New32a()
	h.Write(p.Address.AppendOctets(binary.BigEndian.AppendUint32(nil, p.InstanceNumber)))
	return h.Sum32() & math.MaxInt32
}
