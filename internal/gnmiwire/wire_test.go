package gnmiwire_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

var samples = []string{
	``,
	`sync_response: true`,
	`sync_response: false`,
	`error {code: 12 message: "no"}`,
	`update {}`,
	`update {timestamp: -5 atomic: true prefix {origin: "o" target: "t" elem {name: "a" key {key: "k" value: "v"} key {key: "l"}}}
	  delete {} delete {elem {name: "b"}} update {}
	  update {path {elem {key {key: "n" value: "1"}}} val {string_val: "` + strings.Repeat("x", 300) + `"} duplicates: 2}}`,
	`update {update {val {int_val: -1}} update {val {uint_val: 18446744073709551615}} update {val {bool_val: true}}
	  update {val {bytes_val: "\000"}} update {val {float_val: 1.5}} update {val {double_val: 2.5}}
	  update {val {decimal_val {digits: 9000 precision: 2}}} update {val {json_val: "{}"}} update {val {json_ietf_val: "1"}}
	  update {val {ascii_val: "a"}} update {val {proto_bytes: "p"}} update {val {any_val {}}}
	  update {val {leaflist_val {element {uint_val: 1} element {leaflist_val {element {}}}}}}}`,
	`update {prefix {element: "a" element: "b"} update {path {element: "c" elem {name: "d"}} value {value: "1" type: ASCII}}}`,
}

func encode(t testing.TB, text string) []byte {
	t.Helper()
	var r gnmi.SubscribeResponse
	if err := prototext.Unmarshal([]byte(text), &r); err != nil {
		t.Fatal(err)
	}
	b, err := proto.Marshal(&r)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// FuzzAgreesWithUnmarshal holds the reader against the protobuf library.
func FuzzAgreesWithUnmarshal(f *testing.F) {
	for _, text := range samples {
		f.Add(encode(f, text))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		got, err := describeWire(message)
		var r gnmi.SubscribeResponse
		if proto.Unmarshal(message, &r) != nil {
			return
		}
		want := describeProto(&r)
		if err != nil {
			// Only a sub-message in pieces may be refused, and encoding anew joins those.
			if !inPieces(r.ProtoReflect().Descriptor(), message) {
				t.Fatalf("valid message refused: %v", err)
			}
			joined, _ := proto.Marshal(&r)
			if got, err = describeWire(joined); err != nil {
				t.Fatalf("canonical message refused: %v", err)
			}
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("(-proto +wire):\n%s", diff)
		}
	})
}

// inPieces reports whether a valid message has a singular sub-message twice, at any depth.
func inPieces(descriptor protoreflect.MessageDescriptor, message []byte) bool {
	seen := map[protowire.Number]bool{}
	for len(message) > 0 {
		number, typ, tagSize := protowire.ConsumeTag(message)
		_, _, size := protowire.ConsumeField(message)
		if field := descriptor.Fields().ByNumber(number); field != nil && field.Message() != nil && typ == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(message[tagSize:])
			if seen[number] && field.Cardinality() != protoreflect.Repeated || inPieces(field.Message(), content) {
				return true
			}
			seen[number] = true
		}
		message = message[size:]
	}
	return false
}

func TestLegacyElementsCarryKeys(t *testing.T) {
	r, err := gnmiwire.ParseResponse(encode(t, `update {prefix {element: "p[identifier=BGP][name=a=b]" element: "bgp"}}`))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for e := r.Notification.Prefix.Elems(); e.Next(); {
		got = append(got, string(e.Name))
		for name, value, ok := e.NextKey(); ok; name, value, ok = e.NextKey() {
			got = append(got, string(name)+":"+string(value))
		}
	}
	if diff := cmp.Diff([]string{"p", "identifier:BGP", "name:a=b", "bgp"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestTruncatedMessageIsMalformed(t *testing.T) {
	message := encode(t, samples[5])
	for n := 1; n < len(message); n++ {
		if _, err := gnmiwire.ParseResponse(message[:n]); !errors.Is(err, gnmiwire.ErrMalformed) {
			t.Fatalf("%d of %d bytes: got %v", n, len(message), err)
		}
	}
}

func TestTextNeedNotBeUTF8(t *testing.T) {
	message := []byte("Z\xfcrich")
	// string_val, in val, in update, in the response's update.
	for _, field := range []protowire.Number{1, 3, 4, 1} {
		message = protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), message)
	}
	got, err := describeWire(message)
	if want := `update [] = text "Z\xfcrich"`; err != nil || got[len(got)-1] != want {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
}

func describeProto(r *gnmi.SubscribeResponse) []string {
	n := r.GetUpdate()
	failure := r.GetError() //nolint:staticcheck // The deprecated field is read on purpose.
	switch {
	case r.GetSyncResponse():
		return []string{"sync"}
	case failure != nil:
		return []string{fmt.Sprintf("failure %d %q", failure.Code, failure.Message)}
	case n == nil:
		return nil
	}
	lines := []string{fmt.Sprint(n.Timestamp, n.Atomic, protoPath(n.Prefix))}
	for _, path := range n.Delete {
		lines = append(lines, "delete "+protoPath(path))
	}
	for _, u := range n.Update {
		value := protoValue(u.Val)
		if legacy := u.GetValue(); u.Val == nil && legacy != nil { //nolint:staticcheck // As above.
			kinds := map[gnmi.Encoding]string{
				gnmi.Encoding_JSON: "json", gnmi.Encoding_JSON_IETF: "json", gnmi.Encoding_BYTES: "bytes", gnmi.Encoding_ASCII: "text",
			}
			if kind, ok := kinds[legacy.Type]; ok {
				value = fmt.Sprintf("%s %q", kind, legacy.Value)
			}
		}
		lines = append(lines, "update "+protoPath(u.Path)+" = "+value)
	}
	return lines
}

func protoPath(p *gnmi.Path) string {
	var elems []string
	for _, e := range p.GetElem() {
		elems = append(elems, fmt.Sprintf("%q%q", e.Name, e.Key))
	}
	if elems == nil {
		for _, e := range p.GetElement() { //nolint:staticcheck // As above.
			name, rest, _ := strings.Cut(e, "[")
			keys := map[string]string{}
			pairs := strings.Split("["+rest, "]")
			for _, pair := range pairs[:len(pairs)-1] {
				key, value, _ := strings.Cut(strings.TrimPrefix(pair, "["), "=")
				keys[key] = value
			}
			elems = append(elems, fmt.Sprintf("%q%q", name, keys))
		}
	}
	return fmt.Sprint(elems)
}

//nolint:staticcheck // The deprecated types are read on purpose.
func protoValue(v *gnmi.TypedValue) string {
	switch v := v.GetValue().(type) {
	case *gnmi.TypedValue_StringVal:
		return fmt.Sprintf("text %q", v.StringVal)
	case *gnmi.TypedValue_AsciiVal:
		return fmt.Sprintf("text %q", v.AsciiVal)
	case *gnmi.TypedValue_BytesVal:
		return fmt.Sprintf("bytes %q", v.BytesVal)
	case *gnmi.TypedValue_JsonVal:
		return fmt.Sprintf("json %q", v.JsonVal)
	case *gnmi.TypedValue_JsonIetfVal:
		return fmt.Sprintf("json %q", v.JsonIetfVal)
	case *gnmi.TypedValue_IntVal:
		return fmt.Sprint("int ", v.IntVal)
	case *gnmi.TypedValue_UintVal:
		return fmt.Sprint("uint ", v.UintVal)
	case *gnmi.TypedValue_BoolVal:
		return fmt.Sprint(v.BoolVal)
	case *gnmi.TypedValue_FloatVal:
		return fmt.Sprint("float ", float64(v.FloatVal))
	case *gnmi.TypedValue_DoubleVal:
		return fmt.Sprint("float ", v.DoubleVal)
	case *gnmi.TypedValue_DecimalVal:
		return fmt.Sprint("float ", float64(v.DecimalVal.Digits)/math.Pow(10, float64(v.DecimalVal.Precision)))
	case *gnmi.TypedValue_LeaflistVal:
		var elements []string
		for _, e := range v.LeaflistVal.Element {
			elements = append(elements, protoValue(e))
		}
		return fmt.Sprint(elements)
	default:
		return "none"
	}
}

// A describer collects the errors of reading a message.
type describer struct{ errs []error }

func describeWire(message []byte) ([]string, error) {
	r, err := gnmiwire.ParseResponse(message)
	switch {
	case err != nil || r.Kind == gnmiwire.Empty:
		return nil, err
	case r.Kind == gnmiwire.Sync:
		return []string{"sync"}, nil
	case r.Kind == gnmiwire.Failure:
		return []string{fmt.Sprintf("failure %d %q", r.Code, r.Message)}, nil
	}
	var d describer
	n := &r.Notification
	lines := []string{fmt.Sprint(n.Timestamp, n.Atomic, d.path(n.Prefix))}
	for path := range n.Deletes() {
		lines = append(lines, "delete "+d.path(path))
	}
	for u, err := range n.Updates() {
		d.errs = append(d.errs, err)
		lines = append(lines, "update "+d.path(u.Path)+" = "+d.value(u.Value()))
	}
	return lines, errors.Join(d.errs...)
}

func (d *describer) path(p gnmiwire.Path) string {
	var elems []string
	e := p.Elems()
	for e.Next() {
		keys := map[string]string{}
		for name, value, ok := e.NextKey(); ok; name, value, ok = e.NextKey() {
			keys[string(name)] = string(value)
		}
		elems = append(elems, fmt.Sprintf("%q%q", e.Name, keys))
	}
	d.errs = append(d.errs, e.Err())
	return fmt.Sprint(elems)
}

func (d *describer) value(v gnmiwire.Value, err error) string {
	d.errs = append(d.errs, err)
	switch v.Kind {
	case gnmiwire.Text:
		return fmt.Sprintf("text %q", v.Bytes)
	case gnmiwire.Bytes:
		return fmt.Sprintf("bytes %q", v.Bytes)
	case gnmiwire.JSON:
		return fmt.Sprintf("json %q", v.Bytes)
	case gnmiwire.Int:
		return fmt.Sprint("int ", int64(v.Word))
	case gnmiwire.Uint:
		return fmt.Sprint("uint ", v.Word)
	case gnmiwire.Bool:
		return fmt.Sprint(v.Word == 1)
	case gnmiwire.Float:
		return fmt.Sprint("float ", v.Float())
	case gnmiwire.List:
		var elements []string
		for e, err := range v.Elements() {
			elements = append(elements, d.value(e, err))
		}
		return fmt.Sprint(elements)
	default:
		return "none"
	}
}
