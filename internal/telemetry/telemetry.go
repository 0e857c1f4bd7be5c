// Package telemetry keeps one supervised gNMI session to a router.
//
// A Session connects, finds a way of subscribing that delivers data, watches the
// streams, and starts over with backoff when they fail. It knows nothing of what
// the paths mean: a Plan says what to ask for, and a Handler takes what arrives.
package telemetry

import (
	"context"
	"crypto/tls"
	"net/netip"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// Options says how to reach a router and how to ask it.
type Options struct {
	// Address is host:port.
	Address string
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

// A Topic is some paths that are subscribed to, or done without, together.
type Topic struct {
	Name string
	// Paths returns new paths in one of the plan's forms. The origin of each is
	// the name of its YANG module, which the session replaces as the router needs.
	Paths func(form int) []*gnmi.Path
}

// A Plan is what a session subscribes to. Sampled, OnChange and Native each have
// an RPC of their own, so that a refusal costs only them.
type Plan struct {
	// Forms names the ways to write the paths, the most likely first.
	Forms []string
	// Required is sampled, and Expected with it if the router allows.
	Required, Expected Topic
	Sampled, OnChange  []Topic
	// Native is sampled without an origin, from a router that needs one for the rest.
	Native []Topic
}

// A Receiver applies a notification, which it must not keep. useful says that it
// brought something of what the subscription is for. An error ends the load.
type Receiver func(n *gnmiwire.Notification) (useful bool, err error)

// A Load is a router's state as one set of subscriptions gives it. It is built
// aside, and takes the place of the one before at Commit.
type Load interface {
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
	Lacking, Bereft bool
}

// Subscription describes how a load is fed.
type Subscription struct {
	// Remote is the address that the router's name led to.
	Remote                 netip.Addr
	Encoding, Origin, Form string
	Mode                   Mode
	// Refused holds the reason for each topic that is done without.
	Refused map[string]error
}

// A Handler is the user of a session. When Run returns, all calls have too.
type Handler interface {
	// NewLoad is called for each attempt to subscribe, and for each poll.
	NewLoad() Load
	// Synced is called on a goroutine of its own after a connection's first
	// commit. It may use link until ctx ends, and must then return.
	Synced(ctx context.Context, link *Link)
	// Lost says why a connection ended, or an attempt failed. No receiver of it
	// is called afterwards.
	Lost(err error)
}
