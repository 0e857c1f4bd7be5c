package srlinux

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const (
	instanceModule = "srl_nokia-network-instance"
	bgpPath        = "network-instance[name=*]/protocols/bgp"
	neighborPath   = bgpPath + "/neighbor[peer-address=*]"

	// keyLocalAS is the key of local-as, which was a list before 23.3.
	keyLocalAS = peers.KeyUnused
)

// newPeerPlan names the parts of a neighbor one by one, because the whole holds its password.
// Required has those that every release has.
func newPeerPlan() telemetry.Plan {
	ofNeighbor := func(name string, paths ...string) telemetry.PathGroup {
		return model.Group(name, instanceModule, model.Under(neighborPath, paths...)...)
	}
	inSomeReleases := func(g telemetry.PathGroup) telemetry.PathGroup {
		g.Expendable = true
		return g
	}
	lastError := []string{"last-notification-error-code", "last-notification-error-subcode", "last-notification-time"}
	return telemetry.Plan{
		// The origin native is needed if the server's yang-models is openconfig.
		Cost: 1, Modules: []string{"srl_nokia-bgp"}, Origins: []string{"", "native"},
		Required: ofNeighbor("neighbor", "session-state", "admin-state", "description", "peer-as", "peer-group", "local-as",
			"dynamic-neighbor", "last-established", "established-transitions", "advertised-capabilities", "received-capabilities",
			"route-reflector", "timers", "transport", "received-messages", "sent-messages"),
		Preferred: model.Group("bgp", instanceModule, model.Under(bgpPath, "autonomous-system", "router-id", "admin-state")...),
		Sampled: []telemetry.PathGroup{
			systemGroup(),
			model.Group("groups and instance types", instanceModule, bgpPath+"/group[group-name=*]/admin-state", "network-instance[name=*]/type"),
			inSomeReleases(ofNeighbor("peer-router-id", "peer-router-id")),
			inSomeReleases(ofNeighbor("afi-safi", "afi-safi[afi-safi-name=*]")),
			inSomeReleases(ofNeighbor("families before 23.3", oldFamilies()...)),
			inSomeReleases(ofNeighbor("errors of 2021", lastError[:2]...)),
		},
		OnChange: []telemetry.PathGroup{
			ofNeighbor("session-state", "session-state"),
			ofNeighbor("admin-state", "admin-state"),
			inSomeReleases(ofNeighbor("last-notification",
				slices.Concat(model.Under("received-messages", lastError...), model.Under("sent-messages", lastError...))...)),
		},
	}
}

func systemGroup() telemetry.PathGroup {
	return model.Group("system", "srl_nokia-system", "system/name/host-name", "system/information/last-booted")
}

func systemLeaves() []yt.Leaf[bgp.System] {
	return []yt.Leaf[bgp.System]{
		yt.Text("name/host-name", func(s *bgp.System) *string { return &s.Hostname }),
		yt.Scalar("information/last-booted", yt.Time, func(s *bgp.System) *time.Time { return &s.Boot }),
	}
}

// oldFamilies are the containers that a neighbor had in place of afi-safi before 23.3.
func oldFamilies() []string { return []string{"ipv4-unicast", "ipv6-unicast", "evpn"} }

// peerSchema is never changed.
var peerSchema = newPeerSchema()

type (
	neighbor = peers.Neighbor
	global   = peers.Global
	prefixes = peers.Prefixes

	optionalBool   = bgp.Optional[bool]
	optionalUint32 = bgp.Optional[uint32]
	optionalUint64 = bgp.Optional[uint64]
)

func newPeerSchema() *peers.Schema {
	s := peers.NewSchema(families)
	s.Complete = complete
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	instance := s.Root.List("network-instance", yt.ListKey{Name: "name", Key: peers.KeyInstance})
	s.Instances.Declare(instance, yt.Scalar("type", peers.IsOneOf(instanceTypes), func(in *peers.Instance) *bool { return &in.Default }))

	root := instance.At("protocols/bgp")
	s.Globals.Declare(root,
		yt.Scalar("autonomous-system", peers.AS, func(g *global) *uint32 { return &g.LocalAS }),
		yt.Scalar("router-id", peers.ID, func(g *global) *[4]byte { return &g.LocalID }),
		yt.Scalar("admin-state", peers.AdminState, func(g *global) *bool { return &g.Enabled }),
	)
	// A neighbor's state shows all else that it inherits from its group.
	s.Groups.Declare(root.List("group", yt.ListKey{Name: "group-name", Key: peers.KeyPeer}),
		yt.Scalar("admin-state", peers.AdminState, func(n *neighbor) *bool { return &n.Enabled }))

	list := root.List("neighbor", yt.ListKey{Name: "peer-address", Key: peers.KeyPeer})
	list.List("local-as", yt.ListKey{Name: "as-number", Key: keyLocalAS})
	s.Neighbors.Declare(list, slices.Concat(
		neighborLeaves(), timerLeaves(),
		errorLeaves("", func(n *neighbor) *bgp.Error { return &n.UndirectedError }),
		messageLeaves("received-messages/", func(n *neighbor) *bgp.Messages { return &n.Received }, func(n *neighbor) *peers.MessageCounts { return &n.In }),
		messageLeaves("sent-messages/", func(n *neighbor) *bgp.Messages { return &n.Sent }, func(n *neighbor) *peers.MessageCounts { return &n.Out }),
	)...)
	s.Families.Declare(list.List("afi-safi", yt.ListKey{Name: "afi-safi-name", Key: peers.KeyFamily}), familyLeaves()...)
	for name := range families {
		// The container was renamed when a second limit was added.
		s.Families.Declare(list.At("afi-safi/"+name), slices.Concat(limitLeaves("prefix-limit/"), limitLeaves("prefix-limit-received/"))...)
	}
	for _, name := range oldFamilies() {
		s.Families.Declare(list.Entry(name, peers.KeyFamily), slices.Concat(familyLeaves(), limitLeaves("prefix-limit/"))...)
	}
	return s
}

func neighborLeaves() []yt.Leaf[neighbor] {
	return append(
		yt.AsConfig(yt.Custom("local-as/prepend-global-as", localASFromKey, func(n *neighbor) *uint32 { return &n.LocalAS })),
		yt.Scalar("local-as/as-number", peers.AS, func(n *neighbor) *uint32 { return &n.LocalAS }),
		yt.Scalar("session-state", peers.State, func(n *neighbor) *bgp.State { return &n.State }).Watched(),
		yt.Scalar("admin-state", peers.AdminState, func(n *neighbor) *bool { return &n.Enabled }),
		yt.Text("description", func(n *neighbor) *string { return &n.Description }),
		yt.Text("peer-group", func(n *neighbor) *string { return &n.Group }),
		// An edit would make a configured neighbor of a dynamic one.
		yt.Scalar("dynamic-neighbor", yt.Bool, func(n *neighbor) *bool { return &n.ReadOnly }),
		yt.Scalar("peer-as", peers.AS, func(n *neighbor) *uint32 { return &n.RemoteAS }),
		yt.Scalar("peer-router-id", peers.ID, func(n *neighbor) *[4]byte { return &n.RemoteID }),
		yt.Scalar("established-transitions", peers.Count64, func(n *neighbor) *optionalUint64 { return &n.Transitions }),
		yt.Scalar("last-established", yt.Time, func(n *neighbor) *time.Time { return &n.LastEstablished }),
		yt.Scalar("received-messages/last-update-time", yt.Time, func(n *neighbor) *time.Time { return &n.LastUpdate }),
		yt.Custom("advertised-capabilities", peers.Known(capabilities), func(n *neighbor) *[]uint8 { return &n.OwnCapabilities }),
		yt.Custom("received-capabilities", peers.Known(capabilities), func(n *neighbor) *[]uint8 { return &n.Capabilities }),
		yt.Scalar("route-reflector/client", peers.Flag, func(n *neighbor) *optionalBool { return &n.ReflectorClient }),
		yt.Scalar("route-reflector/cluster-id", model.Optional(peers.ID), func(n *neighbor) *bgp.Optional[[4]byte] { return &n.ClusterID }),
		yt.Scalar("transport/local-address", peers.Endpoint, func(n *neighbor) *netip.Addr { return &n.LocalIP }),
		yt.Scalar("transport/local-port", yt.Uint, func(n *neighbor) *uint16 { return &n.LocalPort }),
		yt.Scalar("transport/remote-port", yt.Uint, func(n *neighbor) *uint16 { return &n.RemotePort }),
	)
}

// localASFromKey reads the key of the local-as entry that a flag is in, since a key need not
// come as a leaf too. Where it does, that leaf counts instead.
func localASFromKey(at *yt.Cursor, values []gnmiwire.Value, as *uint32) (changed bool, err error) {
	if _, err := yt.Parser[bool](yt.Bool).One(values); err != nil {
		return false, err
	}
	old := *as
	*as, err = yt.Parser[uint32](peers.AS).One([]gnmiwire.Value{{Kind: gnmiwire.Text, Bytes: at.Key(keyLocalAS)}})
	return *as != old, err
}

func timerLeaves() []yt.Leaf[neighbor] {
	return []yt.Leaf[neighbor]{
		yt.Scalar("timers/connect-retry", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.ConnectRetry }),
		yt.Scalar("timers/hold-time", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.Hold }),
		yt.Scalar("timers/keepalive-interval", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.Keepalive }),
		yt.Scalar("timers/minimum-advertisement-interval", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.MinAdvertisement }),
		yt.Scalar("timers/negotiated-hold-time", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.NegotiatedHold }),
		yt.Scalar("timers/negotiated-keepalive-interval", peers.Seconds, func(n *neighbor) *optionalUint32 { return &n.Timers.NegotiatedKeepalive }),
	}
}

func messageLeaves(at string, messages func(*neighbor) *bgp.Messages, counts func(*neighbor) *peers.MessageCounts) []yt.Leaf[neighbor] {
	return append(
		errorLeaves(at, func(n *neighbor) *bgp.Error { return &messages(n).LastError }),
		yt.Scalar(at+"last-notification-time", yt.Time, func(n *neighbor) *time.Time { return &messages(n).LastError.At }),
		yt.Scalar(at+"total-updates", peers.Count64, func(n *neighbor) *optionalUint64 { return &counts(n).Updates }),
		yt.Scalar(at+"total-messages", peers.Count64, func(n *neighbor) *optionalUint64 { return &counts(n).Total }),
		yt.Scalar(at+"total-notifications", yt.Uint, func(n *neighbor) *uint64 { return &messages(n).Notifications }),
	)
}

func errorLeaves(at string, last func(*neighbor) *bgp.Error) []yt.Leaf[neighbor] {
	return []yt.Leaf[neighbor]{
		yt.Scalar(at+"last-notification-error-code", errorCodes.Parse, func(n *neighbor) *uint8 { return &last(n).Code }),
		yt.Scalar(at+"last-notification-error-subcode", errorSubcodes.Parse, func(n *neighbor) *uint8 { return &last(n).Subcode }),
	}
}

func familyLeaves() []yt.Leaf[prefixes] {
	return []yt.Leaf[prefixes]{
		yt.Scalar("admin-state", model.Optional(peers.AdminState), func(f *prefixes) *optionalBool { return &f.Enabled }),
		yt.Scalar("oper-state", model.Optional(familyStates.Parse), func(f *prefixes) *optionalBool { return &f.Active }),
		yt.Scalar("received-routes", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.PrePolicy }),
		yt.Scalar("rejected-routes", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Rejected }),
		yt.Scalar("active-routes", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Installed }),
		yt.Scalar("sent-routes", peers.Count32, func(f *prefixes) *optionalUint32 { return &f.Sent }),
	}
}

func limitLeaves(at string) []yt.Leaf[prefixes] {
	return []yt.Leaf[prefixes]{
		yt.Scalar(at+"max-received-routes", yt.Map(yt.Uint[uint32], noLimitAsZero), func(f *prefixes) *uint32 { return &f.Limit }),
		yt.Scalar(at+"warning-threshold-pct", yt.Uint, func(f *prefixes) *uint8 { return &f.WarnPercent }),
	}
}

func noLimitAsZero(limit uint32) uint32 {
	if limit == math.MaxUint32 {
		return 0
	}
	return limit
}

// complete keeps the capabilities that both ends have, and drops the families that are
// switched off, which older releases list with zeros.
func complete(n *neighbor) {
	n.Capabilities = slices.DeleteFunc(n.Capabilities, func(code uint8) bool { return !slices.Contains(n.OwnCapabilities, code) })
	n.Families = slices.DeleteFunc(n.Families, func(f bgp.Family) bool { return f.Enabled == bgp.Some(false) && !f.Active.Value })
}

func leafNames() map[model.Fact]string {
	return map[model.Fact]string{
		model.Hostname: "/system/name/host-name", model.BootTime: "/system/information/last-booted",
		model.LocalAS: "bgp/autonomous-system", model.LocalID: "bgp/router-id",
		model.SessionState: "session-state", model.RemoteAS: "peer-as", model.Description: "description",
		model.RemoteID: "peer-router-id", model.LocalAddress: "transport/local-address",
		model.LocalPort: "transport/local-port", model.RemotePort: "transport/remote-port",
		model.UpdatesIn: "received-messages/total-updates", model.UpdatesOut: "sent-messages/total-updates",
		model.TotalMessages: "*-messages/total-messages", model.LastError: "*-messages/last-notification-error-code",
		model.Transitions: "established-transitions", model.LastEstablished: "last-established",
		model.NegotiatedHold: "timers/negotiated-hold-time", model.ConnectRetry: "timers/connect-retry",
		model.HoldTime: "timers/hold-time", model.Keepalive: "timers/keepalive-interval",
		model.MinAdvertisement: "timers/minimum-advertisement-interval", model.PrefixCounts: "afi-safi/received-routes",
	}
}
