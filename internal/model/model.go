// Package model says what the gateway needs from a router's YANG model. The packages
// under it each read one model, and know nothing of OIDs or MIBs.
package model

import (
	"errors"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// Options say what to read from a router.
type Options struct {
	// Model is the Name of the only model to try, or empty for all.
	Model string
	// DefaultInstance names the default network instance, whatever the router says.
	DefaultInstance string
	// NetworkInstances and ProtocolName replace wildcard keys.
	NetworkInstances []string
	ProtocolName     string
	SampleInterval   time.Duration
	// SecondsAgo is true if a peer's times count seconds before now.
	SecondsAgo               bool
	Routes, AdvertisedRoutes bool
	// RoutesInterval is how often a RIB is read that cannot be streamed on change.
	RoutesInterval      time.Duration
	MaxRoutes, MaxPeers int

	Interfaces, Platform bool
	// CounterInterval is how often the interfaces' state and counters are sampled.
	CounterInterval time.Duration
	MaxInterfaces   int
	// EmbedZones makes the zoned addresses of sessions plain IPv6 ones.
	EmbedZones bool
}

// Wants reports whether a part is to be read.
func (o Options) Wants(part device.Part) bool {
	return [...]bool{device.Peers: true, device.Routes: o.Routes, device.Interfaces: o.Interfaces, device.Platform: o.Platform}[part]
}

// DefaultOptions returns the options of a router for which none are given.
func DefaultOptions() Options {
	return Options{
		SampleInterval: 30 * time.Second, RoutesInterval: 5 * time.Minute, CounterInterval: 10 * time.Second,
		MaxRoutes: 10_000_000, MaxPeers: 50_000, MaxInterfaces: 100_000,
	}
}

// PeerAddress returns the address under which one end of a session is served.
func (o *Options) PeerAddress(a bgp.Address) bgp.Address {
	if o.EmbedZones {
		return a.Embedded()
	}
	return a
}

// Parts returns the standalone parts that the options turn on.
func (o Options) Parts() device.Parts {
	return device.Standalone.With(device.Interfaces, o.Interfaces).With(device.Platform, o.Platform)
}

// Env is what the feeds of one router are given.
type Env struct {
	Options
	// Device is where the feeds publish.
	Device *device.Store
	// WarnOnce logs a lasting fact about the router, the first time only.
	WarnOnce func(message string)
}

// A Model is one way to read a router.
type Model struct {
	// Name is the YANG model's. Layout, if set, tells apart several Models of one name.
	Name, Layout string
	// Feeds begins with the main feed. A router has the model whose main feed it delivers.
	Feeds []Feed
	// Leaves names the model's leaf for each thing that a router may leave out.
	Leaves func() map[Fact]string
	// Updates returns the gNMI Set that makes edits. It is nil if the model is only read.
	Updates func([]bgp.Edit) ([]*gnmi.Update, error)
}

// A Feed fills one part of a device from subscriptions of its own. A feed and its trees
// are called from one goroutine at a time.
type Feed interface {
	Part() device.Part
	// Plan returns what to subscribe to next.
	Plan() telemetry.Plan
	// NewTree returns an empty tree for a subscription, or for one poll.
	NewTree() Tree
}

// A Widener is a Feed that has more paths to try if the router refuses those of its Plan.
type Widener interface {
	// Widen adds them to the Plan, and reports whether there were any.
	Widen() bool
}

// A Tree holds what one subscription has brought. Nothing of it is served before Commit.
type Tree interface {
	// Decoder returns the decoder for a stream that subscribed to paths. sampled is true
	// if the stream repeats its values.
	Decoder(paths []*gnmi.Path, sampled bool) *yangtree.Decoder
	// HasData reports whether the router has sent any of what the feed is for.
	HasData() bool
	Progress() telemetry.Progress
	// Commit is called when the initial data is whole, and Publish right after it.
	Commit(now time.Time, sub telemetry.Subscription) error
	// Publish puts the tree's present content into the device's snapshot. It returns a
	// few words on that content for the status page.
	Publish(now time.Time) (summary string, err error)
	// Due returns when Publish should next be called, or the zero time.
	Due() time.Time
}

// The errors by which a Tree steers its feed.
var (
	// ErrNewPlan ends the subscription, because the feed's Plan has changed.
	ErrNewPlan = errors.New("other paths are needed")
	// ErrIncomplete, from Publish, counts the feed as lost until a Publish succeeds.
	ErrIncomplete = errors.New("data is incomplete")
	// ErrTooLarge withdraws the feed's part at once.
	ErrTooLarge = errors.New("too large")
)

// Optional returns a parser for a field that records whether the router sent the leaf.
func Optional[V any](parse yangtree.Parser[V]) yangtree.Parser[bgp.Optional[V]] {
	return yangtree.Map(parse, bgp.Some[V])
}
