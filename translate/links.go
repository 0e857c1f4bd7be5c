package translate

import (
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// LinkNotification returns the linkUp or linkDown of a change. It ends as those of
// Notifications do.
func (r *Router) LinkNotification(system device.System, link netif.Link, agent netip.Addr) Notification {
	pdu := &objects.PDUState{Device: r.device, Boot: system.Boot, Now: link.At, Snapshot: device.Snapshot{System: system}}
	trap, bindings := objects.NotifyLink(r.catalog.ifMIB, pdu, link)
	return r.catalog.notification(pdu, trap, withAgent(bindings, agent))
}
