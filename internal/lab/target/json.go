package target

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"github.com/openconfig/goyang/pkg/yang"
)

type object = map[string]any

// A document is the JSON value of one entry, under construction.
type document struct {
	quirks *Quirks
	ietf   bool // RFC 7951, rather than plain JSON
	path   Path
	// objects holds every container and list entry so far, by its path.
	objects map[string]object
}

// asJSON returns b with no prefix and one JSON value for each entry.
func (q *Quirks) asJSON(b Batch, ietf bool) Batch {
	var out Batch
	for _, path := range b.Delete {
		out.Delete = append(out.Delete, b.full(path.GetElem()).Proto())
	}
	var docs []*document
	for _, u := range b.Update {
		leaf := b.full(u.GetPath().GetElem())
		entry := leaf.entry()
		if len(docs) == 0 || !slices.EqualFunc(entry, docs[len(docs)-1].path, sameElem) {
			docs = append(docs, &document{q, ietf, entry, map[string]object{entry.String(): {}}})
		}
		d := docs[len(docs)-1]
		d.object(leaf[:len(leaf)-1])[d.member(leaf)] = d.scalar(leaf, u.GetVal())
	}
	for _, d := range docs {
		out.Add(d.path.Proto(), d.value())
	}
	return out
}

// object returns the container or list entry at path, which it creates if need be.
func (d *document) object(path Path) object {
	if o, ok := d.objects[path.String()]; ok {
		return o
	}
	o, parent, name := object{}, d.object(path[:len(path)-1]), d.member(path)
	d.objects[path.String()] = o
	last := path[len(path)-1]
	if len(last.GetKey()) == 0 {
		parent[name] = o
		return o
	}
	for key, text := range d.quirks.shownKeys(last) {
		leaf, v := append(slices.Clip(path), &gnmi.PathElem{Name: key}), Value(text)
		if n, err := strconv.ParseUint(text, 10, 64); err == nil && leafKind(leaf) != yang.Ystring {
			v = Value(n)
		}
		o[key] = d.scalar(leaf, v)
	}
	list, _ := parent[name].([]object)
	parent[name] = append(list, o)
	return o
}

// member returns the name of path's last element. RFC 7951 section 4 puts a
// module before it at the top of a value, and wherever the module changes.
func (d *document) member(path Path) string {
	name, node := d.quirks.shownName(path[len(path)-1].GetName()), path.schema()
	switch {
	case !d.ietf || node == nil:
		return name
	case node.Prefix.Name != node.Parent.Prefix.Name:
		return "vendor-bgp-augments:" + name
	case len(path) == len(d.path)+1:
		return "openconfig-" + strings.TrimSuffix(path[0].GetName(), "s") + ":" + name
	}
	return name
}

func (d *document) scalar(leaf Path, v *gnmi.TypedValue) any {
	switch kind := v.GetValue().(type) {
	case *gnmi.TypedValue_JsonVal:
		return json.RawMessage(kind.JsonVal)
	case *gnmi.TypedValue_JsonIetfVal:
		return json.RawMessage(kind.JsonIetfVal)
	case *gnmi.TypedValue_LeaflistVal:
		members := []any{}
		for _, member := range kind.LeaflistVal.GetElement() {
			members = append(members, d.scalar(leaf, member))
		}
		return members
	case *gnmi.TypedValue_StringVal:
		if d.ietf {
			return qualified(leaf, kind.StringVal)
		}
	case *gnmi.TypedValue_UintVal:
		if d.ietf && leafKind(leaf) == yang.Yuint64 {
			return strconv.FormatUint(kind.UintVal, 10)
		}
	}
	scalar, err := value.ToScalar(v)
	if err != nil {
		return nil
	}
	return scalar
}

func (d *document) value() *gnmi.TypedValue {
	text, err := json.Marshal(d.objects[d.path.String()])
	if err != nil {
		// A leaf was given malformed JSON on purpose, so the whole is malformed too.
		text = []byte("{")
	}
	if d.ietf {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}
	}
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: text}}
}
