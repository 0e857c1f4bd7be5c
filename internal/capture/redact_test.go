package capture

import (
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"
)

const neighbor = "network-instances/network-instance[name=default]/protocols/protocol/bgp/neighbors/neighbor[neighbor-address=::1]"

// update returns a response with one value, which is in protobuf's text format.
func update(t *testing.T, prefix, path, value string) *gnmi.SubscribeResponse {
	t.Helper()
	response := responses(t, "update {update {val {"+value+"}}}")[0]
	var err error
	if response.GetUpdate().Prefix, err = parsePath(prefix); err != nil {
		t.Fatal(err)
	}
	if response.GetUpdate().Update[0].Path, err = parsePath(path); err != nil {
		t.Fatal(err)
	}
	return response
}

func TestRedactLeaves(t *testing.T) {
	const text = `string_val: "x"`
	for _, test := range []struct {
		prefix, path, value string
		kept                bool
	}{
		{neighbor, "state/description", text, true},
		{neighbor, "timers/state/keepalive-interval", "uint_val: 30", true},
		{neighbor, "state/send-community-type", "leaflist_val {element {" + text + "}}", true},
		{"bgp/rib", "communities/community[index=1]/state/community", "leaflist_val {element {" + text + "}}", true},
		{"bgp/rib", "ext-communities/ext-community[index=1]/state/ext-community", `bytes_val: "12345678"`, true},

		{neighbor, "state/auth-password", text, false},
		{neighbor + "/config/oc:Auth-Password", "", text, false},
		{neighbor, "state/tcp-md5", "uint_val: 1234", false},
		{neighbor, "snmp/community", text, false},
		{"system/aaa", "users/user[username=a]/state/password-hashed", text, false},
		{"keychains/keychain[name=a]", "state/value", text, false},
		{"system", "snmp-server/communities/community[name=public]/state/access", text, false},
		{"system", "traps/host[community=public]/state/port", "uint_val: 162", false},
		{"system", "state/x", `string_val: "$6$salt$abc"`, false},
		{"system", "state/x", `string_val: "hostname r1\nsnmp-server x"`, false},
		{"cli:/", "", text, false},
		{"system", "state/x", `ascii_val: "x"`, true},
		{"system", "state/x", `ascii_val: "snmp-server community x"`, false},
		{"system", "state/x", `bytes_val: "x"`, false},
		{"system", "state/x", `proto_bytes: "x"`, false},
		{"system", "state/x", `json_val: "{"`, false},
		{"system", "state/x", `leaflist_val {element {json_val: '{"secret": 1}'}}`, false},
	} {
		response := update(t, test.prefix, test.path, test.value)
		if got := Redact(response); test.kept && !proto.Equal(got, response) || !test.kept && got != nil {
			t.Errorf("%s/%s %s: got %v", test.prefix, test.path, test.value, got)
		}
	}
}

func TestRedactJSON(t *testing.T) {
	deep := strings.Repeat("[", maxDepth+1)
	for input, want := range map[string]string{
		`{"bgp": {"neighbor": [{"state": {"oc:auth-password": "x", "last-established": 1614170027122047489}}]}}`: `{"bgp":{"neighbor":[{"state":{"last-established":1614170027122047489}}]}}`,
		`{"bgp": {"community": ["1:2"]}, "snmp": {"community": [{"name": "x"}]}, "community": "x"}`:              `{"bgp":{"community":["1:2"]},"snmp":{}}`,
		`{"a": {"token": "x"}, "a": 1, "p\\u0061ssword": "x"} {"secret": "x"}`:                                   `{"a":1}`,
		`{"a": ["$1$x", "y"]}`:                           `{"a":["y"]}`,
		deep + `["x"]` + strings.Repeat("]", maxDepth+1): deep + strings.Repeat("]", maxDepth+1),
	} {
		response := update(t, "", "", "json_ietf_val: '"+input+"'")
		before := proto.Clone(response)
		if got := Redact(response).GetUpdate().GetUpdate()[0].GetVal().GetJsonIetfVal(); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if !proto.Equal(response, before) {
			t.Error("the response was modified")
		}
	}
}

func TestWriter(t *testing.T) {
	got := write(t, responses(t,
		`update {timestamp: 7
			update {path {elem {name: "a"}} val {uint_val: 1}}
			update {path {element: "secret"} val {uint_val: 2}}
			update {path {elem {name: "old"}} value {value: "x"}}
			delete {elem {name: "community" key {key: "name" value: "x"}}}
			delete {elem {name: "b"}}
		} extension {registered_ext {msg: "x"}}`,
		`error {message: "x"}`, ``, wantSync,
	))
	const want = `{"update":{"timestamp":"7","update":[{"path":{"elem":[{"name":"a"}]},"val":{"uintVal":"1"}},` +
		`{"path":{"elem":[{"name":"old"}]}}],"delete":[{"elem":[{"name":"b"}]}]}}` + "\n{}\n" + `{"syncResponse":true}` + "\n"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
