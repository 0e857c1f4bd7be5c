package openconfig

import (
	"github.com/tidwall/gjson"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// maxJSONDepth is the deepest JSON value. The whole OpenConfig tree is about 25 deep.
const maxJSONDepth = 128

// updateFromJSON applies a JSON or JSON_IETF value at a node.
func (d *Decoder) updateFromJSON(n *node, text []byte) {
	if tooDeep(text) || !gjson.ValidBytes(text) {
		d.counts.Bad++
		return
	}
	d.walkJSON(n, gjson.ParseBytes(text), true)
}

// tooDeep guards the validator, which is recursive.
func tooDeep(text []byte) bool {
	depth, inString := 0, false
	for i := 0; i < len(text) && depth <= maxJSONDepth; i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth > maxJSONDepth
}

// walkJSON applies a value at a node. top says that the path itself led here, so
// that the node's keys are bound already and the value may repeat its name.
func (d *Decoder) walkJSON(n *node, value gjson.Result, top bool) {
	if top && value.IsObject() {
		if inner, wrapped := unwrap(n, value); wrapped {
			value = inner
		}
	}
	switch {
	case value.Type == gjson.Null:
	case n.isLeaf():
		d.setFromJSON(n, value)
	case len(n.keys) > 0:
		d.walkList(n, value, top)
	default:
		d.walkMembers(n, value)
	}
}

// unwrap takes the value out of {"name": value}, where name is the node's own.
func unwrap(n *node, object gjson.Result) (inner gjson.Result, wrapped bool) {
	object.ForEach(func(name, value gjson.Result) bool {
		inner, wrapped = value, string(withoutModule([]byte(name.Str))) == n.name && n.child([]byte(n.name)) == nil
		return false
	})
	return inner, wrapped
}

func (d *Decoder) walkMembers(n *node, object gjson.Result) {
	if !object.IsObject() {
		d.counts.Bad++
		return
	}
	object.ForEach(func(name, value gjson.Result) bool {
		if child := n.child([]byte(name.Str)); child != nil {
			d.walkJSON(child, value, false)
		}
		return true
	})
}

func (d *Decoder) walkList(list *node, value gjson.Result, top bool) {
	var fromPath [keyCount][]byte
	if top {
		fromPath = d.at.keys
	}
	if !value.IsArray() {
		d.walkEntry(list, value, fromPath)
		return
	}
	// An AS path is atomic, so a list of its segments is the whole path.
	if kind := list.parts[0].kind; (kind == rowSegment || kind == rowAS4Segment) && fromPath[keyItem] == nil {
		d.at.node = list.parent
		clearNode(d.tree, &d.at, list)
	}
	value.ForEach(func(_, entry gjson.Result) bool {
		d.walkEntry(list, entry, fromPath)
		return true
	})
}

func (d *Decoder) walkEntry(list *node, entry gjson.Result, keys [keyCount][]byte) {
	findKeys(list, entry, &keys, true)
	if !d.bindAll(list, &keys) {
		d.counts.Bad++
		return
	}
	d.at.entries++
	d.walkMembers(list, entry)
}

// findKeys fills in the keys that are still missing from the members of a list
// entry, and then from its state and config.
func findKeys(list *node, object gjson.Result, keys *[keyCount][]byte, descend bool) {
	var containers []gjson.Result
	object.ForEach(func(name, value gjson.Result) bool {
		bare := withoutModule([]byte(name.Str))
		if role, known := list.role(bare); known && (len(keys[role]) == 0 || string(keys[role]) == "*") {
			keys[role] = scalar(value).Bytes
		} else if descend && (string(bare) == "state" || string(bare) == "config") {
			containers = append(containers, value)
		}
		return true
	})
	for _, k := range list.keys {
		for _, container := range containers {
			if len(keys[k.role]) == 0 {
				findKeys(list, container, keys, false)
			}
		}
	}
}

func (d *Decoder) setFromJSON(n *node, value gjson.Result) {
	d.values = d.values[:0]
	if !value.IsArray() {
		d.values = append(d.values, scalar(value))
	} else {
		value.ForEach(func(_, element gjson.Result) bool {
			d.values = append(d.values, scalar(element))
			return len(d.values) <= maxLeafList
		})
	}
	if len(d.values) > maxLeafList {
		d.counts.Bad++
		return
	}
	d.set(n)
}

// scalar keeps a number as its text, so that 64 bits never pass through a float.
func scalar(value gjson.Result) gnmiwire.Value {
	switch value.Type {
	case gjson.String:
		return gnmiwire.Value{Kind: gnmiwire.Text, Bytes: []byte(value.Str)}
	case gjson.Number:
		return gnmiwire.Value{Kind: gnmiwire.Text, Bytes: []byte(value.Raw)}
	case gjson.True:
		return gnmiwire.Value{Kind: gnmiwire.Bool, Word: 1}
	case gjson.False:
		return gnmiwire.Value{Kind: gnmiwire.Bool}
	default:
		return gnmiwire.Value{}
	}
}
