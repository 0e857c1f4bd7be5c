package netif_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var now = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

// sync gives a store the interfaces with the router's own indexes, and returns those served.
func sync(s *netif.Store, own map[string]uint32) map[string]uint32 {
	for name, index := range own {
		s.Put(now, &netif.Report{Name: name, Attributes: netif.Attributes{OwnIndex: index, Oper: netif.Up}}, 0)
	}
	for _, name := range s.Missing(func(name string) bool { _, has := own[name]; return has }) {
		s.Remove(now, name)
	}
	served := map[string]uint32{}
	for _, in := range s.Publish(now).Interfaces {
		served[in.Name] = in.Index
	}
	return served
}

// The large numbers are 1,500,000,000 plus the name's 64-bit FNV-1a modulo 647,483,648.
func TestIndexIsTheRoutersOwnIfValidAndUnique(t *testing.T) {
	s := netif.NewStore(nil)
	got := sync(s, map[string]uint32{"a": 1, "b": 2, "none": 0, "huge": 1 << 31, "twin1": 7, "twin2": 7})
	want := map[string]uint32{"a": 1, "b": 2, "none": 1812775547, "huge": 1545346178, "twin1": 1963027942, "twin2": 1878634035}
	if !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	got = sync(s, map[string]uint32{"a": 2, "b": 1, "twin1": 7, "taker": 1963027942})
	want = map[string]uint32{"a": 2, "b": 1, "twin1": 1963027942, "taker": 1744106316}
	if !maps.Equal(got, want) {
		t.Errorf("after the router has renumbered: got %v, want %v", got, want)
	}
}

func TestIndexesAreUniqueStableAndAgreed(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		own := rapid.SliceOfN(rapid.Uint32Range(0, 6), 10, 10).Draw(t, "own")
		s, records, before := netif.NewStore(nil), device.Records{}, map[string]uint32{}
		for step := range 6 {
			present := map[string]uint32{}
			for _, i := range rapid.SliceOf(rapid.IntRange(0, len(own)-1)).Draw(t, "present") {
				present[fmt.Sprint("eth", i)] = own[i]
			}
			if rapid.Bool().Draw(t, "restart") {
				s = netif.NewStore(records)
			}
			served, taken := sync(s, present), map[uint32]bool{}
			for name, index := range served {
				if old, known := before[name]; known && old != index || taken[index] || index == 0 {
					t.Fatalf("%s has %d in %v, after %v", name, index, served, before)
				}
				taken[index] = true
			}
			if other := sync(netif.NewStore(nil), present); step == 0 && !maps.Equal(other, served) {
				t.Fatalf("one gateway has %v, and another %v", served, other)
			}
			device.Apply(records, s.TakeEvents().Changed)
			before = served
		}
	})
}

func TestAdoptTakesIndexesAndFindsChanges(t *testing.T) {
	other, s := netif.NewStore(nil), netif.NewStore(nil)
	sync(other, map[string]uint32{"a": 7})
	sync(s, map[string]uint32{"a": 7, "b": 7})
	s.Put(now, &netif.Report{Name: "a", Attributes: netif.Attributes{OwnIndex: 7, Oper: netif.Down}}, 0)
	s.Publish(now)

	served := s.Adopt(now, other.TakeEvents().Changed, true).Interfaces
	links := s.TakeEvents().Links
	if len(served) != 2 || served[0].Index != 7 || len(links) != 1 || links[0].Up() || links[0].Interface.Index != 7 {
		t.Errorf("served %+v, links %+v", served, links)
	}
}
