package objects

import (
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Cisco returns the local AS and the Peer2 tables of CISCO-BGP4-MIB.
func Cisco(root mib.OID) *Dialect {
	objects := []string{"Peer2LastError", "Peer2State"}
	families := familyRows(primaryPeerRows())
	// Pollers subtract the withdrawn prefixes from the advertised ones. Our advertised count
	// already leaves out the withdrawn, so this must be 0.
	none := constant("", 0)
	return &Dialect{holds: primaryPeer, Module: prefixed("cbgp", &Module{
		Name: "CISCO-BGP4-MIB", Root: root,
		Tables: []table{
			mib.Scalars(mib.Under(root, 1, 3), col(2, "LocalAs", mib.InetAutonomousSystemNumber, localAS)),
			{Name: "Peer2", OID: mib.Under(root, 1, 2, 5), Rows: primaryPeerRows(), Columns: ciscoPeerColumns()},
			{Name: "Peer2Caps", OID: mib.Under(root, 1, 2, 6), Rows: capabilityRows(), Columns: []column{
				col(3, "Peer2CapValue", mib.OctetString.Size(0, 255), getter{Known: valueKnown, Octets: ciscoCapability}),
			}},
			{Name: "Peer2AddrFamily", OID: mib.Under(root, 1, 2, 7), Rows: families, Columns: []column{
				col(3, "Peer2AddrFamilyName", mib.SnmpAdminString, octets("", ciscoFamilyName)),
			}},
			{Name: "Peer2AddrFamilyPrefix", OID: mib.Under(root, 1, 2, 8), Rows: families, Columns: []column{
				col(1, "Peer2AcceptedPrefixes", mib.Counter32, prefixesAccepted),
				col(2, "Peer2DeniedPrefixes", mib.Gauge32, prefixesRejected),
				col(6, "Peer2AdvertisedPrefixes", mib.Gauge32, prefixesOut),
				col(7, "Peer2SuppressedPrefixes", mib.Gauge32, none),
				col(8, "Peer2WithdrawnPrefixes", mib.Gauge32, none),
			}},
		},
		Notifications: []mib.Notification{
			{Name: "Peer2EstablishedNotification", OID: mib.Under(root, 0, 5), Objects: objects},
			{Name: "Peer2BackwardTransNotification", OID: mib.Under(root, 0, 6), Objects: objects},
		},
	})}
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
		col(29, "Peer2PrevState", mib.Enum(0, append([]string{"none"}, stateNames...)...), previousState),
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
