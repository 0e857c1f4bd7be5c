package interfaces

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// inherited is what a subinterface takes from its interface.
type inherited struct {
	index, mtu uint32
	typ        netif.Type
	mac        netif.MAC
}

// fullName is NAME.INDEX for a subinterface. It is made here, since the router's own leaf for
// that name may come late, or not at all.
func (id id) fullName() string {
	if id.sub == "" {
		return id.name
	}
	return id.name + "." + id.sub
}

// asSubinterface is the inverse of fullName. A name without a dot gives no subinterface.
func asSubinterface(name string) id {
	dot := strings.LastIndexByte(name, '.')
	if dot < 0 || dot == len(name)-1 {
		return id{}
	}
	return id{name[:dot], name[dot+1:]}
}

// row returns the row with an interface's or subinterface's own leaves, or nil.
func (t *tree) row(id id) *yangtree.Row {
	if id.sub == "" {
		return t.Root().Child(t.schema.Interfaces, id.name)
	}
	if parent := t.Root().Child(t.schema.parents, id.name); parent != nil {
		return parent.Child(t.schema.Subinterfaces, id.sub)
	}
	return nil
}

// exists is also true for an interface that is known only by its subinterfaces.
func (t *tree) exists(id id) bool {
	if t.row(id) != nil {
		return true
	}
	if parent := t.Root().Child(t.schema.parents, id.name); parent != nil && id.sub == "" {
		for range parent.Children(t.schema.Subinterfaces) {
			return true
		}
	}
	return false
}

// standsAlone reports whether a subinterface is served under its own name. On IOS XR and EOS,
// subinterface 0 only holds the addresses of its interface, and has no index of its own. One
// that the router also lists as an interface is served as that.
func (t *tree) standsAlone(sub id) bool {
	row := t.row(sub)
	if row == nil || t.row(id{name: sub.fullName()}) != nil {
		return false
	}
	if sub.sub != "0" {
		return true
	}
	index := t.schema.Subinterfaces.Get(row).Index
	return index != 0 && index != t.schema.Interfaces.Get(t.row(id{name: sub.name})).Index
}

// has reports whether the tree serves an interface or subinterface of a name.
func (t *tree) has(name string) bool {
	return t.exists(id{name: name}) || t.standsAlone(asSubinterface(name))
}

// resolve puts an entry into t.report, unless it is not to be served.
func (t *tree) resolve(e *entry) bool {
	switch {
	case e.sub == "" && t.exists(e.id):
		t.resolveInterface(e)
	case e.sub != "" && t.standsAlone(e.id):
		t.resolveSubinterface(e)
	default:
		return false
	}
	slices.SortFunc(t.report.Addresses, func(a, b netif.Address) int { return a.Prefix.Compare(b.Prefix) })
	return true
}

func (t *tree) resolveInterface(e *entry) {
	s, r := t.schema, &t.report
	leaves := s.Interfaces.Get(t.row(e.id))
	t.resolveLeaves(e, &leaves)
	r.Type = cmp.Or(r.Type, s.TypeOf(e.name))
	r.Connector = !leaves.Logical.Or(bgp.Some(r.Type != netif.Ethernet)).Value

	parent := t.Root().Child(s.parents, e.name)
	t.addAddresses(parent, s.DirectAddresses)
	if zero := (id{e.name, "0"}); t.row(zero) != nil {
		r.MTU = cmp.Or(r.MTU, s.Subinterfaces.Get(t.row(zero)).IPMTU)
		if !t.standsAlone(zero) {
			t.addAddresses(t.row(zero), s.Addresses)
		}
	}
	if twin := asSubinterface(e.name); t.row(twin) != nil {
		r.Parent = twin.name
		t.addAddresses(t.row(twin), s.Addresses)
	}

	if passedOn := (inherited{r.OwnIndex, r.MTU, r.Type, r.MAC}); passedOn != e.passedOn && parent != nil {
		e.passedOn = passedOn
		for sub := range parent.Children(s.Subinterfaces) {
			t.mark(t.entries[id{e.name, sub.Key()}])
		}
	}
}

func (t *tree) resolveSubinterface(e *entry) {
	s, r, row := t.schema, &t.report, t.row(e.id)
	leaves := s.Subinterfaces.Get(row)
	t.resolveLeaves(e, &leaves)
	t.addAddresses(row, s.Addresses)

	parent := s.Interfaces.Get(t.row(id{name: e.name}))
	r.Parent, r.MTU, r.MAC = e.name, cmp.Or(r.MTU, parent.MTU), cmp.Or(parent.MAC, parent.HardwareMAC)
	if r.OwnIndex == parent.Index {
		r.OwnIndex = 0
	}
	switch cmp.Or(parent.Type, s.TypeOf(e.name)) {
	case netif.Ethernet, netif.LAG:
		r.Type = netif.L2VLAN
	case netif.Loopback:
		r.Type = netif.Loopback
	default:
		r.Type = netif.Virtual
	}
}

// resolveLeaves begins t.report with what an interface or subinterface says of itself.
func (t *tree) resolveLeaves(e *entry, l *Leaves) {
	if !e.status.outdated {
		e.status.admin = cmp.Or(l.Admin, l.Enabled)
	}
	t.report = netif.Report{Name: e.fullName(), Members: l.Members, Addresses: t.report.Addresses[:0], Attributes: netif.Attributes{
		Description: l.Description, Aggregate: cmp.Or(l.Aggregate, l.VendorAggregate), LastChange: l.LastChange, LastClear: l.LastClear,
		OwnIndex: l.Index, OwnSpeed: cmp.Or(l.LAGSpeed, l.NegotiatedSpeed, l.PortSpeed, l.HighSpeed),
		MTU: cmp.Or(l.MTU, l.IPMTU), Type: l.Type, MAC: cmp.Or(l.MAC, l.HardwareMAC),
		Admin: e.status.admin, Oper: e.status.oper, Duplex: cmp.Or(l.NegotiatedDuplex, l.Duplex),
	}}
	for i, count := range l.counts {
		// An absent counter wraps around to netif.NoCount.
		t.report.Counters[i] = count - 1
	}
}

// addAddresses adds to t.report the addresses under a row, which may be nil.
func (t *tree) addAddresses(under *yangtree.Row, of *yangtree.Table[Address]) {
	if under == nil {
		return
	}
	for row := range under.Children(of) {
		leaves := of.Get(row)
		if prefix := parsePrefix(row.Key(), leaves.Length); prefix.IsValid() {
			t.report.Addresses = append(t.report.Addresses, netif.Address{Prefix: prefix, Origin: leaves.Origin, Status: leaves.Status})
		}
	}
}

// parsePrefix reads the key of an address. One without any length is that of a host.
func parsePrefix(key string, length uint8) (prefix netip.Prefix) {
	if strings.Contains(key, "/") {
		prefix, _ = netip.ParsePrefix(key)
	} else if addr, err := netip.ParseAddr(key); err == nil {
		prefix = netip.PrefixFrom(addr, cmp.Or(int(length), addr.BitLen()))
	}
	if prefix.Addr().IsUnspecified() {
		return netip.Prefix{}
	}
	return prefix
}
