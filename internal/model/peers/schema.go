// Package peers is the feed of BGP peers, which all models share. A model declares where
// its leaves are in a Schema, and what to subscribe to. This package joins the rows into
// peers and hands them to the device.
package peers

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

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
	// OverridingAS is a local AS that sessions use in place of their process's.
	OverridingAS uint32
	// DynamicAS is the AS of a peer that has none configured.
	DynamicAS uint32
	// OwnCapabilities are those that the router advertised, where Capabilities are only the peer's.
	OwnCapabilities []uint8
	// Negotiated lists the families in use, in a model that does not say so in each.
	Negotiated []Family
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

// An Instance is the leaves of a network instance, which need not run BGP.
type Instance struct {
	Default bool
	// AS and RouterID are for a process that has none of its own.
	AS       uint32
	RouterID [4]byte
}

// Prefixes is the leaves of a neighbor's address family. Most go straight into its Family.
type Prefixes struct {
	bgp.Family
	// Received is a count that is after import policy, unless there is also Accepted.
	Received, Rejected bgp.Optional[uint32]
}

// A Clock is what is known of the clock that a router stamps BGP's events with.
type Clock struct {
	// Error is how far it is ahead of UTC, as it is if it runs on local time.
	Error time.Duration
}

// A Schema has the tables of a router's BGP. Instances hold processes, which hold the rest.
type Schema struct {
	yangtree.Schema
	System            *yangtree.Table[bgp.System]
	Clock             *yangtree.Table[Clock]
	Instances         *yangtree.Table[Instance]
	processes         *yangtree.Table[struct{}]
	Globals           *yangtree.Table[Global]
	Groups, Neighbors *yangtree.Table[Neighbor]
	Families          *yangtree.Table[Prefixes]

	// DefaultName is the name that the default instance always has in this model, if any.
	DefaultName string
	// SharedGroups is true if a neighbor may use a peer group of the default instance.
	SharedGroups bool
	// Complete, if set, applies the model's own rules to a neighbor that has all its leaves,
	// inherited ones and Families included.
	Complete func(*Neighbor)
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
	s.Clock = yangtree.NewTable[Clock](&s.Schema, yangtree.Rows{})
	s.Instances = yangtree.NewTable[Instance](&s.Schema, yangtree.Rows{Key: KeyInstance, KeyOptional: true})
	s.processes = yangtree.NewTable[struct{}](&s.Schema, yangtree.Rows{Parent: s.Instances, Key: KeyProtocol, KeyOptional: true})
	s.Globals = yangtree.NewTable[Global](&s.Schema, yangtree.Rows{Parent: s.processes, Ageing: yangtree.AgedByLeaf})
	s.Groups = yangtree.NewTable[Neighbor](&s.Schema, yangtree.Rows{Parent: s.processes, Key: KeyPeer, Ageing: yangtree.AgedByLeaf})
	s.Neighbors = yangtree.NewTable[Neighbor](&s.Schema, yangtree.Rows{
		Parent: s.processes, Key: KeyPeer, Normalize: appendKey, Ageing: yangtree.Primary,
	})
	s.Families = yangtree.NewTable[Prefixes](&s.Schema, yangtree.Rows{
		Parent: s.Neighbors, Key: KeyFamily, Ageing: yangtree.AgedByLeaf,
		Normalize: func(buffer, name []byte) []byte {
			if f, known := families.LookUp(name); known {
				return append(buffer, byte(f.AFI>>8), byte(f.AFI), f.SAFI)
			}
			return nil
		},
	})
	return s
}

// KeepInstances makes the schema ignore all network instances but some.
func (s *Schema) KeepInstances(names []string) {
	s.Instances.Normalize = func(buffer, name []byte) []byte {
		if slices.Contains(names, string(name)) {
			return append(buffer, name...)
		}
		return nil
	}
}

// appendKey appends a neighbor's key, with all spellings of an IPv6 address made equal. A
// key that is a prefix is a range to accept sessions from, and no peer.
func appendKey(buffer, key []byte) []byte {
	if addr, err := netip.ParseAddr(string(key)); err == nil {
		return addr.AppendTo(buffer)
	}
	if before, _, found := bytes.Cut(key, []byte("/")); found {
		if _, err := netip.ParseAddr(string(before)); err == nil {
			return nil
		}
	}
	return append(buffer, key...)
}
