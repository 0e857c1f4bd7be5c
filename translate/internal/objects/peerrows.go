package objects

import (
	"slices"
	"sort"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// A Dialect is a BGP module. Its first notification is the one for a session
// that came up and its second the backward one, if it has any.
type Dialect struct {
	*Module
	// holds reports whether the peer tables are for peers like p.
	holds func(s *Scope, p *bgp.Peer) bool
	// sentError names the objects of the last error sent, in a module whose
	// backward notification has only the last one received.
	sentError []string
}

// Notify returns the dialect's notification for a transition, unless it has none
// or the peer has no row in it.
func (d *Dialect) Notify(s *Scope, t bgp.Transition) (trap mib.OID, bindings []snmpserver.VarBind, ok bool) {
	if len(d.Notifications) == 0 || !d.holds(s, t.Peer) || s.shadows(t.Peer) {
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
	return mib.Under(n.OID), d.Bind(&Row{scope: s, peer: t.Peer}, objects...), true
}

func anyPeer(*Scope, *bgp.Peer) bool { return true }

func homePeer(s *Scope, p *bgp.Peer) bool { return s.merged() || p.InstanceNumber == s.home() }

func ipv4Peer(s *Scope, p *bgp.Peer) bool { return homePeer(s, p) && p.Address.Type == bgp.IPv4 }

// shadows reports whether p's index belongs to a peer of another instance or
// process, whom a notification about p would wrongly name.
func (s *Scope) shadows(p *bgp.Peer) bool {
	holder := s.holder(p.InstanceNumber, p.Address)
	return holder != nil && holder.ID != p.ID
}

// holder returns the peer in the row that an instance's address leads to, or nil.
func (s *Scope) holder(instance uint32, address bgp.Address) *bgp.Peer {
	peers := s.Peers.Merged()
	if !s.merged() {
		peers = s.Peers.PeersOf(instance)
	}
	i, found := sort.Find(peers.Len(), func(i int) int { return address.Compare(peers.At(i).Address) })
	if !found {
		return nil
	}
	return peers.At(i)
}

// peerRows returns a row for each peer of a group. index must keep the store's order.
func peerRows(group func(*Scope) *peerGroup, index func(dst mib.OID, r *Row) mib.OID) *rows {
	return &rows{
		Open: func(r *Row, _ int) int {
			r.group = group(r.scope)
			return r.group.len()
		},
		Load:  func(r *Row, i int) { r.peer = r.group.at(r.scope.Peers, i) },
		Index: index,
	}
}

// homePeerRows returns the peers of one instance, indexed by type and address.
func homePeerRows() *rows {
	return peerRows((*Scope).homePeers, func(dst mib.OID, r *Row) mib.OID { return withLength(dst, r.peer.Address) })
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

// instanceRows returns a row for each instance that the scope shows.
func instanceRows() *rows {
	return &rows{
		Open: func(r *Row, _ int) int {
			if r.scope.instanced() {
				return len(r.scope.Peers.Instances)
			}
			return 1
		},
		Load: loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID {
			if r.scope.instanced() {
				return append(dst, r.scope.Peers.Instances[r.position].Number)
			}
			return append(dst, bgp.DefaultInstance)
		},
	}
}
