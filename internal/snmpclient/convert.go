package snmpclient

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// valueOf gives NULL for a type that the SMI lacks, so that a walk goes on past it.
func valueOf(v gosnmp.SnmpPDU) snmpserver.Value {
	// Both packages name a type by its BER tag.
	value := snmpserver.Value{Type: snmpserver.Type(v.Type)}
	text, _ := v.Value.(string)
	switch v.Type {
	case gosnmp.NoSuchObject, gosnmp.NoSuchInstance, gosnmp.EndOfMibView:
	case gosnmp.Integer:
		value = snmpserver.Integer(int32(gosnmp.ToBigInt(v.Value).Int64()))
	case gosnmp.Counter32, gosnmp.Gauge32, gosnmp.TimeTicks, gosnmp.Counter64:
		value.Number = gosnmp.ToBigInt(v.Value).Uint64()
	case gosnmp.Uinteger32:
		value = snmpserver.Gauge32(uint32(gosnmp.ToBigInt(v.Value).Uint64()))
	case gosnmp.OctetString, gosnmp.Opaque:
		value.Octets, _ = v.Value.([]byte)
	case gosnmp.OpaqueFloat, gosnmp.OpaqueDouble:
		value = opaqueFloat(v)
	case gosnmp.ObjectIdentifier:
		if value.OID, _ = snmpserver.ParseOID(text); value.OID == nil {
			value.OID = snmpserver.OID{0, 0}
		}
	case gosnmp.IPAddress:
		// Some agents give an empty address, or an IPv6 one. They read as 0.0.0.0.
		if ip, _ := netip.ParseAddr(text); ip.Is4() {
			value = snmpserver.IPAddress(ip.As4())
		}
	default:
		value.Type = snmpserver.TypeNull
	}
	return value
}

// opaqueFloat wraps a number again as net-snmp does, since gosnmp has unwrapped it.
func opaqueFloat(v gosnmp.SnmpPDU) snmpserver.Value {
	octets := []byte{gosnmp.AsnExtensionTag, byte(v.Type)}
	switch f := v.Value.(type) {
	case float32:
		octets = binary.BigEndian.AppendUint32(append(octets, 4), math.Float32bits(f))
	case float64:
		octets = binary.BigEndian.AppendUint64(append(octets, 8), math.Float64bits(f))
	}
	return snmpserver.Value{Type: snmpserver.TypeOpaque, Octets: octets}
}
