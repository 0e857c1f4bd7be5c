package openconfig

import (
	"net/netip"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const neighborState = "neighbors/neighbor[neighbor-address=*]/state/"

// lastErrorPaths is shared by the routers, and never changed.
var lastErrorPaths = func() (paths []string) {
	for _, direction := range []string{"received", "sent"} {
		at := neighborState + "messages/" + direction + "/last-notification-"
		paths = append(paths, at+"error-code", at+"error-subcode", at+"time")
	}
	return paths
}()

func peerPlan(paths bgpPaths) telemetry.Plan {
	plan := telemetry.Plan{
		Required:  paths.group("neighbors", "neighbors"),
		Preferred: paths.group("global", "global"),
		Sampled: []telemetry.PathGroup{
			paths.group("peer-groups", "peer-groups"),
			model.Group("system", "openconfig-system", "system/state"),
		},
		OnChange: []telemetry.PathGroup{
			paths.group("session-state", neighborState+"session-state"),
			paths.group("last-notification", lastErrorPaths...),
			paths.group("enabled", neighborState+"enabled"),
		},
	}
	if paths.topLevel {
		plan.Cost = 4
	} else {
		plan.Sampled = append(plan.Sampled, telemetry.PathGroup{Name: "instance types", Expendable: true, Paths: func() []*gnmi.Path {
			return model.InInstances(paths.instances, 1, "name", model.Path("openconfig-network-instance", "network-instances/network-instance/state/type"))
		}})
	}
	return plan
}

// The schemas are never changed.
var peerSchema, secondsAgoSchema = newPeerSchema(false), newPeerSchema(true)

// The parsers of optional fields are never changed.
var flag, seconds, count32, count64 = peers.Flag, peers.Seconds, peers.Count32, peers.Count64

type (
	neighbor = peers.Neighbor
	global   = peers.Global

	optionalBool   = bgp.Optional[bool]
	optionalUint32 = bgp.Optional[uint32]
	optionalUint64 = bgp.Optional[uint64]
	optionalQuad   = bgp.Optional[[4]byte]
)

func newPeerSchema(secondsAgo bool) *peers.Schema {
	s := peers.NewSchema(families)
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	s.SharedGroups = true
	if !secondsAgo {
		s.Clock.Declare(s.Root.At("system"), yt.Custom("state/current-datetime", peers.ClockError, func(c *peers.Clock) *time.Duration { return &c.Error }))
	}
	s.Instances.Declare(instanceList(&s.Root), yt.WithConfig(
		yt.Scalar("state/type", peers.IsOneOf(instanceTypes), func(in *peers.Instance) *bool { return &in.Default }))...)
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
		yt.Scalar("state/session-state", peers.State, func(n *neighbor) *bgp.State { return &n.State }).Watched(),
		yt.Scalar("state/established-transitions", count64, func(n *neighbor) *optionalUint64 { return &n.Transitions }),
		timeLeaf("state/last-established", secondsAgo, false, func(n *neighbor) *time.Time { return &n.LastEstablished }),
		yt.Custom("state/supported-capabilities", peers.Known(capabilities), func(n *neighbor) *[]uint8 { return &n.Capabilities }),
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
		yt.Scalar(at+"last-notification-error-code", peers.NameOrNumber(errorCodes), func(n *neighbor) *uint8 { return &messages(n).LastError.Code }),
		yt.Scalar(at+"last-notification-error-subcode", peers.NameOrNumber(errorSubcodes), func(n *neighbor) *uint8 { return &messages(n).LastError.Subcode }),
		timeLeaf(at+"last-notification-time", secondsAgo, true, func(n *neighbor) *time.Time { return &messages(n).LastError.At }),

		// SONiC's agents add the other types of message.
		yt.Scalar(at+"OPEN", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Opens }),
		yt.Scalar(at+"KEEPALIVE", count64, func(n *neighbor) *optionalUint64 { return &counts(n).Keepalives }),
		yt.Scalar(at+"ROUTEREFRESH", yt.Uint, func(n *neighbor) *uint64 { return &counts(n).Refreshes }),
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

func familyLeaves() []yt.Leaf[peers.Prefixes] {
	return []yt.Leaf[peers.Prefixes]{
		yt.KeyCopy[peers.Prefixes]("state/afi-safi-name"),
		yt.Scalar("state/active", flag, func(f *peers.Prefixes) *optionalBool { return &f.Active }),
		yt.Scalar("state/enabled", flag, func(f *peers.Prefixes) *optionalBool { return &f.Enabled }),
		yt.Scalar("state/prefixes/received-pre-policy", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.PrePolicy }),
		yt.Scalar("state/prefixes/received", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.Received }),
		// Junos adds these two.
		yt.Scalar("state/prefixes/accepted", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.Accepted }),
		yt.Scalar("state/prefixes/rejected", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.Rejected }),
		yt.Scalar("state/prefixes/installed", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.Installed }),
		yt.Scalar("state/prefixes/sent", count32, func(f *peers.Prefixes) *optionalUint32 { return &f.Sent }),
	}
}

// prefixLimitLeaves are below a container that is named after the family.
func prefixLimitLeaves() (leaves []yt.Leaf[peers.Prefixes]) {
	for _, family := range []string{
		"ipv4-unicast", "ipv6-unicast", "ipv4-labeled-unicast", "ipv6-labeled-unicast",
		"l3vpn-ipv4-unicast", "l3vpn-ipv6-unicast", "l2vpn-evpn",
	} {
		at := family + "/prefix-limit/state/"
		leaves = append(leaves, yt.WithConfig(
			yt.Scalar(at+"max-prefixes", yt.Uint, func(f *peers.Prefixes) *uint32 { return &f.Limit }),
			yt.Scalar(at+"warning-threshold-pct", yt.Uint, func(f *peers.Prefixes) *uint8 { return &f.WarnPercent }),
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

func leafNames() map[model.Fact]string {
	return map[model.Fact]string{
		model.Hostname: "/system/state/hostname", model.BootTime: "/system/state/boot-time",
		model.LocalAS: "global/state/as", model.LocalID: "global/state/router-id",
		model.SessionState: "state/session-state", model.RemoteAS: "state/peer-as", model.Description: "state/description",
		model.RemoteID: "a vendor's remote router ID", model.TotalMessages: "a vendor's message totals",
		model.LocalAddress: "transport/state/local-address",
		model.LocalPort:    "transport/state/local-port", model.RemotePort: "transport/state/remote-port",
		model.UpdatesIn: "state/messages/received/UPDATE", model.UpdatesOut: "state/messages/sent/UPDATE",
		model.LastError:   "state/messages/*/last-notification-error-code",
		model.Transitions: "state/established-transitions", model.LastEstablished: "state/last-established",
		model.NegotiatedHold: "timers/state/negotiated-hold-time", model.ConnectRetry: "timers/state/connect-retry",
		model.HoldTime: "timers/state/hold-time", model.Keepalive: "timers/state/keepalive-interval",
		model.MinAdvertisement: "timers/state/minimum-advertisement-interval",
		model.PrefixCounts:     "afi-safis/afi-safi/state/prefixes",
	}
}
