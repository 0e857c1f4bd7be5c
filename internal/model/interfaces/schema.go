// Package interfaces is the feed of network interfaces, which all models share. A model
// declares where its leaves are in a Schema, and what to subscribe to. This package joins the
// rows into reports and hands them to the device.
package interfaces

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The keys of the tables.
const (
	KeyInterface yangtree.Key = 1 + iota
	KeySubinterface
	// KeyAddress is an address, which may be followed by its prefix length.
	KeyAddress
)

// Leaves is the leaves of an interface or a subinterface. Where several give the same value,
// they are listed with the best first.
type Leaves struct {
	Description                string
	Aggregate, VendorAggregate string
	Members                    []string
	// counts has each counter plus one, so that an absent one is not taken for zero.
	counts                netif.Counters
	LastChange, LastClear netif.Moment
	Index                 uint32
	MTU, IPMTU            uint32
	// Speeds are in Mbit/s.
	LAGSpeed, NegotiatedSpeed, PortSpeed, HighSpeed uint32

	Type                     netif.Type
	MAC, HardwareMAC         netif.MAC
	Admin, Enabled           netif.Status
	Oper                     netif.Status
	NegotiatedDuplex, Duplex netif.Duplex
	Logical                  bgp.Optional[bool]
}

// Counter declares a counter.
func Counter(path string, counter netif.Counter) yangtree.Leaf[Leaves] {
	plusOne := yangtree.Map(yangtree.Uint[uint64], func(n uint64) uint64 { return n + 1 })
	return yangtree.Scalar(path, plusOne, func(l *Leaves) *uint64 { return &l.counts[counter] })
}

// Address is the leaves of an IP address.
type Address struct{ Length, Origin, Status uint8 }

// A Schema has the tables of a router's interfaces.
type Schema struct {
	yangtree.Schema
	System                    *yangtree.Table[bgp.System]
	Interfaces, Subinterfaces *yangtree.Table[Leaves]
	// Addresses belong to a subinterface, and DirectAddresses to an interface itself.
	Addresses, DirectAddresses *yangtree.Table[Address]
	// TypeOf gives the type of an interface by its name, for a model without such a leaf.
	TypeOf func(name string) netif.Type

	// parents hold all that is under an interface. Those rows come in an RPC of their own, so
	// they must not age by the samples of the interface.
	parents *yangtree.Table[struct{}]
}

// NewSchema returns a schema without leaves.
func NewSchema() *Schema {
	s := &Schema{TypeOf: func(string) netif.Type { return netif.Other }}
	s.System = yangtree.NewTable[bgp.System](&s.Schema, yangtree.Rows{})
	s.Interfaces = yangtree.NewTable[Leaves](&s.Schema, yangtree.Rows{Key: KeyInterface, Ageing: yangtree.Primary})
	s.parents = yangtree.NewTable[struct{}](&s.Schema, yangtree.Rows{Key: KeyInterface})
	s.Subinterfaces = yangtree.NewTable[Leaves](&s.Schema, yangtree.Rows{Parent: s.parents, Key: KeySubinterface, Ageing: yangtree.Primary})
	s.Addresses = yangtree.NewTable[Address](&s.Schema, yangtree.Rows{Parent: s.Subinterfaces, Key: KeyAddress, Ageing: yangtree.Aged})
	s.DirectAddresses = yangtree.NewTable[Address](&s.Schema, yangtree.Rows{Parent: s.parents, Key: KeyAddress, Ageing: yangtree.Aged})
	return s
}
