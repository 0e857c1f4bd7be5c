package translate

import (
	"cmp"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A persona is what makes network management systems take a router for a
// vendor's, and so read that vendor's MIB.
type persona struct {
	// descr begins the sysDescr of a router whose version is not known.
	descr string
	// form is the sysDescr from which managers cut the version and the model.
	form     string
	objectID snmpserver.OID
}

var personas = map[string]persona{
	"arista": {
		"Arista Networks EOS",
		// LibreNMS takes the last word for the model, so nothing may follow it.
		"Arista Networks EOS version {version} running on an Arista Networks {model}",
		objects.Enterprise(30065, 1, 2759),
	},
	"cisco": {
		"Cisco IOS XR Software",
		// LibreNMS and Observium want the brackets of IOS XR, and Zabbix the RELEASE of IOS.
		"Cisco IOS XR Software (Cisco {model}), Version {version}[Default], RELEASE SOFTWARE, served by {gateway}",
		objects.Enterprise(9, 1, 1639),
	},
	"dell-os10": {
		"Dell EMC Networking OS10",
		"Dell EMC Networking OS10 Enterprise, served by {gateway}. OS Version: {version}. System Type: {model}",
		objects.Enterprise(674, 11000, 5000, 100, 2, 1, 7),
	},
	"extreme": {
		"Extreme SLX Operating System",
		"Extreme {model} Switch, SLX Operating System Version {version}. Served by {gateway}",
		objects.Enterprise(1916, 2, 332),
	},
	// LibreNMS reads FRR's tables only on VyOS, and no BGP at all on plain Linux.
	"frr": {
		"VyOS (FRRouting)",
		"VyOS {version} on {model}, served by {gateway}",
		objects.Enterprise(44641),
	},
	"juniper": {
		"Juniper Networks, Inc. kernel JUNOS",
		"Juniper Networks, Inc. {model} internet router, kernel JUNOS {version}, served by {gateway}",
		objects.Enterprise(2636, 1, 1, 1, 2, 108),
	},
}

// system returns the sysDescr and sysObjectID of a router that sets neither.
func (o Options) system(target string) (descr string, objectID snmpserver.OID) {
	descr = "BGP state of " + target + ", served by " + o.product()
	if p, imitated := personas[o.Persona]; imitated {
		return p.descr + " persona: " + descr, p.objectID
	}
	return descr, objects.RouterObjectID(o.enterprise())
}

// describe returns the sysDescr of a router whose version is known.
func (o Options) describe(product device.Product) string {
	form, model, version := "{model}, version {version}, served by {gateway}", cmp.Or(product.Model, "router"), product.Version
	if p, imitated := personas[o.Persona]; imitated {
		// Most patterns take one word for each.
		form, model, version = p.form, strings.Join(strings.Fields(model), "-"), strings.Join(strings.Fields(version), "-")
	}
	return strings.NewReplacer("{model}", model, "{version}", version, "{gateway}", o.product()).Replace(form)
}
