package openconfig_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var (
	ipv4     = root + "/rib/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast"
	aRoute   = ipv4 + "/neighbors/neighbor[neighbor-address=192.0.2.1]/adj-rib-in-post/routes/route[prefix=198.51.100.0/24][path-id=0]"
	aSet     = root + "/rib/attr-sets/attr-set[index=1]"
	resolved = []*gnmi.Notification{
		note(aRoute+"/state", "attr-index", 1, "community-index", 1, "ext-community-index", 1), note(aSet, "state/origin", "IGP"),
	}
)

func onlyRoute(t *testing.T, r *rib) *bgp.Route {
	t.Helper()
	routes := shown(r.snapshot(), "default")
	if len(routes) != 1 {
		t.Fatalf("%d routes", len(routes))
	}
	return &routes[0]
}

func TestASPathShapes(t *testing.T) {
	long := note(aSet+"/as-path", "as-segment[index=0]/state/member", []int{7}, "as-segment[index=1]/state/member", []int{8},
		"as-segment[index=2]/state/member", []int{9})
	const want = "[{0 2 [1 2]} {1 1 [3]}]"
	for name, n := range map[string]*gnmi.Notification{
		"keyed, atomic and out of order": atomic(note(aSet+"/as-path", "as-segment[index=1]/state/type", "AS_SET", "as-segment[index=1]/state/member", []int{3},
			"as-segment[index=0]/state/member", []int{1, 2})),
		"without keys":     note(aSet+"/as-path/as-segment/state", "type", "AS_SEQ", "member", []int{1, 2}, "type", "AS_SET", "member", []int{3}),
		"old name in JSON": note(aSet, "as-path", jsonValue(`{"segment": [{"state": {"member": [1, 2]}}, {"state": {"type": "AS_SET", "member": [3]}}]}`)),
	} {
		r := newRIB(t).send(resolved...).send(long)
		before := onlyRoute(t, r)
		if got := fmt.Sprint(onlyRoute(t, r.send(n)).Attributes().Path); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		if got := fmt.Sprint(before.Attributes().Path); got != "[{0 2 [7]} {1 2 [8]} {2 2 [9]}]" {
			t.Errorf("%s: an old snapshot became %s", name, got)
		}
	}
}

// The octets are laid out by RFC 1997, RFC 4360, RFC 5668 and RFC 9012.
func TestCommunities(t *testing.T) {
	r := newRIB(t).send(resolved...).send(
		note(root+"/rib/communities/community[index=1]", "state/community", []any{"64500:1", 7, "oc-bgp-types:NO_EXPORT"}),
		note(root+"/rib/ext-communities/ext-community[index=1]", "state/ext-community", []any{
			"route-target:64500:70000", "route-origin:192.0.2.1:5", "route-target:70000:5", "color:01:100", "link-bandwidth:64500:8k",
			"Link_Bandwidth:64500:8K", "target:1.10:5", "raw:0102030405060708", []byte{8, 7, 6, 5, 4, 3, 2, 1}, "AAIAAQAAAAI=", "64500:1",
		}),
	)
	route := onlyRoute(t, r)
	got := fmt.Sprintf("%x %x", route.Communities(), route.ExtCommunities())
	want := "[fbf40001 7 ffffff01] [0002fbf400011170 0103c00002010005 0202000111700005 030b400000000064 4004fbf4447a0000 " +
		"4004fbf4447a0000 02020001000a0005 " +
		"0102030405060708 0807060504030201 0002000100000002]"
	if got != want || r.bad != 1 {
		t.Errorf("got  %s with %d bad\nwant %s with the one that has no subtype", got, r.bad, want)
	}
}

func TestUnknownAttributes(t *testing.T) {
	list := aRoute + "/unknown-attributes"
	r := newRIB(t).send(resolved...).send(
		note(list+"/unknown-attribute[attr-type=200]/state", "optional", true, "transitive", true, "partial", false, "attr-value", []byte{1}),
		note(list, "", jsonValue(`{"unknown-attribute": [{"state": {"attr-type": 99, "optional": true, "attr-value": "AgM="}}]}`)),
	)
	if got, want := fmt.Sprint(onlyRoute(t, r).Unknown()), "[{128 99 [2 3]} {192 200 [1]}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	r.send(note(list, "unknown-attribute[attr-type=99]", deleted{}))
	if got, want := fmt.Sprint(onlyRoute(t, r).Unknown()), "[{192 200 [1]}]"; got != want {
		t.Errorf("after a delete: got %s, want %s", got, want)
	}
	if r.send(note(aRoute, "", deleted{})); r.tree.Progress() != (telemetry.Progress{Incomplete: true}) {
		t.Error("the route outlives its delete")
	}
}

func TestLocRIBOriginIsThePeer(t *testing.T) {
	route := ipv4 + "/loc-rib/routes/route[prefix=198.51.100.0/24][path-id=0][origin=%s]/state"
	r := newRIB(t).send(resolved[1], note(fmt.Sprintf(route, "oc-pol-types:STATIC"), "attr-index", 1), note(fmt.Sprintf(route, "2001:db8::1"), "attr-index", 1))
	var got []string
	for _, route := range shown(r.snapshot(), "default") {
		got = append(got, fmt.Sprint(route.Peer(), route.Best()))
	}
	if want := []string{"0.0.0.0 true", "2001:db8::1 true"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The order of the steps is that of RFC 4271 §9.1.2.
func TestBestOfLocRIB(t *testing.T) {
	type attributes = map[string]any
	for name, c := range map[string]struct {
		first, second attributes
		want          string
	}{
		"preference":           {attributes{"local-pref": 101, "as-path": "1 2 3"}, attributes{"as-path": "1"}, "true false"},
		"path length":          {attributes{"as-path": "1 2", "origin": "IGP"}, attributes{"as-path": "(5 6) {1,2,3}", "origin": "EGP"}, "false true"},
		"origin":               {attributes{"origin": "IGP", "med": 9}, attributes{"origin": "EGP"}, "true false"},
		"MED from one AS":      {attributes{"as-path": "1 2", "med": 1}, attributes{"as-path": "1 3"}, "false true"},
		"MEDs from two":        {attributes{"as-path": "1", "med": 1}, attributes{"as-path": "2", "med": 2}, "true true"},
		"an invalid favourite": {attributes{"local-pref": 200, "../valid-route": false}, attributes{"med": 1}, "false true"},
		"the router's word":    {attributes{"local-pref": 200, "../best-path": false}, attributes{"med": 1, "../best-path": true}, "false true"},
	} {
		r := newRIB(t)
		for peer, leaves := range map[string]attributes{"192.0.2.1": c.first, "2001:db8::1": c.second} {
			for leaf, value := range leaves {
				r.send(note(ipv4+"/loc-rib/routes/route[prefix=198.51.100.0/24][origin="+peer+"]", filepath.Join("attributes", leaf), value))
			}
		}
		routes := shown(r.snapshot(), "default")
		if got := fmt.Sprint(routes[0].Best(), routes[1].Best()); got != c.want || r.bad > 0 {
			t.Errorf("%s: got %s with %d bad leaves, want %s", name, got, r.bad, c.want)
		}
	}
}

func TestEachProcessHasItsOwnSets(t *testing.T) {
	other := func(path string) string {
		return strings.NewReplacer("name=BGP", "name=other", "192.0.2.1", "192.0.2.2").Replace(path)
	}
	r := newRIB(t).send(resolved...).send(note(other(aRoute), "state/attr-index", 1), note(other(aSet), "state/origin", "EGP"))
	origins := func() (all []bgp.Origin) {
		for _, route := range shown(r.snapshot(), "default") {
			all = append(all, route.Attributes().Origin)
		}
		return all
	}
	if got := origins(); !slices.Equal(got, []bgp.Origin{bgp.OriginIGP, bgp.OriginEGP}) {
		t.Errorf("got %v", got)
	}
	if r.send(note(root, "rib", deleted{})); !slices.Equal(origins(), []bgp.Origin{bgp.OriginEGP}) || r.snapshot().Received != 1 {
		t.Errorf("after the first process has gone: got %v", origins())
	}
}

func TestRouteWithoutAttributesIsNotCounted(t *testing.T) {
	r := newRIB(t).send(note(aRoute, "state/valid-route", true))
	if summary, _ := r.tree.Publish(time.Time{}); r.snapshot().Received != 0 || !strings.HasPrefix(summary, "none") {
		t.Errorf("%d routes, %s", r.snapshot().Received, summary)
	}
}

type modelKey struct {
	instance, peer, prefix string
	pathID                 int
}

func (k modelKey) compare(other modelKey) int {
	p, q := netip.MustParsePrefix(k.prefix), netip.MustParsePrefix(other.prefix)
	a, b := netip.MustParseAddr(k.peer), netip.MustParseAddr(other.peer)
	return cmp.Or(p.Addr().BitLen()-q.Addr().BitLen(), a.BitLen()-b.BitLen(), p.Addr().Compare(q.Addr()), p.Bits()-q.Bits(), a.Compare(b), k.pathID-other.pathID)
}

// elems returns the route's path in steps, each of which adds a key.
func (k modelKey) elems() []string {
	family := "IPV4_UNICAST]/ipv4-unicast"
	if strings.Contains(k.prefix, ":") {
		family = "IPV6_UNICAST]/ipv6-unicast"
	}
	return []string{
		target.BGP(k.instance) + "/rib/afi-safis", "/afi-safi[afi-safi-name=" + family, "/neighbors/neighbor[neighbor-address=" + k.peer + "]",
		"/adj-rib-in-post/routes/route[prefix=" + k.prefix + "]", fmt.Sprintf("[path-id=%d]", k.pathID),
	}
}

// Random updates, deletes at every depth and reconnects leave what a plain map has.
func TestRoutesAgreeWithAMap(t *testing.T) {
	instances := []string{"default", "red"}
	keys := rapid.Custom(func(t *rapid.T) modelKey {
		return modelKey{
			rapid.SampledFrom(instances).Draw(t, "instance"),
			rapid.SampledFrom([]string{"192.0.2.10", "192.0.2.9", "2001:db8::1"}).Draw(t, "peer"),
			rapid.SampledFrom([]string{"0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/16", "10.1.0.0/16", "255.255.255.255/32", "::/0", "2001:db8::/32", "2001:db8::1/128"}).Draw(t, "prefix"),
			rapid.IntRange(0, 2).Draw(t, "path"),
		}
	})
	testenv.Property(t, func(t *rapid.T) {
		r, routes, meds := newRIB(t), map[modelKey]int{}, map[string]int{}
		setPath := func(instance string, index int) string {
			return fmt.Sprintf("%s/rib/attr-sets/attr-set[index=%d]", target.BGP(instance), index)
		}
		anySet := func(t *rapid.T) string {
			return setPath(rapid.SampledFrom(instances).Draw(t, "instance"), rapid.IntRange(0, 2).Draw(t, "set"))
		}
		announce := func(k modelKey) {
			r.send(note(strings.Join(k.elems(), ""), "state/attr-index", routes[k], "state/best-path", true))
		}
		announceAny := func(t *rapid.T) {
			k := keys.Draw(t, "route")
			routes[k] = rapid.IntRange(0, 2).Draw(t, "set")
			announce(k)
		}
		t.Repeat(map[string]func(*rapid.T){
			"announce": announceAny, "announce again": announceAny, "announce more": announceAny,
			"delete": func(t *rapid.T) {
				depth := rapid.IntRange(1, 5).Draw(t, "depth")
				elems := keys.Draw(t, "route").elems()[:depth]
				maps.DeleteFunc(routes, func(k modelKey, _ int) bool { return slices.Equal(k.elems()[:depth], elems) })
				r.send(note("", strings.Join(elems, ""), deleted{}))
			},
			"set": func(t *rapid.T) {
				set := anySet(t)
				meds[set] = rapid.IntRange(0, 9).Draw(t, "med")
				r.send(note(set, "state/med", meds[set]))
			},
			"delete set": func(t *rapid.T) {
				set := anySet(t)
				delete(meds, set)
				r.send(note(set, rapid.SampledFrom([]string{"", "state", "state/med"}).Draw(t, "part"), deleted{}))
			},
			"reconnect": func(t *rapid.T) {
				r = newRIB(t)
				for _, k := range slices.SortedFunc(maps.Keys(routes), func(a, b modelKey) int { return b.compare(a) }) {
					announce(k)
				}
				for set, med := range meds {
					r.send(note(set, "state/med", med))
				}
			},
			"": func(t *rapid.T) {
				var got, want []string
				snapshot := r.snapshot()
				for _, instance := range instances {
					for _, route := range shown(snapshot, instance) {
						got = append(got, fmt.Sprint(instance, route.Prefix(), route.Peer(), route.PathID(), route.Attributes().MED.Value))
					}
					for _, k := range slices.SortedFunc(maps.Keys(routes), modelKey.compare) {
						if med, has := meds[setPath(instance, routes[k])]; has && k.instance == instance {
							want = append(want, fmt.Sprint(instance, netip.MustParsePrefix(k.prefix), netip.MustParseAddr(k.peer), k.pathID, med))
						}
					}
				}
				if !slices.Equal(got, want) || snapshot.Received != len(want) {
					t.Fatalf("got %d: %q\nwant %q", snapshot.Received, got, want)
				}
			},
		})
	})
}
