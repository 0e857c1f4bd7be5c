package objects

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// A Dialect is one vendor's or standard's BGP MIB. If it has notifications, the first is for a
// session that came up and the second is the backward one.
type Dialect struct {
	*Module
	// holds reports whether p is the kind of peer that the module's tables have.
	holds func(pdu *PDUState, p *bgp.Peer) bool
	// sentError names the objects of the last error sent. It is set for modules whose backward
	// notification has only the last error received.
	sentError []string
}

// Notify returns the dialect's notification for a transition, unless it has none
// or the peer has no row in it.
func (d *Dialect) Notify(pdu *PDUState, t bgp.Transition) (trap mib.OID, bindings []snmpserver.VarBind, ok bool) {
	if len(d.Notifications) == 0 || !d.holds(pdu, t.Peer) || pdu.shadows(t.Peer) {
		return nil, nil, false
	}
	n := d.Notifications[1]
	if t.Up() {
		n = d.Notifications[0]
	}
	objects := n.Objects
	if cause := t.Peer.LastError(); !t.Up() && cause.Code != 0 && cause != t.Peer.Received.LastError {
		// The router itself ended the session. Extra objects may follow (RFC 3416 §4.2.6).
		objects = slices.Concat(objects, d.sentError)
	}
	return mib.Under(n.OID), d.Bind(&Row{pdu: pdu, peer: t.Peer}, objects...), true
}

func anyPeer(*PDUState, *bgp.Peer) bool { return true }

func primaryPeer(pdu *PDUState, p *bgp.Peer) bool {
	return pdu.merged() || p.InstanceNumber == pdu.primary()
}

func ipv4Peer(pdu *PDUState, p *bgp.Peer) bool {
	return primaryPeer(pdu, p) && p.Address.Type == bgp.IPv4
}

// shadows reports whether another peer is served at p's index. A notification about p would then
// seem to be about that peer.
func (pdu *PDUState) shadows(p *bgp.Peer) bool {
	served := pdu.servedPeer(p.InstanceNumber, p.Address)
	return served != nil && served.ID != p.ID
}

// servedPeer returns the peer that is served at an address in an instance, or nil.
func (pdu *PDUState) servedPeer(instance uint32, address bgp.Address) *bgp.Peer {
	if pdu.merged() {
		return pdu.Peers.Merged().Find(address)
	}
	return pdu.Peers.PeersOf(instance).Find(address)
}

// peerRows returns a row for each peer of a group. index must keep the store's order.
func peerRows(group func(*PDUState) *peerGroup, index func(dst mib.OID, r *Row) mib.OID) *rows {
	return &rows{
		Open: func(r *Row, _ int) int {
			r.group = group(r.pdu)
			return r.group.len()
		},
		Load:  func(r *Row, i int) { r.peer = r.group.at(r.pdu.Peers, i) },
		Index: index,
	}
}

// primaryPeerRows returns the peers of one instance, indexed by type and address.
func primaryPeerRows() *rows {
	return peerRows((*PDUState).primaryPeers, func(dst mib.OID, r *Row) mib.OID { return withLength(dst, r.peer.Address) })
}

// ipv4PeerRows returns the IPv4 peers of one instance, indexed by address.
func ipv4PeerRows() *rows {
	return peerRows((*PDUState).ipv4Peers, func(dst mib.OID, r *Row) mib.OID { return appendIPv4(dst, r.peer.Address.As4()) })
}

// familyRows returns a row for each family of each peer, if it has prefix counts.
func familyRows(peers *rows) *rows {
	families := *peers
	families.Parts = func(r *Row) int { return len(r.peer.Families) }
	families.Part = func(dst mib.OID, r *Row, part int) mib.OID {
		r.part = part
		return append(dst, uint32(r.family().AFI), uint32(r.family().SAFI))
	}
	families.Shown = func(r *Row) bool { return r.family().Counted() }
	return &families
}

func (r *Row) family() *bgp.Family { return &r.peer.Families[r.part] }

// instanceRows returns a row for each instance that the view shows.
func instanceRows() *rows {
	return &rows{
		Open: func(r *Row, _ int) int {
			if r.pdu.instanced() {
				return len(r.pdu.Peers.Instances)
			}
			return 1
		},
		Load: loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID {
			if r.pdu.instanced() {
				return append(dst, r.pdu.Peers.Instances[r.position].Number)
			}
			return append(dst, bgp.DefaultInstance)
		},
	}
}
