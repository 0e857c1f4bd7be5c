// Package openconfig reads routers through the OpenConfig models.
package openconfig

import (
	"cmp"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/platform"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// Name is the model's.
const Name = "openconfig"

// The keys that OpenConfig has beyond those of package peers.
const (
	keyIdentifier = peers.KeyUnused + iota
	// keyEntry is the prefix of a route, or the index of a set that routes share.
	keyEntry
	keyPathID
	// keyItem is the index of an AS path segment, or the type of an unknown attribute.
	keyItem
)

// Models returns OpenConfig with BGP under the network instances, and with /bgp at the top
// as it was before openconfig-bgp 7.0.0.
func Models(env model.Env) []model.Model {
	old := newModel(env, bgpPaths{topLevel: true})
	old.Layout = "top-level /bgp"
	return []model.Model{newModel(env, bgpPaths{instances: env.NetworkInstances, protocol: env.ProtocolName}), old}
}

func newModel(env model.Env, paths bgpPaths) model.Model {
	schema := peerSchema
	if env.SecondsAgo {
		schema = secondsAgoSchema
	}
	m := model.Model{Name: Name, Leaves: leafNames, Updates: updates, Feeds: []model.Feed{peers.NewFeed(env, schema, peerPlan(paths))}}
	if env.Routes {
		m.Feeds = append(m.Feeds, newRouteFeed(env, paths))
	}
	if env.Interfaces {
		m.Feeds = append(m.Feeds, newInterfaceFeed(env))
	}
	if env.Platform {
		m.Feeds = append(m.Feeds, platform.NewFeed(env, platformSchema, platformPlan()))
	}
	return m
}

// RouteFeed returns the feed of OpenConfig's RIB, for a router whose peers are read in its
// own model.
func RouteFeed(env model.Env) model.Feed {
	feed := newRouteFeed(env, bgpPaths{instances: env.NetworkInstances, protocol: env.ProtocolName})
	feed.origins = []string{"openconfig"}
	return feed
}

func instanceList(root *yangtree.Node) *yangtree.Node {
	return root.List("network-instances/network-instance",
		yangtree.ListKey{Name: "name", Key: peers.KeyInstance},
		yangtree.ListKey{Name: "instance-name", Key: peers.KeyInstance}) // Old Junos.
}

// bgpRoots declares both places where routers have the bgp container.
func bgpRoots(root *yangtree.Node) []*yangtree.Node {
	protocol := instanceList(root).List("protocols/protocol",
		yangtree.ListKey{Name: "identifier", Key: keyIdentifier, Only: "BGP"},
		yangtree.ListKey{Name: "name", Key: peers.KeyProtocol})
	return []*yangtree.Node{protocol.At("bgp"), root.At("bgp")}
}

// bgpPaths writes paths under the bgp container. Keys that it is not given are wildcards.
type bgpPaths struct {
	topLevel  bool
	instances []string
	protocol  string
}

func (b bgpPaths) group(name string, relative ...string) telemetry.PathGroup {
	return telemetry.PathGroup{Name: name, Paths: func() (paths []*gnmi.Path) {
		for _, path := range relative {
			paths = append(paths, b.inEachInstance(path)...)
		}
		return paths
	}}
}

func (b bgpPaths) inEachInstance(relative string) []*gnmi.Path {
	if rest, inRIB := strings.CutPrefix(relative, "rib/"); b.topLevel && inRIB {
		return []*gnmi.Path{model.Path("openconfig-rib-bgp", "bgp-rib/"+rest)}
	} else if b.topLevel {
		return []*gnmi.Path{model.Path("openconfig-bgp", "bgp/"+relative)}
	}
	path := model.Path("openconfig-network-instance", "network-instances/network-instance/protocols/protocol/bgp/"+relative)
	path.Elem[3].Key = map[string]string{"identifier": "BGP", "name": cmp.Or(b.protocol, "*")}
	return model.InInstances(b.instances, 1, "name", path)
}
