package objects

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Cisco returns the local AS and the peer tables of CISCO-BGP4-MIB: the Peer2 tables, and
// their forerunners, which have only IPv4 peers.
func Cisco(root mib.OID) *Dialect {
	objects := []string{"Peer2LastError", "Peer2State"}
	return &Dialect{holds: primaryPeer, Module: prefixed("cbgp", &Module{
		Name: "CISCO-BGP4-MIB", Root: root,
		Tables: slices.Concat(
			[]table{
				mib.Scalars(mib.Under(root, 1, 3), col(2, "LocalAs", mib.InetAutonomousSystemNumber, localAS)),
				{Name: "Peer", OID: mib.Under(root, 1, 2, 1), Rows: ipv4PeerRows(), Columns: ciscoIPv4PeerColumns()},
				{Name: "Peer2", OID: mib.Under(root, 1, 2, 5), Rows: primaryPeerRows(), Columns: ciscoPeerColumns()},
				{Name: "Peer2Caps", OID: mib.Under(root, 1, 2, 6), Rows: capabilityRows(), Columns: []column{
					col(3, "Peer2CapValue", mib.OctetString.Size(0, 255), getter{Known: valueKnown, Octets: ciscoCapability}),
				}},
			},
			ciscoFamilyTables("Peer", mib.Under(root, 1, 2), 3, ipv4PeerRows()),
			ciscoFamilyTables("Peer2", mib.Under(root, 1, 2), 7, primaryPeerRows()),
		),
		Notifications: []mib.Notification{
			{Name: "Peer2EstablishedNotification", OID: mib.Under(root, 0, 5), Objects: objects},
			{Name: "Peer2BackwardTransNotification", OID: mib.Under(root, 0, 6), Objects: objects},
		},
	})}
}

var (
	ciscoPreviousState = mib.Enum(0, append([]string{"none"}, stateNames...)...)
	// Pollers subtract the withdrawn prefixes from the advertised ones. Our advertised count
	// already leaves out the withdrawn, so this must be 0.
	noPrefixes = constant("", 0)
)

// ciscoFamilyTables returns the names and the prefix counts of the peers' families.
func ciscoFamilyTables(prefix string, parent mib.OID, first uint32, peers *rows) []table {
	families, percent := familyRows(peers), mib.Unsigned32.In(mib.Range{1, 100})
	return []table{
		{Name: prefix + "AddrFamily", OID: mib.Under(parent, first), Rows: families, Columns: []column{
			col(3, prefix+"AddrFamilyName", mib.SnmpAdminString, octets("", ciscoFamilyName)),
		}},
		{Name: prefix + "AddrFamilyPrefix", OID: mib.Under(parent, first+1), Rows: families, Columns: []column{
			col(1, prefix+"AcceptedPrefixes", mib.Counter32, prefixesAccepted),
			col(2, prefix+"DeniedPrefixes", mib.Gauge32, prefixesRejected),
			col(3, prefix+"PrefixAdminLimit", positive, prefixLimit),
			col(4, prefix+"PrefixThreshold", percent, prefixWarning),
			// IOS XR clears the warning where it raises it, and OpenConfig has one threshold.
			col(5, prefix+"PrefixClearThreshold", percent, prefixWarning),
			col(6, prefix+"AdvertisedPrefixes", mib.Gauge32, prefixesOut),
			col(7, prefix+"SuppressedPrefixes", mib.Gauge32, noPrefixes),
			col(8, prefix+"WithdrawnPrefixes", mib.Gauge32, noPrefixes),
		}},
	}
}

func ciscoIPv4PeerColumns() []column {
	return []column{
		col(1, "PeerPrefixAccepted", mib.Counter32, overFamilies(prefixesAccepted)),
		col(2, "PeerPrefixDenied", mib.Counter32, overFamilies(prefixesRejected)),
		col(3, "PeerPrefixLimit", positive, sessionPrefixLimit()),
		col(4, "PeerPrefixAdvertised", mib.Counter32, overFamilies(prefixesOut)),
		col(5, "PeerPrefixSuppressed", mib.Counter32, noPrefixes),
		col(6, "PeerPrefixWithdrawn", mib.Counter32, noPrefixes),
		col(7, "PeerLastErrorTxt", mib.SnmpAdminString, lastError.text),
		col(8, "PeerPrevState", ciscoPreviousState, previousState),
	}
}

// overFamilies returns the sum of a family's value over all families of the row's peer.
func overFamilies(value getter) getter {
	return number("", func(r *Row) (sum int64) {
		for r.part = 0; r.part < len(r.peer.Families); r.part++ {
			sum += value.Int(r)
		}
		return min(sum, math.MaxUint32)
	})
}

// sessionPrefixLimit has no value while a family without a limit has prefixes. Pollers compare
// it with the count of all families, and would take the session to be near its limit.
func sessionPrefixLimit() getter {
	limit := overFamilies(prefixLimit)
	limit.Known = func(r *Row) bool {
		return !slices.ContainsFunc(r.peer.Families, func(f bgp.Family) bool { return f.Limit == 0 && f.Accepted.Value > 0 })
	}
	return limit
}

func ciscoPeerColumns() []column {
	return slices.Concat([]column{
		col(3, "Peer2State", stateSyntax, peerState),
		col(4, "Peer2AdminStatus", stopOrStart, adminStatus),
		col(5, "Peer2NegotiatedVersion", mib.Integer32, negotiatedVersion),
		col(6, "Peer2LocalAddr", mib.InetAddress, typedLocalAddress.octets),
		col(7, "Peer2LocalPort", mib.InetPortNumber, localPort),
		col(8, "Peer2LocalAs", mib.InetAutonomousSystemNumber, peerLocalAS),
		col(9, "Peer2LocalIdentifier", mib.IPAddress, peerLocalID),
		col(10, "Peer2RemotePort", mib.InetPortNumber, remotePort),
		col(11, "Peer2RemoteAs", mib.InetAutonomousSystemNumber, remoteAS),
		col(12, "Peer2RemoteIdentifier", mib.IPAddress, remoteID),
	}, activityColumns("Peer2", 13), []column{
		col(28, "Peer2LastErrorTxt", mib.SnmpAdminString, lastError.text),
		col(29, "Peer2PrevState", ciscoPreviousState, previousState),
	})
}

// ciscoCapability appends a value in Cisco's form, which lacks the reserved octet
// of multiprotocol and the AS of four-octet AS numbers.
func ciscoCapability(dst []byte, r *Row) []byte {
	if f := r.capability().family; f != nil {
		return append(binary.BigEndian.AppendUint16(dst, f.AFI), f.SAFI)
	}
	return dst
}

var ciscoFamilyNames = map[[2]uint16]string{
	{1, 1}: "IPv4 Unicast", {1, 2}: "IPv4 Multicast", {1, 4}: "IPv4 Labeled-unicast",
	{1, 128}: "VPNv4 Unicast", {1, 129}: "VPNv4 Multicast", {1, 133}: "IPv4 Flowspec",
	{2, 1}: "IPv6 Unicast", {2, 2}: "IPv6 Multicast", {2, 4}: "IPv6 Labeled-unicast",
	{2, 128}: "VPNv6 Unicast", {2, 129}: "VPNv6 Multicast", {2, 133}: "IPv6 Flowspec",
	{25, 65}: "L2VPN VPLS", {25, 70}: "L2VPN EVPN",
}

func ciscoFamilyName(dst []byte, r *Row) []byte {
	afi, safi := r.family().AFI, uint16(r.family().SAFI)
	if name, known := ciscoFamilyNames[[2]uint16{afi, safi}]; known {
		return append(dst, name...)
	}
	dst = strconv.AppendUint(append(dst, "AFI "...), uint64(afi), 10)
	return strconv.AppendUint(append(dst, " SAFI "...), uint64(safi), 10)
}
