package yangtree

import (
	"math"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// maxJSONDepth is the deepest JSON value. The whole OpenConfig tree is about 25 deep.
const maxJSONDepth = 128

// updateFromJSON applies a JSON or JSON_IETF value at a node.
func (d *Decoder) updateFromJSON(n *Node, text []byte) {
	if tooDeep(text) || !gjson.ValidBytes(text) {
		d.setUnreadable(n, "JSON that is malformed or too deep")
		return
	}
	d.walkJSON(n, gjson.ParseBytes(text), true)
}

// tooDeep protects the stack of the JSON validator, which is recursive.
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

// walkJSON applies a value at a node. top is true if the update's own path led here.
// Then the node's keys are already bound, and the value may repeat the node's name.
func (d *Decoder) walkJSON(n *Node, value gjson.Result, top bool) {
	if top && value.IsObject() {
		if inner, wrapped := unwrap(n, value); wrapped {
			value = inner
		}
	}
	switch {
	case n.leaf != nil:
		d.setFromJSON(n, value)
	case value.Type == gjson.Null:
	case len(n.listKeys) > 0:
		d.walkList(n, value, top)
	default:
		d.walkMembers(n, value)
	}
}

// unwrap takes the value out of {"name": value}, where name is the node's own.
func unwrap(n *Node, object gjson.Result) (inner gjson.Result, wrapped bool) {
	object.ForEach(func(name, value gjson.Result) bool {
		inner, wrapped = value, sameName(n.name, WithoutModule([]byte(name.Str))) && n.child([]byte(n.name)) == nil
		return false
	})
	return inner, wrapped
}

func (d *Decoder) walkMembers(n *Node, object gjson.Result) {
	if !object.IsObject() {
		d.countBad(n, "JSON that is not an object")
		return
	}
	object.ForEach(func(name, value gjson.Result) bool {
		if child := n.child([]byte(name.Str)); child != nil {
			d.walkJSON(child, value, false)
		}
		return true
	})
}

func (d *Decoder) walkList(list *Node, value gjson.Result, top bool) {
	var fromPath keys
	if top {
		fromPath = d.at.keys
	}
	if !value.IsArray() {
		d.walkEntry(list, value, fromPath)
		return
	}
	if list.indivisible == list && fromPath[list.listKeys[0].Key] == nil {
		d.clear(list.parent, list)
	}
	value.ForEach(func(_, entry gjson.Result) bool {
		d.walkEntry(list, entry, fromPath)
		return true
	})
}

func (d *Decoder) walkEntry(list *Node, entry gjson.Result, values keys) {
	findKeys(list, entry, &values, true)
	if d.enter(list, &values) {
		d.at.Entries++
		d.walkMembers(list, entry)
	}
}

// findKeys looks for the keys that the path did not give among the members of a list
// entry, and then in its state and config.
func findKeys(list *Node, object gjson.Result, values *keys, descend bool) {
	var containers []gjson.Result
	object.ForEach(func(name, value gjson.Result) bool {
		bare := WithoutModule([]byte(name.Str))
		if key, known := list.keyNamed(bare); known && !isSpecific(values[key]) {
			values[key] = scalar(value).Bytes
		} else if descend && (string(bare) == "state" || string(bare) == "config") {
			containers = append(containers, value)
		}
		return true
	})
	for _, k := range list.listKeys {
		for _, container := range containers {
			if len(values[k.Key]) == 0 {
				findKeys(list, container, values, false)
			}
		}
	}
}

func (d *Decoder) setFromJSON(n *Node, value gjson.Result) {
	d.values = d.values[:0]
	switch {
	case value.Type == gjson.Null:
		// Empty text is one of the placeholders for an absent value.
		d.values = append(d.values, gnmiwire.Value{Kind: gnmiwire.Text})
	case !value.IsArray():
		d.values = append(d.values, scalar(value))
	default:
		value.ForEach(func(_, element gjson.Result) bool {
			d.values = append(d.values, scalar(element))
			return len(d.values) <= maxLeafList
		})
	}
	if len(d.values) > maxLeafList {
		d.setUnreadable(n, "a list that is too long")
		return
	}
	d.set(n)
}

// scalar keeps a whole number as its text, so that 64 bits never pass through a float. One
// with a point is a Float, since text with a point can mean something else (RFC 5396).
func scalar(value gjson.Result) gnmiwire.Value {
	switch value.Type {
	case gjson.String:
		return gnmiwire.Value{Kind: gnmiwire.Text, Bytes: []byte(value.Str)}
	case gjson.Number:
		if strings.Contains(value.Raw, ".") {
			return gnmiwire.Value{Kind: gnmiwire.Float, Word: math.Float64bits(value.Num), Bytes: []byte(value.Raw)}
		}
		return gnmiwire.Value{Kind: gnmiwire.Text, Bytes: []byte(value.Raw)}
	case gjson.True:
		return gnmiwire.Value{Kind: gnmiwire.Bool, Word: 1}
	case gjson.False:
		return gnmiwire.Value{Kind: gnmiwire.Bool}
	default:
		return gnmiwire.Value{}
	}
}
