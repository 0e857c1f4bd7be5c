package bgp

import (
	"cmp"
	"time"
)

// An Optional is a value that a router may not have reported.
type Optional[T any] struct {
	Value T
	Valid bool
}

// Some returns a reported value.
func Some[T any](v T) Optional[T] { return Optional[T]{Value: v, Valid: true} }

// Or returns o if it was reported, else other.
func (o Optional[T]) Or(other Optional[T]) Optional[T] {
	if o.Valid {
		return o
	}
	return other
}

// A State is a state of the BGP finite state machine, numbered as in every BGP MIB.
type State uint8

// The states of RFC 4271 §8.2.2.
const (
	Idle State = 1 + iota
	Connect
	Active
	OpenSent
	OpenConfirm
	Established
)

// String returns the MIBs' name for s.
func (s State) String() string {
	if s < Idle || s > Established {
		return "none"
	}
	return [...]string{"idle", "connect", "active", "opensent", "openconfirm", "established"}[s-1]
}

// A PeerID names a peer by the router's own keys.
type PeerID struct {
	// Instance is the network instance, empty on a router that has none.
	Instance string
	// Protocol is the name of the BGP process, empty on a router that gives none.
	Protocol string
	// Neighbor is an address, or the interface of an unnumbered peer.
	Neighbor string
}

// Compare orders IDs by their keys.
func (id PeerID) Compare(other PeerID) int {
	return cmp.Or(
		cmp.Compare(id.Instance, other.Instance),
		cmp.Compare(id.Protocol, other.Protocol),
		cmp.Compare(id.Neighbor, other.Neighbor),
	)
}

// A Peer is one BGP session. A field that is not Optional holds its zero value
// where the router gave nothing. A Peer in a snapshot is never changed.
type Peer struct {
	ID      PeerID
	Address Address
	// AddressMissing is true if the router names only the interface, for which Address then stands.
	AddressMissing bool
	Description    string
	State          State
	// StateMissing is true if State is Idle only because the router gave none.
	StateMissing bool
	Enabled      bool
	// ReadOnly is true if the gateway cannot edit the peer.
	ReadOnly bool

	// LocalAS and LocalID lack the last fallbacks; see Snapshot.Local.
	LocalAS      uint32
	LocalID      [4]byte
	LocalAddress Address
	LocalPort    uint16
	RemoteAS     uint32
	RemoteID     [4]byte
	RemotePort   uint16

	Received, Sent Messages
	// UndirectedError is the last error of a router that does not say who sent it.
	UndirectedError Error
	// LastUpdate is the router's time for the last UPDATE received, or zero.
	LastUpdate time.Time
	// Transitions counts the moves into Established. If the router does not, the Store sets
	// its Value to the number that it has seen.
	Transitions Optional[uint64]
	// LastEstablished is the last move into or out of Established, by the
	// router's clock. Since is what to serve.
	LastEstablished time.Time

	Timers Timers
	// Families is in order of AFI, then SAFI.
	Families []Family
	// Capabilities holds the IANA codes of those the session has, in order.
	Capabilities        []uint8
	ReflectorClient     Optional[bool]
	ClusterID           Optional[[4]byte]
	ConfederationMember bool

	// Reports is what the router's streams have said of the state since the Store was last
	// given the peer. Without any, a State that is not 0 counts as one sample.
	Reports []Report
	// Partial is true if the other fields do not come from a sample, and so are mostly absent.
	Partial bool

	// The Store sets State and the fields below.

	// InstanceNumber is the Number of the peer's Instance.
	InstanceNumber uint32
	// LastLocalAddress is the last LocalAddress that was known. Some routers drop it when the
	// session goes down.
	LastLocalAddress Address
	// Previous is the state seen before State, or 0.
	Previous State
	// Since is the last move into or out of Established, by our clock. It is
	// zero for a peer that was never up.
	Since time.Time
	// UpdateSeen is when Received.Updates was seen to move, or zero.
	UpdateSeen time.Time
}

// Messages describes one direction of a session.
type Messages struct {
	Updates, Notifications, Total uint64
	// HasUpdates is true if the router counts updates, and HasTotal if it counts
	// enough kinds of message for Total to be exact.
	HasUpdates, HasTotal bool
	LastError            Error
}

// An Error is the content of a NOTIFICATION message. Code 0 is no error.
type Error struct {
	Code, Subcode uint8
	// At is the router's time for it, else when we saw it appear, else zero.
	At time.Time
}

// Timers holds a session's timers, in seconds.
type Timers struct {
	ConnectRetry, Hold, Keepalive, MinAdvertisement Optional[uint32]
	NegotiatedHold, NegotiatedKeepalive             Optional[uint32]
}

// A Family is an address family on a session, with its prefix counts.
type Family struct {
	AFI  uint16
	SAFI uint8
	// Active says whether the family was negotiated, Enabled whether it is configured.
	Active, Enabled Optional[bool]
	// PrePolicy and Accepted count received prefixes before and after import policy.
	PrePolicy, Accepted, Installed, Sent Optional[uint32]
	// Limit is the most prefixes that are accepted, and WarnPercent the share of it at
	// which the router warns. Either is 0 if there is none.
	Limit       uint32
	WarnPercent uint8
}

// Counted reports whether the router gave a received or sent count.
func (f *Family) Counted() bool { return f.PrePolicy.Valid || f.Accepted.Valid || f.Sent.Valid }

// LeastAccepted returns Accepted, or else Installed, since only accepted prefixes are installed.
func (f *Family) LeastAccepted() Optional[uint32] { return f.Accepted.Or(f.Installed) }

// LastError returns the later of the errors sent and received.
func (p *Peer) LastError() Error {
	sent, received := p.Sent.LastError, p.Received.LastError
	if sent.Code == 0 && received.Code == 0 {
		return p.UndirectedError
	}
	if received.Code == 0 || sent.Code != 0 && sent.At.After(received.At) {
		return sent
	}
	return received
}

// A Setting is a part of a peer's configuration that can be written.
type Setting uint8

// The settings. SetEnabled takes 0 or 1, the others seconds.
const (
	SetEnabled Setting = iota
	SetConnectRetry
	SetHoldTime
	SetKeepalive
	SetMinAdvertisement
)

// An Edit is a change to a peer's configuration.
type Edit struct {
	Peer    PeerID
	Setting Setting
	Value   uint16
}
