package objects

import (
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// BGP4V2 returns the module of draft-ietf-idr-bgp4-mibv2-14.
func BGP4V2(root mib.OID) *Dialect {
	return v2{module: "BGP4V2-MIB", prefix: "bgp4V2", root: root, address: withLength}.dialect()
}

// FRR returns BGP4V2-MIB as FRR indexes it.
func FRR(root mib.OID) *Dialect {
	return v2{module: "BGP4V2-MIB", prefix: "bgp4V2", root: root, address: withoutLength}.dialect()
}

// Extreme returns Extreme's copy of the draft.
func Extreme(root mib.OID) *Dialect {
	return v2{module: "EXTREME-BGP4V2-MIB", prefix: "extremeBgp4V2", root: root, address: withLength}.dialect()
}

// Arista returns Arista's copy of the draft, which adds a column.
func Arista(root mib.OID) *Dialect {
	return v2{
		module: "ARISTA-BGP4V2-MIB", prefix: "aristaBgp4V2", root: root, address: withLength,
		peerColumns: []column{col(15, "PeerPrevState", stateSyntax, previousState)},
	}.dialect()
}

// DellOS10 returns Dell's copy of the draft, which defines no notifications. OS10 counts
// the event times in hundredths, against its own module, and pollers expect that.
func DellOS10(root mib.OID) *Dialect {
	d := v2{
		module: "DELLEMC-OS10-BGP4V2-MIB", prefix: "os10bgp4V2", root: root, address: withLength, hundredths: true,
	}.dialect()
	d.Notifications = nil
	return d
}

// Enterprise returns an OID below enterprises.
func Enterprise(arcs ...uint32) mib.OID { return mib.Under(mib.OID{1, 3, 6, 1, 4, 1}, arcs...) }

// A v2 is how one agent lays out the draft.
type v2 struct {
	module, prefix string
	root           mib.OID
	address        addressStyle
	peerColumns    []column
	// hundredths counts the event times in hundredths of a second.
	hundredths bool
}

// The draft enumerates only some families, and routers have more.
var (
	v2Identifier = fourOctets.Convention("Bgp4V2IdentifierTC", "1d.", "A BGP identifier, in network order.")
	v2AFI        = mib.Integer32.In(uint16Range).Convention("Bgp4V2AddressFamilyIdentifierTC", "d",
		"An address family as IANA numbers it: 1 is IPv4, 2 is IPv6 and 25 is L2VPN.")
	v2SAFI = mib.Integer32.In(uint8Range).Convention("Bgp4V2SubsequentAddressFamilyIdentifierTC", "d",
		"A subsequent address family as IANA numbers it: 1 is unicast, 70 is EVPN and 128 is a VPN.")
	positive = mib.Unsigned32.In(mib.Range{1, math.MaxUint32})
)

const (
	upDoc       = "Sent when a session comes up."
	backwardDoc = "Sent when a session goes down and, to receivers that ask for it, when an attempt to connect falls back."
)

func (v v2) dialect() *Dialect {
	up := []string{"PeerState", "PeerLocalPort", "PeerRemotePort"}
	backward := slices.Concat(up, []string{"PeerLastErrorCodeReceived", "PeerLastErrorSubCodeReceived", "PeerLastErrorReceivedText"})
	peers := peerRows((*PDUState).allPeers, func(dst mib.OID, r *Row) mib.OID {
		return v.address(append(dst, r.pdu.shownInstance(r.peer.InstanceNumber)), r.peer.Address)
	})
	sent := []string{v.prefix + "PeerLastErrorCodeSent", v.prefix + "PeerLastErrorSubCodeSent", v.prefix + "PeerLastErrorSentText"}
	return &Dialect{holds: anyPeer, sentError: sent, Module: prefixed(v.prefix, &Module{
		Name: v.module, Identity: v.prefix, Root: v.root, Conformance: mib.Under(v.root, 2),
		Doc: "BGP peers and routes in the layout of draft-ietf-idr-bgp4-mibv2-14, as gnmi2snmp serves them. " +
			"The draft was never given a root, so this one is a local choice.",
		Nodes: []mib.Node{{Name: "Notifications", OID: mib.Under(v.root, 0)}, {Name: "Objects", OID: mib.Under(v.root, 1)}},
		Tables: slices.Concat(
			[]table{v.discontinuities(), v.peers(peers), v.errors(peers)},
			v.timersAndCounters(peers),
			[]table{v.prefixGauges(peers), v.nlri(), v.adjRIBsOut()},
		),
		Notifications: []mib.Notification{
			{Name: "EstablishedNotification", OID: mib.Under(v.root, 0, 1), Objects: up, Doc: upDoc},
			{Name: "BackwardTransitionNotification", OID: mib.Under(v.root, 0, 2), Objects: backward, Doc: backwardDoc},
		},
	})}
}

func (v v2) table(n uint32, name, doc string, rows *rows, index []string, columns ...column) table {
	t := table{Name: name, OID: mib.Under(v.root, 1, n), Doc: doc, Rows: rows, Index: index, Columns: columns}
	if index == nil {
		t.Augments = "Peer"
	}
	return t
}

func v2PeerIndex(more ...string) []string {
	return append([]string{"PeerInstance", "PeerRemoteAddrType", "PeerRemoteAddr"}, more...)
}

func v2RouteIndex(last string) []string {
	return []string{
		"PeerInstance", "NlriAfi", "NlriSafi", "NlriPrefixType", "NlriPrefix", "NlriPrefixLen",
		"PeerRemoteAddrType", "PeerRemoteAddr", last,
	}
}

func (v v2) discontinuities() table {
	return v.table(1, "Discontinuity", "When each instance's counters last started over.", instanceRows(), []string{"PeerInstance"},
		col(1, "DiscontinuityTime", mib.TimeStamp, discontinuityTime),
	)
}

func (v v2) peers(peers *rows) table {
	return v.table(2, "Peer", "The router's BGP sessions, whether up or down.", peers, v2PeerIndex(), append([]column{
		indexCol(1, "PeerInstance", positive, "1 for the default network instance, else a number made from the instance's name."),
		col(2, "PeerLocalAddrType", mib.InetAddressType, localAddress.typ),
		col(3, "PeerLocalAddr", mib.InetAddress, localAddress.octets),
		indexCol(4, "PeerRemoteAddrType", mib.InetAddressType, remoteAddress.typ.Doc),
		indexCol(5, "PeerRemoteAddr", inetAddressIndex, remoteAddress.octets.Doc),
		col(6, "PeerLocalPort", mib.InetPortNumber, localPort),
		col(7, "PeerLocalAs", mib.InetAutonomousSystemNumber, peerLocalAS),
		col(8, "PeerLocalIdentifier", v2Identifier, peerLocalID),
		col(9, "PeerRemotePort", mib.InetPortNumber, remotePort),
		col(10, "PeerRemoteAs", mib.InetAutonomousSystemNumber, remoteAS),
		col(11, "PeerRemoteIdentifier", v2Identifier, remoteID),
		col(12, "PeerAdminStatus", haltedOrRun, adminStatus),
		col(13, "PeerState", stateSyntax, peerState),
		col(14, "PeerDescription", mib.SnmpAdminString, peerDescription),
	}, v.peerColumns...)...)
}

func (v v2) errors(peers *rows) table {
	direction := func(first uint32, name string, e errorValues) []column {
		return []column{
			col(first, "PeerLastErrorCode"+name, mib.Unsigned32.In(uint8Range), e.code),
			col(first+1, "PeerLastErrorSubCode"+name, mib.Unsigned32.In(uint8Range), e.subcode),
			col(first+2, "PeerLastError"+name+"Time", mib.TimeStamp, e.time),
			col(first+3, "PeerLastError"+name+"Text", mib.SnmpAdminString, e.text),
			col(first+4, "PeerLastError"+name+"Data", errorData, e.data),
		}
	}
	return v.table(3, "PeerErrors", "The last error in each direction of each session.", peers, nil,
		slices.Concat(direction(1, "Received", receivedError), direction(6, "Sent", sentError))...)
}

func (v v2) timersAndCounters(peers *rows) []table {
	times := eventTimeColumns()
	if v.hundredths {
		for i := range times {
			times[i].Getter = inHundredths(times[i].Getter)
		}
	}
	return []table{
		v.table(4, "PeerEventTimes", "How long ago things happened on each session.", peers, nil, times...),
		v.table(5, "PeerConfiguredTimers", "The timers configured for each session.", peers, nil, configuredTimerColumns()...),
		v.table(6, "PeerNegotiatedTimers", "The timers in use on each session.", peers, nil, negotiatedTimerColumns()...),
		v.table(7, "PeerCounters", "The messages and transitions of each session.", peers, nil,
			counterColumns("PeerFsmEstablishedTransitions")...),
	}
}

// Juniper's module comes from an earlier draft, which has these four tables too.

func eventTimeColumns() []column {
	return []column{
		col(1, "PeerFsmEstablishedTime", mib.Gauge32, establishedTime),
		col(2, "PeerInUpdatesElapsedTime", mib.Gauge32, updateElapsedTime),
	}
}

func configuredTimerColumns() []column {
	return []column{
		col(1, "PeerConnectRetryInterval", mib.Unsigned32.In(intervalRange), connectRetry),
		col(2, "PeerHoldTimeConfigured", mib.Unsigned32.In(holdRanges...), configuredHold),
		col(3, "PeerKeepAliveConfigured", mib.Unsigned32.In(keepaliveRange), configuredKeepalive),
		col(4, "PeerMinASOrigInterval", mib.Unsigned32.In(uint16Range), minOrigination),
		col(5, "PeerMinRouteAdverInterval", mib.Unsigned32.In(uint16Range), minAdvertisement),
	}
}

func negotiatedTimerColumns() []column {
	return []column{
		col(1, "PeerHoldTime", mib.Unsigned32.In(holdRanges...), negotiatedHold),
		col(2, "PeerKeepAlive", mib.Unsigned32.In(keepaliveRange), negotiatedKeepalive),
	}
}

func counterColumns(transitionsName string) []column {
	return append(messageColumns("Peer", 1), col(5, transitionsName, mib.Counter32, transitions))
}

// messageColumns returns the four counters that every dialect has side by side.
func messageColumns(prefix string, first uint32) []column {
	return []column{
		col(first, prefix+"InUpdates", mib.Counter32, inUpdates),
		col(first+1, prefix+"OutUpdates", mib.Counter32, outUpdates),
		col(first+2, prefix+"InTotalMessages", mib.Counter32, inMessages),
		col(first+3, prefix+"OutTotalMessages", mib.Counter32, outMessages),
	}
}

func (v v2) prefixGauges(peers *rows) table {
	return v.table(8, "PrefixGauges", prefixesDoc, familyRows(peers), v2PeerIndex("PrefixGaugesAfi", "PrefixGaugesSafi"),
		indexCol(1, "PrefixGaugesAfi", v2AFI, familyAFI.Doc),
		indexCol(2, "PrefixGaugesSafi", v2SAFI, familySAFI.Doc),
		col(3, "PrefixInPrefixes", mib.Gauge32, prefixesIn),
		col(4, "PrefixInPrefixesAccepted", mib.Gauge32, prefixesAccepted),
		col(5, "PrefixOutPrefixes", mib.Gauge32, prefixesOut),
	)
}

const (
	prefixesDoc  = "The prefix counts of each session, for each family that the router counts."
	pathIndexDoc = "The add-path identifier plus 1, which is 1 without add-path."
	// v2BestColumn is the first readable column of a route, which a RowPointer names.
	v2BestColumn = 7
	v2MaxOctets  = 4072
)

// inetAddressIndex bounds an address, so that no index can pass 128 arcs.
var inetAddressIndex = mib.InetAddress.Size(0, 20)

func (v v2) routes(kinds ...routeKind) *rows {
	return routeTable{kinds: kinds, instanced: true}.rows(func(dst mib.OID, r *Row) mib.OID {
		return appendNLRI(dst, v.address, r, &r.route)
	})
}

func (v v2) nlri() table {
	const noLinkLocal = " of a second, link-local next hop. OpenConfig has only one next hop, so "
	return v.table(9, "Nlri", "The IPv4 and IPv6 unicast routes received.", v.routes(fromIPv4Peers, fromOtherPeers), v2RouteIndex("NlriIndex"),
		indexCol(1, "NlriIndex", positive, pathIndexDoc),
		indexCol(2, "NlriAfi", v2AFI, familyAFI.Doc),
		indexCol(3, "NlriSafi", v2SAFI, familySAFI.Doc),
		indexCol(4, "NlriPrefixType", mib.InetAddressType, routePrefix.typ.Doc),
		indexCol(5, "NlriPrefix", inetAddressIndex, routePrefix.octets.Doc),
		indexCol(6, "NlriPrefixLen", mib.InetAddressPrefixLength, routePrefixLength.Doc),
		col(v2BestColumn, "NlriBest", mib.TruthValue, routeBest),
		col(8, "NlriCalcLocalPref", mib.Unsigned32, calculated.value),
		col(9, "NlriOrigin", originSyntax, origin),
		col(10, "NlriNextHopAddrType", mib.InetAddressType, nextHop.typ),
		col(11, "NlriNextHopAddr", mib.InetAddress.Size(4, 20), nextHop.octets),
		col(12, "NlriLinkLocalNextHopAddrType", mib.InetAddressType, constant("The type"+noLinkLocal+"it is unknown.", int64(bgp.Unknown))),
		col(13, "NlriLinkLocalNextHopAddr", mib.InetAddress, fixed("The octets"+noLinkLocal+"there are none.")),
		col(14, "NlriLocalPrefPresent", mib.TruthValue, localPref.present),
		col(15, "NlriLocalPref", mib.Unsigned32, localPref.value),
		col(16, "NlriMedPresent", mib.TruthValue, med.present),
		col(17, "NlriMed", mib.Unsigned32, med.value),
		col(18, "NlriAtomicAggregate", mib.TruthValue, atomicAggregate),
		col(19, "NlriAggregatorPresent", mib.TruthValue, aggregatorPresent),
		col(20, "NlriAggregatorAS", mib.InetAutonomousSystemNumber, aggregatorAS),
		col(21, "NlriAggregatorAddr", v2Identifier, aggregatorAddress),
		col(22, "NlriAsPathCalcLength", mib.Unsigned32, pathLength),
		col(23, "NlriAsPathString", mib.SnmpAdminString, pathText),
		col(24, "NlriAsPath", mib.OctetString.Size(2, v2MaxOctets), pathOctets(4, v2MaxOctets)),
		col(25, "NlriPathAttrUnknown", mib.OctetString.Size(0, v2MaxOctets), unknownAttributes(v2MaxOctets)),
	)
}

func (v v2) adjRIBsOut() table {
	target := mib.Under(v.root, 1, 9, 1, v2BestColumn)
	pointer := getter{
		Doc: "Points to the best route received for the same destination, or is zeroDotZero if there is none.",
		OID: func(dst mib.OID, r *Row) mib.OID {
			best, found := r.route.BestReceived()
			if !found || r.shadowed(&best) {
				return append(dst, 0, 0)
			}
			return appendNLRI(append(dst, target...), v.address, r, &best)
		},
	}
	return v.table(10, "AdjRibsOut", "The routes advertised to each peer.", v.routes(toIPv4Peers, toOtherPeers), v2RouteIndex("AdjRibsOutIndex"),
		indexCol(1, "AdjRibsOutIndex", positive, pathIndexDoc),
		col(2, "AdjRibsOutRoute", mib.RowPointer, pointer),
	)
}
