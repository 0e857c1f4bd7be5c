package translate

import (
	"cmp"
	"context"
	"net/netip"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// Identity is what the configuration says of a router's system group. An empty
// field takes its default.
type Identity struct {
	// Target is the router's name in the configuration.
	Target                                     string
	SysName, SysDescr, SysContact, SysLocation string
	SysObjectID                                snmpserver.OID
	// Started, if not nil, returns the time from which sysUpTime and TimeStamps count,
	// or the zero time for the router's boot. It must not block.
	Started func() time.Time
}

// A Router shows the snapshots of one store. It is safe for concurrent use.
type Router struct {
	catalog *Catalog
	bundle  *bundle
	device  *objects.Device
	apply   func(context.Context, []bgp.Edit) error
}

// Router returns a router whose SETs are carried out by apply, or refused with
// noAccess if that is nil. An error of apply that is no *snmpserver.SetError
// becomes commitFailed. A Router caches the layout of its snapshots, so another
// store needs another Router.
func (c *Catalog) Router(o Options, id Identity, apply func(context.Context, []bgp.Edit) error) (*Router, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	// sysServices has a bit for each layer, and this is the internet layer's.
	const routing = 1 << (3 - 1)
	b := c.bundle(o)
	descr, objectID := o.system(id.Target)
	r := &Router{catalog: c, bundle: b, apply: apply, device: &objects.Device{
		Name: id.SysName, Target: id.Target, Contact: id.SysContact, Location: id.SysLocation,
		Descr: cmp.Or(id.SysDescr, descr), ObjectID: orOID(id.SysObjectID, objectID), Services: routing,
		Stats: c.stats, Merged: o.Merged, RawAS: o.RawAS, Started: id.Started,
	}}
	if id.SysDescr == "" {
		r.device.Describe = o.describe
	}
	r.device.SerialNo.Randomize()
	return r, nil
}

// Open returns the view of the whole router if instance is 0, else that of the
// VRF with that number. Without routes the route tables are empty. The view is
// also a snmpserver.WritableView.
func (r *Router) Open(req *snmpserver.Request, peers *bgp.Snapshot, routes *bgp.RIB, instance uint32) snmpserver.View {
	snapshot := snapshotOf(peers, routes)
	return r.open(req, &snapshot, instance)
}

func snapshotOf(peers *bgp.Snapshot, routes *bgp.RIB) device.Snapshot {
	return device.Snapshot{System: device.System{Hostname: peers.Hostname, Boot: peers.Boot}, Peers: peers, Routes: routes}
}

func (r *Router) open(req *snmpserver.Request, snapshot *device.Snapshot, instance uint32) *view {
	v := r.catalog.open(r.bundle.setFor(snapshot), r.device, req)
	v.pdu.Snapshot, v.pdu.Boot, v.pdu.Instance, v.apply = *snapshot, snapshot.System.Boot, instance, r.apply
	return v
}

// View returns the view of a router, or of one of its VRFs if vrf is not empty. Its errors
// are those of a snmpserver.Handler. Outside this module, use a Source.
func (r *Router) View(req *snmpserver.Request, snapshot *device.Snapshot, vrf []byte) (snmpserver.View, error) {
	peers := snapshot.Peers
	switch {
	case snapshot.Served()&device.Standalone == 0,
		// Just after a reload turns on merged VRFs, the snapshot may not have them yet.
		peers != nil && r.device.Merged && !peers.HasMerged:
		return nil, snmpserver.ErrUnavailableContext
	case len(vrf) == 0:
		return r.open(req, snapshot, 0), nil
	case snapshot.Lacks(device.Peers):
		// VRFs are known by their BGP.
		return nil, snmpserver.ErrUnavailableContext
	case peers == nil:
		return nil, snmpserver.ErrUnknownContext
	}
	instance := peers.InstanceNamed(vrf)
	if instance == nil {
		return nil, snmpserver.ErrUnknownContext
	}
	return r.open(req, snapshot, instance.Number), nil
}

// A Notification is the content of a trap or inform.
type Notification struct {
	// Trap and UpTime are the values of snmpTrapOID.0 and sysUpTime.0.
	Trap   snmpserver.OID
	UpTime uint32
	// VarBinds has the bindings that follow those two. The caller owns them.
	VarBinds []snmpserver.VarBind
}

// Notifications returns a transition's notification in each of the named MIBs in which
// the peer has a row. Without names it uses the MIBs served, or bgp4v2 if none of them
// can tell of the peer. The values are those of t.Peer, which need not be in peers any
// more. To say which router it is about, each ends with snmpTrapAddress.0, if agent is
// an IPv4 address, and sysName.0.
func (r *Router) Notifications(peers *bgp.Snapshot, t bgp.Transition, mibs []string, agent netip.Addr) []Notification {
	if len(mibs) == 0 {
		if served := r.Notifications(peers, t, r.bundle.served, agent); len(served) > 0 {
			return served
		}
		mibs = []string{"bgp4v2"}
	}
	pdu := &objects.PDUState{Device: r.device, Boot: peers.Boot, Now: t.At, Snapshot: snapshotOf(peers, nil)}
	var notifications []Notification
	for _, name := range unique(mibs) {
		dialect := r.bundle.dialects[name]
		if dialect == nil {
			continue
		}
		trap, bindings, ok := dialect.Notify(pdu, t)
		if !ok {
			continue
		}
		notifications = append(notifications, r.catalog.notification(pdu, trap, withAgent(bindings, agent)))
	}
	return notifications
}

// withAgent appends snmpTrapAddress.0, if agent is an IPv4 address.
func withAgent(bindings []snmpserver.VarBind, agent netip.Addr) []snmpserver.VarBind {
	if agent = agent.Unmap(); !agent.Is4() {
		return bindings
	}
	snmpTrapAddress := snmpserver.OID{1, 3, 6, 1, 6, 3, 18, 1, 3, 0}
	return append(bindings, snmpserver.VarBind{Name: snmpTrapAddress, Value: snmpserver.IPAddress(agent.As4())})
}

func (c *Catalog) notification(s *objects.PDUState, trap snmpserver.OID, bindings []snmpserver.VarBind) Notification {
	row := s.Row()
	return Notification{Trap: trap, UpTime: s.UpTime(), VarBinds: append(bindings, c.snmpv2.Bind(&row, "sysName")...)}
}
