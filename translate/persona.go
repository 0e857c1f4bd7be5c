package translate

import (
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A persona is what makes network management systems take a router for a
// vendor's, and so read that vendor's MIB.
type persona struct {
	// descr begins sysDescr.
	descr    string
	objectID snmpserver.OID
}

var personas = map[string]persona{
	"arista":    {"Arista Networks EOS", objects.Enterprise(30065, 1, 2759)},
	"cisco":     {"Cisco IOS XR Software", objects.Enterprise(9, 1, 1639)},
	"dell-os10": {"Dell EMC Networking OS10", objects.Enterprise(674, 11000, 5000, 100, 2, 1, 7)},
	"extreme":   {"Extreme SLX Operating System", objects.Enterprise(1916, 2, 332)},
	// LibreNMS reads FRR's tables only on VyOS, and no BGP at all on plain Linux.
	"frr":     {"VyOS (FRRouting)", objects.Enterprise(44641)},
	"juniper": {"Juniper Networks, Inc. kernel JUNOS", objects.Enterprise(2636, 1, 1, 1, 2, 108)},
}

// system returns the sysDescr and sysObjectID of a router that sets neither.
func (o Options) system(target string) (descr string, objectID snmpserver.OID) {
	descr = "BGP state of " + target + ", served by " + o.product()
	if p, imitated := personas[o.Persona]; imitated {
		return p.descr + " persona: " + descr, p.objectID
	}
	return descr, objects.RouterObjectID(o.enterprise())
}
