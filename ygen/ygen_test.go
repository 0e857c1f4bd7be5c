package ygen_test

import (
	"bytes"
	"encoding/hex"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/goyang/pkg/yang"
	"github.com/openconfig/ygot/util"
	"github.com/openconfig/ygot/ygot"

	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// openConfig returns the published OpenConfig schema that ygot's exampleoc
// package embeds. It is cut out of the source text, because compiling those
// 30 MB of Go takes minutes.
func openConfig(t *testing.T) *yang.Entry {
	t.Helper()
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/openconfig/ygot").Output()
	if err != nil {
		t.Fatal(err)
	}
	source, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(dir)), "exampleoc", "oc.go"))
	if err != nil {
		t.Fatal(err)
	}
	_, literal, _ := bytes.Cut(source, []byte("ySchema = []byte{"))
	literal, _, _ = bytes.Cut(literal, []byte("}"))
	digits := strings.NewReplacer("0x", "", ",", "", " ", "", "\t", "", "\n", "").Replace(string(literal))
	zipped, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	schema, err := ygot.GzipToSchema(zipped)
	if err != nil {
		t.Fatal(err)
	}
	return schema["Device"]
}

func TestModuleIsASubsetOfOpenConfig(t *testing.T) {
	c := comparison{t: t}
	c.entries("", ygen.SchemaTree["Root"], openConfig(t))

	if c.leaves < 300 {
		t.Errorf("only %d leaves were compared", c.leaves)
	}
	want := []string{
		"KEEPALIVE", "KEEPALIVE", "OPEN", "OPEN", "ROUTEREFRESH", "ROUTEREFRESH", "cisco", "neighbor-router-id",
	}
	if slices.Sort(c.vendor); !slices.Equal(c.vendor, want) {
		t.Errorf("vendor nodes = %v, want %v", c.vendor, want)
	}
}

type comparison struct {
	t      *testing.T
	leaves int
	vendor []string
}

func (c *comparison) entries(path string, ours, theirs *yang.Entry) {
	if ours.Kind != theirs.Kind || (ours.ListAttr == nil) != (theirs.ListAttr == nil) {
		c.t.Errorf("%s is another kind of node in OpenConfig", path)
		return
	}
	if ours.Key != theirs.Key {
		c.t.Errorf("%s has keys %q, want %q", path, ours.Key, theirs.Key)
	}
	if ours.ReadOnly() != theirs.ReadOnly() {
		c.t.Errorf("%s: read-only is %t, unlike OpenConfig", path, ours.ReadOnly())
	}
	if ours.Type != nil {
		c.leaves++
		got, want := c.values(ours), c.values(theirs)
		if path == "/interfaces/interface/state/type" { // IANA has hundreds, and we list a few.
			want = slices.DeleteFunc(want, func(name string) bool { return !slices.Contains(got, name) })
		}
		if !slices.Equal(got, want) {
			c.t.Errorf("%s takes %v, want %v", path, got, want)
		}
	}
	for name, child := range ours.Dir {
		switch twin := theirs.Dir[name]; {
		case twin != nil:
			c.entries(path+"/"+name, child, twin)
		case path == "/system/cpus" && len(child.Dir) == 0:
			// This empty container only shapes the generated Go, as bgp.yang explains.
		case child.Prefix.Name == "vendor":
			c.vendor = append(c.vendor, name)
		default:
			c.t.Errorf("%s/%s is not in OpenConfig", path, name)
		}
	}
}

// values lists what a leaf may hold: built-in types, enumerators and identities.
func (c *comparison) values(leaf *yang.Entry) []string {
	leaf, err := util.ResolveIfLeafRef(leaf)
	if err != nil {
		c.t.Fatal(err)
	}
	values := map[string]bool{}
	for _, typ := range util.FlattenedTypes([]*yang.YangType{leaf.Type}) {
		values[typ.Kind.String()] = true
		if typ.Enum != nil {
			for _, name := range typ.Enum.Names() {
				values[name] = true
			}
		}
		if typ.IdentityBase != nil {
			for _, identity := range typ.IdentityBase.Values {
				values[identity.Name] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(values))
}

func neighborJSON(state string) []byte {
	return []byte(`{"openconfig-network-instance:network-instances": {"network-instance": [{
		"name": "default", "protocols": {"protocol": [{
			"identifier": "openconfig-policy-types:BGP", "name": "BGP",
			"bgp": {"neighbors": {"neighbor": [{
				"neighbor-address": "192.0.2.1", "config": {"peer-as": 1}, "state": {` + state + `}}]}}}]}}]}}`)
}

func TestUnmarshal(t *testing.T) {
	var root ygen.Root
	err := ygen.Unmarshal(neighborJSON(`"peer-as": 4200000000, "session-state": "ESTABLISHED",
		"last-established": "1614170027122047489", "vendor:cisco": {"all-msg-rx-count": "7"}`), &root)
	if err != nil {
		t.Fatal(err)
	}
	n := root.GetNetworkInstance("default").GetProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, "BGP").GetBgp().GetNeighbor("192.0.2.1")
	if *n.PeerAs != 4200000000 || n.SessionState != ygen.Bgp_SessionState_ESTABLISHED ||
		*n.LastEstablished != 1614170027122047489 || *n.Cisco.AllMsgRxCount != 7 {
		t.Errorf("neighbor = %+v", n)
	}
	if err := root.Validate(); err != nil {
		t.Error(err)
	}
}

func TestUnmarshalIsStrict(t *testing.T) {
	for _, state := range []string{
		`"no-such-leaf": 1`,
		`"peer-as": 4294967296`,
		`"peer-as": "64500"`,
		`"session-state": "established"`,
		`"established-transitions": 1`,
	} {
		if err := ygen.Unmarshal(neighborJSON(state), &ygen.Root{}); err == nil {
			t.Errorf("%s was accepted", state)
		}
	}
}
