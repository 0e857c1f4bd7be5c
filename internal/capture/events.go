package capture

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// An event is a notification as gnmic prints it with --format event. Its paths have no
// keys: the key name of the list interface is the tag interface_name. A JSON value is
// taken apart into leaves, and the first entry of its list neighbor is called neighbor.0.
type event struct {
	Timestamp int64
	Tags      map[string]string
	Values    map[string]json.RawMessage
	Deletes   []string
}

var listEntry = regexp.MustCompile(`^(.+)\.(\d{1,9})$`)

func (p *parser) event(text []byte) error {
	var e event
	if err := json.Unmarshal(text, &e); err != nil {
		return err
	}
	if err := p.checkSource(e.Tags["source"]); err != nil {
		return err
	}
	n := &gnmi.Notification{Timestamp: e.Timestamp}
	for _, name := range e.Deletes {
		path, err := e.path(name)
		if err != nil {
			return err
		}
		n.Delete = append(n.Delete, path)
	}
	values, err := e.withListsJoined()
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		path, err := e.path(name)
		if err != nil {
			return err
		}
		n.Update = append(n.Update, &gnmi.Update{Path: path, Val: typedValue(values[name])})
	}
	return p.addUpdate(n)
}

// path gives a path its keys back.
func (e event) path(name string) (*gnmi.Path, error) {
	path, err := parsePath(name)
	for _, elem := range path.GetElem() {
		if len(elem.Key) > 0 {
			continue
		}
		list := elem.Name[strings.LastIndexByte(elem.Name, ':')+1:]
		for tag, value := range e.Tags {
			if key, ok := strings.CutPrefix(tag, list+"_"); ok {
				if elem.Key == nil {
					elem.Key = map[string]string{}
				}
				elem.Key[key] = value
			}
		}
	}
	return path, err
}

// withListsJoined returns the values, with the leaves of numbered entries put together
// again as one JSON value at the container of their list.
func (e event) withListsJoined() (map[string]json.RawMessage, error) {
	values, containers := map[string]json.RawMessage{}, map[string]*branch{}
	for name, value := range e.Values {
		elems := strings.Split(name, "/")
		first := slices.IndexFunc(elems, listEntry.MatchString)
		if first < 0 {
			values[name] = value
			continue
		}
		if len(elems) > maxDepth {
			return nil, fmt.Errorf("a path has more than %d elements", maxDepth)
		}
		at := member(&containers, strings.Join(elems[:first], "/"))
		for _, elem := range elems[first:] {
			if m := listEntry.FindStringSubmatch(elem); m != nil {
				index, _ := strconv.Atoi(m[2])
				at = member(&member(&at.members, m[1]).entries, index)
			} else {
				at = member(&at.members, elem)
			}
		}
		at.leaf = value
	}
	for name, container := range containers {
		var err error
		if values[name], err = json.Marshal(container.value()); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// A branch is a part of a JSON value: an object, a list or a leaf.
type branch struct {
	members map[string]*branch
	entries map[int]*branch
	leaf    json.RawMessage
}

// member returns the branch with a key, and adds it if it is new.
func member[K comparable](of *map[K]*branch, key K) *branch {
	if *of == nil {
		*of = map[K]*branch{}
	}
	if (*of)[key] == nil {
		(*of)[key] = &branch{}
	}
	return (*of)[key]
}

func (b *branch) value() any {
	switch {
	case b.entries != nil:
		var list []any
		for _, index := range slices.Sorted(maps.Keys(b.entries)) {
			list = append(list, b.entries[index].value())
		}
		return list
	case b.members != nil:
		object := map[string]any{}
		for name, m := range b.members {
			object[name] = m.value()
		}
		return object
	default:
		return b.leaf
	}
}
