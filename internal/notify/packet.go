package notify

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// Objects of RFC 3418.
const (
	sysUpTime          = "1.3.6.1.2.1.1.3.0"
	snmpTrapOID        = "1.3.6.1.6.3.1.1.4.1.0"
	snmpTrapEnterprise = "1.3.6.1.6.3.1.1.4.3.0"
	snmpTraps          = "1.3.6.1.6.3.1.1.5"
)

// enterpriseSpecific is the generic-trap of all but the six standard ones.
const enterpriseSpecific = 6

// packet returns the message for n, without its security parameters.
func (c *codec) packet(n *Notification) (*gosnmp.SnmpPacket, error) {
	if c.invalid != nil {
		return nil, c.invalid
	}
	variables, err := variablesOf(n.VarBinds)
	if err != nil {
		return nil, err
	}
	p := &gosnmp.SnmpPacket{Version: c.version, Community: c.config.Community, RequestID: newID()}
	if c.version == gosnmp.Version1 {
		p.PDUType, p.Variables = gosnmp.Trap, variables
		p.SnmpTrap, err = v1Header(n)
		return p, err
	}
	// RFC 3416 §4.2.6.
	p.PDUType, p.Variables = gosnmp.SNMPv2Trap, append([]gosnmp.SnmpPDU{
		{Name: sysUpTime, Type: gosnmp.TimeTicks, Value: n.UpTime},
		{Name: snmpTrapOID, Type: gosnmp.ObjectIdentifier, Value: n.Trap.String()},
	}, variables...)
	p.SecurityModel, p.MsgFlags = gosnmp.UserSecurityModel, c.level
	p.ContextEngineID, p.ContextName = string(n.EngineID), n.Context
	if c.config.Inform {
		p.PDUType, p.MsgFlags = gosnmp.InformRequest, c.level|gosnmp.Reportable
	}
	return p, nil
}

// discoveryProbe returns the message that asks for an engine ID (RFC 3414 §4).
func discoveryProbe() *gosnmp.SnmpPacket {
	return &gosnmp.SnmpPacket{
		Version:       gosnmp.Version3,
		MsgFlags:      gosnmp.Reportable,
		SecurityModel: gosnmp.UserSecurityModel,
		PDUType:       gosnmp.GetRequest,
		RequestID:     newID(),
	}
}

// v1Header translates a notification as RFC 3584 §3.2 says.
func v1Header(n *Notification) (gosnmp.SnmpTrap, error) {
	if len(n.Trap) < 3 {
		return gosnmp.SnmpTrap{}, errors.New("the OID is too short for SNMPv1")
	}
	if slices.ContainsFunc(n.VarBinds, func(b snmpserver.VarBind) bool { return b.Value.Type == snmpserver.TypeCounter64 }) {
		return gosnmp.SnmpTrap{}, errors.New("SNMPv1 has no Counter64")
	}
	h := gosnmp.SnmpTrap{Timestamp: uint(n.UpTime), AgentAddress: netip.IPv4Unspecified().String()}
	if agent := n.Agent.Unmap(); agent.Is4() {
		h.AgentAddress = agent.String()
	}
	parent, last := n.Trap[:len(n.Trap)-1], int(n.Trap[len(n.Trap)-1])
	if parent.String() == snmpTraps && last >= 1 && last <= enterpriseSpecific {
		h.Enterprise, h.GenericTrap = standardEnterprise(n.VarBinds), last-1
		return h, nil
	}
	if parent[len(parent)-1] == 0 {
		parent = parent[:len(parent)-1]
	}
	h.Enterprise, h.GenericTrap, h.SpecificTrap = parent.String(), enterpriseSpecific, last
	return h, nil
}

func standardEnterprise(bindings []snmpserver.VarBind) string {
	for _, b := range bindings {
		if b.Value.Type == snmpserver.TypeOID && b.Name.String() == snmpTrapEnterprise {
			return b.Value.OID.String()
		}
	}
	return snmpTraps
}

func variablesOf(bindings []snmpserver.VarBind) ([]gosnmp.SnmpPDU, error) {
	variables := make([]gosnmp.SnmpPDU, len(bindings))
	for i, b := range bindings {
		// Both packages name a type by its BER tag.
		v := gosnmp.SnmpPDU{Name: b.Name.String(), Type: gosnmp.Asn1BER(b.Value.Type)}
		switch b.Value.Type {
		case snmpserver.TypeInteger:
			v.Value = int(int32(b.Value.Number))
		case snmpserver.TypeCounter32, snmpserver.TypeGauge32, snmpserver.TypeTimeTicks:
			v.Value = uint32(b.Value.Number)
		case snmpserver.TypeCounter64:
			v.Value = b.Value.Number
		case snmpserver.TypeOctetString, snmpserver.TypeOpaque:
			v.Value = b.Value.Octets
		case snmpserver.TypeOID:
			v.Value = b.Value.OID.String()
		case snmpserver.TypeIPAddress:
			v.Value = binary.BigEndian.AppendUint32(nil, uint32(b.Value.Number))
		case snmpserver.TypeNull:
		default:
			return nil, fmt.Errorf("%v has no value", b.Name)
		}
		variables[i] = v
	}
	return variables, nil
}
