package translate_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func TestReadingDoesNotAllocate(t *testing.T) {
	testenv.CountsAllocations(t)
	l, req := variedLab(), request()
	l.routes.Merge(l.store.Snapshot())
	peers, routes := l.store.Snapshot(), l.routes.Snapshot()
	separate, merged := newRouter(t, serving(allMIBs...)), newRouter(t, translate.Options{MIBs: allMIBs, Merged: true})
	gateway := newCatalog().Gateway(translate.Options{}, time.Now(), "gw", []string{"a", "b"}, func(int) translate.Health { return translate.Health{} })
	for name, open := range map[string]func() snmpserver.View{
		"router":  func() snmpserver.View { return separate.Open(req, peers, routes, 0) },
		"VRF":     func() snmpserver.View { return separate.Open(req, peers, routes, peers.Instances[1].Number) },
		"merged":  func() snmpserver.View { return merged.Open(req, peers, routes, 0) },
		"gateway": func() snmpserver.View { return gateway.Open(req) },
	} {
		allocations := testing.AllocsPerRun(10, func() {
			v := open()
			c := v.After(nil)
			for name, _, ok := c.Next(); ok; name, _, ok = c.Next() {
				v.Get(name)
			}
			v.Close()
		})
		if allocations != 0 {
			t.Errorf("%s: a walk with a GET of every instance makes %v allocations", name, allocations)
		}
	}
}

func nthAddress(first byte, n int) netip.Addr {
	return netip.AddrFrom4([4]byte{first, byte(n >> 16), byte(n >> 8), byte(n)})
}

// bigLab spreads its routes, ten to an attribute set, over some VRFs.
func bigLab(peers, routes, vrfs int) *lab {
	l, change := newLab(), bgp.Change{Instances: []bgp.Instance{{Name: "default", AS: 64500}}}
	for i := 1; i < vrfs; i++ {
		change.Instances = append(change.Instances, bgp.Instance{Name: fmt.Sprint("vrf", i)})
	}
	for i := range peers {
		change.Peers = append(change.Peers, fullPeer("default", nthAddress(10, i).String()))
	}
	l.store.Replace(l.now, change)
	for i := range routes {
		in, set := l.routes.Process(change.Instances[i/10%vrfs].Name, ""), uint64(i/10)
		in.Attributes.Set(set, plainAttributes())
		in.SetRoute(bgp.RouteKey{Peer: "10.0.0.2", Prefix: netip.PrefixFrom(nthAddress(20, i), 32)},
			bgp.RouteState{Attributes: bgp.Some(set), Best: bgp.Some(true)})
	}
	return l
}

func BenchmarkView(b *testing.B) {
	for _, size := range []struct {
		name, column        string
		peers, routes, vrfs int
	}{
		{"bgp4/50 peers", bgp4RemoteAS, 50, 0, 1},
		{"bgp4v2/50 peers", v2RemoteAS, 50, 0, 1},
		{"juniper/50 peers", juniperRemoteAS, 50, 0, 1},
		{"bgp4/10000 peers", bgp4RemoteAS, 10_000, 0, 1},
		{"bgp4/100000 routes", bgp4MED, 1, 100_000, 1},
		{"bgp4v2/100000 routes", v2MED, 1, 100_000, 1},
		{"bgp4v2/100000 routes in 1000 VRFs", v2MED, 1, 100_000, 1000},
		{"bgp4v2/1000000 routes", v2MED, 1, 1_000_000, 1},
	} {
		b.Run(size.name, func(b *testing.B) {
			l, r, req := bigLab(size.peers, size.routes, size.vrfs), newRouter(b, serving("bgp4", "bgp4v2", "juniper")), request()
			peers, routes := l.store.Snapshot(), l.routes.Snapshot()
			benchmarkColumn(b, oid(size.column), func() snmpserver.View { return r.Open(req, peers, routes, 0) })
		})
	}
}

// BenchmarkMergedView has the same peer in every VRF, so all routes but the first VRF's are hidden.
// Each VRF also has a peer of its own.
func BenchmarkMergedView(b *testing.B) {
	for _, vrfs := range []int{10, 100, 1000} {
		b.Run(fmt.Sprint(vrfs, " VRFs"), func(b *testing.B) {
			l := bigLab(0, 100*vrfs, vrfs)
			for i, in := range l.store.Snapshot().Instances {
				own := nthAddress(11, i).String()
				l.update(fullPeer(in.Name, "10.0.0.2"), fullPeer(in.Name, own))
				l.add(route{instance: in.Name, peer: own, prefix: "20.0.0.0/8", attributes: plainAttributes()})
			}
			l.routes.Merge(l.store.Snapshot())
			r, req, peers, routes := newRouter(b, translate.Options{Merged: true}), request(), l.store.Snapshot(), l.routes.Snapshot()
			benchmarkColumn(b, oid(bgp4MED), func() snmpserver.View { return r.Open(req, peers, routes, 0) })
		})
	}
}

func benchmarkColumn(b *testing.B, column snmpserver.OID, open func() snmpserver.View) {
	const repetitions = 50
	v := open()
	rows := walk(v, column)
	v.Close()
	b.Run("GET", func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			v := open()
			v.Get(rows[i%len(rows)].Name)
			v.Close()
		}
	})
	b.Run("GETBULK", func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i += repetitions {
			v := open()
			c := v.After(rows[i%len(rows)].Name)
			for range repetitions {
				c.Next()
			}
			v.Close()
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*repetitions), "ns/varbind")
	})
}
