package translate

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A MIB is one that a router is served with.
type MIB struct {
	Name string
	Root snmpserver.OID
}

// Served returns the MIBs that valid options serve.
func (o Options) Served() (mibs []MIB) {
	for _, name := range o.served() {
		mibs = append(mibs, MIB{Name: name, Root: slices.Clone(dialects[name].root(o))})
	}
	return mibs
}
