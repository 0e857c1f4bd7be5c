package openconfig

import "slices"

// A Gap is a leaf that a router does not give for some of its peers.
type Gap struct {
	// Leaf is the path under the neighbor, or a description of the leaves.
	Leaf string
	// Objects names what is served without it, and Effect says how.
	Objects, Effect string
	// Lacking is the number of peers that lack it, out of Of that should have it.
	Lacking, Of int
}

// A need is a leaf that some objects depend on.
type need struct {
	Gap
	// whenUp says that only an established session can have it.
	whenUp bool
	met    func(*neighbor) bool
}

func needs() []need {
	has := func(leaves ...leaf) func(*neighbor) bool {
		return func(nb *neighbor) bool {
			return slices.ContainsFunc(leaves, func(l leaf) bool { return nb.holder(l) != nil || nb.group().holder(l) != nil })
		}
	}
	nonZero := func(l leaf) func(*neighbor) bool {
		return func(nb *neighbor) bool { return nb.number(l).Value != 0 }
	}
	gap := func(leaf, objects, effect string) Gap { return Gap{Leaf: leaf, Objects: objects, Effect: effect} }
	return []need{
		{gap("global/state/as", "bgpLocalAs, bgp4V2PeerLocalAs", "0"), false, func(nb *neighbor) bool { return nb.resolve().LocalAS != 0 }},
		{gap("global/state/router-id", "bgpIdentifier, bgp4V2PeerLocalIdentifier", "0.0.0.0"), false, func(nb *neighbor) bool {
			return nb.process.global.holder(leafRouterID) != nil
		}},
		{gap("state/session-state", "bgpPeerState", "idle"), false, has(leafSessionState)},
		{gap("state/peer-as", "bgpPeerRemoteAs", "0"), false, has(leafPeerAS)},
		{gap("state/description", "bgp4V2PeerDescription", "empty"), false, has(leafDescription)},
		{gap("a vendor's remote router ID", "bgpPeerIdentifier", "0.0.0.0"), true, has(leafRouterID)},
		{gap("transport/state/local-address", "bgpPeerLocalAddr", "0.0.0.0"), true, func(nb *neighbor) bool {
			return nb.localAddress(nb.group()).IP().IsValid()
		}},
		{gap("transport/state/local-port", "bgpPeerLocalPort", "0"), true, nonZero(leafLocalPort)},
		{gap("transport/state/remote-port", "bgpPeerRemotePort", "0"), true, nonZero(leafRemotePort)},
		{gap("state/messages/received/UPDATE", "bgpPeerInUpdates", "0"), true, has(leavesReceived + leafUpdates)},
		{gap("state/messages/sent/UPDATE", "bgpPeerOutUpdates", "0"), true, has(leavesSent + leafUpdates)},
		{gap("a vendor's message totals", "bgpPeerInTotalMessages, bgpPeerOutTotalMessages", "a lower bound"), true,
			has(leavesReceived+leafTotal, leavesReceived+leafKeepalives)},
		{gap("state/messages/*/last-notification-error-code", "bgpPeerLastError", "00 00"), false, func(nb *neighbor) bool {
			notified := nb.number(leavesReceived+leafNotifications).Value+nb.number(leavesSent+leafNotifications).Value > 0
			return !notified || has(leavesReceived+leafErrorCode, leavesSent+leafErrorCode)(nb)
		}},
		{gap("state/established-transitions", "bgpPeerFsmEstablishedTransitions", "0"), false, has(leafTransitions)},
		{gap("state/last-established", "bgpPeerFsmEstablishedTime", "counted from when the gateway saw it"), true, has(leafLastEstablished)},
		{gap("timers/state/negotiated-hold-time", "bgpPeerHoldTime, bgpPeerKeepAlive", "left out"), true, has(leafNegotiatedHold)},
		{gap("timers/state/connect-retry", "bgpPeerConnectRetryInterval", "left out"), false, has(leafConnectRetry)},
		{gap("timers/state/hold-time", "bgpPeerHoldTimeConfigured", "left out"), false, has(leafHoldTime)},
		{gap("timers/state/keepalive-interval", "bgpPeerKeepAliveConfigured", "left out"), false, has(leafKeepalive)},
		{gap("timers/state/minimum-advertisement-interval", "bgpPeerMinRouteAdvertisementInterval", "left out"), false, has(leafMinAdvertisement)},
		{gap("afi-safis/afi-safi/state/prefixes", "bgp4V2PrefixGaugesTable", "no rows"), true, func(nb *neighbor) bool {
			counts := leafPrePolicy.set() | leafAccepted.set() | leafSent.set()
			return slices.ContainsFunc(nb.families, func(f family) bool { return f.present&counts != 0 })
		}},
	}
}

// Gaps lists what the router has not given.
func (t *Peers) Gaps() (gaps []Gap) {
	for _, need := range needs() {
		for _, p := range t.processes {
			for _, nb := range p.neighbors {
				if need.whenUp && !nb.established() {
					continue
				}
				if need.Of++; !need.met(nb) {
					need.Lacking++
				}
			}
		}
		if need.Lacking > 0 {
			gaps = append(gaps, need.Gap)
		}
	}
	if t.system.holder(leafHostname) == nil {
		gaps = append(gaps, Gap{Leaf: "/system/state/hostname", Objects: "sysName", Effect: "the target's name"})
	}
	if t.system.holder(leafBootTime) == nil {
		gaps = append(gaps, Gap{Leaf: "/system/state/boot-time", Objects: "sysUpTime", Effect: "counted from when the gateway saw it"})
	}
	return gaps
}
