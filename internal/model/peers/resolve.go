package peers

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func idOf(neighbor *yangtree.Row) bgp.PeerID {
	process := neighbor.Parent()
	return bgp.PeerID{Instance: process.Parent().Key(), Protocol: process.Key(), Neighbor: neighbor.Key()}
}

// resolve makes a peer of a neighbor's row.
func (t *tree) resolve(row *yangtree.Row) *bgp.Peer {
	global := t.inherit(row)
	n := &global.Neighbor
	n.Families = t.families(row)
	n.Capabilities = slices.Sorted(slices.Values(n.Capabilities))
	if t.schema.Complete != nil {
		t.schema.Complete(n)
	}

	p := n.Peer
	p.ID, p.LocalAS, p.RemoteAS = idOf(row), cmp.Or(n.OverridingAS, n.LocalAS), cmp.Or(n.RemoteAS, n.DynamicAS)
	address := Address(row.Key(), n.RemoteIP)
	p.Address, p.AddressMissing = t.env.PeerAddress(address), address.IP().IsUnspecified()
	p.LocalAddress = t.env.PeerAddress(localAddress(row.Key(), n.LocalIP))
	p.Received, p.Sent = n.In.complete(p.Received), n.Out.complete(p.Sent)
	p.ConfederationMember = slices.Contains(global.ConfederationMembers, p.RemoteAS)
	if p.UndirectedError.Code == 0 {
		p.UndirectedError = bgp.Error{}
	}
	t.correctTimes(&p)
	return &p
}

// inherit returns the leaves of a neighbor and its process, until the next call. A leaf that
// the neighbor lacks comes from its peer group, else from its process, else from its instance.
// It is enabled only if its group and process are too.
func (t *tree) inherit(row *yangtree.Row) *Global {
	s, process, global := t.schema, row.Parent(), &t.scratch
	instance := s.Instances.Get(process.Parent())
	*global = Global{Neighbor: Neighbor{Peer: bgp.Peer{Enabled: true, LocalAS: instance.AS, LocalID: instance.RouterID}}}
	n := &global.Neighbor
	s.Globals.Overlay(global, process.Child(s.Globals, ""))
	enabled := n.Enabled
	s.Groups.Overlay(n, t.group(process, s.Neighbors.Get(row).Group))
	enabled = enabled && n.Enabled
	s.Neighbors.Overlay(n, row)
	n.Enabled = enabled && n.Enabled
	return global
}

// group returns the row of a process's peer group, or nil. EOS keeps the groups of all
// instances in the default one.
func (t *tree) group(process *yangtree.Row, name string) *yangtree.Row {
	s := t.schema
	own := process.Child(s.Groups, name)
	if own != nil || !s.SharedGroups || t.defaultInstance == nil {
		return own
	}
	// The process of the same name is the likeliest, but a VRF's may have a name of its own.
	if namesake := t.defaultInstance.Child(s.processes, process.Key()); namesake != nil {
		return namesake.Child(s.Groups, name)
	}
	for _, other := range t.processesByName(t.defaultInstance) {
		if shared := other.Child(s.Groups, name); shared != nil {
			return shared
		}
	}
	return nil
}

// correctTimes moves a peer's times from the router's wall clock to UTC.
func (t *tree) correctTimes(p *bgp.Peer) {
	clock := t.schema.Clock.Get(t.Root().Child(t.schema.Clock, ""))
	for _, at := range [...]*time.Time{&p.LastEstablished, &p.Received.LastError.At, &p.Sent.LastError.At} {
		if !at.IsZero() {
			*at = at.Add(-clock.Error)
		}
	}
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
		f, key := t.schema.Families.Get(row).complete(), row.Key()
		f.AFI, f.SAFI = uint16(key[0])<<8|uint16(key[1]), key[2]
		families = append(families, f)
	}
	slices.SortFunc(families, func(a, b bgp.Family) int { return cmp.Or(cmp.Compare(a.AFI, b.AFI), cmp.Compare(a.SAFI, b.SAFI)) })
	return families
}

// complete works out the counts before and after import policy from those that there are.
func (p Prefixes) complete() bgp.Family {
	f := p.Family
	switch {
	case f.Accepted.Valid:
		f.PrePolicy = f.PrePolicy.Or(p.Received)
	case p.Received.Valid:
		f.Accepted = p.Received
	case f.PrePolicy.Valid && p.Rejected.Valid:
		f.Accepted = bgp.Some(f.PrePolicy.Value - min(p.Rejected.Value, f.PrePolicy.Value))
	}
	return f
}
