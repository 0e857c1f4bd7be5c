package translate

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A RouterState says whether a router's state is reaching the gateway.
type RouterState uint8

// The states, numbered as in gnmi2snmpRouterState.
const (
	// RouterUp is synced, with data flowing.
	RouterUp RouterState = objects.StateUp + iota
	// RouterConnecting has never been synced.
	RouterConnecting
	// RouterStale has lost its stream, and its last state is still served.
	RouterStale
	// RouterDown gives no answer.
	RouterDown
)

// String returns the MIB's name for s.
func (s RouterState) String() string {
	if s < RouterUp || s > RouterDown {
		return "unknown"
	}
	return objects.RouterStates()[s-RouterUp]
}

// Health is a row of the gateway's table of routers.
type Health struct {
	Name      string
	State     RouterState
	LastError string
	// LastData is zero if the router never sent any.
	LastData                   time.Time
	Peers, Established, Routes int
	Reconnects                 uint64
	// Holders has the members of a cluster that stream the router, with a space between
	// them, and Notifier the one that notifies. Both are empty outside a cluster.
	Holders, Notifier string
}

func (h Health) row() objects.Health {
	return objects.Health{
		Name: h.Name, State: int(h.State), LastError: h.LastError, LastData: h.LastData,
		Peers: h.Peers, Established: h.Established, Routes: h.Routes, Reconnects: h.Reconnects,
		Holders: h.Holders, Notifier: h.Notifier,
	}
}

// A Gateway shows the gateway itself. It is safe for concurrent use.
type Gateway struct {
	catalog *Catalog
	module  *objects.Module
	set     *moduleSet
	device  *objects.Device
	started time.Time
}

// Gateway returns the gateway of the routers with the given names, in any order.
// health(i) describes names[i]; it is called from many goroutines and must not
// block. A name of more than 100 octets gets no row. Of o, only Enterprise and
// Version count.
func (c *Catalog) Gateway(o Options, started time.Time, hostname string, names []string, health func(i int) Health) *Gateway {
	// sysServices has a bit for each layer, and these are a host's.
	const endToEnd, applications = 1 << (4 - 1), 1 << (7 - 1)
	module := objects.Gateway(o.enterprise())
	return &Gateway{catalog: c, module: module, set: newModuleSet(append([]*objects.Module{module}, objects.SNMP()...)...), started: started, device: &objects.Device{
		Name: hostname, Descr: o.product() + ", a gateway from gNMI to SNMP",
		ObjectID: objects.GatewayObjectID(o.enterprise()), Services: endToEnd | applications,
		Stats: c.stats,
		Fleet: objects.NewFleet(names, func(i int) objects.Health { return health(i).row() }),
	}}
}

// Open returns the gateway's own view, which refuses every SET with noAccess.
func (g *Gateway) Open(req *snmpserver.Request) snmpserver.View {
	v := g.catalog.open(g.set, g.device, req)
	v.pdu.Boot = g.started
	return v
}

// ColdStart returns the notification that the gateway has started.
func (g *Gateway) ColdStart() Notification {
	return g.catalog.notification(g.pduState(), snmpserver.OID{1, 3, 6, 1, 6, 3, 1, 1, 5, 1}, nil)
}

// HealthChanged returns the notification that a router was regained if it is up,
// and else that it was lost.
func (g *Gateway) HealthChanged(h Health) Notification {
	pdu := g.pduState()
	trap, bindings := objects.NotifyHealth(g.module, pdu, h.row())
	return g.catalog.notification(pdu, trap, bindings)
}

func (g *Gateway) pduState() *objects.PDUState {
	return &objects.PDUState{Device: g.device, Boot: g.started}
}
