package state

import (
	"crypto/sha256"
	"maps"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

const stateFile = "state"

// An InventoryID stands for an inventory's path or URL, without revealing it.
type InventoryID [sha256.Size]byte

// InventoryIDOf returns the ID of a path or URL.
func InventoryIDOf(location string) InventoryID { return sha256.Sum256([]byte(location)) }

// State is what the gateway could not learn again after a restart.
type State struct {
	Routers map[string]device.SavedState
	// Inventories holds the last good content of each, without secrets.
	Inventories map[InventoryID][]byte
}

// Load returns the stored state. It is empty, and usable, if there is none or an error.
func (d *Dir) Load() (State, error) {
	var stored statepb.State
	err := d.read(stateFile, &stored)
	s := State{Routers: map[string]device.SavedState{}, Inventories: map[InventoryID][]byte{}}
	for _, r := range stored.GetRouters() {
		s.Routers[r.GetName()] = decodeRouter(r)
	}
	for _, inventory := range stored.GetInventories() {
		var source InventoryID
		copy(source[:], inventory.GetSource())
		s.Inventories[source] = inventory.GetContent()
	}
	return s, err
}

// Save replaces the stored state. After an error, the state before is intact.
func (d *Dir) Save(s State) error {
	stored := &statepb.State{Version: formatVersion}
	for _, name := range slices.Sorted(maps.Keys(s.Routers)) {
		stored.Routers = append(stored.Routers, encodeRouter(name, s.Routers[name]))
	}
	for source, content := range s.Inventories {
		stored.Inventories = append(stored.Inventories, &statepb.Inventory{Source: source[:], Content: content})
	}
	return d.write(stateFile, stored)
}

func encodeTime(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixNano()
}

func decodeTime(nanoseconds int64) time.Time {
	if nanoseconds == 0 {
		return time.Time{}
	}
	return time.Unix(0, nanoseconds)
}

func encodeError(m bgp.Messages) *statepb.Error {
	e := m.LastError
	if e.Code == 0 {
		return nil
	}
	return &statepb.Error{Code: uint32(e.Code), Subcode: uint32(e.Subcode), At: encodeTime(e.At), Count: m.Notifications}
}

func decodeMessages(updates uint64, e *statepb.Error) bgp.Messages {
	return bgp.Messages{
		Updates: updates, Notifications: e.GetCount(),
		LastError: bgp.Error{Code: uint8(e.GetCode()), Subcode: uint8(e.GetSubcode()), At: decodeTime(e.GetAt())},
	}
}

func encodeRouter(name string, saved device.SavedState) *statepb.Router {
	m := saved.BGP
	r := &statepb.Router{
		Name: name, FirstSeen: encodeTime(m.FirstSeen), Boot: encodeTime(m.Boot), ReportedBoot: encodeTime(m.ReportedBoot),
		Contact: encodeTime(m.Contact), Discontinuities: map[string]int64{}, Lost: saved.Lost,
	}
	for instance, at := range m.Discontinuities {
		r.Discontinuities[instance] = encodeTime(at)
	}
	for _, p := range m.Peers {
		peer := &statepb.Peer{
			Instance: p.ID.Instance, Protocol: p.ID.Protocol, Neighbor: p.ID.Neighbor,
			InstanceNumber: p.InstanceNumber, Address: p.Address.AppendOctets(nil), LocalAddress: p.LocalAddress.AppendOctets(nil),
			State: uint32(p.State), PreviousState: uint32(p.Previous),
			Since: encodeTime(p.Since), LastEstablished: encodeTime(p.LastEstablished),
			Uncounted: p.Uncounted, ReceivedUpdates: p.Received.Updates, UpdateSeen: encodeTime(p.UpdateSeen),
			ReceivedError: encodeError(p.Received), SentError: encodeError(p.Sent),
		}
		if p.Transitions.Valid {
			peer.Transitions = new(p.Transitions.Value)
		}
		r.Peers = append(r.Peers, peer)
	}
	return r
}

func decodeRouter(r *statepb.Router) device.SavedState {
	m := bgp.SavedState{
		FirstSeen: decodeTime(r.GetFirstSeen()), Boot: decodeTime(r.GetBoot()), ReportedBoot: decodeTime(r.GetReportedBoot()),
		Contact: decodeTime(r.GetContact()), Discontinuities: map[string]time.Time{},
	}
	for instance, at := range r.GetDiscontinuities() {
		m.Discontinuities[instance] = decodeTime(at)
	}
	for _, p := range r.GetPeers() {
		m.Peers = append(m.Peers, bgp.SavedPeer{
			ID:             bgp.PeerID{Instance: p.GetInstance(), Protocol: p.GetProtocol(), Neighbor: p.GetNeighbor()},
			InstanceNumber: p.GetInstanceNumber(),
			Address:        bgp.AddressFromOctets(p.GetAddress()), LocalAddress: bgp.AddressFromOctets(p.GetLocalAddress()),
			State: bgp.State(p.GetState()), Previous: bgp.State(p.GetPreviousState()),
			Since: decodeTime(p.GetSince()), LastEstablished: decodeTime(p.GetLastEstablished()),
			Transitions: bgp.Optional[uint64]{Value: p.GetTransitions(), Valid: p.Transitions != nil},
			Uncounted:   p.GetUncounted(), UpdateSeen: decodeTime(p.GetUpdateSeen()),
			Received: decodeMessages(p.GetReceivedUpdates(), p.GetReceivedError()), Sent: decodeMessages(0, p.GetSentError()),
		})
	}
	return device.SavedState{BGP: m, Lost: r.GetLost()}
}
