package capture

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"google.golang.org/protobuf/encoding/protojson"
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

	// From pygnmi. Some programs rename the updates of its Get to Response.
	Update, Response []pygnmiUpdate
	Delete           []pygnmiUpdate
	Atomic           bool
}

type pygnmiUpdate struct {
	Path string
	Val  json.RawMessage
}

// UnmarshalJSON also takes a bare path, which is how some releases print a delete.
func (u *pygnmiUpdate) UnmarshalJSON(text []byte) error {
	type fields pygnmiUpdate
	if text[0] == '"' {
		return json.Unmarshal(text, &u.Path)
	}
	return json.Unmarshal(text, (*fields)(u))
}

// protojsonOrPygnmi reads a response with gNMI's own names. pygnmi prints those too, but
// with paths as text and plain values.
func (p *parser) protojsonOrPygnmi(text []byte, read func([]byte, unmarshaler) error) error {
	err := read(text, protojson.Unmarshal)
	if err == nil {
		return nil
	}
	var printed struct {
		Update       *toolMessage
		Notification []*toolMessage
		Sync         bool `json:"sync_response"`
	}
	if json.Unmarshal(text, &printed) != nil || !pygnmiPath.Match(text) {
		return err
	}
	messages := slices.DeleteFunc(append(printed.Notification, printed.Update), func(m *toolMessage) bool { return m == nil })
	if len(messages) == 0 {
		return err
	}
	for _, m := range messages {
		if err := p.addMessage(*m); err != nil {
			return err
		}
	}
	if printed.Sync {
		return p.addSync()
	}
	return nil
}

// pygnmiPath matches a path that protojson would have as an object.
var pygnmiPath = regexp.MustCompile(`"(path|prefix)"\s*:\s*("|null)|"delete"\s*:\s*\[\s*"`)

func (p *parser) toolOutput(text []byte) error {
	var m toolMessage
	if err := json.Unmarshal(text, &m); err != nil {
		return err
	}
	if err := p.checkSource(m.Source); err != nil {
		return err
	}
	if m.Sync {
		return p.addSync()
	}
	return p.addMessage(m)
}

func (p *parser) addMessage(m toolMessage) error {
	n, err := m.notification()
	if err != nil {
		return err
	}
	return p.addUpdate(n)
}

func (p *parser) checkSource(source string) error {
	if p.source = cmp.Or(p.source, source); source != "" && source != p.source {
		return fmt.Errorf("a capture must be of one router, but this has %s and %s", p.source, source)
	}
	return nil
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
	n := &gnmi.Notification{Timestamp: m.Timestamp, Atomic: m.Atomic}
	if m.Prefix != "" {
		n.Prefix = path(m.Prefix)
	}
	for _, s := range m.Deletes {
		n.Delete = append(n.Delete, path(s))
	}
	for _, d := range m.Delete {
		n.Delete = append(n.Delete, path(d.Path))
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
	for _, u := range slices.Concat(m.Update, m.Response) {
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
