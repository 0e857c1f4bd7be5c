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
}

// A form is one of the ways to write the paths.
type form int

const (
	formWildcards form = iota
	formKeysLeftOut
	// formTopLevel has /bgp and /bgp-rib, as models before openconfig-bgp 7.0.0 do.
	formTopLevel
)

// Plan returns what to subscribe to for everything but the RIB.
func (s Scope) Plan() telemetry.Plan {
	errorLeaves := func(direction string) []string {
		at := "neighbors/neighbor[neighbor-address]/state/messages/" + direction + "/last-notification-"
		return []string{at + "error-code", at + "error-subcode", at + "time"}
	}
	return telemetry.Plan{
		Forms:    []string{formWildcards: "wildcard keys", formKeysLeftOut: "keys left out", formTopLevel: "top-level /bgp"},
		Required: s.topic("neighbors", "neighbors"),
		Expected: s.topic("global", "global"),
		Sampled: []telemetry.Topic{
			s.topic("peer-groups", "peer-groups"),
			fixedTopic("system", "openconfig-system", "system/state"),
		},
		OnChange: []telemetry.Topic{
			s.topic("session-state", "neighbors/neighbor[neighbor-address]/state/session-state"),
			s.topic("last-notification", append(errorLeaves("received"), errorLeaves("sent")...)...),
			s.topic("enabled", "neighbors/neighbor[neighbor-address]/state/enabled"),
		},
		Native: []telemetry.Topic{fixedTopic("native neighbor leaves", "",
			nativeNeighbor+"peer-router-id",
			nativeNeighbor+"received-messages/total-messages",
			nativeNeighbor+"sent-messages/total-messages",
		)},
	}
}

const nativeNeighbor = "network-instance[name]/protocols/bgp/neighbor[peer-address]/"

// RouteTopics returns what to subscribe to for some stages of the RIB.
func (s Scope) RouteTopics(stages ...bgp.Stage) []telemetry.Topic {
	topics := []telemetry.Topic{s.topic(TopicAttributes, "rib/attr-sets")}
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
func (s Scope) topic(name string, relative ...string) telemetry.Topic {
	return telemetry.Topic{Name: name, Paths: func(f int) (paths []*gnmi.Path) {
		for _, path := range relative {
			paths = append(paths, s.pathsUnderBGP(form(f), path)...)
		}
		return paths
	}}
}

func (s Scope) pathsUnderBGP(f form, relative string) (paths []*gnmi.Path) {
	if f == formTopLevel {
		if rest, inRIB := strings.CutPrefix(relative, "rib/"); inRIB {
			return []*gnmi.Path{{Origin: "openconfig-rib-bgp", Elem: parseElems(f, "bgp-rib/"+rest)}}
		}
		return []*gnmi.Path{{Origin: "openconfig-bgp", Elem: parseElems(f, "bgp/"+relative)}}
	}
	instances := s.Instances
	if len(instances) == 0 {
		instances = []string{""}
	}
	for _, instance := range instances {
		elems := parseElems(f, "network-instances/network-instance[name]/protocols/protocol[name]/bgp/"+relative)
		if instance != "" {
			elems[1].Key = map[string]string{"name": instance}
		}
		if s.Protocol != "" || f == formWildcards {
			elems[3].Key = map[string]string{"identifier": "BGP", "name": cmp.Or(s.Protocol, "*")}
		}
		paths = append(paths, &gnmi.Path{Origin: "openconfig-network-instance", Elem: elems})
	}
	return paths
}

func fixedTopic(name, module string, absolute ...string) telemetry.Topic {
	return telemetry.Topic{Name: name, Paths: func(f int) (paths []*gnmi.Path) {
		for _, path := range absolute {
			paths = append(paths, &gnmi.Path{Origin: module, Elem: parseElems(form(f), path)})
		}
		return paths
	}}
}

// parseElems reads one of the paths in this package. "[key]" is a wildcard.
func parseElems(f form, path string) (elems []*gnmi.PathElem) {
	for text := range strings.SplitSeq(path, "/") {
		name, key, keyed := strings.Cut(strings.TrimSuffix(text, "]"), "[")
		key, value, _ := strings.Cut(key, "=")
		elem := &gnmi.PathElem{Name: name}
		if keyed && (value != "" || f != formKeysLeftOut) {
			elem.Key = map[string]string{key: cmp.Or(value, "*")}
		}
		elems = append(elems, elem)
	}
	return elems
}
