package target

import (
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// Quirks are kinds of behaviour seen in real routers. The zero value accepts
// every valid request and answers with typed scalars, one notification for each
// peer or route, under a prefix. A [Replay] obeys the quirks that concern
// requests and Keepalive, but sends its messages as they were recorded.
//
// A fragment is a run of element names found anywhere in a path, such as
// "bgp/rib", "adj-rib-in-post" or "state/local-port".
type Quirks struct {
	// What is accepted. Silence is an open RPC that sends nothing, not even a sync.

	Encodings           []gnmi.Encoding // those that work; nil for all
	SilentOnEncoding    bool            // any other gets silence, not a refusal
	Advertised          []gnmi.Encoding // what Capabilities claims, if not Encodings
	SetEncodings        []gnmi.Encoding // those that a Set's values may have; nil for all
	Modules             []string        // what Capabilities lists, if not OpenConfig's
	RefuseCapabilities  bool
	Origins             []string // those that work, with "" for none; nil for all
	SilentOnOrigin      bool     // any other gets silence, not a refusal
	RefuseEmptyPrefix   bool
	PrefixTarget        string                             // a request must name this target
	Fault               func(*gnmi.SubscriptionList) error // its error, if any, fails a request
	RefuseQoS           bool
	RefuseWildcardKeys  bool
	RefuseOmittedKeys   bool
	RefuseRepeatedPaths bool
	RefusedPaths        []string // fragments; a path with one fails its RPC
	SilentPaths         []string // fragments; a path with one silences its RPC
	RefuseOnChange      bool     // and TARGET_DEFINED
	RefuseStream        bool
	RefuseMixedModes    bool // all paths of an RPC must share a mode and an interval
	MinSampleInterval   time.Duration
	MaxRPCs             int           // concurrent subscriptions
	RPCsPerMinute       int           // subscriptions, refused ones included
	MaxStreamAge        time.Duration // a stream is cancelled when it is this old

	// What exists.

	Missing      []string // fragments; leaves with one do not exist, as in a RIB that the router lacks
	SampledOnly  []string // fragments; ON_CHANGE does not stream leaves with one
	OmitDefaults bool     // leaves at the model's default are left out, until they change
	Placeholders bool     // a neighbor's absent leaves are "(null)", "zero-len", "NONE" or 0
	IgnorePaths  bool     // every subscription gets everything
	Unrelated    bool     // each round brings leaves from outside BGP
	Padding      int      // the first message is an unrelated leaf of this many bytes

	// When things are sent.

	Keepalive       time.Duration // an empty response this often
	EarlySync       time.Duration // the sync follows the first notification, the rest this much later
	SyncFirst       bool          // the sync precedes all data
	RepeatSync      bool          // a sync follows every sample
	SyncOnly        []string      // fragments; a STREAM with one gets a sync and nothing else
	Timestamp       time.Time     // every notification bears this time
	NoDeletes       bool
	NoSampleDeletes bool // only ON_CHANGE paths get deletes
	LeafDeletes     bool // an entry is deleted leaf by leaf

	// The form of a notification.

	SingleLeaves bool // one leaf a notification, with no prefix
	Atomic       bool // each entry of a sample or of the initial data is atomic
	EmptyEntries bool // an update with no path or value, and, with no prefix, an empty delete
	JSON         bool // each entry is one JSON value; JSON_IETF unless JSON was asked for

	// The form of a path. The first five apply to requests too, Set included.

	InstanceName  string            // the default instance's name, such as "master"
	InstanceKey   string            // the name of an instance's key, such as "instance-name"
	ProtocolName  string            // the protocol's name key, such as "default"
	Keyless       []string          // lists whose keys are left out, such as "protocol" or "as-segment"
	TopLevelBGP   bool              // /bgp is the default instance, and there are no others
	Rename        map[string]string // of elements, such as "as-segment" to "segment"
	ElementPrefix string            // a module prefix for every element, such as "oc-ni"
	NamelessKeys  bool              // keys come in an element of their own, with no name
	ReplyOrigin   string            // set on the prefix and on every path

	// The form of a value.

	Numbers          NumberForm
	LastEstablished  TimeForm
	LowerCase        bool // session states are in lower case, and families like ipv4-unicast
	IdentityPrefixes bool // scalar identities have a module prefix, as JSON_IETF ones always do
}

// A NumberForm is a way of sending an unsigned number. Numbers that the form
// cannot hold exactly stay unsigned.
type NumberForm int

// The forms of a number.
const (
	AsUint   NumberForm = iota
	AsInt               // int_val
	AsString            // "90.00" for a timer, else plain digits
	AsDecimal
	AsDouble
	AsFloat
)

// A TimeForm is a way of sending last-established. Zero stays zero in all.
type TimeForm int

// The forms of a time. The first five count from the Unix epoch.
const (
	Nanoseconds TimeForm = iota
	Microseconds
	Milliseconds
	Centiseconds
	Seconds
	SecondsAgo
	RFC3339
)
