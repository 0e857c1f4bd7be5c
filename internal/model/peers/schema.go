// Package peers is the feed of BGP peers, which all models share. A model declares where
// its leaves are in a Schema, and what to subscribe to. This package joins the rows into
// peers and hands them to the device.
package peers

import (
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The keys of the tables.
const (
	KeyInstance yangtree.Key = 1 + iota
	KeyProtocol
	// KeyPeer is a neighbor or a peer group.
	KeyPeer
	KeyFamily
	// KeyUnused is the first key that a model may use for itself.
	KeyUnused
)

// A Neighbor is the leaves of a neighbor, or those that it can inherit. Most go straight
// into its Peer.
type Neighbor struct {
	bgp.Peer
	Group string
	// RemoteIP is needed only for a neighbor whose key is an interface.
	LocalIP, RemoteIP netip.Addr
	In, Out           MessageCounts
}

// MessageCounts is the counts of one direction that are not simply a Peer's.
type MessageCounts struct {
	Updates, Keepalives, Total bgp.Optional[uint64]
	Opens, Refreshes           uint64
}

// Global is the leaves of a BGP process.
type Global struct {
	// Neighbor is what all neighbors inherit. Its LocalAS and LocalID are the process's.
	Neighbor
	ConfederationID      bgp.Optional[uint32]
	ConfederationMembers []uint32
}

// A Schema has the tables of a router's BGP. Instances hold processes, which hold the rest.
type Schema struct {
	yangtree.Schema
	System               *yangtree.Table[bgp.System]
	instances, processes *yangtree.Table[struct{}]
	Globals              *yangtree.Table[Global]
	Groups, Neighbors    *yangtree.Table[Neighbor]
	Families             *yangtree.Table[bgp.Family]
	// Supplements add leaves to an instance's neighbors, and never make one.
	Supplements *yangtree.Table[Neighbor]
}

// A Family is an address family by IANA's numbers.
type Family struct {
	AFI  uint16
	SAFI uint8
}

// NewSchema returns the tables, with no leaves yet, for a model that has some names for
// address families. A family of another name gets no row.
func NewSchema(families yangtree.Enum[Family]) *Schema {
	s := &Schema{}
	s.System = yangtree.NewTable[bgp.System](&s.Schema, yangtree.Rows{})
	s.instances = yangtree.NewTable[struct{}](&s.Schema, yangtree.Rows{Key: KeyInstance, KeyOptional: true})
	s.processes = yangtree.NewTable[struct{}](&s.Schema, yangtree.Rows{Parent: s.instances, Key: KeyProtocol, KeyOptional: true})
	s.Globals = yangtree.NewTable[Global](&s.Schema, yangtree.Rows{Parent: s.processes, Ageing: yangtree.Aged})
	s.Groups = yangtree.NewTable[Neighbor](&s.Schema, yangtree.Rows{Parent: s.processes, Key: KeyPeer, Ageing: yangtree.Aged})
	s.Neighbors = yangtree.NewTable[Neighbor](&s.Schema, yangtree.Rows{
		Parent: s.processes, Key: KeyPeer, Normalize: AppendKey, Ageing: yangtree.Primary,
	})
	s.Families = yangtree.NewTable[bgp.Family](&s.Schema, yangtree.Rows{
		Parent: s.Neighbors, Key: KeyFamily, Ageing: yangtree.Aged,
		Normalize: func(buffer, name []byte) []byte {
			if f, known := families.LookUp(name); known {
				return append(buffer, byte(f.AFI>>8), byte(f.AFI), f.SAFI)
			}
			return nil
		},
	})
	s.Supplements = yangtree.NewTable[Neighbor](&s.Schema, yangtree.Rows{Parent: s.instances, Key: KeyPeer, Normalize: AppendKey})
	return s
}

// AppendKey appends a neighbor's key, with all spellings of an IPv6 address made equal.
func AppendKey(buffer, key []byte) []byte {
	if addr, err := netip.ParseAddr(string(key)); err == nil {
		return addr.AppendTo(buffer)
	}
	return append(buffer, key...)
}
