package openconfig

import (
	"cmp"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// TopicAttributes names the topic without which no route can be shown.
const TopicAttributes = "attr-sets"

// Scope replaces the wildcards in the paths subscribed to, for routers that
// refuse them or to leave out VRFs.
type Scope struct {
	Instances []string
	Protocol  string
	// TopLevel has /bgp and /bgp-rib, as models before openconfig-bgp 7.0.0 do.
	TopLevel bool
}

// Plans returns the plans for the two places that BGP may have in the tree.
func (s Scope) Plans() []telemetry.Plan {
	s.TopLevel = true
	topLevel := s.Plan()
	s.TopLevel, topLevel.Cost = false, 8
	return []telemetry.Plan{s.Plan(), topLevel}
}

// PathsName says how the paths of one of Plans are written.
func PathsName(plan int, keysLeftOut bool) string {
	switch {
	case plan == 1:
		return "top-level /bgp"
	case keysLeftOut:
		return "keys left out"
	default:
		return "wildcard keys"
	}
}

// Plan returns what to subscribe to for everything but the RIB.
func (s Scope) Plan() telemetry.Plan {
	errorLeaves := func(direction string) []string {
		at := "neighbors/neighbor[neighbor-address]/state/messages/" + direction + "/last-notification-"
		return []string{at + "error-code", at + "error-subcode", at + "time"}
	}
	return telemetry.Plan{
		Required:  s.topic("neighbors", "neighbors"),
		Preferred: s.topic("global", "global"),
		Sampled: []telemetry.PathGroup{
			s.topic("peer-groups", "peer-groups"),
			fixedTopic("system", "openconfig-system", "system/state"),
		},
		OnChange: []telemetry.PathGroup{
			s.topic("session-state", "neighbors/neighbor[neighbor-address]/state/session-state"),
			s.topic("last-notification", append(errorLeaves("received"), errorLeaves("sent")...)...),
			s.topic("enabled", "neighbors/neighbor[neighbor-address]/state/enabled"),
		},
		WithoutOrigin: []telemetry.PathGroup{fixedTopic("native neighbor leaves", "",
			nativeNeighbor+"peer-router-id",
			nativeNeighbor+"received-messages/total-messages",
			nativeNeighbor+"sent-messages/total-messages",
		)},
	}
}

const nativeNeighbor = "network-instance[name]/protocols/bgp/neighbor[peer-address]/"

// RouteTopics returns what to subscribe to for some stages of the RIB.
func (s Scope) RouteTopics(stages ...bgp.Stage) []telemetry.PathGroup {
	topics := []telemetry.PathGroup{s.topic(TopicAttributes, "rib/attr-sets")}
	for _, stage := range stages {
		for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
			// The family's key is given because wildcards fail there on IOS XR.
			container := unicastContainer(afi)
			name := strings.ToUpper(strings.ReplaceAll(container, "-", "_"))
			path := "rib/afi-safis/afi-safi[afi-safi-name=" + name + "]/" + container + "/"
			if stage != bgp.LocRIB {
				path += "neighbors/neighbor[neighbor-address]/"
			}
			topics = append(topics, s.topic(routeTopicName(stage, afi), path+stage.String()))
		}
	}
	return append(topics, s.topic("communities", "rib/communities"), s.topic("ext-communities", "rib/ext-communities"))
}

// AllRefused returns one of the refusals if they leave no route of any of stages.
func AllRefused(refused map[string]error, stages []bgp.Stage) (err error) {
	for _, stage := range stages {
		for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
			if err = refused[routeTopicName(stage, afi)]; err == nil {
				return nil
			}
		}
	}
	return err
}

func routeTopicName(stage bgp.Stage, afi uint16) string {
	return stage.String() + " " + unicastContainer(afi)
}

// topic returns a topic of paths under the bgp container of each instance.
func (s Scope) topic(name string, relative ...string) telemetry.PathGroup {
	return telemetry.PathGroup{Name: name, Paths: func() (paths []*gnmi.Path) {
		for _, path := range relative {
			paths = append(paths, s.pathsUnderBGP(path)...)
		}
		return paths
	}}
}

func (s Scope) pathsUnderBGP(relative string) (paths []*gnmi.Path) {
	if s.TopLevel {
		if rest, inRIB := strings.CutPrefix(relative, "rib/"); inRIB {
			return []*gnmi.Path{{Origin: "openconfig-rib-bgp", Elem: parseElems("bgp-rib/" + rest)}}
		}
		return []*gnmi.Path{{Origin: "openconfig-bgp", Elem: parseElems("bgp/" + relative)}}
	}
	instances := s.Instances
	if len(instances) == 0 {
		instances = []string{""}
	}
	for _, instance := range instances {
		elems := parseElems("network-instances/network-instance[name]/protocols/protocol[name]/bgp/" + relative)
		if instance != "" {
			elems[1].Key = map[string]string{"name": instance}
		}
		elems[3].Key = map[string]string{"identifier": "BGP", "name": cmp.Or(s.Protocol, "*")}
		paths = append(paths, &gnmi.Path{Origin: "openconfig-network-instance", Elem: elems})
	}
	return paths
}

func fixedTopic(name, module string, absolute ...string) telemetry.PathGroup {
	return telemetry.PathGroup{Name: name, Paths: func() (paths []*gnmi.Path) {
		for _, path := range absolute {
			paths = append(paths, &gnmi.Path{Origin: module, Elem: parseElems(path)})
		}
		return paths
	}}
}

// parseElems reads one of the paths in this package. "[key]" is a wildcard.
func parseElems(path string) (elems []*gnmi.PathElem) {
	for text := range strings.SplitSeq(path, "/") {
		name, key, keyed := strings.Cut(strings.TrimSuffix(text, "]"), "[")
		key, value, _ := strings.Cut(key, "=")
		elem := &gnmi.PathElem{Name: name}
		if keyed {
			elem.Key = map[string]string{key: cmp.Or(value, "*")}
		}
		elems = append(elems, elem)
	}
	return elems
}
