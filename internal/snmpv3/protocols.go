// Package snmpv3 translates an SNMPv3 user's protocols for gosnmp.
package snmpv3

import (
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
