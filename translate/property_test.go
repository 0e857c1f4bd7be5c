package translate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// The pools are small, so that keys often meet.
var (
	anyVRF      = rapid.SampledFrom([]string{"default", "blue", "red"})
	anyView     = rapid.SampledFrom([]string{"", "", "default", "blue", "empty"})
	anyNeighbor = rapid.SampledFrom([]string{"10.0.0.2", "10.0.0.10", "9.255.0.1", "255.255.255.255", "2001:db8::2", "fe80::2%eth0", "fe80::2%eth1"})
	anyPrefix   = rapid.SampledFrom([]string{"0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/16", "200.0.0.0/8", "::/0", "2001:db8::/32", "ffff::1/128"})
	anyArc      = rapid.SampledFrom([]uint32{0, 1, 2, 4, 10, 16, 255, 256, math.MaxUint32})
	anyMIBs     = rapid.SampledFrom([][]string{{"bgp4", "bgp4v2"}, {"frr", "cisco"}, {"juniper", "bgp4v2-00"}})
)

// forAll checks a property on the same cases in every run.
func forAll(t *testing.T, cases int, property func(t *rapid.T)) {
	check := rapid.MakeFuzz(property)
	for seed := range cases {
		entropy := make([]byte, 1<<15)
		_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(entropy) // It never fails.
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { check(t, entropy) })
	}
}

// A world is a lab, with plain maps of what it should hold.
type world struct {
	*lab
	peerModel  map[bgp.PeerID]bool
	routeModel map[string]route
}

func anyWorld(t *rapid.T) *world {
	w := &world{newLab(), map[bgp.PeerID]bool{}, map[string]route{}}
	for range rapid.SampledFrom([]int{0, 3, 20, 40, 60}).Draw(t, "changes") {
		w.change(t)
	}
	return w
}

func (w *world) change(t *rapid.T) {
	vrf, neighbor := anyVRF.Draw(t, "vrf"), anyNeighbor.Draw(t, "neighbor")
	p := rapid.SampledFrom([]*bgp.Peer{barePeer(vrf, neighbor), fullPeer(vrf, neighbor), fullPeer(vrf, neighbor, extreme)}).Draw(t, "peer")
	r := route{
		instance: vrf, peer: neighbor, prefix: anyPrefix.Draw(t, "prefix"), pathID: rapid.Uint32Range(0, 1).Draw(t, "path"),
		stage: rapid.SampledFrom([]bgp.Stage{bgp.AdjRIBInPost, bgp.AdjRIBInPost, bgp.AdjRIBOut}).Draw(t, "stage"),
		best:  rapid.Bool().Draw(t, "best"), attributes: rapid.SampledFrom([]*bgp.Attributes{withMED(1), withMED(2), nil}).Draw(t, "attributes"),
	}
	w.routesLag = rapid.IntRange(0, 3).Draw(t, "lag") == 3
	switch key := fmt.Sprint(vrf, r.key()); rapid.SampledFrom([]string{"route", "peer", "route", "remove", "withdraw"}).Draw(t, "change") {
	case "peer":
		w.update(p)
		w.peerModel[p.ID] = true
	case "remove":
		w.store.Update(w.now, bgp.Change{Peers: []*bgp.Peer{deletedPeer(p.ID, w.now)}})
		delete(w.peerModel, p.ID)
	case "route":
		w.add(r)
		w.routeModel[key] = r
	case "withdraw":
		w.routes.Process(vrf, "").SetRoute(r.key(), bgp.RouteState{})
		delete(w.routeModel, key)
	}
}

func anyRouter(t *rapid.T, mibs []string) (r *translate.Router, merged bool) {
	merged = rapid.Bool().Draw(t, "merged")
	r, err := newCatalog().Router(translate.Options{MIBs: mibs, Merged: merged}, translate.Identity{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r, merged
}

// near returns a name cut short, made longer or changed in one arc.
func near(t *rapid.T, name snmpserver.OID) snmpserver.OID {
	name, at := slices.Clone(name), len(name)-1-rapid.IntRange(0, len(name)-1).Draw(t, "from the end")
	switch rapid.IntRange(0, 4).Draw(t, "how") {
	case 0:
		return name[:at]
	case 1:
		return append(name, anyArc.Draw(t, "arc"))
	case 2:
		name[at] = anyArc.Draw(t, "arc")
	case 3:
		name[at]--
	}
	return name
}

func TestGetAndGetNextAgreeWithASortedList(t *testing.T) {
	byName := func(b snmpserver.VarBind, name snmpserver.OID) int { return slices.Compare(b.Name, name) }
	forAll(t, 60, func(t *rapid.T) {
		r, _ := anyRouter(t, anyMIBs.Draw(t, "mibs"))
		v := anyWorld(t).view(r, anyView.Draw(t, "view"))
		defer v.Close()
		all := walk(v, nil)
		for i, b := range all {
			if i > 0 && byName(all[i-1], b.Name) >= 0 {
				t.Fatalf("%v follows %v", b.Name, all[i-1].Name)
			}
			if got := v.Get(b.Name); show(got) != show(b.Value) {
				t.Fatalf("GET of %v gives %s, and the walk %s", b.Name, show(got), show(b.Value))
			}
		}
		for range 100 {
			name := near(t, all[rapid.Uint64().Draw(t, "instance")*2654435761%uint64(len(all))].Name)
			i, found := slices.BinarySearchFunc(all, name, byName)
			if got := v.Get(name); found != (got.Type < snmpserver.TypeNoSuchObject) {
				t.Fatalf("GET of %v gives %s", name, show(got))
			}
			if found {
				i++
			}
			if next, _, ok := v.After(name).Next(); ok != (i < len(all)) || ok && !slices.Equal(next, all[i].Name) {
				t.Fatalf("GETNEXT of %v gives %v, want instance %d of %d", name, next, i, len(all))
			}
		}
	})
}

func TestWalksIncreaseDuringChurn(t *testing.T) {
	forAll(t, 20, func(t *rapid.T) {
		r, _ := anyRouter(t, anyMIBs.Draw(t, "mibs"))
		w, vrf := anyWorld(t), anyView.Draw(t, "view")
		var last snmpserver.OID
		for more := true; more; w.change(t) {
			v := w.view(r, vrf)
			c := v.After(last)
			for range 25 {
				var name snmpserver.OID
				if name, _, more = c.Next(); more && slices.Compare(name, last) <= 0 {
					t.Fatalf("%v follows %v", name, last)
				}
				last = slices.Clone(name)
			}
			v.Close()
		}
	})
}

// TestRowsAgreeWithPlainMaps asks one Router after every change, so that it also
// finds a cache that outlives its snapshot.
func TestRowsAgreeWithPlainMaps(t *testing.T) {
	forAll(t, 60, func(t *rapid.T) {
		r, merged := anyRouter(t, []string{"bgp4v2"})
		w, vrf := anyWorld(t), anyView.Draw(t, "view")
		for range 20 {
			w.change(t)
			v := w.view(r, vrf)
			for column, want := range w.expectedRows(vrf, merged) {
				var got []snmpserver.OID
				for _, b := range walk(v, oid(column)) {
					got = append(got, b.Name[len(oid(column)):])
				}
				slices.SortFunc(want, slices.Compare)
				if want = slices.CompactFunc(want, slices.Equal); !slices.EqualFunc(got, want, slices.Equal) {
					t.Fatalf("%s has\n%v\nwant\n%v", column, got, want)
				}
			}
			v.Close()
		}
	})
}

// expectedRows returns the indexes of some columns of bgp4v2, in any order.
func (w *world) expectedRows(view string, merged bool) map[string][]snmpserver.OID {
	const pointers = "1.3.6.1.3.5.1.1.10.1.2"
	rows := map[string][]snmpserver.OID{v2RemoteAS: nil, v2MED: nil, pointers: nil}
	add := func(column, vrf, neighbor, index string) {
		instance := map[string]string{"default": "1", "blue": blue, "red": red}[vrf]
		if view != "" || merged {
			instance = "1"
		}
		if view == vrf || view == "" && (!merged || !w.outranked(vrf, neighbor)) {
			rows[column] = append(rows[column], oid("1.3." + instance + index)[2:])
		}
	}
	for id := range w.peerModel {
		add(v2RemoteAS, id.Instance, id.Neighbor, addressIndex(address(id.Neighbor)))
	}
	for _, r := range w.routeModel {
		prefix := netip.MustParsePrefix(r.prefix)
		network := address(prefix.Addr().String())
		index := fmt.Sprintf(".%d.1%s.%d%s.%d", network.Type, addressIndex(network), prefix.Bits(), addressIndex(address(r.peer)), r.pathID+1)
		if r.stage == bgp.AdjRIBOut {
			add(pointers, r.instance, r.peer, index)
		} else if r.attributes != nil {
			add(v2MED, r.instance, r.peer, index)
		}
	}
	return rows
}

// outranked reports whether the merged view gives an address to another VRF.
func (w *world) outranked(vrf, neighbor string) bool {
	for _, first := range []string{"default", "blue", "red"} {
		if w.peerModel[barePeer(first, neighbor).ID] {
			return first != vrf
		}
	}
	return false
}

func addressIndex(a bgp.Address) string {
	octets := a.AppendOctets(nil)
	index := fmt.Sprintf(".%d.%d", a.Type, len(octets))
	for _, octet := range octets {
		index += fmt.Sprint(".", octet)
	}
	return index
}

func TestConcurrentViewsOfDifferentSnapshots(t *testing.T) {
	l, r := vrfLab(), newRouter(t, serving("bgp4v2", "juniper"))
	var readers sync.WaitGroup
	for i := range 8 {
		neighbor := fmt.Sprint("10.0.1.", i)
		l.update(fullPeer("blue", neighbor))
		l.add(route{instance: "blue", peer: neighbor, prefix: "10.3.0.0/16", attributes: withMED(1)})
		peers, routes := l.store.Snapshot(), l.routes.Snapshot()
		readers.Go(func() {
			for range 50 {
				v := r.Open(request(), peers, routes, 0)
				if peers, routes := len(walk(v, oid(juniperNumber))), len(walk(v, oid(v2MED))); peers != 6+i || routes != 1+i {
					t.Errorf("snapshot %d shows %d peers and %d routes", i, peers, routes)
				}
				v.Close()
			}
		})
	}
	readers.Wait()
}
