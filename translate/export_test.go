package translate

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// Declared returns the modules behind a router's view.
func (r *Router) Declared() []*objects.Module { return r.bundle.sets[device.Standalone].modules }
