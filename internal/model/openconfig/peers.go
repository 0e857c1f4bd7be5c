package openconfig

import (
	"net/netip"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func peerPlan(paths bgpPaths) telemetry.Plan {
	const state = "neighbors/neighbor[neighbor-address=*]/state/"
	const native = "network-instance[name=*]/protocols/bgp/neighbor[peer-address=*]/"
	var lastErrors []string
	for _, direction := range []string{"received", "sent"} {
		at := state + "messages/" + direction + "/last-notification-"
		lastErrors = append(lastErrors, at+"error-code", at+"error-subcode", at+"time")
	}
	plan := telemetry.Plan{
		Required:  paths.group("neighbors", "neighbors"),
		Preferred: paths.group("global", "global"),
		Sampled: []telemetry.PathGroup{
			paths.group("peer-groups", "peer-groups"),
			model.Group("system", "openconfig-system", "system/state"),
		},
		OnChange: []telemetry.PathGroup{
			paths.group("session-state", state+"session-state"),
			paths.group("last-notification", lastErrors...),
			paths.group("enabled", state+"enabled"),
		},
		WithoutOrigin: []telemetry.PathGroup{model.Group("native neighbor leaves", "",
			native+"peer-router-id", native+"received-messages/total-messages", native+"sent-messages/total-messages")},
	}
	if paths.topLevel {
		plan.Cost = 8
	}
	return plan
}

// The schemas are never changed.
var peerSchema, secondsAgoSchema = newPeerSchema(false), newPeerSchema(true)

type (
	neighbor = peers.Neighbor
	global   = peers.Global

	optionalBool   = bgp.Optional[bool]
	optionalUint32 = bgp.Optional[uint32]
	optionalUint64 = bgp.Optional[uint64]
	optionalQuad   = bgp.Optional[[4]byte]
)

// The parsers of optional fields are never changed.
var (
	flag    = model.Optional(yt.Bool)
	seconds = model.Optional(yt.Rounded)
	count32 = model.Optional(yt.Uint[uint32])
	count64 = model.Optional(yt.Uint[uint64])
)

func newPeerSchema(secondsAgo bool) *peers.Schema {
	s := peers.NewSchema(families)
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	for _, root := range bgpRoots(&s.Root) {
		list := root.List("neighbors/neighbor", yt.ListKey{Name: "neighbor-address", Key: peers.KeyPeer}).SentAsUnits()
		s.Neighbors.Declare(list, slices.Concat(
			inheritedLeaves(), neighborLeaves(secondsAgo), vendorLeaves(),
			messageLeaves("received", secondsAgo, func(n *neighbor) *bgp.Messages { return &n.Received }, func(n *neighbor) *peers.MessageCounts { return &n.In }),
			messageLeaves("sent", secondsAgo, func(n *neighbor) *bgp.Messages { return &n.Sent }, func(n *neighbor) *peers.MessageCounts { return &n.Out }),
		)...)
		s.Families.Declare(list.List("afi-safis/afi-safi", yt.ListKey{Name: "afi-safi-name", Key: peers.KeyFamily}), append(familyLeaves(), prefixLimitLeaves()...)...)
		s.Groups.Declare(root.List("peer-groups/peer-group", yt.ListKey{Name: "peer-group-name", Key: peers.KeyPeer}).SentAsUnits(), inheritedLeaves()...)
		s.Globals.Declare(root.At("global"), globalLeaves()...)
	}

	// SR Linux has these only in its own model.
	native := s.Root.List("network-instance", yt.ListKey{Name: "name", Key: peers.KeyInstance}).
		List("protocols/bgp/neighbor", yt.ListKey{Name: "peer-address", Key: peers.KeyPeer})
	s.Supplements.Declare(native,
		yt.Scalar("peer-router-id", peers.ID, func(n *neighbor) *[4]byte { return &n.RemoteID }),
		yt.Scalar("received-messages/total-messages", count64, func(n *neighbor) *optionalUint64 { return &n.In.Total }),
		yt.Scalar("sent-messages/total-messages", count64, func(n *neighbor) *optionalUint64 { return &n.Out.Total }),
	)
	return s
}

func systemLeaves() []yt.Leaf[bgp.System] {
	return append(
		yt.WithConfig(yt.Text("state/hostname", func(s *bgp.System) *string { return &s.Hostname })),
		yt.Scalar("state/boot-time", yt.Time, func(s *bgp.System) *time.Time { return &s.Boot }),
	)
}

func globalLeaves() []yt.Leaf[global] {
	return yt.WithConfig(
		yt.Scalar("state/as", peers.AS, func(g *global) *uint32 { return &g.LocalAS }),
		yt.Scalar("state/router-id", peers.ID, func(g *global) *[4]byte { return &g.LocalID }),
		yt.Scalar("confederation/state/identifier", model.Optional(peers.AS), func(g *global) *optionalUint32 { return &g.ConfederationID }),
		yt.List("confederation/state/member-as", peers.AS, func(g *global) *[]uint32 { return &g.ConfederationMembers }),
	)
}

// inheritedLeaves are those that a neighbor may leave to its peer group.
func inheritedLeaves() []yt.Leaf[neighbor] {
	return yt.WithConfig(
		yt.Scalar("state/peer-as", peers.AS, func(n *neighbor) *uint32 { return &n.RemoteAS }),
		yt.Scalar("state/local-as", peers.AS, func(n *neighbor) *uint32 { return &n.LocalAS }),
		yt.Scalar("timers/state/connect-retry", seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.ConnectRetry }),
		yt.Scalar("timers/state/hold-time", seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.Hold }),
		yt.Scalar("timers/state/keepalive-interval", seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.Keepalive }),
		yt.Scalar("timers/state/minimum-advertisement-interval", seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.MinAdvertisement }),
		yt.Scalar("transport/state/local-address", peers.Endpoint, func(n *neighbor) *netip.Addr { return &n.LocalIP }),
		yt.Scalar("route-reflector/state/route-reflector-client", flag, func(n *neighbor) *optionalBool { return &n.ReflectorClient }),
		yt.Scalar("route-reflector/state/route-reflector-cluster-id", model.Optional(peers.ID), func(n *neighbor) *optionalQuad { return &n.ClusterID }),
	)
}

func neighborLeaves(secondsAgo bool) []yt.Leaf[neighbor] {
	return append(
		yt.WithConfig(
			yt.KeyCopy[neighbor]("state/neighbor-address"),
			yt.Scalar("state/enabled", yt.Bool, func(n *neighbor) *bool { return &n.Enabled }),
			yt.Text("state/description", func(n *neighbor) *string { return &n.Description }),
			yt.Text("state/peer-group", func(n *neighbor) *string { return &n.Group }),
		),
		yt.KeyCopy[neighbor]("neighbor-address"),
		yt.Scalar("state/session-state", sessionStates.Parse, func(n *neighbor) *bgp.State { return &n.State }).Watched(),
		yt.Scalar("state/established-transitions", count64, func(n *neighbor) *optionalUint64 { return &n.Transitions }),
		timeLeaf("state/last-established", secondsAgo, false, func(n *neighbor) *time.Time { return &n.LastEstablished }),
		yt.Custom("state/supported-capabilities", readCapabilities, func(n *neighbor) *[]uint8 { return &n.Capabilities }),
		yt.Scalar("timers/state/negotiated-hold-time", seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.NegotiatedHold }),
		yt.Scalar("transport/state/local-port", yt.Uint, func(n *neighbor) *uint16 { return &n.LocalPort }),
		yt.Scalar("transport/state/remote-port", yt.Uint, func(n *neighbor) *uint16 { return &n.RemotePort }),
		yt.Scalar("transport/state/remote-address", peers.Endpoint, func(n *neighbor) *netip.Addr { return &n.RemoteIP }),
	)
}

func messageLeaves(direction string, secondsAgo bool, messages func(*neighbor) *bgp.Messages, counts func(*neighbor) *peers.MessageCounts) []yt.Leaf[neighbor] {
	at := "state/messages/" + direction + "/"
	return []yt.Leaf[neighbor]{
		yt.Scalar(at+"UPDATE", count64, func(n *neighbor) *optionalUint64 { return &counts(n).Updates }),
		yt.Scalar(at+"NOTIFICATION", yt.Uint, func(n *neighbor) *uint64 { return &messages(n).Notifications }),
		yt.Scalar(at+"last-notification-error-code", nameOrNumber(errorCodes), func(n *neighbor) *uint8 { return &messages(n).LastError.Code }),
		yt.Scalar(at+"last-notification-error-subcode", nameOrNumber(errorSubcodes), func(n *neighbor) *uint8 { return &messages(n).LastError.Subcode }),
		timeLeaf(at+"last-notification-time", secondsAgo, true, func(n *neighbor) *time.Time { return &messages(n).LastError.At }),

		// SONiC's agents add the other types of message, each in its own spelling.
		yt.Scalar(at+"OPEN", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Opens }),
		yt.Scalar(at+"open", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Opens }),
		yt.Scalar(at+"KEEPALIVE", count64, func(n *neighbor) *optionalUint64 { return &counts(n).Keepalives }),
		yt.Scalar(at+"keepalive", count64, func(n *neighbor) *optionalUint64 { return &counts(n).Keepalives }),
		yt.Scalar(at+"ROUTEREFRESH", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Refreshes }),
		yt.Scalar(at+"route-refresh", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Refreshes }),
		yt.Scalar(at+"NOTIFICATON", yt.Uint, func(n *neighbor) *uint64 { return &messages(n).Notifications }), //nolint:misspell // As Aviz spells it.
	}
}

// vendorLeaves are the augments that fill what OpenConfig lacks.
func vendorLeaves() []yt.Leaf[neighbor] {
	return []yt.Leaf[neighbor]{
		// EOS, and Broadcom SONiC.
		yt.Scalar("state/neighbor-router-id", peers.ID, func(n *neighbor) *[4]byte { return &n.RemoteID }),
		yt.Scalar("state/remote-router-id", peers.ID, func(n *neighbor) *[4]byte { return &n.RemoteID }),
		// IOS XR.
		yt.Scalar("state/cisco/all-msg-rx-count", count64, func(n *neighbor) *optionalUint64 { return &n.In.Total }),
		yt.Scalar("state/cisco/all-msg-tx-count", count64, func(n *neighbor) *optionalUint64 { return &n.Out.Total }),
	}
}

func familyLeaves() []yt.Leaf[bgp.Family] {
	return []yt.Leaf[bgp.Family]{
		yt.KeyCopy[bgp.Family]("state/afi-safi-name"),
		yt.Scalar("state/active", flag, func(f *bgp.Family) *optionalBool { return &f.Active }),
		yt.Scalar("state/enabled", flag, func(f *bgp.Family) *optionalBool { return &f.Enabled }),
		yt.Scalar("state/prefixes/received-pre-policy", count32, func(f *bgp.Family) *optionalUint32 { return &f.PrePolicy }),
		yt.Scalar("state/prefixes/received", count32, func(f *bgp.Family) *optionalUint32 { return &f.Accepted }),
		yt.Scalar("state/prefixes/installed", count32, func(f *bgp.Family) *optionalUint32 { return &f.Installed }),
		yt.Scalar("state/prefixes/sent", count32, func(f *bgp.Family) *optionalUint32 { return &f.Sent }),
	}
}

// prefixLimitLeaves are below a container that is named after the family.
func prefixLimitLeaves() (leaves []yt.Leaf[bgp.Family]) {
	for _, family := range []string{
		"ipv4-unicast", "ipv6-unicast", "ipv4-labeled-unicast", "ipv6-labeled-unicast",
		"l3vpn-ipv4-unicast", "l3vpn-ipv6-unicast", "l2vpn-evpn",
	} {
		at := family + "/prefix-limit/state/"
		leaves = append(leaves, yt.WithConfig(
			yt.Scalar(at+"max-prefixes", yt.Uint, func(f *bgp.Family) *uint32 { return &f.Limit }),
			yt.Scalar(at+"warning-threshold-pct", yt.Uint, func(f *bgp.Family) *uint8 { return &f.WarnPercent }),
		)...)
	}
	return leaves
}

func timeLeaf(path string, secondsAgo, zeroIsNever bool, field func(*neighbor) *time.Time) yt.Leaf[neighbor] {
	if secondsAgo {
		return yt.Custom(path, peers.SecondsAgo(zeroIsNever), field)
	}
	return yt.Scalar(path, yt.Time, field)
}
