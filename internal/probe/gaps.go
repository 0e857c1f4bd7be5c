package probe

import (
	"fmt"
	"io"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// A gap is what is served for a peer that lacks a leaf.
type gap struct {
	objects, served, leaf string
	// whenUp is true if only an established session can have the leaf.
	whenUp bool
	has    func(*bgp.Peer) bool
}

func peerGaps() []gap {
	type peer = bgp.Peer
	return []gap{
		{"bgpLocalAs, bgp4V2PeerLocalAs", "0", "global/state/as", false, func(p *peer) bool { return p.LocalAS != 0 }},
		{"bgpIdentifier, bgp4V2PeerLocalIdentifier", "0.0.0.0", "global/state/router-id", false, func(p *peer) bool { return p.LocalID != [4]byte{} }},
		{"bgpPeerState", "idle", "state/session-state", false, func(p *peer) bool { return !p.StateMissing }},
		{"bgpPeerRemoteAs", "0", "state/peer-as", false, func(p *peer) bool { return p.RemoteAS != 0 }},
		{"bgp4V2PeerDescription", "empty", "state/description", false, func(p *peer) bool { return p.Description != "" }},
		{"bgpPeerIdentifier", "0.0.0.0", "a vendor's remote router ID", true, func(p *peer) bool { return p.RemoteID != [4]byte{} }},
		{"bgpPeerLocalAddr", "0.0.0.0", "transport/state/local-address", true, func(p *peer) bool { return p.LocalAddress.IP().IsValid() }},
		{"bgpPeerLocalPort", "0", "transport/state/local-port", true, func(p *peer) bool { return p.LocalPort != 0 }},
		{"bgpPeerRemotePort", "0", "transport/state/remote-port", true, func(p *peer) bool { return p.RemotePort != 0 }},
		{"bgpPeerInUpdates", "0", "state/messages/received/UPDATE", true, func(p *peer) bool { return p.Received.HasUpdates }},
		{"bgpPeerOutUpdates", "0", "state/messages/sent/UPDATE", true, func(p *peer) bool { return p.Sent.HasUpdates }},
		{"bgpPeerInTotalMessages, bgpPeerOutTotalMessages", "a lower bound", "a vendor's message totals", true, func(p *peer) bool { return p.Received.HasTotal }},
		{"bgpPeerLastError", "00 00", "state/messages/*/last-notification-error-code", false, func(p *peer) bool {
			return p.LastError().Code != 0 || p.Received.Notifications+p.Sent.Notifications == 0
		}},
		{"bgpPeerFsmEstablishedTransitions", "0", "state/established-transitions", false, func(p *peer) bool { return p.Transitions.Valid }},
		{"bgpPeerFsmEstablishedTime", "counted from when the gateway saw it", "state/last-established", true, func(p *peer) bool { return !p.LastEstablished.IsZero() }},
		{"bgpPeerHoldTime, bgpPeerKeepAlive", "left out", "timers/state/negotiated-hold-time", true, func(p *peer) bool { return p.Timers.NegotiatedHold.Valid }},
		{"bgpPeerConnectRetryInterval", "left out", "timers/state/connect-retry", false, func(p *peer) bool { return p.Timers.ConnectRetry.Valid }},
		{"bgpPeerHoldTimeConfigured", "left out", "timers/state/hold-time", false, func(p *peer) bool { return p.Timers.Hold.Valid }},
		{"bgpPeerKeepAliveConfigured", "left out", "timers/state/keepalive-interval", false, func(p *peer) bool { return p.Timers.Keepalive.Valid }},
		{"bgpPeerMinRouteAdvertisementInterval", "left out", "timers/state/minimum-advertisement-interval", false, func(p *peer) bool { return p.Timers.MinAdvertisement.Valid }},
		{"bgp4V2PrefixGaugesTable", "no rows", "afi-safis/afi-safi/state/prefixes", true, func(p *peer) bool {
			return slices.ContainsFunc(p.Families, func(f bgp.Family) bool { return f.Counted() })
		}},
	}
}

func printGaps(w io.Writer, snapshot *bgp.Snapshot, hasBootTime bool) {
	fmt.Fprint(w, "\nColumns that will be empty (and their twins in the other MIBs)\n  COLUMN\tWILL BE\tPEERS\tLACKING LEAF\n")
	for _, g := range peerGaps() {
		lacking, of := 0, 0
		for peers, i := snapshot.Peers(), 0; i < peers.Len(); i++ {
			if p := peers.At(i); !g.whenUp || p.State == bgp.Established {
				of++
				if !g.has(p) {
					lacking++
				}
			}
		}
		if lacking > 0 {
			fmt.Fprintf(w, "  %s\t%s\t%d of %d\t%s\n", g.objects, g.served, lacking, of, g.leaf)
		}
	}
	if snapshot.Hostname == "" {
		fmt.Fprint(w, "  sysName\tthe target's name\t-\t/system/state/hostname\n")
	}
	if !hasBootTime {
		fmt.Fprint(w, "  sysUpTime\tcounted from when the gateway saw it\t-\t/system/state/boot-time\n")
	}
	fmt.Fprint(w, "  bgpPeerMinASOriginationInterval\tleft out\tall\tOpenConfig has none\n")
}
