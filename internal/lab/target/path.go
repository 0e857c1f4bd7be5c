package target

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/ygot"

	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// The key values under which sources hold BGP. [Quirks] can show others.
const (
	DefaultInstance = "default"
	ProtocolName    = "BGP"
)

// BGP returns the path of a network instance's bgp container.
func BGP(instance string) string {
	return "/network-instances/network-instance[name=" + instance +
		"]/protocols/protocol[identifier=BGP][name=" + ProtocolName + "]/bgp"
}

// Neighbor returns the path of a BGP neighbor.
func Neighbor(instance, address string) string {
	return BGP(instance) + "/neighbors/neighbor[neighbor-address=" + address + "]"
}

// A Path is the elements of a gNMI path. Paths share their elements, which
// must not be modified.
type Path []*gnmi.PathElem

// MustPath parses a path such as /a/b[key=value]/c. It is meant for paths
// written in a program, and panics on a malformed one.
func MustPath(s string) Path {
	p, err := ygot.StringToStructuredPath(s)
	if err != nil {
		panic(fmt.Sprintf("target: %v", err))
	}
	return p.GetElem()
}

// Join returns the full path of an update or delete.
func Join(prefix, path *gnmi.Path) Path {
	return slices.Concat(prefix.GetElem(), path.GetElem())
}

// Proto returns p as a message.
func (p Path) Proto() *gnmi.Path { return &gnmi.Path{Elem: p} }

// String returns p with its keys in alphabetical order.
func (p Path) String() string {
	var b strings.Builder
	for _, e := range p {
		b.WriteString("/" + e.GetName())
		for _, key := range slices.Sorted(maps.Keys(e.GetKey())) {
			b.WriteString("[" + key + "=" + e.GetKey()[key] + "]")
		}
	}
	return b.String()
}

// names returns the names of p's elements, without keys or module prefixes, as
// "/a/b/c/". With a slash at each end, substrings match whole names.
func (p Path) names() string {
	names := "/"
	for _, e := range p {
		if name := e.GetName(); name != "" {
			names += withoutModule(name) + "/"
		}
	}
	return names
}

func withoutModule(name string) string {
	return name[strings.IndexByte(name, ':')+1:]
}

// contains reports whether p contains any of the fragments, each a run of
// element names such as "bgp/rib".
func (p Path) contains(fragments ...string) bool {
	if len(fragments) == 0 {
		return false
	}
	names := p.names()
	return slices.ContainsFunc(fragments, func(f string) bool {
		return strings.Contains(names, "/"+strings.Trim(f, "/")+"/")
	})
}

// overlaps reports whether one path lies at or below the other. A key that
// either leaves out matches any value.
func (p Path) overlaps(q Path) bool {
	for i := range min(len(p), len(q)) {
		if p[i].GetName() != q[i].GetName() && p[i].GetName() != "*" {
			return false
		}
		for key, want := range p[i].GetKey() {
			if got, ok := q[i].GetKey()[key]; ok && got != want && want != "*" {
				return false
			}
		}
	}
	return true
}

// entry returns the part of a leaf's path that names the peer, route or other
// thing that it describes. Routers send the leaves of one such thing together.
func (p Path) entry() Path {
	for i := len(p) - 2; i >= 0; i-- {
		switch p[i].GetName() {
		case "neighbor", "peer-group", "route", "attr-set", "community", "ext-community", "bgp", "interface", "component":
			return p[:i+1]
		}
	}
	if len(p) < 2 {
		return nil
	}
	return p[:1]
}

// schema returns the model's node at p, or nil if it has none.
func (p Path) schema() *yang.Entry {
	node := ygen.SchemaTree["Root"]
	for _, e := range p {
		if node = node.Dir[e.GetName()]; node == nil {
			return nil
		}
	}
	return node
}

// A Filter is the set of paths that a client asked for.
type Filter []Path

// Overlaps reports whether anything at or below p is wanted.
func (f Filter) Overlaps(p Path) bool {
	return slices.ContainsFunc(f, func(want Path) bool { return want.overlaps(p) })
}

// apply returns the wanted part of b. A batch that is wanted whole, as most
// are, costs one look at its prefix.
func (f Filter) apply(b Batch) Batch {
	var below Filter
	for _, want := range f {
		switch {
		case !want.overlaps(b.Prefix):
		case len(want) <= len(b.Prefix):
			return b
		default:
			below = append(below, want[len(b.Prefix):])
		}
	}
	return b.filter(below.Overlaps)
}
