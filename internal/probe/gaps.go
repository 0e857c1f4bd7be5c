package probe

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
)

// A gap is what is served for a peer that lacks a leaf.
type gap struct {
	objects, served string
	fact            model.Fact
	// whenUp is true if only an established session can have the leaf.
	whenUp bool
	has    func(*bgp.Peer) bool
}

func peerGaps() []gap {
	type peer = bgp.Peer
	return []gap{
		{"bgpLocalAs, bgp4V2PeerLocalAs", "0", model.LocalAS, false, func(p *peer) bool { return p.LocalAS != 0 }},
		{"bgpIdentifier, bgp4V2PeerLocalIdentifier", "0.0.0.0", model.LocalID, false, func(p *peer) bool { return p.LocalID != [4]byte{} }},
		{"bgpPeerState", "idle", model.SessionState, false, func(p *peer) bool { return !p.StateMissing }},
		{"bgpPeerRemoteAs", "0", model.RemoteAS, false, func(p *peer) bool { return p.RemoteAS != 0 }},
		{"bgp4V2PeerDescription", "empty", model.Description, false, func(p *peer) bool { return p.Description != "" }},
		{"bgpPeerIdentifier", "0.0.0.0", model.RemoteID, true, func(p *peer) bool { return p.RemoteID != [4]byte{} }},
		{"bgpPeerLocalAddr", "0.0.0.0", model.LocalAddress, true, func(p *peer) bool { return p.LocalAddress.IP().IsValid() }},
		{"bgpPeerLocalPort", "0", model.LocalPort, true, func(p *peer) bool { return p.LocalPort != 0 }},
		{"bgpPeerRemotePort", "0", model.RemotePort, true, func(p *peer) bool { return p.RemotePort != 0 }},
		{"bgpPeerInUpdates", "0", model.UpdatesIn, true, func(p *peer) bool { return p.Received.HasUpdates }},
		{"bgpPeerOutUpdates", "0", model.UpdatesOut, true, func(p *peer) bool { return p.Sent.HasUpdates }},
		{"bgpPeerInTotalMessages, bgpPeerOutTotalMessages", "a lower bound", model.TotalMessages, true, func(p *peer) bool { return p.Received.HasTotal }},
		{"bgpPeerLastError", "00 00", model.LastError, false, func(p *peer) bool {
			return p.LastError().Code != 0 || p.Received.Notifications+p.Sent.Notifications == 0
		}},
		{"bgpPeerFsmEstablishedTransitions", "those that the gateway saw", model.Transitions, false, func(p *peer) bool { return p.Transitions.Valid }},
		{"bgpPeerFsmEstablishedTime", "counted from when the gateway saw it", model.LastEstablished, true, func(p *peer) bool { return !p.LastEstablished.IsZero() }},
		{"bgpPeerHoldTime, bgpPeerKeepAlive", "left out", model.NegotiatedHold, true, func(p *peer) bool { return p.Timers.NegotiatedHold.Valid }},
		{"bgpPeerConnectRetryInterval", "left out", model.ConnectRetry, false, func(p *peer) bool { return p.Timers.ConnectRetry.Valid }},
		{"bgpPeerHoldTimeConfigured", "left out", model.HoldTime, false, func(p *peer) bool { return p.Timers.Hold.Valid }},
		{"bgpPeerKeepAliveConfigured", "left out", model.Keepalive, false, func(p *peer) bool { return p.Timers.Keepalive.Valid }},
		{"bgpPeerMinRouteAdvertisementInterval", "left out", model.MinAdvertisement, false, func(p *peer) bool { return p.Timers.MinAdvertisement.Valid }},
		{"bgp4V2PrefixGaugesTable", "no rows", model.PrefixCounts, true, func(p *peer) bool {
			return slices.ContainsFunc(p.Families, func(f bgp.Family) bool { return f.Counted() })
		}},
	}
}

func printGaps(w io.Writer, snapshot *bgp.Snapshot, hasBootTime bool, modelName string) {
	leaves := known.Leaves(modelName)
	leaf := func(fact model.Fact) string { return cmp.Or(leaves[fact], "the model has none") }
	fmt.Fprint(w, "\nColumns that will be empty (and their twins in the other MIBs)\n  COLUMN\tWILL BE\tPEERS\tLACKING LEAF\n")
	for _, g := range peerGaps() {
		lacking, of := 0, 0
		for peers, i := snapshot.Peers(), 0; i < peers.Len(); i++ {
			if p := peers.At(i); !g.whenUp || p.State == bgp.Established {
				of++
				if !g.has(p) || leaves[g.fact] == "" {
					lacking++
				}
			}
		}
		if lacking > 0 {
			fmt.Fprintf(w, "  %s\t%s\t%d of %d\t%s\n", g.objects, g.served, lacking, of, leaf(g.fact))
		}
	}
	if snapshot.Hostname == "" {
		fmt.Fprintf(w, "  sysName\tthe target's name\t-\t%s\n", leaf(model.Hostname))
	}
	if !hasBootTime {
		fmt.Fprintf(w, "  sysUpTime\tcounted from when the gateway saw it\t-\t%s\n", leaf(model.BootTime))
	}
	fmt.Fprint(w, "  bgpPeerMinASOriginationInterval\tleft out\tall\tno model has it\n")
}
