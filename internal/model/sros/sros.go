// Package sros reads Nokia SR OS through its own models, nokia-state and nokia-conf.
package sros

import (
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// Name is the model's.
const Name = "sros"

// baseRouter is the name of the default instance.
const baseRouter = "Base"

// Model returns SR OS's model, which is only read and has no routes.
func Model(env model.Env) model.Model {
	plan := allInstancesPlan
	if len(env.NetworkInstances) > 0 {
		plan = peerPlan(env.NetworkInstances)
	}
	return model.Model{Name: Name, Leaves: leafNames, Feeds: []model.Feed{peers.NewFeed(env, peerSchema, plan)}}
}

// allInstancesPlan is shared by the routers, and never changed.
var allInstancesPlan = peerPlan(nil)

// instanceLists declares the two kinds of network instance under /state or /configure.
func instanceLists(root *yangtree.Node) []*yangtree.Node {
	return []*yangtree.Node{
		root.List("router", yangtree.ListKey{Name: "router-name", Key: peers.KeyInstance}),
		root.At("service").Without(peers.KeyInstance, baseRouter).List("vprn", yangtree.ListKey{Name: "service-name", Key: peers.KeyInstance}),
	}
}

// instancePaths writes paths under the instances of /state or /configure.
type instancePaths struct {
	module, root string
	// names is empty for all instances.
	names []string
}

func (p instancePaths) group(name string, relative ...string) telemetry.PathGroup {
	routers := slices.DeleteFunc(slices.Clone(p.names), func(name string) bool { return name != baseRouter })
	vprns := slices.DeleteFunc(slices.Clone(p.names), func(name string) bool { return name == baseRouter })
	return telemetry.PathGroup{Name: name, Paths: func() (paths []*gnmi.Path) {
		for _, text := range relative {
			if len(p.names) == 0 || len(routers) > 0 {
				paths = append(paths, model.InInstances(routers, 1, "router-name", model.Path(p.module, p.root+"/router/"+text))...)
			}
			if len(p.names) == 0 || len(vprns) > 0 {
				paths = append(paths, model.InInstances(vprns, 2, "service-name", model.Path(p.module, p.root+"/service/vprn/"+text))...)
			}
		}
		return paths
	}}
}
