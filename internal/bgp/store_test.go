package bgp_test

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func address(text string) bgp.Address { return bgp.AddressOf(netip.MustParseAddr(text)) }

func peerIn(instance, neighbor string) *bgp.Peer {
	return &bgp.Peer{ID: bgp.PeerID{Instance: instance, Neighbor: neighbor}, Address: address(neighbor), State: bgp.Idle}
}

func instances(names ...string) []bgp.Instance {
	list := []bgp.Instance{}
	for _, name := range names {
		list = append(list, bgp.Instance{Name: name})
	}
	return list
}

func ids(peers bgp.Peers) (list []string) {
	for i := range peers.Len() {
		list = append(list, peers.At(i).ID.Instance+" "+peers.At(i).ID.Neighbor)
	}
	return list
}

func TestAddressOctets(t *testing.T) {
	// FNV-1a of "a" is 0xe40c292c by its published test vectors; less 2^31-2, plus 2.
	for text, want := range map[string]string{
		"192.0.2.1":        "1 c0000201",
		"::ffff:192.0.2.1": "1 c0000201",
		"2001:db8::1":      "2 20010db8000000000000000000000001",
		"fe80::1":          "4 fe80000000000000000000000000000100000000",
		"fe80::1%a":        "4 fe800000000000000000000000000001640c2930",
	} {
		a := address(text)
		if got := fmt.Sprintf("%d %x", a.Type, a.AppendOctets(nil)); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
		if back := bgp.AddressFromOctets(a.AppendOctets(nil)); back != a {
			t.Errorf("%s: came back as %v", text, back)
		}
	}
}

func TestInstanceNumbers(t *testing.T) {
	numbers := func(names ...string) map[string]uint32 {
		s := bgp.NewStore(bgp.Options{}, bgp.SavedState{})
		s.Replace(time.Now(), bgp.Change{Instances: instances(names...)})
		got := map[string]uint32{}
		for _, in := range s.Snapshot().Instances {
			got[in.Name] = in.Number
		}
		return got
	}
	for _, name := range []string{"default", "DEFAULT", "master", "Base", ""} {
		if diff := cmp.Diff(map[string]uint32{name: 1, "a": 0x640c2930}, numbers("a", name)); diff != "" {
			t.Error(diff)
		}
	}
	if got := numbers("master", "default"); got["default"] != 1 || got["master"] == 1 {
		t.Errorf("a VRF called master beside default: %v", got)
	}
	// These two words are a known collision of FNV-1a.
	got := numbers("liquid", "costarring")
	if got["liquid"] != got["costarring"]+1 || !maps.Equal(got, numbers("costarring", "liquid")) {
		t.Errorf("colliding names: %v", got)
	}
}

func TestIdentityFallsBack(t *testing.T) {
	s := bgp.NewStore(bgp.Options{}, bgp.SavedState{})
	p := peerIn("default", "192.0.2.1")
	p.LocalAS = 64501
	s.Replace(time.Now(), bgp.Change{Instances: instances("default"), Peers: []*bgp.Peer{p}})
	if as, _ := s.Snapshot().Identity(1); as != 64501 {
		t.Errorf("got AS %d, want the peer's", as)
	}
	s.Update(time.Now(), bgp.Change{Instances: []bgp.Instance{{Name: "default"}, {Name: "red", AS: 64502, RouterID: [4]byte{1, 2, 3, 4}}}})
	if as, id := s.Snapshot().Identity(1); as != 64502 || id != [4]byte{1, 2, 3, 4} {
		t.Errorf("got %d, %v; want the other instance's", as, id)
	}
}

// The lists agree with a map that is sorted from scratch, and old snapshots never change.
func TestPeerListsAgreeWithAMap(t *testing.T) {
	names := []string{"default", "blue", "amber"}
	neighbors := []string{"10.0.0.2", "10.0.0.10", "192.0.2.1", "2001:db8::1", "fe80::1%eth0"}
	testenv.Property(t, func(t *rapid.T) {
		s := bgp.NewStore(bgp.Options{Merged: true}, bgp.SavedState{})
		s.Replace(time.Now(), bgp.Change{Instances: instances(names...)})
		model := map[[2]string]bool{}
		before, listedBefore := s.Snapshot(), []string(nil)
		for range rapid.IntRange(1, 40).Draw(t, "steps") {
			key := [2]string{rapid.SampledFrom(names).Draw(t, "instance"), rapid.SampledFrom(neighbors).Draw(t, "neighbor")}
			if model[key] = rapid.Bool().Draw(t, "present"); model[key] {
				s.Update(time.Now(), bgp.Change{Peers: []*bgp.Peer{peerIn(key[0], key[1])}})
			} else {
				s.Update(time.Now(), bgp.Change{Peers: []*bgp.Peer{{ID: peerIn(key[0], key[1]).ID, Partial: true, Reports: []bgp.Report{{At: time.Now()}}}}})
			}
			snapshot := s.Snapshot()

			var all, merged []string
			for _, in := range snapshot.Instances {
				for _, neighbor := range neighbors {
					if model[[2]string{in.Name, neighbor}] {
						all = append(all, in.Name+" "+neighbor)
					}
				}
			}
			for _, neighbor := range neighbors {
				byPrecedence := []string{"default", "amber", "blue"}
				if i := slices.IndexFunc(byPrecedence, func(name string) bool { return model[[2]string{name, neighbor}] }); i >= 0 {
					merged = append(merged, byPrecedence[i]+" "+neighbor)
				}
			}
			got := []any{ids(snapshot.Peers()), ids(snapshot.Merged()), snapshot.Shadowed, ids(before.Peers())}
			if diff := cmp.Diff([]any{all, merged, len(all) - len(merged), listedBefore}, got); diff != "" {
				t.Fatal(diff)
			}
			if snapshot.Layout == before.Layout && !slices.Equal(all, listedBefore) {
				t.Fatal("peers changed, but not the layout")
			}
			before, listedBefore = snapshot, all
		}
	})
}
