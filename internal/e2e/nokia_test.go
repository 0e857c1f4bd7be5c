package e2e

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// listKeys has the key of each list in Nokia's models that holds something of BGP's peers.
var listKeys = map[string][]string{
	"network-instance": {"name"}, "group": {"group-name"}, "afi-safi": {"afi-safi-name"}, "local-as": {"as-number"},
	"neighbor": {"peer-address", "ip-address"}, "router": {"router-name"}, "vprn": {"service-name"},
}

// putJSON sets the leaves of a JSON value. A list's key is only in the path.
func putJSON(tree *target.Tree, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			putJSON(tree, path+"/"+name[strings.IndexByte(name, ':')+1:], member)
		}
	case []any:
		if _, isList := value[0].(map[string]any); !isList {
			tree.Set(path, value)
			return
		}
		for _, entry := range value {
			for _, key := range listKeys[filepath.Base(path)] {
				if members := entry.(map[string]any); members[key] != nil {
					keyed := fmt.Sprintf("%s[%s=%v]", path, key, members[key])
					delete(members, key)
					putJSON(tree, keyed, members)
				}
			}
		}
	default:
		tree.Set(path, value)
	}
}

type xmlNode struct {
	XMLName  xml.Name
	Text     string    `xml:",chardata"`
	Children []xmlNode `xml:",any"`
}

// putXML sets the leaves under an element, in which a list's key comes first.
func putXML(tree *target.Tree, path string, parent xmlNode) {
	for _, n := range parent.Children {
		at := path + "/" + n.XMLName.Local
		if text := strings.TrimSpace(n.Text); text != "" {
			tree.Set(at, text)
		} else if len(n.Children) > 0 && slices.Contains(listKeys[n.XMLName.Local], n.Children[0].XMLName.Local) {
			at += fmt.Sprintf("[%s=%s]", n.Children[0].XMLName.Local, n.Children[0].Text)
		}
		putXML(tree, at, n)
	}
}

// sourcesOf returns a file as a router that sends the leaves it is asked for and, if it is JSON,
// as one that sends it whole.
func sourcesOf(t *testing.T, file string) []target.Source {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	tree := target.NewTree()
	if filepath.Ext(file) == ".xml" {
		var data xmlNode
		if err := xml.Unmarshal(text, &data); err != nil {
			t.Fatal(err)
		}
		putXML(tree, "", data)
		return []target.Source{tree}
	}
	// A JSON-RPC result has the root and then /system/information.
	values := []json.RawMessage{text}
	_ = json.Unmarshal(text, &values)
	whole := &gnmi.Notification{}
	for i, value := range values {
		path, parsed := []string{"", "/system/information"}[i], any(nil)
		if err := json.Unmarshal(value, &parsed); err != nil {
			t.Fatal(err)
		}
		putJSON(tree, path, parsed)
		whole.Update = append(whole.Update, &gnmi.Update{
			Path: target.MustPath(path).Proto(), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: value}},
		})
	}
	return []target.Source{tree, target.NewReplay([]*gnmi.SubscribeResponse{{Response: &gnmi.SubscribeResponse_Update{Update: whole}}})}
}

func TestNokiaTreesGiveTheirValues(t *testing.T) {
	t.Parallel()
	testenv.Slow(t)
	type tree struct {
		source target.Source
		expect string
	}
	cases := map[string]tree{}
	for _, file := range glob(t, testenv.Shared(t, "captures", "trees"), "sr*-native-bgp-*") {
		name, _, _ := strings.Cut(filepath.Base(file), ".")
		for i, source := range sourcesOf(t, file) {
			cases[name+[]string{" as leaves", " as JSON"}[i]] = tree{source, filepath.Join(testenv.Root(t), "testdata", "trees", name+".expect")}
		}
	}
	testenv.Together(t, cases, func(t *testing.T, c tree) { checkViews(t, serveSource(t, c.source, ""), c.expect) })
}

func TestLabSpeaksNokia(t *testing.T) {
	t.Parallel()
	binary := testenv.Binary(t)
	network, err := lab.Start(t.Context(), lab.Config{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(network.Close)
	for router, model := range map[*lab.Router]lab.Model{network.R1: lab.SROS, network.R3: lab.SRLinux} {
		if err := router.Speak(model); err != nil {
			t.Fatal(err)
		}
	}
	receiver := startReceiver(t)
	g := startGateway(t, binary, fmt.Sprintf(`
sample-interval: 1s
timeout: 30s
allow-set: true
notify: [{address: %q, community: c, mibs: [bgp4]}]
targets: {r1: {address: %q}, r3: {address: %q}}
`, receiver.addr, network.R1.Server.Addr(), network.R3.Server.Addr()))
	srOS, srLinux := g.v2c(t, "private@r1"), g.v2c(t, "public@r3")
	srOS.await(peerEntry+".9.127.0.0.2", "INTEGER: 64501")
	g.v2c(t, "public@r1@blue").await(peerState+".127.0.0.13", established)
	srLinux.await(peerEntry+".1.127.0.0.1", "IpAddress: 192.0.2.1")
	if _, err := srOS.try("snmpset", peerAdmin+".127.0.0.3", "i", "1"); err == nil || !strings.Contains(err.Error(), "notWritable") {
		t.Errorf("a SET on SR OS gives %v", err)
	}

	heard := func(want string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if got := receiver.histories(); got["127.0.0.1"] != want || got["127.0.0.3"] != want {
				return fmt.Errorf("got %v, want %s from both ends", got, want)
			}
			return nil
		})
	}
	if err := network.R1.ShutPeer("127.0.0.3"); err != nil {
		t.Fatal(err)
	}
	heard("D")
	srOS.await(peerAdmin+".127.0.0.3", "INTEGER: 1")
	srLinux.await(peerEntry+".14.127.0.0.1", "hex 0602")
	if err := network.R1.EnablePeer("127.0.0.3"); err != nil {
		t.Fatal(err)
	}
	heard("DU")
	srOS.await(peerAdmin+".127.0.0.3", "INTEGER: 2")
}

func TestProbeAndStatusNameTheModelAndBadLeaves(t *testing.T) {
	t.Parallel()
	binary, tree := testenv.Binary(t), target.NewTree()
	const peer = "/network-instance[name=default]/protocols/bgp/neighbor[peer-address=192.0.2.2]"
	tree.Update(peer, target.Leaves{"session-state": "established", "timers/hold-time": "soon\x1b[2J", "authentication/password": "hunter2"})
	// The router sends its password unasked.
	quirks := target.Quirks{RefusedPaths: []string{"network-instances"}, Modules: []string{"srl_nokia-bgp"}, IgnorePaths: true}
	router, admin := targettest.Serve(t, tree, target.Config{Quirks: quirks}).Addr(), freeTCP(t)
	g := startGateway(t, binary, fmt.Sprintf("http: {listen: %q}\ntargets: {leaf: {address: %q}}", admin, router))
	g.v2c(t, "public@leaf").await(peerState+".192.0.2.2", established)

	bad := []string{`"soon\x1b[2J"`, peer + "/timers/hold-time"}
	for _, c := range []struct{ args, want []string }{
		{[]string{"probe", "-a", router, "--insecure"}, append(bad, "model: srlinux", "received-messages/total-updates")},
		{[]string{"status", "leaf", "--address", admin}, append(bad, "model srlinux")},
		{[]string{"record", "-a", router, "--insecure", "--model", "srlinux", "--duration", "0s", "-o", "-"}, []string{"established"}},
	} {
		output, code := run(t, binary, c.args...)
		lacks := slices.ContainsFunc(c.want, func(text string) bool { return !strings.Contains(output, text) })
		if code != 0 || lacks || strings.Contains(output, "hunter2") || strings.Contains(output, "\x1b") {
			t.Errorf("%s: exit code %d; want %q and no password in:\n%s", c.args[0], code, c.want, output)
		}
	}
}
