// Package telemetry keeps one supervised gNMI session to a router.
//
// A [Session] connects, searches for a variant of subscribing that delivers data
// (search.go), waits until the initial data is complete (sync.go), watches the
// streams (silence.go), and starts over with backoff when they fail. It knows nothing
// of what the paths mean: a [Plan] says what to ask for, and a [Sync] receives it.
package telemetry

import (
	"cmp"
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
	// Gate is shared by the sessions of a process.
	Gate Gate
	// TLS is nil for plaintext.
	TLS *tls.Config
	// Username and Password go as metadata, or with Basic in an authorization
	// header. A Token goes in that header.
	Username, Password, Token string
	Basic                     bool
	// Timeout bounds connecting, and the wait for a subscription's first answer.
	Timeout        time.Duration
	MaxMessageSize int

	// Encoding, Origin and Mode are searched for where they are not given.
	Encoding     string
	Origin       *string
	Mode         Mode
	PrefixTarget string

	SampleInterval time.Duration
	// SyncGrace is how long the initial data may pause after the sync response.
	SyncGrace time.Duration

	// OutliveMain keeps a link after its main feed has synced and then failed, until Link.Close.
	OutliveMain bool

	// Yield offers the core to other threads between messages, which keeps a
	// process on few cores responsive while it reads a full table.
	Yield bool
}

func (o *Options) interval(group PathGroup) time.Duration {
	return cmp.Or(group.Interval, o.SampleInterval)
}

// byInterval divides groups among RPCs, since some routers allow one interval in each.
func (o *Options) byInterval(groups []PathGroup) map[time.Duration][]PathGroup {
	divided := map[time.Duration][]PathGroup{}
	for _, group := range groups {
		divided[o.interval(group)] = append(divided[o.interval(group)], group)
	}
	return divided
}

// A Mode is a way of getting a router's updates.
type Mode string

// The modes. The empty Mode is ModeStream, or ModeOnce if that is all that works.
const (
	// ModeStream samples, and has changes streamed where the router can.
	ModeStream Mode = "stream"
	ModeSample Mode = "sample"
	// ModeOnce repeats ONCE subscriptions.
	ModeOnce Mode = "once"
)

// A PathGroup is a set of paths that are subscribed to, or left out, together.
type PathGroup struct {
	// Name must be unique among all groups of a session's feeds, since refusals
	// are remembered by name. Only plans that are alternatives may share names.
	Name string
	// Paths returns new paths, which the session rewrites as the router needs. The
	// origin of each is the name of its YANG module, and a wildcard is a "*" key.
	Paths func() []*gnmi.Path
	// Interval is the sample interval of these paths. Zero is Options.SampleInterval.
	Interval time.Duration
	// Expendable is true if many routers lack the paths, so a refusal is not worth reporting.
	Expendable bool
}

// A Plan is what one feed subscribes to. Sampled and OnChange each
// have an RPC of their own, so that a refusal costs only them.
type Plan struct {
	// Cost is added to the cost of the plan's variants in the search.
	Cost int
	// Modules are the ends of YANG modules' names. The search tries the plan sooner
	// if a router's Capabilities list one of them, and later if they list none.
	Modules []string
	// Fallback marks a plan that gives less than the others, and that most routers
	// deliver. It is tried only when each of the others has failed in its likely variants.
	Fallback bool
	// Origins, if set, are the origins under which a router has the plan's paths, the
	// likeliest first. They are for a vendor's own model.
	Origins []string
	// Required is sampled. Preferred, which may be zero, is sampled in the same
	// RPC if the router allows.
	Required, Preferred PathGroup
	// These are optional. A poll leaves out OnChange, so its paths should lie
	// within the sampled ones.
	Sampled, OnChange []PathGroup

	// Bulk is state that is too large to sample, and stands instead of all the
	// above. If the router cannot stream its changes, it is read every BulkInterval.
	// So it is if its stream has been silent for that long.
	Bulk         []PathGroup
	BulkInterval time.Duration
}

// A Receiver applies a notification, which it must not keep. useful is true if the
// notification had data that the feed is for. An error ends the feed.
type Receiver func(n *gnmiwire.Notification) (useful bool, err error)

// A Sync collects a feed's state from scratch. It is built beside the previous
// one, and replaces that at Commit. One link may commit many.
type Sync interface {
	// Receiver returns the receiver for an RPC. Receivers of different RPCs are
	// called concurrently. sampled is true if the RPC repeats its values.
	Receiver(paths []*gnmi.Path, sampled bool) Receiver
	// Progress says how much of the initial data has arrived.
	Progress() Progress
	// Compare returns a receiver for a second reading of paths, which leaves the Sync
	// as it is. Afterwards, same reports whether that reading gave what the Sync holds.
	Compare(paths []*gnmi.Path) (_ Receiver, same func() bool)
	// Commit is called once the initial data is complete. Streams go on after it.
	Commit(Subscription) error
}

// Progress is how much of a Sync's initial data has arrived.
type Progress struct {
	// Size is any count that grows while initial data arrives.
	Size int
	// Incomplete is true if something that is expected has not arrived yet, and
	// AllMissing if no row of the previous Sync has. Both lengthen the wait.
	Incomplete, AllMissing bool
}

// A Subscription describes how the data of a Sync was asked for.
type Subscription struct {
	// Remote is the router's IP address. It is zero if the connection is not TCP.
	Remote netip.Addr
	// Fingerprint is the SHA-256 of the router's certificate. It is nil without TLS.
	Fingerprint      []byte
	Encoding, Origin string
	// KeysLeftOut is true if wildcard keys were left out of the paths.
	KeysLeftOut bool
	Mode        Mode
	// Refused maps the name of each group that is left out to the reason.
	Refused map[string]error
}

// A Handler is the user of a session. No call to it outlasts Run.
type Handler interface {
	// NewSync is called for each attempt to subscribe to a plan, and for each poll.
	NewSync(plan int) Sync
	// Synced is called on a goroutine of its own after a link's first commit. It
	// may use link until ctx ends, and must then return.
	Synced(ctx context.Context, link *Link)
	// Lost says why a link ended or an attempt failed. None of its receivers is
	// called afterwards.
	Lost(err error)
}
