package netif

import (
	"cmp"
	"slices"
)

// A Snapshot is a router's interfaces at one moment. It is immutable.
type Snapshot struct {
	// Interfaces is in order of Index.
	Interfaces []*Interface
	// Ethernet has the positions in Interfaces of those of that type.
	Ethernet []int32
	// Stack is in order of Higher, then Lower.
	Stack []Layer
	// Addresses has each address once, in the order of ipAddressTable. The first IPv4 of
	// them are of that family.
	Addresses []BoundAddress
	IPv4      int
	// TableChanged is when an interface last came or went, and StackChanged when Stack changed.
	TableChanged, StackChanged Moment
}

// A Layer says by their indexes that one interface runs over another. 0 stands for none.
type Layer struct{ Higher, Lower uint32 }

// A BoundAddress is an address with the index of its interface.
type BoundAddress struct {
	*Address
	Index uint32
}

// Zone returns the index of the interface if the address is IPv6 link-local, and else 0.
func (a BoundAddress) Zone() uint32 {
	if ip := a.Prefix.Addr(); ip.Is6() && ip.IsLinkLocalUnicast() {
		return a.Index
	}
	return 0
}

func (a BoundAddress) compare(b BoundAddress) int {
	zoned := func(a BoundAddress) uint32 { return min(a.Zone(), 1) }
	return cmp.Or(cmp.Compare(zoned(a), zoned(b)), a.Prefix.Addr().Compare(b.Prefix.Addr()), cmp.Compare(a.Zone(), b.Zone()))
}

// rebuild makes a snapshot from scratch, after more than counters has changed.
func (s *Store) rebuild(now Moment) *Snapshot {
	ports := make([]*port, 0, len(s.ports))
	for _, p := range s.ports {
		ports = append(ports, p)
	}
	slices.SortFunc(ports, func(a, b *port) int { return cmp.Compare(a.Index, b.Index) })
	lower := s.lowerLayers()

	next := &Snapshot{Interfaces: make([]*Interface, len(ports)), Stack: stack(ports, lower), TableChanged: s.tableChanged}
	for i, p := range ports {
		if speed := speedOf(p, lower); speed != p.Speed {
			s.edit(p).Speed = speed
		}
		next.Interfaces[i], p.position = p.Interface, int32(i)
		if p.Type == Ethernet {
			next.Ethernet = append(next.Ethernet, p.position)
		}
	}
	next.bindAddresses()

	next.StackChanged = s.tableChanged
	if old := s.snapshot; old != nil && slices.Equal(old.Stack, next.Stack) {
		next.StackChanged = old.StackChanged
	} else if old != nil {
		next.StackChanged = now
	}
	return next
}

// lowerLayers maps a subinterface to its parent, and a LAG to its members.
func (s *Store) lowerLayers() map[*port][]*port {
	lower := map[*port][]*port{}
	add := func(above, below *port) {
		if above != nil && below != nil && above != below && !slices.Contains(lower[above], below) {
			lower[above] = append(lower[above], below)
		}
	}
	for _, p := range s.ports {
		add(p, s.ports[p.Parent])
		add(s.ports[p.Aggregate], p)
		for _, member := range p.Members {
			add(p, s.ports[member])
		}
	}
	return lower
}

// stack adds a layer with 0 for each interface that has none above it, or none below (RFC 2863).
func stack(ports []*port, lower map[*port][]*port) []Layer {
	var layers []Layer
	covered := map[*port]bool{}
	for above, all := range lower {
		for _, below := range all {
			layers, covered[below] = append(layers, Layer{above.Index, below.Index}), true
		}
	}
	for _, p := range ports {
		if !covered[p] {
			layers = append(layers, Layer{Lower: p.Index})
		}
		if lower[p] == nil {
			layers = append(layers, Layer{Higher: p.Index})
		}
	}
	slices.SortFunc(layers, func(a, b Layer) int { return cmp.Or(cmp.Compare(a.Higher, b.Higher), cmp.Compare(a.Lower, b.Lower)) })
	return layers
}

func speedOf(p *port, lower map[*port][]*port) (speed uint32) {
	if i := slices.IndexFunc(lower[p], func(below *port) bool { return below.Name == p.Parent }); i >= 0 && p.OwnSpeed == 0 {
		p = lower[p][i]
	}
	if p.OwnSpeed != 0 {
		return p.OwnSpeed
	}
	for _, member := range lower[p] {
		if member.Oper == Up {
			speed += member.OwnSpeed
		}
	}
	return speed
}

// bindAddresses lists the addresses. The MIBs have one row for an address that is on several
// interfaces. It goes to a loopback, from which the others borrow it, or else to the lowest index.
func (s *Snapshot) bindAddresses() {
	for _, loopbacks := range []bool{true, false} {
		for _, in := range s.Interfaces {
			for i := 0; (in.Type == Loopback) == loopbacks && i < len(in.Addresses); i++ {
				s.Addresses = append(s.Addresses, BoundAddress{&in.Addresses[i], in.Index})
			}
		}
	}
	slices.SortStableFunc(s.Addresses, BoundAddress.compare)
	s.Addresses = slices.CompactFunc(s.Addresses, func(a, b BoundAddress) bool { return a.compare(b) == 0 })
	for s.IPv4 < len(s.Addresses) && s.Addresses[s.IPv4].Prefix.Addr().Is4() {
		s.IPv4++
	}
}
