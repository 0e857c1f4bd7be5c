package capture

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func responses(t *testing.T, texts ...string) []*gnmi.SubscribeResponse {
	t.Helper()
	var list []*gnmi.SubscribeResponse
	for _, text := range texts {
		response := &gnmi.SubscribeResponse{}
		if err := prototext.Unmarshal([]byte(text), response); err != nil {
			t.Fatal(err)
		}
		list = append(list, response)
	}
	return list
}

func expectRead(t *testing.T, input string, want ...string) {
	t.Helper()
	got, err := Read(strings.NewReader(input))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(responses(t, want...), got, protocmp.Transform()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

const (
	protoUpdate = `{"update": {"timestamp": "7", "update": [{"path": {"elem": [{"name": "a"}]}, "val": {"stringVal": "é"}}]}}`
	wantUpdate  = `update {timestamp: 7 update {path {elem {name: "a"}} val {string_val: "é"}}}`
	wantSync    = `sync_response: true`
)

var formats = map[string]struct {
	input string
	want  []string
}{
	"lines": {protoUpdate + "\n\n{}\n" + `{"syncResponse": true}`, []string{wantUpdate, "", wantSync}},
	"array": {"[\n" + protoUpdate + ",\n" + `{"sync_response": true}` + "\n]\n", []string{wantUpdate, wantSync}},
	"gnmic subscribe": {
		`{"source": "r1", "timestamp": 1626302991598465537, "prefix": "openconfig:/n[a=fe80::1%e-1/2.0]",
		  "updates": [{"Path": "m:t", "values": {"t": 18446744073709551615}}], "deletes": ["d"]}
		{"sync-response": true}` + "\nreceived signal 'interrupt'. terminating...\n",
		[]string{`update {
			timestamp: 1626302991598465537
			prefix {origin: "openconfig" elem {name: "n" key {key: "a" value: "fe80::1%e-1/2.0"}}}
			update {path {elem {name: "m:t"}} val {uint_val: 18446744073709551615}}
			delete {elem {name: "d"}}}`, wantSync},
	},
	"gnmic get": {
		"Get Response:\n" + `[{"time": "1970", "updates": [{"Path": "a", "values": {"a": {"t": 1626302991598465537}}}]}]`,
		[]string{`update {update {path {elem {name: "a"}} val {json_ietf_val: '{"t":1626302991598465537}'}}}`},
	},
	"prototext":        {"# edge1\nupdate: {\n timestamp: 7 update: <path {elem {name: 'a'}} val {string_val: \"é\"}>\n}\nsync_response: true\n\n" + wantUpdate + " # {\n", []string{wantUpdate, wantSync, wantUpdate}},
	"prototext get":    {strings.Replace(wantUpdate, "update", "notification", 1), []string{wantUpdate}},
	"protojson get":    {`{"notification": [` + protoUpdate[len(`{"update": `):len(protoUpdate)-1] + `]}`, []string{wantUpdate}},
	"pygnmi's own get": {`{"notification": [{"timestamp": 7, "prefix": null, "alias": null, "atomic": false, "update": [{"path": "a", "val": "é"}]}]}`, []string{wantUpdate}},
	"pygnmi subscribe": {
		`{'update': {'update': [{'path': 'a', 'val': '\xe9'}], 'timestamp': 7}}
		{'sync_response': True}
		{'update': {'prefix': 'n[k=1]', 'delete': [{'path': 'd'}, 'e'], 'update': [{'path': 'a', 'val': {'on': False, 'text': "it's "
			'"None"'}}]}}`,
		[]string{wantUpdate, wantSync, `update {prefix {elem {name: "n" key {key: "k" value: "1"}}} delete {elem {name: "d"}} delete {elem {name: "e"}}
			update {path {elem {name: "a"}} val {json_ietf_val: '{"on":false,"text":"it\'s \\"None\\""}'}}}`},
	},
	"gnmic event": {
		`[{"name": "sub", "timestamp": 7, "tags": {"source": "r1", "subscription-name": "sub", "n_peer-address": "fe80::1%e-1/2.0"},
		   "values": {"openconfig:/m:n/t": 1, "/c/l.10/k": "z", "/c/l.2/k": "y", "/c/l.2/s/v.0": 5}},
		  {"name": "sub", "tags": {"n_k": "1"}, "deletes": ["/n/d"]}]`,
		[]string{`update {timestamp: 7
			update {path {elem {name: "c"}} val {json_ietf_val: '{"l":[{"k":"y","s":{"v":[5]}},{"k":"z"}]}'}}
			update {path {origin: "openconfig" elem {name: "m:n" key {key: "peer-address" value: "fe80::1%e-1/2.0"}} elem {name: "t"}} val {uint_val: 1}}}`,
			`update {delete {elem {name: "n" key {key: "k" value: "1"}} elem {name: "d"}}}`},
	},
	"flat with a dotted AS number": {
		"/as: 1.10\n",
		[]string{`update {update {path {elem {name: "as"}} val {string_val: "1.10"}}}`},
	},
	"flat": {
		"[1970-01-01T00:00:00.000000007Z] /a = é\n\nn[k=a: b]/t: 5\n",
		[]string{wantUpdate, `update {update {path {elem {name: "n" key {key: "k" value: "a: b"}} elem {name: "t"}} val {uint_val: 5}}}`},
	},
	"pygnmi get": {`{"response": [{"path": "a", "val": "é"}], "timestamp": 7}`, []string{wantUpdate}},
}

func TestFormatsInEveryEncoding(t *testing.T) {
	for name, format := range formats {
		t.Run(name, func(t *testing.T) {
			for _, e := range []encoding.Encoding{
				unicode.UTF8, unicode.UTF8BOM,
				unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
				unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
			} {
				for _, newline := range []string{"\n", "\r\n"} {
					input, err := e.NewEncoder().String(strings.ReplaceAll(format.input, "\n", newline))
					if err != nil {
						t.Fatal(err)
					}
					expectRead(t, input, format.want...)
				}
			}
		})
	}
}

func TestValues(t *testing.T) {
	for text, want := range map[string]string{
		`-3`:                   `val {int_val: -3}`,
		`30.5`:                 `val {double_val: 30.5}`,
		`false`:                `val {bool_val: false}`,
		`"90"`:                 `val {string_val: "90"}`,
		`[1, 2]`:               `val {json_ietf_val: "[1,2]"}`,
		`18446744073709551616`: `val {json_ietf_val: "18446744073709551616"}`,
		`{"element": [{"Value": {"UintVal": 1}}]}`: `val {leaflist_val {element {uint_val: 1}}}`,
	} {
		expectRead(t, `{"updates": [{"Path": "a", "values": {"a": `+text+`}}]}`, `update {update {path {elem {name: "a"}} `+want+`}}`)
	}
}

func TestErrors(t *testing.T) {
	for input, want := range map[string][]string{
		" \n":                         {"the capture is empty"},
		"{}\n\n\n{\n\"a\": x}\n{}":    {"line 5: ", "invalid character 'x'"},
		"{}\n{\"update\":\n{":         {"line 2: ", "the file ends inside"},
		"[{},\n{},\n {\"updat\": 1}]": {"line 3: ", `unknown field "updat"`},
		"{}\n[\n7]":                   {"line 3: ", "must be a JSON object"},
		"\n" + `{"deletes": ["a[b"]}`: {"line 2: ", "a[b"},
		`{"source": "r1"}` + "\n" + `{"source": "r2"}`:        {"line 2: ", "r1 and r2"},
		"{}\n{\"a\": \"Z\xfcrich\"}":                          {"line 2: ", "not UTF-8"},
		"\ufeff{\"a\": \"Z\xfcrich\"}":                        {"line 1: ", "not UTF-8"},
		"<rpc-reply/>":                                        {"line 1: ", "a capture is the output of"},
		`{"interfaces": {}}`:                                  {"line 1: ", "a capture is the output of"},
		"sync_response: true\nupdate {\n":                     {"line 2: ", "the file ends inside"},
		"sync_response: true\nupdate {x: 1}":                  {"line 2: ", "text format"},
		"/a: 1\n/l.0/k: 1":                                    {"line 2: ", "--format protojson"},
		`{"updates": [{"Path": "a", "values": {"a": null}}]}`: {`no update has a value; the first is for "/a" in response 1`},
		strings.Repeat("[", 20000):                            {"line 1: ", "depth"},
	} {
		_, err := Read(strings.NewReader(input))
		for _, part := range want {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("%.40q: got %v, want %q in it", input, err, part)
			}
		}
	}
}

func TestUpdateWithoutAValueIsPointedOut(t *testing.T) {
	got, err := Read(strings.NewReader(protoUpdate + `{"update": {"update": [{"path": {"elem": [{"name": "b"}]}}]}}`))
	if want := `1 of 2 updates have no value; the first is for "/b" in response 2`; err != nil || Warning(got) != want {
		t.Errorf("got %q and %v, want %q", Warning(got), err, want)
	}
}

func TestWrittenTextCannotControlATerminal(t *testing.T) {
	const update = `update {update {path {elem {name: "a"}} val {string_val: "a\x1b\x7f\u009b\u202e"}}}`
	written := write(t, responses(t, update))
	if !strings.Contains(written, `a\u001b\u007f\u009b\u202e`) {
		t.Errorf("wrote %q", written)
	}
	expectRead(t, written, update)
}

func TestSizeLimit(t *testing.T) {
	if _, err := readText(bytes.NewReader(make([]byte, 1<<20+1)), 1<<20); err == nil || !strings.Contains(err.Error(), "1 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestPublishedCaptures(t *testing.T) {
	dir := testenv.Shared(t, "captures")
	// These numbers of responses were counted with Python's json module.
	counts := map[string]int{
		"eos-2021-sampled.jsonl":                                 97,
		"arista-neighbors-subscribe-sample-2021.pygnmi.txt":      97,
		"arista-bgp-global-get.gnmic.txt":                        1,
		"arista-neighbors-subscribe-2021.gnmic.json":             5,
		"srlinux-native-session-state-subscribe-2026.gnmic.json": 9,
	}
	for _, pattern := range []string{"*.jsonl", "originals/*.json", "originals/*-get.gnmic.txt", "*/*.pygnmi.txt", "*/*.flat.txt", "trees/*.prototext", "trees/*.gnmic.*json"} {
		names, _ := filepath.Glob(filepath.Join(dir, pattern))
		for _, name := range names {
			got, err := ReadFile(name)
			if want, counted := counts[filepath.Base(name)]; err != nil || counted && len(got) != want {
				t.Errorf("%s: %d responses, %v", name, len(got), err)
			}
			delete(counts, filepath.Base(name))
		}
	}
	if len(counts) > 0 {
		t.Errorf("not found: %v", counts)
	}
}

// Whatever can be read can be written, and writing it a second time changes nothing.
func FuzzRead(f *testing.F) {
	for _, format := range formats {
		f.Add([]byte(format.input))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		first, err := Read(bytes.NewReader(input))
		if err != nil {
			return
		}
		written := write(t, first)
		// All that is left without the secrets may be updates without a value.
		if written == "" || Warning(first) != "" {
			return
		}
		second, err := Read(strings.NewReader(written))
		if err != nil {
			t.Fatalf("reading %s: %v", written, err)
		}
		if again := write(t, second); again != written {
			t.Errorf("wrote %s and then %s", written, again)
		}
	})
}

func write(t *testing.T, responses []*gnmi.SubscribeResponse) string {
	t.Helper()
	var out strings.Builder
	w := NewWriter(&out)
	for _, response := range responses {
		if err := w.Write(response); err != nil {
			t.Fatal(err)
		}
	}
	return out.String()
}
