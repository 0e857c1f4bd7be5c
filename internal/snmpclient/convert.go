package snmpclient

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// Protocols returns gosnmp's names for a user's protocols, with 0 for one that is unknown,
// and the security level that they give.
func Protocols(auth snmpserver.AuthProtocol, priv snmpserver.PrivProtocol) (gosnmp.SnmpV3AuthProtocol, gosnmp.SnmpV3PrivProtocol, gosnmp.SnmpV3MsgFlags) {
	auths := map[snmpserver.AuthProtocol]gosnmp.SnmpV3AuthProtocol{
		"": gosnmp.NoAuth, snmpserver.AuthMD5: gosnmp.MD5, snmpserver.AuthSHA: gosnmp.SHA,
		snmpserver.AuthSHA224: gosnmp.SHA224, snmpserver.AuthSHA256: gosnmp.SHA256,
		snmpserver.AuthSHA384: gosnmp.SHA384, snmpserver.AuthSHA512: gosnmp.SHA512,
	}
	privs := map[snmpserver.PrivProtocol]gosnmp.SnmpV3PrivProtocol{
		"": gosnmp.NoPriv, snmpserver.PrivDES: gosnmp.DES, snmpserver.PrivAES: gosnmp.AES,
		snmpserver.PrivAES192: gosnmp.AES192, snmpserver.PrivAES256: gosnmp.AES256,
		snmpserver.PrivAES192C: gosnmp.AES192C, snmpserver.PrivAES256C: gosnmp.AES256C,
	}
	level := gosnmp.NoAuthNoPriv
	switch {
	case priv != "":
		level = gosnmp.AuthPriv
	case auth != "":
		level = gosnmp.AuthNoPriv
	}
	return auths[auth], privs[priv], level
}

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
