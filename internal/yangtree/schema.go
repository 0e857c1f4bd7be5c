package yangtree

import (
	"slices"
	"strings"
)

// A Schema is the paths that are read, and the tables that they fill. Once it is
// declared it never changes, so all routers share it.
type Schema struct {
	Root   Node
	tables []*table
}

// A Key names what a list's key identifies, such as an interface. Lists that identify
// the same thing share a Key. Each schema numbers its own, from 1 to 8.
type Key uint8

// keys holds the value of each Key.
type keys [9][]byte

// A ListKey is a key leaf of a list.
type ListKey struct {
	Name string
	Key  Key
	// Only, if set, is the one identity that is read. Other entries are skipped.
	Only string
}

// A Node is a container, list or leaf of a schema.
type Node struct {
	name     string
	parent   *Node
	children []*Node
	// listKeys is empty unless the node is a list.
	listKeys []ListKey
	// hasKey tells which keys occur in the path to the node.
	hasKey [len(keys{})]bool
	// inUnit is true from a list that is SentAsUnits downwards.
	inUnit bool
	// indivisible is the list at or above the node that is Indivisible, or nil.
	indivisible *Node
	// entry is the key that an Entry at or above the node stands for, or nil.
	entry *keyValue
	// excluded is a key that no row at or under the node has, or nil.
	excluded *keyValue
	spans    []Span
	// leaf is nil for a container or list.
	leaf *leaf
}

// A Span is the leaves of one table that lie under a node.
type Span struct {
	// Table is the table's Index.
	Table         int
	state, config leafSet
}

// At returns the node at a path under n, and adds it if it is new.
func (n *Node) At(path string) *Node {
	for name := range strings.SplitSeq(path, "/") {
		c := n.child([]byte(name))
		if c == nil {
			c = &Node{name: name, parent: n, hasKey: n.hasKey, inUnit: n.inUnit, indivisible: n.indivisible, entry: n.entry, excluded: n.excluded}
			n.children = append(n.children, c)
		}
		n = c
	}
	return n
}

// List declares a list at a path under n.
func (n *Node) List(path string, keys ...ListKey) *Node {
	list := n.At(path)
	list.listKeys = keys
	for _, k := range keys {
		list.hasKey[k.Key] = true
	}
	return list
}

type keyValue struct {
	key   Key
	value []byte
}

// Entry declares a container that stands for one entry of a list, as in a model that has a
// container for each address family. Under it, the key has the container's name as its value.
func (n *Node) Entry(path string, key Key) *Node {
	container := n.At(path)
	container.entry = &keyValue{key, []byte(container.name)}
	return container
}

// Without declares that no list under n has an entry with one value of a key. Where two
// lists fill one table, a delete of all of the one then spares that row of the other.
func (n *Node) Without(key Key, value string) *Node {
	n.excluded = &keyValue{key, []byte(value)}
	return n
}

// excludes reports whether Without rules out a key at the node.
func (n *Node) excludes(key Key, value string) bool {
	return n.excluded != nil && n.excluded.key == key && string(n.excluded.value) == value
}

// SentAsUnits marks a list whose entries routers really do send atomically. Outside
// such a list, an atomic notification replaces only the paths that it mentions.
func (n *Node) SentAsUnits() *Node {
	n.inUnit = true
	return n
}

// Indivisible marks a list that is one value, as an AS path is. Deleting a leaf of it
// deletes all of it (gNMI §3.5.2.5), and a JSON array replaces all of it.
func (n *Node) Indivisible() *Node {
	n.indivisible = n
	return n
}

// Table returns the Index of the table that a leaf belongs to.
func (n *Node) Table() int { return n.leaf.table.index }

// child returns the child with a name, which may have a module prefix and be spelt in
// another way, or nil.
func (n *Node) child(name []byte) *Node {
	for _, c := range n.children {
		if c.name == string(name) {
			return c
		}
	}
	name = WithoutModule(name)
	for _, c := range n.children {
		if sameName(c.name, name) {
			return c
		}
	}
	return nil
}

// contains reports whether other is n or lies under it.
func (n *Node) contains(other *Node) bool {
	for other != nil && other != n {
		other = other.parent
	}
	return other != nil
}

func (n *Node) keyNamed(name []byte) (Key, bool) {
	name = WithoutModule(name)
	if i := slices.IndexFunc(n.listKeys, func(k ListKey) bool { return k.Name == string(name) || sameName(k.Name, name) }); i >= 0 {
		return n.listKeys[i].Key, true
	}
	return 0, false
}

// addLeaf makes n a leaf, and adds it to the spans of all nodes above.
func (n *Node) addLeaf(l *leaf) {
	for n.leaf = l; n != nil; n = n.parent {
		i := slices.IndexFunc(n.spans, func(s Span) bool { return s.Table == l.table.index })
		if i < 0 {
			i, n.spans = len(n.spans), append(n.spans, Span{Table: l.table.index})
		}
		if l.config {
			n.spans[i].config |= l.bit
		} else {
			n.spans[i].state |= l.bit
		}
	}
}

// Leaves returns the path of every leaf under n, with the names of its lists' keys
// in brackets.
func (n *Node) Leaves() (paths []string) {
	for _, c := range n.children {
		path := "/" + c.name
		for _, k := range c.listKeys {
			path += "[" + k.Name + "]"
		}
		if c.leaf != nil {
			paths = append(paths, path)
		}
		for _, rest := range c.Leaves() {
			paths = append(paths, path+rest)
		}
	}
	return paths
}
