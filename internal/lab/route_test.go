package lab

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/value"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/internal/gnmitest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// leaves maps paths, relative to some list entry, to their values as text.
type leaves = map[string]string

// entries returns the entries of the lists at a path, by one of their keys.
func (v view) entries(path string, keys ...string) map[string]leaves {
	entries := map[string]leaves{}
	for _, n := range v.Open(gnmitest.Once(path)).UntilSync() {
		var id []string
		for _, key := range keys {
			id = append(id, n.Prefix.Elem[len(n.Prefix.Elem)-1].Key[key])
		}
		entry := leaves{}
		for _, u := range n.Update {
			scalar, err := value.ToScalar(u.Val)
			check(v.t, err)
			entry[strings.ReplaceAll(target.Path(u.Path.Elem).String()[1:], "state/", "")] = fmt.Sprint(scalar)
		}
		entries[strings.Join(id, " ")] = entry
	}
	return entries
}

// table returns a table's routes by prefix and path ID, each with its attributes.
func (v view) table(instance, table string) map[string]leaves {
	rib := target.BGP(instance) + "/rib/"
	routes := v.entries(rib+"afi-safis/afi-safi/*/"+table, "prefix", "path-id")
	for index, list := range map[string]string{"attr-index": "attr-sets", "community-index": "communities", "ext-community-index": "ext-communities"} {
		sets := v.entries(rib+list, "index")
		for _, route := range routes {
			maps.Copy(route, sets[route[index]])
			delete(route, index)
		}
	}
	for _, route := range routes {
		maps.DeleteFunc(route, func(leaf, _ string) bool {
			return strings.HasSuffix(leaf, "index") || slices.Contains([]string{"prefix", "path-id", "last-modified"}, leaf)
		})
	}
	return routes
}

func (v view) received(instance, peer string) map[string]leaves {
	return v.table(instance, "neighbors/neighbor[neighbor-address="+peer+"]/adj-rib-in-post")
}

func segment(index int, kind string, members any) leaves {
	at := fmt.Sprintf("as-path/as-segment[index=%d]/", index)
	return leaves{at + "type": kind, at + "member": fmt.Sprint(members)}
}

// plain returns the leaves of a plain route from r2, overlaid with others.
func plain(overlays ...leaves) leaves {
	route := leaves{"origin": "IGP", "next-hop": "192.0.2.2", "local-pref": "100", "best-path": "true", "valid-route": "true"}
	for _, overlay := range overlays {
		maps.Copy(route, overlay)
	}
	return route
}

func testAttributes(t *testing.T, l *Lab) {
	long := make([]uint32, 1100)
	for i := range long {
		long[i] = 100000 + uint32(i)
	}
	routes := []Route{
		{Prefix: "10.0.0.0/24"},
		{Prefix: "10.0.1.0/24", ASPath: []Segment{
			{ConfedSequence, []uint32{65001, 65002}}, {ConfedSet, []uint32{65003}},
			{ASSequence, []uint32{64496, 4200000099}}, {ASSet, []uint32{7, 8}},
		}},
		{Prefix: "10.0.2.0/24", ASPath: Sequence(long...)},
		{Prefix: "10.0.3.0/24", MED: new(uint32(0)), Origin: EGP, NextHop: "192.0.2.77"},
		{Prefix: "10.0.4.0/24", MED: new(uint32(3000000000)), LocalPref: new(uint32(4000000000))},
		{Prefix: "10.0.5.0/24", AtomicAggregate: true, AggregatorAS: 4200000001, AggregatorAddress: "192.0.2.9"},
		{Prefix: "10.0.6.0/24", Unknown: []Attribute{{Type: 240, Value: []byte{1, 2, 3}}}},
		{Prefix: "10.0.7.0/24", Communities: []uint32{0xfbf00007, 0xffffff01}, ExtCommunities: []uint64{0x0002fbf000000009, 0x0103c00002010005}},
		{Prefix: "10.0.8.0/24", PathID: 1, LocalPref: new(uint32(300))},
		{Prefix: "10.0.8.0/24", PathID: 2},
		{Prefix: "2001:db8:77::/48"},
		{Prefix: "::/0", NextHop: "2001:db8::2"},
	}
	const unknown = "unknown-attributes/unknown-attribute[attr-type=240]/"
	want := map[string]leaves{
		"10.0.0.0/24 1": plain(),
		"10.0.1.0/24 1": plain(segment(0, "AS_CONFED_SEQUENCE", "[65001 65002]"), segment(1, "AS_CONFED_SET", "[65003]"),
			segment(2, "AS_SEQ", "[64496 4200000099]"), segment(3, "AS_SET", "[7 8]")),
		"10.0.2.0/24 1": plain(segment(0, "AS_SEQ", long[:255]), segment(1, "AS_SEQ", long[255:510]),
			segment(2, "AS_SEQ", long[510:765]), segment(3, "AS_SEQ", long[765:1020]), segment(4, "AS_SEQ", long[1020:])),
		"10.0.3.0/24 1": plain(leaves{"med": "0", "origin": "EGP", "next-hop": "192.0.2.77"}),
		"10.0.4.0/24 1": plain(leaves{"med": "3000000000", "local-pref": "4000000000"}),
		"10.0.5.0/24 1": plain(leaves{"atomic-aggregate": "true", "aggregator/as": "4200000001", "aggregator/address": "192.0.2.9"}),
		"10.0.6.0/24 1": plain(leaves{
			unknown + "attr-type": "240", unknown + "attr-len": "3", unknown + "attr-value": "[1 2 3]",
			unknown + "optional": "true", unknown + "transitive": "true", unknown + "partial": "false", unknown + "extended": "false",
		}),
		"10.0.7.0/24 1":      plain(leaves{"community": "[64496:7 NO_EXPORT]", "ext-community": "[route-target:64496:9 [1 3 192 0 2 1 0 5]]"}),
		"10.0.8.0/24 1":      plain(leaves{"local-pref": "300"}),
		"10.0.8.0/24 2":      plain(leaves{"best-path": "false"}),
		"2001:db8:77::/48 1": plain(leaves{"next-hop": "2001:db8::1"}),
		"::/0 1":             plain(leaves{"next-hop": "2001:db8::2"}),
	}
	r1 := viewOf(t, l.R1)
	awaitRoutes := func(want map[string]leaves) {
		t.Helper()
		testenv.Eventually(t, func() error {
			got := r1.received("default", "127.0.0.2")
			maps.DeleteFunc(got, func(id string, _ leaves) bool {
				return !slices.ContainsFunc(routes, func(r Route) bool { return strings.HasPrefix(id, r.Prefix+" ") })
			})
			if diff := cmp.Diff(want, got); diff != "" {
				return fmt.Errorf("(-want +got):\n%s", diff)
			}
			return nil
		})
	}

	check(t, l.R2.Announce(routes...))
	awaitRoutes(want)
	// Read checks every leaf against the model.
	rib := target.BGP("default") + "/rib/"
	r1.Read(rib+"attr-sets", rib+"communities", rib+"ext-communities", rib+"afi-safis/afi-safi/*/*/*/adj-rib-in-post")
	check(t, l.R2.Withdraw(routes...))
	awaitRoutes(map[string]leaves{})
}

func testTables(t *testing.T, l *Lab) {
	r1, r2 := viewOf(t, l.R1), viewOf(t, l.R2)
	fromR3 := leaves{"origin": "INCOMPLETE", "next-hop": "192.0.2.3", "valid-route": "true"}
	maps.Copy(fromR3, segment(0, "AS_SEQ", "[4200000003]"))
	equal(t, "Loc-RIB", r1.table("default", "loc-rib")["0.0.0.0/0 0"], fromR3)
	equal(t, "before policy", r1.table("default", "neighbors/neighbor[neighbor-address=127.0.0.3]/adj-rib-in-pre")["0.0.0.0/0 0"], fromR3)
	equal(t, "in the VRF", r1.received("blue", "127.0.0.13")["203.0.113.0/24 0"]["best-path"], "true")
	blue := gnmitest.BGP(r1.Read(target.BGP("blue")), "blue")
	equal(t, "the VRF's Loc-RIB", len(blue.GetRib().GetAfiSafi(ipv4).GetIpv4Unicast().GetLocRib().Route), 3)

	reflected := leaves{"next-hop": "192.0.2.1", "community": "[64501:100]", "originator-id": "192.0.2.1", "cluster-list": "[192.0.2.1]"}
	equal(t, "reflected", r2.received("default", "127.0.0.1")["198.51.100.0/25 1"], plain(reflected))

	sent := r1.table("default", "neighbors/neighbor[neighbor-address=127.0.0.3]/adj-rib-out-post")["198.51.100.0/25 0"]
	equal(t, "AS path as sent", sent["as-path/as-segment[index=0]/member"], "[64501]")

	for _, bad := range []Route{{Prefix: "x"}, {Prefix: "10.0.0.0/8", NextHop: "x"}, {Prefix: "10.0.0.0/8", AggregatorAS: 1}} {
		if l.R1.Announce(bad) == nil {
			t.Errorf("%+v was announced", bad)
		}
	}
}
