// Package srlinux reads Nokia SR Linux through its own model, from release 21.3 on.
package srlinux

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/platform"
)

// Name is the model's.
const Name = "srlinux"

// peerPlan is shared by the routers, and never changed.
var peerPlan = newPeerPlan()

// Model returns SR Linux's model. It has more of a peer than OpenConfig has, so it is read
// even where OpenConfig is switched on. Routes then still come from OpenConfig's RIB.
func Model(env model.Env) model.Model {
	schema := peerSchema
	if len(env.NetworkInstances) > 0 {
		// A request may have 36 paths by default, which is too few to name each instance.
		schema = newPeerSchema()
		schema.KeepInstances(env.NetworkInstances)
	}
	m := model.Model{Name: Name, Leaves: leafNames, Updates: updates, Feeds: []model.Feed{peers.NewFeed(env, schema, peerPlan)}}
	if env.Platform {
		m.Feeds = append(m.Feeds, platform.NewFeed(env, platformSchema, platformPlan()))
	}
	if env.Routes {
		m.Feeds = append(m.Feeds, openconfig.RouteFeed(env))
	}
	if env.Interfaces {
		m.Feeds = append(m.Feeds, newInterfaceFeed(env))
	}
	return m
}
