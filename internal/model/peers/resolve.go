package peers

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func idOf(neighbor *yangtree.Row) bgp.PeerID {
	process := neighbor.Parent()
	return bgp.PeerID{Instance: process.Parent().Key(), Protocol: process.Key(), Neighbor: neighbor.Key()}
}

// resolve makes a peer of a neighbor's row. A leaf that the neighbor lacks comes from its
// peer group, and else from its process.
func (t *tree) resolve(row *yangtree.Row) *bgp.Peer {
	s, process := t.schema, row.Parent()
	global := &t.scratch
	*global = Global{Neighbor: Neighbor{Peer: bgp.Peer{Enabled: true}}}
	n := &global.Neighbor
	s.Globals.Overlay(global, process.Child(s.Globals, ""))
	s.Groups.Overlay(n, process.Child(s.Groups, s.Neighbors.Get(row).Group))
	s.Neighbors.Overlay(n, row)
	s.Supplements.Overlay(n, process.Parent().Child(s.Supplements, row.Key()))

	p := n.Peer
	p.ID = idOf(row)
	p.Address = t.env.PeerAddress(Address(row.Key(), n.RemoteIP))
	p.LocalAddress = t.env.PeerAddress(localAddress(row.Key(), n.LocalIP))
	p.Received, p.Sent = n.In.complete(p.Received), n.Out.complete(p.Sent)
	p.Families = t.families(row)
	p.ConfederationMember = slices.Contains(global.ConfederationMembers, p.RemoteAS)
	return &p
}

// Address returns the address of the peer with a key. If the key is an interface, that is
// the remote address on that interface, or "::" until the router knows one.
func Address(key string, remote netip.Addr) bgp.Address {
	if addr, err := netip.ParseAddr(key); err == nil {
		return bgp.AddressOf(addr)
	}
	if !remote.IsValid() {
		remote = netip.IPv6Unspecified()
	}
	if remote.Is6() && remote.IsGlobalUnicast() {
		return bgp.AddressOf(remote)
	}
	return bgp.ZonedAddress(remote, key)
}

func localAddress(key string, addr netip.Addr) bgp.Address {
	if addr.Is6() && addr.IsLinkLocalUnicast() && addr.Zone() == "" {
		// Both ends of a link-local session are on the same interface.
		addr = addr.WithZone(key)
		if remote, err := netip.ParseAddr(key); err == nil {
			addr = addr.WithZone(remote.Zone())
		}
	}
	return bgp.AddressOf(addr)
}

// complete adds the counts to m. Where the router has no total, the sum is a lower bound.
func (c *MessageCounts) complete(m bgp.Messages) bgp.Messages {
	m.Updates, m.HasUpdates, m.HasTotal = c.Updates.Value, c.Updates.Valid, c.Total.Valid || c.Keepalives.Valid
	m.Total = c.Total.Or(bgp.Some(m.Updates + m.Notifications + c.Opens + c.Keepalives.Value + c.Refreshes)).Value
	if m.LastError.Code == 0 {
		m.LastError = bgp.Error{}
	}
	return m
}

func (t *tree) families(neighbor *yangtree.Row) (families []bgp.Family) {
	for row := range neighbor.Children(t.schema.Families) {
		f, key := t.schema.Families.Get(row), row.Key()
		f.AFI, f.SAFI = uint16(key[0])<<8|uint16(key[1]), key[2]
		families = append(families, f)
	}
	slices.SortFunc(families, func(a, b bgp.Family) int { return cmp.Or(cmp.Compare(a.AFI, b.AFI), cmp.Compare(a.SAFI, b.SAFI)) })
	return families
}

// instances lists the network instances that run BGP. Where one has several processes, the
// first by name gives its AS and router ID.
func (t *tree) instances() []bgp.Instance {
	s, instances := t.schema, []bgp.Instance{}
	for row := range t.Root().Children(s.instances) {
		processes := slices.SortedFunc(row.Children(s.processes), func(a, b *yangtree.Row) int { return cmp.Compare(a.Key(), b.Key()) })
		if len(processes) == 0 {
			continue
		}
		in := bgp.Instance{Name: row.Key()}
		for _, process := range processes {
			global := s.Globals.Get(process.Child(s.Globals, ""))
			in.AS, in.RouterID = cmp.Or(in.AS, global.LocalAS), cmp.Or(in.RouterID, global.LocalID)
			in.ConfederationID = in.ConfederationID.Or(global.ConfederationID)
		}
		instances = append(instances, in)
	}
	return instances
}
