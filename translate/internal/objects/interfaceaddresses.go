package objects

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// ipMIB returns the two tables of addresses of RFC 4293.
func ipMIB() *Module {
	const unicast, otherOrigin, preferred, volatile = 1, 1, 1, 2
	index := number("", func(r *Row) int64 { return int64(r.address().Index) })
	ipv4 := &rows{
		Open:  func(r *Row, _ int) int { return r.pdu.Interfaces.IPv4 },
		Load:  loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID { return appendIPv4(dst, r.address().Prefix.Addr().As4()) },
	}
	all := &rows{
		Open: func(r *Row, _ int) int { return len(r.pdu.Interfaces.Addresses) },
		Load: loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID {
			return appendInet(dst, r.address().Prefix.Addr(), r.address().Zone())
		},
	}
	return &Module{Name: "IP-MIB", Root: mib2(48), Tables: []table{
		{Name: "ipAddr", OID: mib2(4, 20), Rows: ipv4, Columns: []column{
			col(1, "ipAdEntAddr", mib.IPAddress, quad("", func(r *Row) [4]byte { return r.address().Prefix.Addr().As4() })),
			col(2, "ipAdEntIfIndex", integerFrom(1), index),
			col(3, "ipAdEntNetMask", mib.IPAddress, octets("", netMask)),
			col(4, "ipAdEntBcastAddr", mib.Integer32, constant("", 1)),
			col(5, "ipAdEntReasmMaxSize", mib.Integer32, constant("", math.MaxUint16)),
		}},
		{Name: "ipAddress", OID: mib2(4, 34), Rows: all, Columns: []column{
			col(3, "ipAddressIfIndex", integerFrom(1), index),
			col(4, "ipAddressType", integerFrom(1), constant("", unicast)),
			col(5, "ipAddressPrefix", mib.RowPointer, getter{OID: prefixPointer}),
			col(6, "ipAddressOrigin", integerFrom(1), number("", func(r *Row) int64 { return int64(cmp.Or(r.address().Origin, otherOrigin)) })),
			col(7, "ipAddressStatus", integerFrom(1), number("", func(r *Row) int64 { return int64(cmp.Or(r.address().Status, preferred)) })),
			col(8, "ipAddressCreated", mib.TimeStamp, constant("", 0)),
			col(9, "ipAddressLastChanged", mib.TimeStamp, constant("", 0)),
			col(10, "ipAddressRowStatus", rowStatus, active),
			col(11, "ipAddressStorageType", integerFrom(1), constant("", volatile)),
		}},
	}}
}

func (r *Row) address() netif.BoundAddress { return r.pdu.Interfaces.Addresses[r.position] }

func netMask(dst []byte, r *Row) []byte {
	return binary.BigEndian.AppendUint32(dst, ^(uint32(math.MaxUint32) >> r.address().Prefix.Bits()))
}

// prefixPointer names the address's ipAddressPrefixOrigin. That table is not served, but
// managers read the prefix length from the end of the name.
func prefixPointer(dst mib.OID, r *Row) mib.OID {
	a := r.address()
	dst = appendInet(append(dst, 1, 3, 6, 1, 2, 1, 4, 32, 1, 5, a.Index), a.Prefix.Masked().Addr(), a.Zone())
	return append(dst, uint32(a.Prefix.Bits()))
}

// appendInet appends an InetAddressType and an InetAddress, with a zone unless that is 0.
func appendInet(dst mib.OID, ip netip.Addr, zone uint32) mib.OID {
	if ip.Is4() {
		return appendIPv4(append(dst, uint32(bgp.IPv4), 4), ip.As4())
	}
	var octets [20]byte
	*(*[16]byte)(octets[:]) = ip.As16()
	if zone == 0 {
		return appendArcs(append(dst, uint32(bgp.IPv6), 16), octets[:16])
	}
	binary.BigEndian.PutUint32(octets[16:], zone)
	return appendArcs(append(dst, uint32(bgp.IPv6z), 20), octets[:])
}
