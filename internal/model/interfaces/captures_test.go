package interfaces_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// A reader turns the text of a published file into notifications.
type reader func(r *router, text string) []*gnmi.Notification

func readCapture(r *router, text string) (all []*gnmi.Notification) {
	responses, err := capture.Read(strings.NewReader(text))
	if err != nil {
		r.t.Fatal(err)
	}
	for _, response := range responses {
		if n := response.GetUpdate(); n != nil {
			all = append(all, n)
		}
	}
	return all
}

func readPrototext(r *router, text string) []*gnmi.Notification {
	var response gnmi.SubscribeResponse
	if err := prototext.Unmarshal([]byte(text), &response); err != nil {
		r.t.Fatal(err)
	}
	return []*gnmi.Notification{response.GetUpdate()}
}

// readJSON reads the value that a gjson query selects as the one at a path.
func readJSON(path, query string) reader {
	return func(_ *router, text string) []*gnmi.Notification {
		_, object, _ := strings.Cut(text, "{")
		value := gjson.Get("{"+object, query).Raw
		return []*gnmi.Notification{{Update: []*gnmi.Update{{
			Path: target.MustPath(path).Proto(), Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(value)}},
		}}}}
	}
}

func readFlat(r *router, text string) (all []*gnmi.Notification) {
	for _, line := range regexp.MustCompile(`/interfaces/(\S+) = (\S+)`).FindAllStringSubmatch(text, -1) {
		all = append(all, r.note("/interfaces", line[1], line[2]))
	}
	return all
}

// readJTI reads jtimon's lines, which have the keys of a leaf apart from its path.
func readJTI(r *router, text string) (all []*gnmi.Notification) {
	leaf := regexp.MustCompile(`TAGS: (.*)\nFIELDS: \[/interfaces/([^=]*)=(?:%!s\(\w+=)?([^)\]]*)`)
	key := regexp.MustCompile(`(\w+)/@([\w-]+=\S+)`)
	for _, match := range leaf.FindAllStringSubmatch(text, -1) {
		path := "/" + match[2]
		for _, k := range key.FindAllStringSubmatch(match[1], -1) {
			path = strings.Replace(path, "/"+k[1]+"/", "/"+k[1]+"["+strings.Trim(strings.ReplaceAll(k[2], "'", ""), " ")+"]/", 1)
		}
		all = append(all, r.note("/interfaces", path[1:], match[3]))
	}
	return all
}

// describe gives the index, or "made" for one that is made from the name, then the type, MTU,
// speed, MAC address, statuses, octets in and addresses.
func describe(in *netif.Interface) string {
	if in == nil {
		return "absent"
	}
	index := fmt.Sprint(in.Index)
	if in.Index >= 1_500_000_000 {
		index = "made"
	}
	text := fmt.Sprintf("%s %d %d %d %s %v/%v %d", index, in.Type, in.MTU, in.Speed, in.MAC, in.Admin, in.Oper, in.Counters[netif.InOctets])
	for _, a := range in.Addresses {
		text += " " + a.Prefix.String()
	}
	return strings.Join(strings.Fields(text), " ")
}

// The expected values were read from the files.
func TestPublishedFilesGiveTheirValues(t *testing.T) {
	dir := testenv.Shared(t, "captures", "trees")
	for file, c := range map[string]struct {
		read reader
		rows int
		want map[string]string
	}{
		"arista-interface-counters-subscribe-2020.flat.txt": {readFlat, 1, map[string]string{
			"Ethernet24": "made 1 0 0 up/unknown 7022",
		}},
		"arista-interface-counters-subscribe-2021.gnmic.json": {readCapture, 73, map[string]string{
			"Management1": "made 1 0 0 up/unknown 2585231070",
		}},
		"arista-interface-state-get-2021.txt": {readJSON("/interfaces/interface[name=Ethernet24]/state", "@this"), 1, map[string]string{
			"Ethernet24": "24 6 0 0 up/up 570132503174",
		}},
		"arista-interfaces-ifindex-2026.prototext": {readPrototext, 75, map[string]string{
			"Management1": "999001 1 0 0 up/unknown 0",
		}},
		"arista-interfaces-state-2026.prototext": {readPrototext, 198, map[string]string{
			"Ethernet1": "1 6 0 0 up/up 0",
		}},
		"iosxe-oper-status-poll-2026.gnmic.ndjson": {readCapture, 1, map[string]string{
			"GigabitEthernet0/0": "made 1 0 0 up/up 0",
		}},
		"iosxr-interfaces-get-2025.json": {readJSON("/interfaces", "response.0.val"), 8, map[string]string{
			"GigabitEthernet0/0/0/0": "4 6 1514 1000 02:42:ac:12:00:03 up/up 200056154 100.101.103.101/24",
			"Loopback0":              "7 24 1500 0 up/up 0 100.100.100.101/32",
			"Loopback0.0":            "absent",
		}},
		"junos-interfaces-jti.jtimon.txt": {readJTI, 36, map[string]string{
			"lsi":  "4 1 4294967295 0 up/up 0",
			"fxp0": "1 6 1514 0 up/up 18830724165",
		}},
		"junos-linecard-counters-jti.jtimon.txt": {readJTI, 9, map[string]string{
			"lt-2/0/0": "made 1 0 10000 up/unknown 12800200002",
		}},
		"junos-subinterfaces-2023.protojson.json": {readCapture, 11, map[string]string{
			"irb.312": "made 53 0 0 up/up 0",
		}},
		"sonic-interface-get.json": {readJSON("/interfaces", "@this"), 1, map[string]string{
			"Ethernet0": "made 1 9000 40000 up/down 0 9.9.9.9/24",
		}},
		"srlinux-native-interfaces-2026.jsonrpc.json": {readJSON("/interface", "srl_nokia-interfaces:interface"), 63, map[string]string{
			"ethernet-1/1":   "16382 6 9232 25000 1a:9a:00:ff:00:01 up/up 48049",
			"ethernet-1/1.0": "1 135 1500 25000 1a:9a:00:ff:00:01 up/up 27441 10.0.0.1/30 2001:db8:0:1::1/64 fe80::189a:ff:feff:1/64",
		}},
	} {
		t.Run(file, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join(dir, file))
			if err != nil {
				t.Fatal(err)
			}
			r := newRouter(t, map[bool]string{true: "srlinux", false: "openconfig"}[strings.HasPrefix(file, "srlinux")])
			for _, n := range c.read(r, string(text)) {
				r.receive(r.sampled, r.encode(n))
			}
			if rows := len(r.commit().served()); rows != c.rows || r.bad > 0 {
				t.Errorf("%d rows and %d bad leaves, want %d and none", rows, r.bad, c.rows)
			}
			for name, want := range c.want {
				if got := describe(r.get(name)); got != want {
					t.Errorf("%s is %q, want %q", name, got, want)
				}
			}
		})
	}
}
