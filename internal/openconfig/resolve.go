package openconfig

import (
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

func (nb *neighbor) id() bgp.PeerID {
	return bgp.PeerID{Instance: nb.process.id.instance, Protocol: nb.process.id.protocol, Neighbor: nb.key}
}

func (nb *neighbor) sessionState() bgp.State {
	return bgp.State(nb.number(leafSessionState).Or(bgp.Some(uint64(bgp.Idle))).Value)
}

func (nb *neighbor) established() bool { return nb.sessionState() == bgp.Established }

func (nb *neighbor) group() *row { return nb.process.groups[nb.text(leafPeerGroup)] }

// resolve makes a peer of a neighbor's leaves. A leaf that its state lacks comes
// from its config, then from its peer group, then from the global container.
func (nb *neighbor) resolve() *bgp.Peer {
	group, global := nb.group(), &nb.process.global
	inherited := func(l leaf) bgp.Optional[uint64] { return nb.number(l).Or(group.number(l)) }
	p := &bgp.Peer{
		ID:          nb.id(),
		Address:     PeerAddress(nb.key, nb.text(leafRemoteAddress)),
		Description: nb.text(leafDescription),
		State:       nb.sessionState(),
		Enabled:     nb.number(leafEnabled).Or(bgp.Some[uint64](1)).Value == 1,

		LocalAS:    uint32(inherited(leafLocalAS).Or(global.number(leafLocalAS)).Value),
		LocalID:    quad(global.number(leafRouterID).Value),
		LocalPort:  uint16(nb.number(leafLocalPort).Value),
		RemoteAS:   uint32(inherited(leafPeerAS).Value),
		RemoteID:   quad(nb.number(leafRouterID).Value),
		RemotePort: uint16(nb.number(leafRemotePort).Value),

		Received:        nb.messages(leavesReceived),
		Sent:            nb.messages(leavesSent),
		Transitions:     nb.number(leafTransitions),
		LastEstablished: timeOf(nb.number(leafLastEstablished).Value),

		Timers: bgp.Timers{
			ConnectRetry:     narrow(inherited(leafConnectRetry)),
			Hold:             narrow(inherited(leafHoldTime)),
			Keepalive:        narrow(inherited(leafKeepalive)),
			MinAdvertisement: narrow(inherited(leafMinAdvertisement)),
			NegotiatedHold:   narrow(nb.number(leafNegotiatedHold)),
		},
		Families:        nb.resolveFamilies(),
		Capabilities:    capabilityList(nb.number(leafCapabilities).Value),
		ReflectorClient: truth(inherited(leafReflectorClient)),
	}
	p.TransitionsLag = !nb.stateSampled && p.Transitions.Valid && p.Transitions == nb.countAtChange
	p.LocalAddress = nb.localAddress(group)
	if id := inherited(leafClusterID); id.Valid {
		p.ClusterID = bgp.Some(quad(id.Value))
	}
	p.ConfederationMember = asListHas(global.text(leafConfederationMember), p.RemoteAS)
	return p
}

// PeerAddress returns the address of the peer with a key. A peer that is keyed by
// its interface has its remote address there, or until it has one "::".
func PeerAddress(key, remoteAddress string) bgp.Address {
	if addr, err := netip.ParseAddr(key); err == nil {
		return bgp.AddressOf(addr)
	}
	addr, err := netip.ParseAddr(remoteAddress)
	if err != nil || addr.IsUnspecified() {
		addr = netip.IPv6Unspecified()
	}
	if addr.Is6() && addr.IsGlobalUnicast() {
		return bgp.AddressOf(addr)
	}
	return bgp.ZonedAddress(addr, key)
}

// localAddress passes over a value that names an interface.
func (nb *neighbor) localAddress(group *row) bgp.Address {
	sources := [...]*leaves{&nb.state, nb.config, nil, nil}
	if group != nil {
		sources[2], sources[3] = &group.state, group.config
	}
	for _, s := range sources {
		if s == nil || !s.present.has(leafLocalAddress) {
			continue
		}
		addr, err := netip.ParseAddr(s.texts[leafLocalAddress])
		if err != nil || addr.IsUnspecified() {
			continue
		}
		if addr.Is6() && addr.IsLinkLocalUnicast() && addr.Zone() == "" {
			// Both ends of a link-local session are on the same interface.
			addr = addr.WithZone(nb.key)
			if remote, err := netip.ParseAddr(nb.key); err == nil {
				addr = addr.WithZone(remote.Zone())
			}
		}
		return bgp.AddressOf(addr)
	}
	return bgp.Address{}
}

func (nb *neighbor) messages(direction leaf) bgp.Messages {
	count := func(l leaf) uint64 { return nb.number(direction + l).Value }
	m := bgp.Messages{Updates: count(leafUpdates), Notifications: count(leafNotifications)}
	sum := m.Updates + m.Notifications + count(leafOpens) + count(leafKeepalives) + count(leafRefreshes)
	m.Total = nb.number(direction + leafTotal).Or(bgp.Some(sum)).Value
	if code := count(leafErrorCode); code != 0 {
		m.LastError = bgp.Error{Code: uint8(code), Subcode: uint8(count(leafErrorSubcode)), At: timeOf(count(leafErrorTime))}
	}
	return m
}

func (nb *neighbor) resolveFamilies() []bgp.Family {
	if len(nb.families) == 0 {
		return nil
	}
	resolved := make([]bgp.Family, len(nb.families))
	for i := range nb.families {
		f := &nb.families[i]
		get := func(l leaf) bgp.Optional[uint64] {
			if !f.present.has(l) {
				return bgp.Optional[uint64]{}
			}
			return bgp.Some(uint64(f.numbers[l]))
		}
		resolved[i] = bgp.Family{
			AFI: uint16(f.code >> 8), SAFI: uint8(f.code),
			Active: truth(get(leafFamilyActive)), Enabled: truth(get(leafFamilyEnabled)),
			PrePolicy: narrow(get(leafPrePolicy)), Accepted: narrow(get(leafAccepted)),
			Installed: narrow(get(leafInstalled)), Sent: narrow(get(leafSent)),
		}
	}
	return resolved
}

func capabilityList(set uint64) (codes []uint8) {
	for bit, code := range capabilityCodes {
		if set&(1<<bit) != 0 {
			codes = append(codes, code)
		}
	}
	return codes
}

func narrow(n bgp.Optional[uint64]) bgp.Optional[uint32] {
	return bgp.Optional[uint32]{Value: uint32(n.Value), Valid: n.Valid}
}

func truth(n bgp.Optional[uint64]) bgp.Optional[bool] {
	return bgp.Optional[bool]{Value: n.Value != 0, Valid: n.Valid}
}
