package translate

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// Declared returns the modules behind the view of a router that has only BGP.
func (r *Router) Declared() []*objects.Module { return r.bundle.sets[1<<device.Peers].modules }
