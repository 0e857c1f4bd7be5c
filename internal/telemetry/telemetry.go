// Package telemetry keeps one supervised gNMI session to a router.
//
// A Session connects, finds a way of subscribing that delivers data, watches the
// streams, and starts over with backoff when they fail. It knows nothing of what
// the paths mean: a Plan says what to ask for, and a Handler takes what arrives.
package telemetry

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// Options says how to reach a router and how to ask it.
type Options struct {
	// Address is host:port.
	Address string
	// Dial connects to Address. If it is nil, the session dials TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	// TLS is nil for plaintext.
	TLS *tls.Config
	// Username and Password go as metadata, or with Basic in an authorization
	// header. A Token goes in that header.
	Username, Password, Token string
	Basic                     bool
	// Timeout bounds connecting, and the wait for a subscription's first answer.
	Timeout        time.Duration
	MaxMessageSize int

	// Encoding, Origin and Mode are found by trial where they are not given.
	Encoding     string
	Origin       *string
	Mode         Mode
	PrefixTarget string

	SampleInterval time.Duration
	// SyncGrace is how long the initial data may pause after the sync.
	SyncGrace time.Duration

	// Yield offers the core to other threads between messages, which keeps a
	// process on few cores responsive while it reads a full table.
	Yield bool
}

// A Mode is a way of keeping up with a router.
type Mode string

// The modes. The empty Mode is ModeStream, or ModeOnce if that is all that works.
const (
	// ModeStream samples, and has changes streamed where the router can.
	ModeStream Mode = "stream"
	ModeSample Mode = "sample"
	// ModeOnce repeats ONCE subscriptions.
	ModeOnce Mode = "once"
)

// A PathGroup is some paths that are subscribed to, or done without, together.
type PathGroup struct {
	// Name must be unique among the groups that a link subscribes to, since
	// refusals are remembered by it.
	Name string
	// Paths returns new paths, which the session rewrites as the router needs. The
	// origin of each is the name of its YANG module, and a wildcard is a "*" key.
	Paths func() []*gnmi.Path
	// Interval is the sample interval of these paths. Zero is Options.SampleInterval.
	Interval time.Duration
}

// A Plan is what one feed subscribes to. Sampled, OnChange and WithoutOrigin each
// have an RPC of their own, so that a refusal costs only them.
type Plan struct {
	// Cost is added to the cost of the plan's variants in the search.
	Cost int
	// Required is sampled. Preferred, which may be zero, is sampled in the same
	// RPC if the router allows.
	Required, Preferred PathGroup
	Sampled, OnChange   []PathGroup
	// WithoutOrigin is sampled with no origin, and only from a router that needs
	// the origin "openconfig" for the rest. There, no origin means its own model.
	WithoutOrigin []PathGroup

	// Bulk is state that is too large to sample, and stands instead of all the
	// above. If the router cannot stream its changes, it is read every BulkInterval.
	Bulk         []PathGroup
	BulkInterval time.Duration
}

// A Receiver applies a notification, which it must not keep. useful says that it
// brought something of what the subscription is for. An error ends the load.
type Receiver func(n *gnmiwire.Notification) (useful bool, err error)

// A Sync is a router's state as one set of subscriptions gives it. It is built
// aside, and takes the place of the one before at Commit.
type Sync interface {
	// Receiver returns the receiver for a stream. Those of several streams are
	// called at the same time. sampled says that the stream repeats its values.
	Receiver(paths []*gnmi.Path, sampled bool) Receiver
	// Progress says how far the initial data has come.
	Progress() Progress
	// Commit is called once the initial data is whole. Streams go on after it.
	Commit(Subscription) error
}

// Progress is how far a load has come.
type Progress struct {
	// Size grows while initial data arrives.
	Size int
	// Lacking says that less has come than there is reason to expect, and Bereft
	// that none has of what there was before.
	Incomplete, AllMissing bool
}

// Subscription describes how a load is fed.
type Subscription struct {
	// Remote is the address that the router's name led to.
	Remote           netip.Addr
	Encoding, Origin string
	KeysLeftOut      bool
	Mode             Mode
	// Refused holds the reason for each topic that is done without.
	Refused map[string]error
}

// A Handler is the user of a session. When Run returns, all calls have too.
type Handler interface {
	// NewSync is called for each attempt to subscribe, and for each poll.
	NewSync(plan int) Sync
	// Synced is called on a goroutine of its own after a connection's first
	// commit. It may use link until ctx ends, and must then return.
	Synced(ctx context.Context, link *Link)
	// Lost says why a connection ended, or an attempt failed. No receiver of it
	// is called afterwards.
	Lost(err error)
}
