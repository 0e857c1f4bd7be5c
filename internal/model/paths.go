package model

import (
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// Path parses a path of a YANG module, such as "interfaces/interface[name=*]/state". The
// text must be a constant: it has no escapes, so a user's or router's name cannot go in.
func Path(module, text string) *gnmi.Path {
	path := &gnmi.Path{Origin: module}
	for elemText := range strings.SplitSeq(text, "/") {
		parts := strings.Split(strings.ReplaceAll(elemText, "]", ""), "[")
		elem := &gnmi.PathElem{Name: parts[0]}
		for _, key := range parts[1:] {
			if elem.Key == nil {
				elem.Key = map[string]string{}
			}
			name, value, _ := strings.Cut(key, "=")
			elem.Key[name] = value
		}
		path.Elem = append(path.Elem, elem)
	}
	return path
}

// InInstances returns a copy of a path for each of some network instances, or with a wildcard
// if there are none. The instance's name becomes a key of the element at a position.
func InInstances(names []string, position int, key string, path *gnmi.Path) (paths []*gnmi.Path) {
	if len(names) == 0 {
		names = []string{"*"}
	}
	for _, name := range names {
		keyed := proto.CloneOf(path)
		keyed.Elem[position].Key = map[string]string{key: name}
		paths = append(paths, keyed)
	}
	return paths
}

// Under returns each of some paths with a prefix before it.
func Under(prefix string, texts ...string) (whole []string) {
	for _, text := range texts {
		whole = append(whole, prefix+"/"+text)
	}
	return whole
}

// Group returns a group of the paths that Path reads from some texts.
func Group(name, module string, texts ...string) telemetry.PathGroup {
	return telemetry.PathGroup{Name: name, Paths: func() (paths []*gnmi.Path) {
		for _, text := range texts {
			paths = append(paths, Path(module, text))
		}
		return paths
	}}
}
