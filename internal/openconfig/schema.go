package openconfig

import (
	"bytes"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// A key is the role of a list key. Keys that never meet in one path share a role.
type key uint8

const (
	keyInstance key = iota
	keyIdentifier
	keyProtocol
	// keyPeer is a neighbor, a peer group, or the origin of a Loc-RIB route.
	keyPeer
	keyFamily
	// keyEntry is the prefix of a route or the index of a shared set.
	keyEntry
	keyPathID
	// keyItem is the index of an AS path segment or the type of an unknown attribute.
	keyItem
	keyCount
)

// A rowKind is a kind of thing that has leaves.
type rowKind uint8

const (
	rowSystem rowKind = iota
	rowGlobal
	rowGroup
	rowNeighbor
	// rowNative is a neighbor in a vendor's own model, which adds to a rowNeighbor.
	rowNative
	rowFamily
	rowRoute
	rowUnknown
	rowAttributes
	rowSegment
	rowAS4Segment
	rowCommunities
	rowExtCommunities
)

// A table is where rows of one kind are. Only routes have a stage and a family.
type table struct {
	kind  rowKind
	stage bgp.Stage
	afi   uint16
}

// A leaf is a field of a row. Each kind of row numbers its own, below 64.
type leaf uint8

// A leafSet is a set of the leaves of one kind of row.
type leafSet uint64

func (l leaf) set() leafSet { return 1 << l }

func (s leafSet) has(l leaf) bool { return s&l.set() != 0 }

// A part is the leaves that a node has under it in one table.
type part struct {
	table
	state, config leafSet
}

// A node is a container, list or leaf of the schema.
type node struct {
	name     string
	parent   *node
	children []*node
	// keys is not empty for a list.
	keys []listKey
	// bound says which keys a path to the node has.
	bound [keyCount]bool
	parts []part

	// A leaf has no children, one part and these.
	leaf   leaf
	config bool
}

type listKey struct {
	name string
	role key
}

func (n *node) isLeaf() bool { return len(n.children) == 0 }

// child returns the child with a name, which may have a module prefix, or nil.
func (n *node) child(name []byte) *node {
	for _, c := range n.children {
		if c.name == string(name) {
			return c
		}
	}
	if _, bare, found := bytes.Cut(name, []byte(":")); found && bytes.IndexByte(bare, ':') < 0 {
		return n.child(bare)
	}
	return nil
}

// contains reports whether other is n or lies under it.
func (n *node) contains(other *node) bool {
	for other != nil && other != n {
		other = other.parent
	}
	return other != nil
}

// at returns the node at a path under n, made if need be.
func (n *node) at(path string) *node {
	for name := range strings.SplitSeq(path, "/") {
		c := n.child([]byte(name))
		if c == nil {
			c = &node{name: name, parent: n, bound: n.bound}
			n.children = append(n.children, c)
		}
		n = c
	}
	return n
}

// list declares a list under n.
func (n *node) list(path string, keys ...listKey) *node {
	list := n.at(path)
	list.keys = keys
	for _, k := range keys {
		list.bound[k.role] = true
	}
	return list
}

// A field is a leaf at its path under a row.
type field struct {
	leaf leaf
	path string
}

// declare adds the fields of a table's rows under n.
func (n *node) declare(t table, fields ...field) {
	for _, f := range fields {
		at := n.at(f.path)
		at.leaf, at.config = f.leaf, strings.Contains(f.path, "config/")
		for above := at; above != nil; above = above.parent {
			above.include(t, f.leaf, at.config)
		}
	}
}

// withConfig returns fields followed by their twins under config.
func withConfig(fields ...field) []field {
	for _, f := range slices.Clone(fields) {
		fields = append(fields, field{f.leaf, strings.Replace(f.path, "state/", "config/", 1)})
	}
	return fields
}

func (n *node) include(t table, l leaf, config bool) {
	i := slices.IndexFunc(n.parts, func(p part) bool { return p.table == t })
	if i < 0 {
		i, n.parts = len(n.parts), append(n.parts, part{table: t})
	}
	if config {
		n.parts[i].config |= l.set()
	} else {
		n.parts[i].state |= l.set()
	}
}

// bgpRoots declares the places where routers have the bgp container: under a
// network instance, and before openconfig-bgp 7.0.0 at the top.
func bgpRoots(root *node) []*node {
	instance := root.list("network-instances/network-instance",
		listKey{"name", keyInstance}, listKey{"instance-name", keyInstance}) // The second is old Junos's.
	protocol := instance.list("protocols/protocol", listKey{"identifier", keyIdentifier}, listKey{"name", keyProtocol})
	return []*node{protocol.at("bgp"), root.at("bgp")}
}
