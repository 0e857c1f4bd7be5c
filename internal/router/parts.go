package router

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

// hasOtherPeers reports whether b reads another router than a, or other instances of it.
func hasOtherPeers(a, b *config.Target) bool {
	return a.Connection.Address != b.Connection.Address || a.Collection.ProtocolName != b.Collection.ProtocolName ||
		!slices.Equal(a.Collection.NetworkInstances, b.Collection.NetworkInstances)
}

// selectParts leaves out the parts that a target turns off. It expects those that the target
// turns on, or reads from another router, whatever was given before. No session may be running.
func (r *Router) selectParts(target *config.Target) {
	old := r.selected
	r.selected = target
	otherRouter := old != nil && old.Connection.Address != target.Connection.Address
	for _, l := range r.lifecycles {
		switch part := l.part; {
		case !device.Standalone.Has(part):
		case !target.Collection.Parts().Has(part):
			l.leaveOut("")
		case old == nil:
			r.device.Expect(part, true)
		case otherRouter || !old.Collection.Parts().Has(part) || part == device.Peers && hasOtherPeers(old, target):
			r.device.SetGiven(part, false)
			r.device.Expect(part, true)
		}
	}
	if otherRouter || !target.Collection.Interfaces {
		// What differs at the next sync is then no change of a link.
		r.device.Interfaces().ResetBaseline()
	}
}
