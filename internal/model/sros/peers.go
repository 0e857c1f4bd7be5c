package sros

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

// peerPlan asks for no container above a neighbor's statistics, since bgp holds the RIB. It asks
// for configuration leaf by leaf, since each level of that holds an authentication key.
// Configuration is optional: it needs a permission of its own.
func peerPlan(instances []string) telemetry.Plan {
	const statistics = "bgp/neighbor[ip-address=*]/statistics"
	state, configure := instancePaths{"nokia-state", "state", instances}, instancePaths{"nokia-conf", "configure", instances}
	configured := slices.Concat(
		[]string{"autonomous-system"},
		model.Under("bgp", yt.Paths(globalLeaves())...),
		model.Under("bgp/group[group-name=*]", yt.Paths(groupLeaves())...),
		model.Under("bgp/neighbor[ip-address=*]", yt.Paths(configuredLeaves())...),
	)
	return telemetry.Plan{
		Cost: 6, Modules: []string{"nokia-state"}, Origins: []string{""},
		Required:  state.group("statistics", statistics),
		Preferred: state.group("oper-router-id", "oper-router-id"),
		Sampled: []telemetry.PathGroup{
			model.Group("system", "nokia-state", "state/system/oper-name", "state/system/up-time"),
			configure.group("configuration", configured...),
		},
		OnChange: []telemetry.PathGroup{
			state.group("session-state", statistics+"/session-state"),
			// A leaf that returns to its default is no longer sampled, and only a delete says so at once.
			configure.group("changes of configuration", configured...),
		},
	}
}

// peerSchema is never changed.
var peerSchema = newPeerSchema()

type (
	neighbor = peers.Neighbor
	global   = peers.Global
	prefixes = peers.Prefixes

	optionalUint32 = bgp.Optional[uint32]
	optionalUint64 = bgp.Optional[uint64]
)

func newPeerSchema() *peers.Schema {
	s := peers.NewSchema(families)
	s.DefaultName, s.Complete = baseRouter, complete
	s.System.Declare(s.Root.At("state/system"),
		yt.Text("oper-name", func(s *bgp.System) *string { return &s.Hostname }),
		yt.Custom("up-time", peers.Elapsed(time.Millisecond), func(s *bgp.System) *time.Time { return &s.Boot }),
	)
	address := yt.ListKey{Name: "ip-address", Key: peers.KeyPeer}
	for _, instance := range instanceLists(s.Root.At("state")) {
		s.Instances.Declare(instance, yt.Scalar("oper-router-id", peers.ID, func(in *peers.Instance) *[4]byte { return &in.RouterID }))
		statistics := instance.List("bgp/neighbor", address).At("statistics")
		s.Neighbors.Declare(statistics, stateLeaves()...)
		for name := range families {
			s.Families.Declare(statistics.Entry("family-prefix/"+name, peers.KeyFamily), familyLeaves()...)
		}
	}
	for _, instance := range instanceLists(s.Root.At("configure")) {
		s.Instances.Declare(instance, yt.Scalar("autonomous-system", peers.AS, func(in *peers.Instance) *uint32 { return &in.AS }))
		s.Globals.Declare(instance.At("bgp"), globalLeaves()...)
		s.Groups.Declare(instance.List("bgp/group", yt.ListKey{Name: "group-name", Key: peers.KeyPeer}), groupLeaves()...)
		s.Neighbors.Declare(instance.List("bgp/neighbor", address), configuredLeaves()...)
	}
	return s
}

func stateLeaves() []yt.Leaf[neighbor] {
	return []yt.Leaf[neighbor]{
		yt.Scalar("session-state", peers.State, func(n *neighbor) *bgp.State { return &n.State }).Watched(),
		yt.Scalar("peer-as", peers.AS, func(n *neighbor) *uint32 { return &n.DynamicAS }),
		yt.Scalar("peer-identifier", peers.ID, func(n *neighbor) *[4]byte { return &n.RemoteID }),
		yt.Scalar("operational-local-address", peers.Endpoint, func(n *neighbor) *netip.Addr { return &n.LocalIP }),
		yt.Scalar("operational-remote-address", peers.Endpoint, func(n *neighbor) *netip.Addr { return &n.RemoteIP }),
		yt.Scalar("local-port", yt.Uint, func(n *neighbor) *uint16 { return &n.LocalPort }),
		yt.Scalar("peer-port", yt.Uint, func(n *neighbor) *uint16 { return &n.RemotePort }),
		yt.Scalar("established-transitions", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.Transitions }),
		yt.Scalar("last-established-time", yt.Time, func(n *neighbor) *time.Time { return &n.LastEstablished }),
		yt.Custom("in-update-elapsed-time", peers.Elapsed(10*time.Millisecond), func(n *neighbor) *time.Time { return &n.LastUpdate }),
		yt.Scalar("hold-time-interval", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.NegotiatedHold }),
		yt.Scalar("keep-alive-interval", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.NegotiatedKeepalive }),
		yt.Scalar("received/updates", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.In.Updates }),
		yt.Scalar("received/messages", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.In.Total }),
		yt.Scalar("sent/updates", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.Out.Updates }),
		yt.Scalar("sent/messages", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.Out.Total }),
		yt.Custom("negotiated-family", peers.Known(families), func(n *neighbor) *[]peers.Family { return &n.Negotiated }),
	}
}

func familyLeaves() []yt.Leaf[prefixes] {
	return []yt.Leaf[prefixes]{
		yt.Scalar("received", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.PrePolicy }),
		yt.Scalar("rejected", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Rejected }),
		yt.Scalar("active", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Installed }),
		yt.Scalar("sent", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Sent }),
	}
}

// inheritedLeaves are the configuration that a neighbor, a group and bgp all have.
func inheritedLeaves[R any](of func(*R) *neighbor) []yt.Leaf[R] {
	return []yt.Leaf[R]{
		yt.Scalar("admin-state", peers.AdminState, func(r *R) *bool { return &of(r).Enabled }),
		yt.Scalar("local-as/as-number", peers.AS, func(r *R) *uint32 { return &of(r).OverridingAS }),
		yt.Scalar("hold-time/seconds", peers.Seconds, func(r *R) *optionalUint32 { return &of(r).Timers.Hold }),
		yt.Scalar("keepalive", peers.Seconds, func(r *R) *optionalUint32 { return &of(r).Timers.Keepalive }),
		yt.Scalar("connect-retry", peers.Seconds, func(r *R) *optionalUint32 { return &of(r).Timers.ConnectRetry }),
		yt.Scalar("min-route-advertisement", peers.Seconds, func(r *R) *optionalUint32 { return &of(r).Timers.MinAdvertisement }),
	}
}

func globalLeaves() []yt.Leaf[global] {
	return append(
		inheritedLeaves(func(g *global) *neighbor { return &g.Neighbor }),
		yt.Scalar("router-id", peers.ID, func(g *global) *[4]byte { return &g.LocalID }),
	)
}

func groupLeaves() []yt.Leaf[neighbor] {
	return append(
		inheritedLeaves(func(n *neighbor) *neighbor { return n }),
		yt.Scalar("peer-as", peers.AS, func(n *neighbor) *uint32 { return &n.RemoteAS }),
	)
}

func configuredLeaves() []yt.Leaf[neighbor] {
	return append(
		groupLeaves(),
		yt.Text("description", func(n *neighbor) *string { return &n.Description }),
		yt.Text("group", func(n *neighbor) *string { return &n.Group }),
	)
}

func complete(n *neighbor) {
	n.ReadOnly = true
	// The router leaves out a timer that is at its default. That is known only of a neighbor
	// whose configuration has come, which a dynamic one does not have.
	if t := &n.Timers; n.Group != "" || n.RemoteAS != 0 {
		t.Hold, t.Keepalive = t.Hold.Or(bgp.Some[uint32](90)), t.Keepalive.Or(bgp.Some[uint32](30))
		t.ConnectRetry, t.MinAdvertisement = t.ConnectRetry.Or(bgp.Some[uint32](120)), t.MinAdvertisement.Or(bgp.Some[uint32](30))
	}
	// The time is that of the last move into Established, which says nothing of a fall.
	if n.State != bgp.Established {
		n.LastEstablished = time.Time{}
	}
	for i := range n.Families {
		if f := &n.Families[i]; len(n.Negotiated) > 0 {
			f.Active = bgp.Some(slices.Contains(n.Negotiated, peers.Family{AFI: f.AFI, SAFI: f.SAFI}))
		}
	}
	n.Families = slices.DeleteFunc(n.Families, isUnused)
}

// isUnused reports whether a family is one of the many that the router lists with zeros. Where it
// does not say which were negotiated, as for a session that is down, plain unicast stays.
func isUnused(f bgp.Family) bool {
	const unicast = 1
	return f.PrePolicy.Value == 0 && f.Sent.Value == 0 && !f.Active.Or(bgp.Some(f.SAFI == unicast)).Value
}

// families has the numbers of IANA's registries. It is never changed.
var families = yt.Enum[peers.Family]{
	"ipv4": {AFI: 1, SAFI: 1}, "ipv6": {AFI: 2, SAFI: 1},
	"mcast-ipv4": {AFI: 1, SAFI: 2}, "mcast-ipv6": {AFI: 2, SAFI: 2},
	"label-ipv4": {AFI: 1, SAFI: 4}, "label-ipv6": {AFI: 2, SAFI: 4},
	"mvpn-ipv4": {AFI: 1, SAFI: 5}, "mvpn-ipv6": {AFI: 2, SAFI: 5},
	"sr-policy-ipv4": {AFI: 1, SAFI: 73}, "sr-policy-ipv6": {AFI: 2, SAFI: 73},
	"vpn-ipv4": {AFI: 1, SAFI: 128}, "vpn-ipv6": {AFI: 2, SAFI: 128},
	"mcast-vpn-ipv4": {AFI: 1, SAFI: 129}, "mcast-vpn-ipv6": {AFI: 2, SAFI: 129},
	"flow-ipv4": {AFI: 1, SAFI: 133}, "flow-ipv6": {AFI: 2, SAFI: 133},
	"flow-vpn-ipv4": {AFI: 1, SAFI: 134}, "flow-vpn-ipv6": {AFI: 2, SAFI: 134},
	"mdt-safi": {AFI: 1, SAFI: 66}, "route-target": {AFI: 1, SAFI: 132},
	"ms-pw": {AFI: 25, SAFI: 6}, "l2-vpn": {AFI: 25, SAFI: 65}, "evpn": {AFI: 25, SAFI: 70},
	"bgp-ls": {AFI: 16388, SAFI: 71},
}

// leafNames lacks the last error, which the router has only as free text.
func leafNames() map[model.Fact]string {
	const configured = "/configure: "
	return map[model.Fact]string{
		model.Hostname: "/state/system/oper-name", model.BootTime: "/state/system/up-time",
		model.LocalAS: configured + "autonomous-system", model.LocalID: "oper-router-id",
		model.RemoteAS: configured + "peer-as", model.Description: configured + "description",
		model.SessionState: "statistics/session-state", model.RemoteID: "statistics/peer-identifier",
		model.LocalAddress: "statistics/operational-local-address",
		model.LocalPort:    "statistics/local-port", model.RemotePort: "statistics/peer-port",
		model.UpdatesIn: "statistics/received/updates", model.UpdatesOut: "statistics/sent/updates",
		model.TotalMessages: "statistics/*/messages", model.PrefixCounts: "statistics/family-prefix",
		model.Transitions: "statistics/established-transitions", model.LastEstablished: "statistics/last-established-time",
		model.NegotiatedHold: "statistics/hold-time-interval", model.ConnectRetry: configured + "connect-retry",
		model.HoldTime: configured + "hold-time/seconds", model.Keepalive: configured + "keepalive",
		model.MinAdvertisement: configured + "min-route-advertisement",
	}
}
