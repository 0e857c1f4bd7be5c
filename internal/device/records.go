package device

import (
	"errors"
	"maps"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

// Records is what the gateway keeps of a router between runs, in pieces that change
// independently. In a set of changes, a nil value deletes its record.
type Records = map[string][]byte

// Each of these records is a statepb.Router that has only some fields.
const (
	routerKey           = "router"
	peerPrefix          = "peer/"
	discontinuityPrefix = "discontinuity/"
)

// RecordsOf splits a router of the state format 1 into records.
func RecordsOf(r *statepb.Router) Records {
	saved, records := decodeRouter(r), Records{}
	putRouter(records, saved.SavedRouter, r.GetLost())
	putPeers(records, saved)
	return records
}

// Join is the inverse of RecordsOf. It leaves out a record that is damaged, and says so.
func Join(records Records) (_ *statepb.Router, err error) {
	whole := &statepb.Router{}
	for key, value := range records {
		if key == routerKey || strings.HasPrefix(key, peerPrefix) || strings.HasPrefix(key, discontinuityPrefix) {
			var piece statepb.Router
			if pieceErr := proto.Unmarshal(value, &piece); pieceErr != nil {
				err = errors.Join(err, pieceErr)
				continue
			}
			proto.Merge(whole, &piece)
		}
	}
	return whole, err
}

// Apply applies a set of changes to records.
func Apply(records, changes Records) {
	maps.Copy(records, changes)
	for key, value := range changes {
		if value == nil {
			delete(records, key)
		}
	}
}

func put(records Records, key string, piece *statepb.Router) {
	// Only text that is not UTF-8 could fail, and the decoder refuses such keys.
	records[key], _ = proto.MarshalOptions{Deterministic: true}.MarshalAppend([]byte{}, piece)
}

func putRouter(records Records, r bgp.SavedRouter, lost bool) {
	piece := &statepb.Router{
		FirstSeen: encodeTime(r.FirstSeen), Boot: encodeTime(r.Boot), ReportedBoot: encodeTime(r.ReportedBoot),
		Contact: encodeTime(r.Contact), Lost: lost,
	}
	if r.ClockSkew.Valid {
		piece.ClockSkew = new(int64(r.ClockSkew.Value))
	}
	put(records, routerKey, piece)
}

func putPeers(records Records, changes bgp.SavedChanges) {
	for instance, at := range changes.Discontinuities {
		key := discontinuityPrefix + instance
		if records[key] = nil; !at.IsZero() {
			put(records, key, &statepb.Router{Discontinuities: map[string]int64{instance: encodeTime(at)}})
		}
	}
	for id, p := range changes.Peers {
		key := peerKey(id)
		if records[key] = nil; p != nil && p.State != 0 {
			put(records, key, &statepb.Router{Peers: []*statepb.Peer{encodePeer(id, p)}})
		}
	}
}

func peerKey(id bgp.PeerID) string {
	return peerPrefix + id.Instance + "\x00" + id.Protocol + "\x00" + id.Neighbor
}

func encodePeer(id bgp.PeerID, p *bgp.SavedPeer) *statepb.Peer {
	peer := &statepb.Peer{
		Instance: id.Instance, Protocol: id.Protocol, Neighbor: id.Neighbor,
		InstanceNumber: p.InstanceNumber, Address: p.Address.AppendOctets(nil), LocalAddress: p.LocalAddress.AppendOctets(nil),
		State: uint32(p.State), PreviousState: uint32(p.Previous),
		Since: encodeTime(p.Since), LastEstablished: encodeTime(p.LastEstablished),
		Uncounted: p.Uncounted, ReceivedUpdates: p.Received.Updates, UpdateSeen: encodeTime(p.UpdateSeen),
		ReceivedError: encodeError(p.Received), SentError: encodeError(p.Sent),
	}
	if p.Transitions.Valid {
		peer.Transitions = new(p.Transitions.Value)
	} else {
		peer.TransitionsSeen = p.Transitions.Value
	}
	return peer
}

func decodeRouter(r *statepb.Router) bgp.SavedState {
	saved := bgp.SavedState{
		SavedRouter: bgp.SavedRouter{
			FirstSeen: decodeTime(r.GetFirstSeen()), Boot: decodeTime(r.GetBoot()), ReportedBoot: decodeTime(r.GetReportedBoot()),
			ClockSkew: bgp.Optional[time.Duration]{Value: time.Duration(r.GetClockSkew()), Valid: r.ClockSkew != nil},
			Contact:   decodeTime(r.GetContact()),
		},
		Discontinuities: map[string]time.Time{}, Peers: map[bgp.PeerID]*bgp.SavedPeer{},
	}
	for instance, at := range r.GetDiscontinuities() {
		saved.Discontinuities[instance] = decodeTime(at)
	}
	for _, p := range r.GetPeers() {
		saved.Peers[bgp.PeerID{Instance: p.GetInstance(), Protocol: p.GetProtocol(), Neighbor: p.GetNeighbor()}] = &bgp.SavedPeer{
			InstanceNumber: p.GetInstanceNumber(),
			Address:        bgp.AddressFromOctets(p.GetAddress()), LocalAddress: bgp.AddressFromOctets(p.GetLocalAddress()),
			State: bgp.State(p.GetState()), Previous: bgp.State(p.GetPreviousState()),
			Since: decodeTime(p.GetSince()), LastEstablished: decodeTime(p.GetLastEstablished()),
			Transitions: bgp.Optional[uint64]{Value: p.GetTransitions() + p.GetTransitionsSeen(), Valid: p.Transitions != nil},
			Uncounted:   p.GetUncounted(), UpdateSeen: decodeTime(p.GetUpdateSeen()),
			Received: decodeMessages(p.GetReceivedUpdates(), p.GetReceivedError()), Sent: decodeMessages(0, p.GetSentError()),
		}
	}
	return saved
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
