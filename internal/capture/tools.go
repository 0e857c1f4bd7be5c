package capture

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
)

// A toolMessage is a notification as gnmic or pygnmi prints it.
type toolMessage struct {
	Timestamp int64

	// From gnmic.
	Source  string
	Sync    bool `json:"sync-response"`
	Prefix  string
	Deletes []string
	Updates []struct {
		Path   string
		Values map[string]json.RawMessage // just one, under the path without its keys
	}

	// From pygnmi.
	Response []struct {
		Path string
		Val  json.RawMessage
	}
}

func isToolOutput(members map[string]json.RawMessage) bool {
	return slices.ContainsFunc([]string{"updates", "deletes", "source", "time", "sync-response", "response"}, func(name string) bool {
		return members[name] != nil
	})
}

func (p *parser) toolOutput(text []byte) (*gnmi.SubscribeResponse, error) {
	var m toolMessage
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, err
	}
	if m.Source != "" {
		if p.source != "" && p.source != m.Source {
			return nil, fmt.Errorf("a capture must be of one router, but this has %s and %s", p.source, m.Source)
		}
		p.source = m.Source
	}
	if m.Sync {
		return &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}}, nil
	}
	n, err := m.notification()
	return &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}, err
}

func (m toolMessage) notification() (*gnmi.Notification, error) {
	var failed error
	path := func(s string) *gnmi.Path {
		p, err := parsePath(s)
		if err != nil && failed == nil {
			failed = err
		}
		return p
	}
	n := &gnmi.Notification{Timestamp: m.Timestamp}
	if m.Prefix != "" {
		n.Prefix = path(m.Prefix)
	}
	for _, s := range m.Deletes {
		n.Delete = append(n.Delete, path(s))
	}
	for _, u := range m.Updates {
		if len(u.Values) > 1 {
			return nil, fmt.Errorf("%s has %d values", u.Path, len(u.Values))
		}
		update := &gnmi.Update{Path: path(u.Path)}
		for _, v := range u.Values {
			update.Val = typedValue(v)
		}
		n.Update = append(n.Update, update)
	}
	for _, u := range m.Response {
		n.Update = append(n.Update, &gnmi.Update{Path: path(u.Path), Val: typedValue(u.Val)})
	}
	return n, failed
}

// parsePath reads a path such as origin:/a/b[key=value]/c.
func parsePath(s string) (*gnmi.Path, error) {
	path, err := ygot.StringToStructuredPath(s)
	if err != nil || len(path.Elem) == 0 {
		return path, err
	}
	if origin, ok := strings.CutSuffix(path.Elem[0].Name, ":"); ok && len(path.Elem[0].Key) == 0 {
		path.Origin, path.Elem = origin, path.Elem[1:]
	}
	return path, nil
}

// typedValue guesses the type that a value had on the wire. Integers are read
// from their digits, since a float64 would round a timestamp.
func typedValue(text json.RawMessage) *gnmi.TypedValue {
	var compact bytes.Buffer
	if json.Compact(&compact, text) != nil || compact.String() == "null" {
		return nil
	}
	s := compact.String()
	if n, err := strconv.ParseUint(s, 10, 64); err == nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: n}}
	}
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_IntVal{IntVal: n}}
	}
	if f, err := strconv.ParseFloat(s, 64); err == nil && strings.ContainsAny(s, ".eE") {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_DoubleVal{DoubleVal: f}}
	}
	if s == "true" || s == "false" {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BoolVal{BoolVal: s == "true"}}
	}
	if str := ""; s[0] == '"' && json.Unmarshal(text, &str) == nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: str}}
	}
	if list := leafList(compact.Bytes()); list != nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_LeaflistVal{LeaflistVal: list}}
	}
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: compact.Bytes()}}
}

// leafList reads a gnmi.ScalarArray that was printed by encoding/json, as
// {"element": [{"Value": {"StringVal": "a"}}]}. It returns nil for all else.
func leafList(text []byte) *gnmi.ScalarArray {
	var printed struct {
		Element []struct{ Value map[string]json.RawMessage }
	}
	if !bytes.HasPrefix(text, []byte(`{"element":[{"Value":`)) || json.Unmarshal(text, &printed) != nil {
		return nil
	}
	list := &gnmi.ScalarArray{}
	for _, e := range printed.Element {
		for _, v := range e.Value {
			if v[0] == '{' || v[0] == 'n' {
				return nil
			}
			list.Element = append(list.Element, typedValue(v))
		}
	}
	return list
}
