package translate_test

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// withInterfaces returns a router without BGP. It has a bare interface, one of the most
// extreme, and some ports.
func withInterfaces(ports int) *device.Snapshot {
	now, store, long := time.Now(), netif.NewStore(nil), strings.Repeat("long name ", 40)
	extreme := netif.Report{Name: long, Attributes: netif.Attributes{
		Description: long, Parent: "bare", OwnIndex: math.MaxInt32, OwnSpeed: math.MaxUint32, MTU: math.MaxUint32, Type: netif.Ethernet,
		MAC: netif.MAC{2}, Admin: netif.Testing, Oper: netif.LowerLayerDown, Duplex: netif.Half, LastChange: 1, LastClear: math.MaxInt64,
	}}
	for i := range extreme.Counters {
		extreme.Counters[i] = math.MaxUint64 - 1
	}
	for _, prefix := range []string{"fe80::1/64", "2001:db8::1/128", "192.0.2.1/0", "192.0.2.2/32"} {
		extreme.Addresses = append(extreme.Addresses, netif.Address{Prefix: netip.MustParsePrefix(prefix)})
	}
	store.Put(now, &extreme, 0)
	store.Put(now, &netif.Report{Name: "bare"}, 0)
	for i := range ports {
		store.Put(now, &netif.Report{Name: fmt.Sprint("eth", i), Attributes: netif.Attributes{OwnIndex: uint32(i + 1), Type: netif.Ethernet}}, 0)
	}
	return &device.Snapshot{System: device.System{Boot: now.Add(-time.Hour)}, Interfaces: store.Publish(now)}
}

func TestConformanceOfInterfaces(t *testing.T) {
	modules, r, snapshot := newLibrary(t), newRouter(t, translate.Options{}), withInterfaces(1)
	v := viewOfDevice(t, r, snapshot, "")
	// Each count is that of the module's readable columns times the rows, plus its scalars.
	for i, p := range []struct {
		instances int
		roots     []string
	}{
		{(22+19)*3 + 5 + 3, []string{"1.3.6.1.2.1.2", "1.3.6.1.2.1.31"}},
		{5*2 + 9*4, []string{"1.3.6.1.2.1.4"}},
		{2 * 2, []string{"1.3.6.1.2.1.10"}},
	} {
		declared := objects.Interfaces()[i]
		m, instances := modules.published(declared.Name), 0
		checkDescriptors(t, declared, m)
		for _, root := range p.roots {
			checkWalk(t, m, walk(v, oid(root)), true, map[string]bool{})
			instances += len(walk(v, oid(root)))
		}
		if instances != p.instances {
			t.Errorf("%s has %d instances, want %d", declared.Name, instances, p.instances)
		}
	}
	for name, status := range map[string]netif.Status{"linkUp": netif.Up, "linkDown": netif.Down} {
		in := *snapshot.Interfaces.Interfaces[0]
		in.Oper = status
		n := r.LinkNotification(snapshot.System, netif.Link{At: time.Now(), Interface: &in}, netip.Addr{})
		// ifDescr and ifAlias stand between the module's objects and sysName.0.
		n.VarBinds = append(n.VarBinds[:3], n.VarBinds[5:]...)
		checkNotification(t, modules.published("IF-MIB"), n, name, true)
	}
}

func TestOnlyExpectedPartsWithholdTheirAnswer(t *testing.T) {
	r, snapshot := newRouter(t, translate.Options{}), withInterfaces(1)
	ifNumber, bgpLocalAs := oid("1.3.6.1.2.1.2.1.0"), oid("1.3.6.1.2.1.15.2.0")
	if got := viewOfDevice(t, r, snapshot, "").Get(bgpLocalAs); got.Type != snmpserver.TypeNoSuchObject {
		t.Errorf("a router without BGP gives %v", show(got))
	}
	snapshot.Expected = 1 << device.Peers
	if v := viewOfDevice(t, r, snapshot, ""); v.Get(bgpLocalAs).Type != snmpserver.TypeUnavailable || show(v.Get(ifNumber)) != "int 3" {
		t.Errorf("a router that has lost BGP gives %v and %v", show(v.Get(bgpLocalAs)), show(v.Get(ifNumber)))
	}
	snapshot.Interfaces = nil
	if _, err := r.View(request(), snapshot, nil); !errors.Is(err, snmpserver.ErrUnavailableContext) {
		t.Errorf("a router without any part gives %v", err)
	}
}

// requester returns a function that answers one request of some successors of a name.
func requester(t testing.TB, ports int, from string, count int) func() {
	r, snapshot, req, name := newRouter(t, translate.Options{}), withInterfaces(ports), request(), oid(from)
	return func() {
		v, err := r.View(req, snapshot, nil)
		if err != nil {
			t.Fatal(err)
		}
		for c, i := v.After(name), 0; i < count; i++ {
			c.Next()
		}
		v.Close()
	}
}

func TestWalkOfInterfacesDoesNotAllocate(t *testing.T) {
	testenv.CountsAllocations(t)
	if n := testing.AllocsPerRun(10, requester(t, 3, "1.3.6.1.2.1.2", 400)); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkInterfaces(b *testing.B) {
	for _, ports := range []int{100, 100_000} {
		for name, count := range map[string]int{"next": 1, "bulk of 50": 50} {
			b.Run(fmt.Sprint(name, " in ", ports), func(b *testing.B) {
				b.ReportAllocs()
				for answer := requester(b, ports, "1.3.6.1.2.1.31.1.1.1.6.37", count); b.Loop(); {
					answer()
				}
			})
		}
	}
}
