package config

import "slices"

type kind int

const (
	nullNode kind = iota
	scalarNode
	listNode
	mapNode
)

// A node is a piece of input. YAML, CSV, service discovery and flags all become
// nodes, so that one reader gives them the same keys, defaults and checks.
type node struct {
	kind   kind
	line   int
	text   string
	items  []*node
	fields []field
}

// A field is one key of a map, with its value.
type field struct {
	key   string
	line  int
	value *node
	// merged marks a key that came from YAML's "<<".
	merged bool
}

func scalar(line int, text string) *node {
	return &node{kind: scalarNode, line: line, text: text}
}

// put adds a key to a map, on the line of its value.
func (n *node) put(key string, value *node) {
	n.fields = append(n.fields, field{key: key, line: value.line, value: value})
}

// field returns the field with a key, or nil.
func (n *node) field(key string) *field {
	i := slices.IndexFunc(n.fields, func(f field) bool { return f.key == key })
	if i < 0 {
		return nil
	}
	return &n.fields[i]
}

func (n *node) has(key string) bool { return n.field(key) != nil }

// lineOf returns the line of the first of keys that n has, or else its own.
func (n *node) lineOf(keys ...string) int {
	for _, key := range keys {
		if f := n.field(key); f != nil {
			return f.line
		}
	}
	return n.line
}

// elements returns the items of a list. Any other value is a list of one.
func (n *node) elements() []*node {
	if n.kind == listNode || n.kind == nullNode {
		return n.items
	}
	return []*node{n}
}
