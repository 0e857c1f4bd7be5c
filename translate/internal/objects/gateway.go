package objects

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// MaxRouterName is the longest name that can index the table of routers.
const MaxRouterName = 100

// StateUp is the value of gnmi2snmpRouterState for a router that is up.
const StateUp = 1

// RouterStates returns the labels of gnmi2snmpRouterState, from StateUp on.
func RouterStates() []string { return []string{"up", "connecting", "stale", "down"} }

// Health is a row of the table of routers.
type Health struct {
	Name                       string
	State                      int
	LastError                  string
	LastData                   time.Time
	Peers, Established, Routes int
	Reconnects                 uint64
	Holders, Notifier          string
}

// A Fleet is the gateway's routers.
type Fleet struct {
	names  []string
	health func(i int) Health
	// order has the positions in names, in the order of the index.
	order []int
}

// NewFleet returns the routers with the given names. One whose name is empty or
// too long for an index is counted, but has no row.
func NewFleet(names []string, health func(i int) Health) *Fleet {
	f := &Fleet{names: slices.Clone(names), health: health}
	for i, name := range names {
		if name != "" && len(name) <= MaxRouterName {
			f.order = append(f.order, i)
		}
	}
	slices.SortFunc(f.order, func(i, j int) int {
		return cmp.Or(cmp.Compare(len(names[i]), len(names[j])), cmp.Compare(names[i], names[j]))
	})
	return f
}

// RouterObjectID returns the sysObjectID of a router without a persona.
func RouterObjectID(enterprise uint32) mib.OID { return Enterprise(enterprise, 1, 3, 1) }

// GatewayObjectID returns the sysObjectID of the gateway's own view.
func GatewayObjectID(enterprise uint32) mib.OID { return Enterprise(enterprise, 1, 3, 2) }

// Gateway returns the module of the gateway's own view.
func Gateway(enterprise uint32) *Module {
	root := Enterprise(enterprise, 1)
	objects := []string{"RouterName", "RouterState", "RouterLastError"}
	return prefixed("gnmi2snmp", &Module{
		Name: "GNMI2SNMP-MIB", Identity: "gnmi2snmp", Root: root, Conformance: mib.Under(root, 2),
		Doc: "The health of a gnmi2snmp gateway: which routers it has, and whether their state is reaching it.",
		Nodes: []mib.Node{
			{Name: "Notifications", OID: mib.Under(root, 0)},
			{Name: "Objects", OID: mib.Under(root, 1)},
			{Name: "Products", OID: mib.Under(root, 3)},
			{Name: "ProxiedRouter", OID: RouterObjectID(enterprise)},
			{Name: "Gateway", OID: GatewayObjectID(enterprise)},
		},
		Tables: []table{
			mib.Scalars(mib.Under(root, 1),
				col(1, "Routers", mib.Gauge32, gauge("The routers configured.", func(r *Row) int { return len(r.pdu.Device.Fleet.names) })),
				col(2, "RoutersUp", mib.Gauge32, gauge("The routers in the state up.", routersUp)),
			),
			routerTable(mib.Under(root, 1, 3)),
		},
		Notifications: []mib.Notification{
			{Name: "RouterRegained", OID: mib.Under(root, 0, 1), Objects: objects, Doc: "Sent when a router that was lost is up again."},
			{Name: "RouterLost", OID: mib.Under(root, 0, 2), Objects: objects, Doc: "Sent when a router's state no longer reaches the gateway."},
		},
	})
}

// NotifyHealth returns the notification of the gateway's module m for a change.
func NotifyHealth(m *Module, pdu *PDUState, h Health) (trap mib.OID, bindings []snmpserver.VarBind) {
	n := m.Notifications[1]
	if h.State == StateUp {
		n = m.Notifications[0]
	}
	h.Name = h.Name[:min(len(h.Name), MaxRouterName)]
	pdu.health = h
	return mib.Under(n.OID), m.Bind(&Row{pdu: pdu, name: h.Name}, n.Objects...)
}

func routerTable(oid mib.OID) table {
	routers := &rows{
		Open: func(r *Row, _ int) int { return len(r.pdu.Device.Fleet.order) },
		Load: func(r *Row, i int) {
			f := r.pdu.Device.Fleet
			r.position, r.name = f.order[i], f.names[f.order[i]]
		},
		Index: func(dst mib.OID, r *Row) mib.OID { return appendArcs(append(dst, uint32(len(r.name))), r.name) },
	}
	name := mib.SnmpAdminString.Size(1, MaxRouterName)
	state := number("up: synced, with data flowing. connecting: never synced. stale: the stream is lost, and the last state "+
		"is still served. down: requests for the router get no answer.", func(r *Row) int64 { return int64(r.health().State) })
	age := number("Seconds since the router last sent data. It is absent until it has.",
		func(r *Row) int64 { return r.pdu.secondsSince(r.health().LastData) })
	age.Known = func(r *Row) bool { return !r.health().LastData.IsZero() }
	holders := text("The members of a cluster that stream the router, with a space between them. It is absent while there are none.",
		func(r *Row) string { return r.health().Holders })
	notifier := text("The member of a cluster that sends the router's notifications, or empty.", func(r *Row) string { return r.health().Notifier })
	holders.Known = func(r *Row) bool { return r.health().Holders != "" }
	notifier.Known = holders.Known
	return table{Name: "Router", OID: oid, Doc: "The routers of the gateway.", Index: []string{"RouterKey"}, Rows: routers, Columns: []column{
		indexCol(1, "RouterKey", name, "The router's name in the gateway's configuration."),
		col(2, "RouterName", name, text("The same as the index, for pollers that cannot decode it.", func(r *Row) string { return r.name })),
		col(3, "RouterState", mib.Enum(StateUp, RouterStates()...), state),
		col(4, "RouterLastError", mib.SnmpAdminString, text("Why the stream last failed, if it has.", func(r *Row) string { return r.health().LastError })),
		col(5, "RouterDataAge", mib.Gauge32, age),
		col(6, "RouterPeers", mib.Gauge32, gauge("The router's BGP peers.", func(r *Row) int { return r.health().Peers })),
		col(7, "RouterPeersUp", mib.Gauge32, gauge("The peers whose session is established.", func(r *Row) int { return r.health().Established })),
		col(8, "RouterRoutes", mib.Gauge32, gauge("The routes served.", func(r *Row) int { return r.health().Routes })),
		col(9, "RouterReconnects", mib.Counter32, counter("How often the stream was opened anew.", func(r *Row) uint64 { return r.health().Reconnects })),
		col(10, "RouterHolders", mib.SnmpAdminString, holders),
		col(11, "RouterNotifier", mib.SnmpAdminString, notifier),
	}}
}

// health returns the health of the row's router. The last result is cached.
func (r *Row) health() *Health {
	pdu := r.pdu
	if pdu.health.Name != r.name {
		pdu.health = pdu.Device.Fleet.health(r.position)
		pdu.health.Name = r.name
	}
	return &pdu.health
}

func routersUp(r *Row) (up int) {
	f := r.pdu.Device.Fleet
	for i := range f.names {
		if f.health(i).State == StateUp {
			up++
		}
	}
	return up
}

func gauge(doc string, get func(r *Row) int) getter {
	return number(doc, func(r *Row) int64 { return min(int64(get(r)), math.MaxUint32) })
}
