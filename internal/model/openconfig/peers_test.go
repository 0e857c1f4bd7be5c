package openconfig_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func up(neighbor string) *gnmi.Notification {
	return note(neighbor, "state/session-state", "ESTABLISHED", "state/peer-as", 64500,
		"afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/sent", 1)
}

// brief lists each peer's last octet, state, AS and number of families.
func brief(r *router) string {
	var lines []string
	peers := r.peers()
	for _, key := range slices.Sorted(maps.Keys(peers)) {
		p := peers[key]
		lines = append(lines, fmt.Sprintf("%s %v %d %d", strings.TrimPrefix(key, "192.0.2."), p.State, p.RemoteAS, len(p.Families)))
	}
	return strings.Join(lines, ", ")
}

func TestDeletesAndAtomicNotifications(t *testing.T) {
	const second = "2 established 64500 1"
	const both = "1 established 64500 1, " + second
	for name, c := range map[string]struct {
		notes []*gnmi.Notification
		want  string
	}{
		"leaf":             {[]*gnmi.Notification{note(one, "state/peer-as", deleted{})}, "1 established 0 1, " + second},
		"family":           {[]*gnmi.Notification{note(one, "afi-safis/afi-safi[afi-safi-name=oc:IPV4_UNICAST]", deleted{})}, "1 established 64500 0, " + second},
		"other family":     {[]*gnmi.Notification{note(one, "afi-safis/afi-safi[afi-safi-name=IPV6_UNICAST]", deleted{})}, both},
		"neighbor":         {[]*gnmi.Notification{note("", one, deleted{})}, second},
		"all in prefix":    {[]*gnmi.Notification{note(one, "", deleted{})}, second},
		"wildcard":         {[]*gnmi.Notification{note(root, "neighbors/neighbor[neighbor-address=*]", deleted{})}, ""},
		"key left out":     {[]*gnmi.Notification{note(root, "neighbors/neighbor/state/peer-as", deleted{})}, "1 established 0 1, 2 established 0 1"},
		"instance":         {[]*gnmi.Notification{note("", "network-instances/network-instance[name=default]", deleted{})}, ""},
		"other instance":   {[]*gnmi.Notification{note("", "network-instances/network-instance[name=red]", deleted{})}, both},
		"other protocol":   {[]*gnmi.Notification{note("network-instances/network-instance[name=default]", "protocols/protocol[identifier=ISIS][name=BGP]", deleted{})}, both},
		"empty path":       {[]*gnmi.Notification{note("", "", deleted{})}, both},
		"before an update": {[]*gnmi.Notification{note(one, "state/peer-as", 7, "", deleted{})}, "1 idle 7 0, " + second},
		"leaf by leaf": {[]*gnmi.Notification{
			note(one, "state/neighbor-address", "192.0.2.1"), note(one, "state/peer-as", deleted{}), note(one, "state/session-state", deleted{}),
			note(one, "afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/sent", deleted{}),
		}, second},
		"atomic container":        {[]*gnmi.Notification{atomic(note(one+"/state", "session-state", "ACTIVE"))}, "1 active 0 1, " + second},
		"atomic list":             {[]*gnmi.Notification{atomic(note(root+"/neighbors", "neighbor[neighbor-address=192.0.2.2]/state/peer-as", 7))}, "2 idle 7 0"},
		"atomic bgp":              {[]*gnmi.Notification{atomic(note(root, "neighbors/neighbor[neighbor-address=192.0.2.2]/state/peer-as", 7))}, "2 idle 7 0"},
		"atomic bgp, global only": {[]*gnmi.Notification{atomic(note(root, "global/state/as", 7))}, both},
		"atomic without prefix":   {[]*gnmi.Notification{atomic(note("", one+"/state/peer-as", 64500))}, both},
		"leaf of an atomic set":   {[]*gnmi.Notification{atomic(up(one)), note(one, "state/peer-as", deleted{})}, second},
		"set no longer atomic":    {[]*gnmi.Notification{atomic(up(one)), up(one), note(one, "state/peer-as", deleted{})}, "1 established 0 1, " + second},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRouter(t, model.Options{}).sample(up(one), up(two))
			r.snapshot()
			if got := brief(r.sample(c.notes...)); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAtomicReplacesOnlyWhatWasSubscribed(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(up(one)).commit()
	if got, want := brief(r.via(r.onChange, atomic(note(one, "state/session-state", "IDLE")))), "1 idle 64500 1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBadLeafHarmsNothingElse(t *testing.T) {
	deep := jsonValue(strings.Repeat(`{"state":`, 10_000) + "1" + strings.Repeat("}", 10_000))
	for want, values := range map[string][][2]any{
		"1 established 0 1": {
			{"state/peer-as", "many"}, {"state/peer-as", -1}, {"state/peer-as", 1 << 32}, {"state/peer-as", 1.5},
			{"state/peer-as", []int{1, 2}}, {"state/peer-as", &gnmi.TypedValue{}}, {"state/peer-as", "NaN"}, {"state/peer-as", "1.65536"},
			{"state/peer-as", jsonValue(`1.5`)}, {"state/peer-as", jsonValue(`"1`)}, {"state", jsonValue(`{"peer-as": {}}`)},
		},
		"1 idle 64500 1": {{"state/session-state", "SLEEPY"}},
		"1 established 64500 1": {
			{"transport/state/local-port", 65536}, {"state", 1}, {"state", jsonValue(`{"peer-as": `)}, {"state", jsonValue(`[]`)}, {"", deep},
		},
	} {
		for _, bad := range values {
			r := newRouter(t, model.Options{}).sample(up(one), note(one, bad[0], bad[1], "state/description", "next"))
			if got := brief(r); got != want || r.bad != 1 || r.peers()["192.0.2.1"].Description != "next" {
				t.Errorf("%.60v: got %q with %d bad leaves, want %q", bad, got, r.bad, want)
			}
		}
	}
}

func TestFallbacks(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(
		note(one, "state/peer-group", "g", "state/local-as", 0, "config/description", "twin", "timers/config/hold-time", 9,
			"state/description", "(null)", "transport/state/local-address", "Loopback0"),
		note(root+"/peer-groups/peer-group[peer-group-name=g]", "config/peer-as", 64501, "timers/state/hold-time", 90, "timers/state/connect-retry", "30.0"),
		note(root+"/global", "state/as", 64500, "state/router-id", "192.0.2.9", "confederation/state/member-as", []int{64501}),
	)
	p := r.peers()["192.0.2.1"]
	got := fmt.Sprint(p.Description, p.RemoteAS, p.LocalAS, p.LocalID, p.Timers, p.LocalAddress.Type, p.Enabled, p.State, p.ConfederationMember)
	if want := "twin64501 64500 [192 0 2 9] {{30 true} {9 true} {0 false} {0 false} {0 false} {0 false}} 0 true idle true"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if as := r.sample(note(root, "peer-groups", deleted{})).peers()["192.0.2.1"].RemoteAS; as != 0 {
		t.Errorf("without the group: AS %d", as)
	}
}

func TestVRFUsesAGroupOfTheDefaultInstance(t *testing.T) {
	for _, process := range []string{"BGP", "red"} {
		vrf := "network-instances/network-instance[name=red]/protocols/protocol[identifier=BGP][name=" + process + "]/bgp"
		r := newRouter(t, model.Options{}).sample(
			note(vrf+"/neighbors/neighbor[neighbor-address=192.0.2.1]", "state/session-state", "IDLE", "state/peer-group", "g"),
			note(root+"/peer-groups/peer-group[peer-group-name=g]", "state/peer-as", 64501),
		)
		if as := r.peers()["192.0.2.1"].RemoteAS; as != 64501 {
			t.Errorf("process %s: AS %d, want 64501", process, as)
		}
	}
}

func TestLastEstablished(t *testing.T) {
	const unix = 1_700_000_000
	for _, value := range []any{unix, unix * 100, unix * 1000, unix * 1_000_000, unix * 1_000_000_000, "1700000000000000000", 1.7e18, "2023-11-14T22:13:20Z"} {
		r := newRouter(t, model.Options{}).sample(note(one, "state/last-established", value))
		if got := r.peers()["192.0.2.1"].LastEstablished; got.Unix() != unix {
			t.Errorf("%v: got %v", value, got)
		}
	}
	small := note(one, "state/last-established", 271870)
	if got := newRouter(t, model.Options{}).sample(small).peers()["192.0.2.1"].LastEstablished; !got.IsZero() {
		t.Errorf("a number of no known unit: got %v", got)
	}
	r := newRouter(t, model.Options{SecondsAgo: true})
	want := r.now.Add(-271870 * time.Second)
	r.sample(small).now = r.now.Add(31 * time.Second)
	if got := r.sample(note(one, "state/last-established", 271900)).peers()["192.0.2.1"].LastEstablished; !got.Equal(want) {
		t.Errorf("seconds ago: got %v, want %v", got, want)
	}
}

func TestPeerAddresses(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(
		up(target.Neighbor("default", "2001:DB8:0::1")), up(target.Neighbor("default", "2001:db8::1")),
		up(target.Neighbor("default", "fe80::1%ethernet-1/2.0")), up(target.Neighbor("default", "a")),
	)
	peers := r.peers()
	if len(peers) != 3 || peers["2001:db8::1"].Address.Type != bgp.IPv6 || peers["fe80::1%ethernet-1/2.0"].Address.Type != bgp.IPv6z {
		t.Errorf("got %v", peers)
	}
	// The zone is 2 + FNV-1a("a") mod (2^31-2).
	if got := peers["a"].Address.String(); got != "::%1678518576" {
		t.Errorf("unnumbered: got %s", got)
	}
	r.sample(note(target.Neighbor("default", "a"), "transport/state/remote-address", "fe80::2", "transport/state/local-address", "fe80::3"))
	if p := r.peers()["a"]; p.Address.String() != "fe80::2%1678518576" || p.LocalAddress.String() != "fe80::3%1678518576" {
		t.Errorf("unnumbered, once up: got %v from %v", p.Address, p.LocalAddress)
	}
	r.sample(note(target.Neighbor("default", "a"), "state/session-state", "IDLE", "transport", deleted{}))
	if got := r.peers()["a"].Address.String(); got != "fe80::2%1678518576" {
		t.Errorf("unnumbered, down again: got %s", got)
	}
}

func TestDescriptionIsCutOnACharacter(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(note(one, "state/description", strings.Repeat("é", 200)), note(two, "state/description", []byte("Z\xfcrich")))
	peers := r.peers()
	if long, latin := peers["192.0.2.1"].Description, peers["192.0.2.2"].Description; len(long) != 254 || !utf8.ValidString(long) || latin != "Z\uFFFDrich" {
		t.Errorf("got %q and %q", long, latin)
	}
}

func TestVendorLeaves(t *testing.T) {
	for name, n := range map[string]*gnmi.Notification{
		"EOS and XR": note(one+"/state", "", jsonValue(`{"arista-bgp-augments:neighbor-router-id": "192.0.2.7", "x:cisco": {"all-msg-rx-count": 10}}`)),
		"SONiC": note(one+"/state", "remote-router-id", "192.0.2.7", "messages/received/UPDATE", 4, "messages/received/KEEPALIVE", 3,
			"messages/received/NOTIFICATON", 2, "messages/received/OPEN", 1), //nolint:misspell // As the router spells it.
	} {
		peers := newRouter(t, model.Options{}).sample(up(one), n).peers()
		if p := peers["192.0.2.1"]; len(peers) != 1 || p.RemoteID != [4]byte{192, 0, 2, 7} || p.Received.Total != 10 {
			t.Errorf("%s: %d peers; ID %v, total %d", name, len(peers), p.RemoteID, p.Received.Total)
		}
	}
}

func TestAgeing(t *testing.T) {
	global := note(root, "global/state/as", 64500)
	rounds := func(r *router, n int, gap time.Duration, notes ...*gnmi.Notification) *router {
		for range n {
			r.now = r.now.Add(gap)
			r.sample(notes...).snapshot()
		}
		return r
	}
	start := func() *router {
		return rounds(newRouter(t, model.Options{}), 3, interval, global, up(one), up(two))
	}
	if n := len(rounds(start(), 2, interval, up(two)).peers()); n != 2 {
		t.Errorf("after two samples without one: %d peers", n)
	}
	if got, want := brief(rounds(start(), 3, interval, up(two))), "2 established 64500 1"; got != want {
		t.Errorf("after three: got %q, want %q", got, want)
	}
	if got, want := brief(rounds(start(), 5, interval, up(two), note(one, "state/session-state", "IDLE"))), "1 idle 0 0, 2 established 64500 1"; got != want {
		t.Errorf("leaf and family no longer sampled: got %q, want %q", got, want)
	}
	if got, want := brief(rounds(start(), 3, interval, atomic(up(two)))), "2 established 64500 1"; got != want {
		t.Errorf("atomic samples: got %q, want %q", got, want)
	}
	quiet := rounds(newRouter(t, model.Options{}).sample(up(one), up(two)), 2, interval, up(two))
	if _, err := apply(t, quiet.sampled, quiet.now.Add(interval), up(two)); !errors.Is(err, yangtree.ErrNotSampled) || len(quiet.peers()) != 2 {
		t.Errorf("a peer that was never sampled again: %v, %d peers", err, len(quiet.peers()))
	}

	r := start()
	for range 5 {
		if n := len(rounds(r, 1, 20*interval, up(one)).peers()); n != 2 {
			t.Fatalf("in the middle of a slow router's sample: %d peers", n)
		}
		r.sample(up(two))
	}
	for i := range 10 {
		rounds(r, 1, interval, note(one, "state/session-state", []string{"IDLE", "ACTIVE"}[i%2]))
	}
	if n := len(r.peers()); n != 2 {
		t.Errorf("after events but no samples: %d peers", n)
	}

	r = rounds(start(), 6, interval, global)
	if _, err := apply(t, r.sampled, r.now.Add(interval), global); !errors.Is(err, yangtree.ErrNotSampled) || len(r.peers()) != 2 {
		t.Errorf("with no neighbor sampled: %v, %d peers", err, len(r.peers()))
	}
}

// A pass that takes two intervals, with each key and config twin, must lose no peer.
func TestSlowPassLosesNoPeer(t *testing.T) {
	const peers = 20
	r := newRouter(t, model.Options{})
	for i := range 5 * peers {
		key := fmt.Sprint("192.0.2.", i%peers)
		r.sample(note(target.Neighbor("default", key), "neighbor-address", key, "config/peer-as", 1, "state/neighbor-address", key, "state/peer-as", 1))
		if r.now = r.now.Add(2 * interval / peers); i >= peers && len(r.peers()) != peers {
			t.Fatalf("%d peers at step %d", len(r.peers()), i)
		}
	}
}

func TestAtomicSamplesBesideChanges(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(atomic(note(one, "state/session-state", "ACTIVE")))
	r.via(r.onChange, note(one, "state/session-state", "ESTABLISHED")).sample(atomic(up(one)))
	r.via(r.onChange, note(one, "state/messages/sent/last-notification-error-code", deleted{}))
	if got, want := brief(r), "1 established 64500 1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestUnreadableValuesAreNoBGP(t *testing.T) {
	opaque := &gnmi.TypedValue{Value: &gnmi.TypedValue_ProtoBytes{ProtoBytes: []byte{1}}}
	r := newRouter(t, model.Options{}).sample(note(one, "state/neighbor-address", opaque, "state/supported-capabilities", opaque))
	if r.tree.HasData() || r.bad != 2 {
		t.Errorf("has BGP: %t, with %d bad leaves", r.tree.HasData(), r.bad)
	}
}

func TestOvertakenSampleIsIgnored(t *testing.T) {
	stamped := func(timestamp int64, state string) *gnmi.Notification {
		n := note(one, "state/session-state", state)
		n.Timestamp = timestamp
		return n
	}
	r := newRouter(t, model.Options{}).sample(stamped(10, "ESTABLISHED")).commit()
	r.snapshot()
	r.via(r.onChange, stamped(30, "IDLE"))
	if got := r.sample(stamped(40, "ESTABLISHED")).peers()["192.0.2.1"].State; got != bgp.Idle {
		t.Errorf("after a sample that was under way: %v", got)
	}
	if got := r.via(r.onChange, stamped(5, "ACTIVE")).peers()["192.0.2.1"].State; got != bgp.Active {
		t.Errorf("after the router's clock stepped back: %v", got)
	}
	r.now = r.now.Add(interval)
	if got := r.sample(stamped(90, "ESTABLISHED")).via(r.onChange, stamped(80, "OPENSENT")).peers()["192.0.2.1"].State; got != bgp.Established {
		t.Errorf("after a change that the next sample overtook: %v", got)
	}
}

// told returns the states that the transitions so far have led to.
func (r *router) told() (states []string) {
	r.snapshot()
	events, _ := r.store.Events(r.now, true)
	for _, t := range events.Transitions {
		states = append(states, t.Peer.State.String())
	}
	return states
}

func TestDeleteThatOvertakesASampleIsOneFall(t *testing.T) {
	for name, deletion := range map[string]*gnmi.Notification{
		"of the peer": note("", one, deleted{}), "of its leaves": note(one, "state/session-state", deleted{}),
	} {
		r := newRouter(t, model.Options{}).sample(up(one), up(two)).commit()
		r.via(r.onChange, deletion).snapshot()
		if established := r.sample(up(one), up(two)).snapshot().Established; established != 1 {
			t.Errorf("%s: %d sessions are established after the old sample", name, established)
		}
		if got := r.told(); !slices.Equal(got, []string{"idle"}) {
			t.Errorf("%s: told %v", name, got)
		}
	}
}

func TestNewPeerThatFallsBeforeItsFirstSampleIsNotified(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(up(two)).commit()
	if got, want := brief(r.via(r.onChange, note(one, "state/session-state", "ESTABLISHED"))), "1 established 0 0, 2 established 64500 1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	r.now = r.now.Add(15 * time.Second)
	if got := r.via(r.onChange, note(one, "state/session-state", "IDLE")).told(); !slices.Equal(got, []string{"established", "idle"}) {
		t.Errorf("told %v", got)
	}
}

func TestFlapBetweenTwoSnapshotsIsSeen(t *testing.T) {
	r := newRouter(t, model.Options{}).sample(up(one)).commit()
	r.via(r.onChange, note(one, "state/session-state", "IDLE"), note(one, "state/session-state", "ESTABLISHED")).snapshot()
	if events, _ := r.store.Events(r.now, true); len(events.Transitions) != 2 {
		t.Errorf("got %d transitions, want down and up", len(events.Transitions))
	}
}

func TestPeerLimit(t *testing.T) {
	r := newRouter(t, model.Options{MaxPeers: 1}).sample(up(one))
	if _, err := apply(t, r.sampled, r.now, up(two)); err == nil || !strings.Contains(err.Error(), "max-peers") || len(r.peers()) != 1 {
		t.Errorf("got %v with %d neighbors", err, len(r.peers()))
	}
}

func TestSetUsesTheRoutersOwnKeys(t *testing.T) {
	const neighbor = "/bgp/neighbors/neighbor[neighbor-address=fe80::1%e-1/2]"
	for want, edit := range map[string]bgp.Edit{
		"/network-instances/network-instance[name=red]/protocols/protocol[identifier=BGP][name=x]" + neighbor + "/config/enabled false": {
			Peer: bgp.PeerID{Instance: "red", Protocol: "x"}, Setting: bgp.SetEnabled,
		},
		"/network-instances/network-instance[name=master]/protocols/protocol" + neighbor + "/timers/config/hold-time 90": {
			Peer: bgp.PeerID{Instance: "master"}, Setting: bgp.SetHoldTime, Value: 90,
		},
		neighbor + "/timers/config/keepalive-interval 1": {Setting: bgp.SetKeepalive, Value: 1},
	} {
		edit.Peer.Neighbor = "fe80::1%e-1/2"
		updates, err := openconfig.Models(model.Env{})[0].Updates([]bgp.Edit{edit})
		if err != nil {
			t.Fatal(err)
		}
		u := updates[0]
		if got := fmt.Sprintf("%v %s", target.Path(u.Path.Elem), u.Val.GetJsonIetfVal()); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
