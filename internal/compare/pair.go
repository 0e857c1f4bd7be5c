package compare

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A numbering is a kind of index whose numbers each agent chooses for itself.
type numbering struct {
	// keys are the objects that identify a row, the best first.
	keys []string
	// tables begin their index with such a number, and references have one as their value.
	tables, references []string

	// ours has the gateway's number for each of the agent's, and taken the numbers that are in it.
	ours  map[uint32]uint32
	taken map[uint32]bool
	// ourNames and theirNames have the first key that each number has.
	ourNames, theirNames map[uint32]string
}

// juniperPeerIndex is learned from the peer table, whose own index is made of addresses.
const juniperPeerIndex = "jnxBgpM2PeerIndex"

type numberings []*numbering

func newNumberings(tables map[string]*table) numberings {
	all := numberings{
		{
			keys: []string{"ifName", "ifDescr"}, tables: []string{"ifTable", "ifXTable", "ifStackTable", "dot3StatsTable"},
			references: []string{"ifIndex", "dot3StatsIndex", "ipAdEntIfIndex", "ipAddressIfIndex"},
		},
		{keys: []string{"entPhysicalName"}, tables: []string{"entPhysicalTable"}, references: []string{"entPhysicalContainedIn"}},
		{keys: []string{"hrStorageDescr"}, tables: []string{"hrStorageTable"}, references: []string{"hrStorageIndex"}},
		{keys: []string{"hrDeviceDescr"}, tables: []string{"hrDeviceTable", "hrProcessorTable"}, references: []string{"hrDeviceIndex"}},
		{tables: []string{"jnxBgpM2PrefixCountersTable"}, references: []string{juniperPeerIndex}},
	}
	for _, n := range all {
		n.ours, n.taken, n.ourNames, n.theirNames = map[uint32]uint32{}, map[uint32]bool{}, map[uint32]string{}, map[uint32]string{}
		for _, key := range n.keys {
			if t := tables[key]; t != nil {
				n.learn(t, key)
			}
		}
	}
	return all
}

func (all numberings) find(has func(*numbering) bool) *numbering {
	if i := slices.IndexFunc(all, has); i >= 0 {
		return all[i]
	}
	return nil
}

func (all numberings) ofTable(name string) *numbering {
	return all.find(func(n *numbering) bool { return slices.Contains(n.tables, name) })
}

func (all numberings) ofReference(object string) *numbering {
	return all.find(func(n *numbering) bool { return slices.Contains(n.references, object) })
}

func (n *numbering) learn(t *table, key string) {
	text := func(r *row) string {
		if len(r.index) != 1 {
			return ""
		}
		return string(r.cells[key].Octets)
	}
	for _, p := range pairUnique(t.ours, t.theirs, text) {
		n.equate(p.ours.index[0], p.theirs.index[0])
	}
	name := func(names map[uint32]string, side rows) {
		for _, r := range side {
			if text(r) != "" && names[r.index[0]] == "" {
				names[r.index[0]] = text(r)
			}
		}
	}
	name(n.ourNames, t.ours)
	name(n.theirNames, t.theirs)
}

func (n *numbering) equate(ours, theirs uint32) {
	if _, known := n.ours[theirs]; !known && !n.taken[ours] {
		n.ours[theirs], n.taken[ours] = ours, true
	}
}

// translate returns the gateway's number for one of the agent's. One that no key has matched
// stays as it is, unless the gateway uses it for something else.
func (n *numbering) translate(theirs uint32) (ours uint32, ok bool) {
	if ours, ok := n.ours[theirs]; ok {
		return ours, true
	}
	return theirs, !n.taken[theirs]
}

// translateIndex returns the gateway's index for a row of the agent, or nil. n may be nil.
func (n *numbering) translateIndex(t *table, theirs snmpserver.OID) snmpserver.OID {
	index := slices.Clone(theirs)
	for i := 0; n != nil && i < len(index) && (i == 0 || t.name == "ifStackTable"); i++ {
		var ok bool
		if index[i], ok = n.translate(index[i]); !ok {
			return nil
		}
	}
	return index
}

// A pair is one row as the two sides have it.
type pair struct{ ours, theirs *row }

// pairRows returns the pairs in the gateway's order, and the rows of each side that are left.
func (c *comparison) pairRows(t *table, n *numbering) (pairs []pair, ours, theirs rows) {
	ours, theirs = maps.Clone(t.ours), maps.Clone(t.theirs)
	add := func(more ...pair) {
		for _, p := range more {
			pairs = append(pairs, p)
			delete(ours, p.ours.index.String())
			delete(theirs, p.theirs.index.String())
		}
	}
	for _, r := range t.theirs {
		if match := t.ours[n.translateIndex(t, r.index).String()]; match != nil {
			add(pair{match, r})
		}
	}
	// Agents differ in the instance, the local address, the length and the zone around a
	// peer's address. What follows it is first taken to be an address family, then a zone.
	if n == nil && !routeTable.MatchString(t.name) {
		add(pairUnique(ours, theirs, func(r *row) string {
			peer, rest := c.peerIn(r.index)
			return peer + rest.String()
		})...)
		add(pairUnique(ours, theirs, func(r *row) string {
			if peer, rest := c.peerIn(r.index); len(rest) == 0 || len(rest) == zoneArcs {
				return peer
			}
			return ""
		})...)
	}
	slices.SortFunc(pairs, func(a, b pair) int { return slices.Compare(a.ours.index, b.ours.index) })
	return pairs, ours, theirs
}

// zoneArcs is the size of the zone in an InetAddressIPv6z (RFC 4001).
const zoneArcs = 4

// pairUnique pairs the rows whose key no other row on their side has. An empty key is none.
func pairUnique(ours, theirs rows, key func(*row) string) (pairs []pair) {
	group := func(side rows) map[string][]*row {
		groups := map[string][]*row{}
		for _, r := range side {
			k := key(r)
			groups[k] = append(groups[k], r)
		}
		return groups
	}
	others := group(theirs)
	for k, group := range group(ours) {
		if k != "" && len(group) == 1 && len(others[k]) == 1 {
			pairs = append(pairs, pair{group[0], others[k][0]})
		}
	}
	return pairs
}

// peerIn returns the last address of a peer that an index holds, and the arcs after it.
func (c *comparison) peerIn(index snmpserver.OID) (peer string, rest snmpserver.OID) {
	octets := make([]byte, len(index))
	for i, arc := range index {
		octets[i] = byte(arc)
	}
	for end := len(octets); end > 0; end-- {
		for _, size := range []int{16, 4} {
			if address, _ := netip.AddrFromSlice(octets[max(end-size, 0):end]); address.IsValid() && c.peers[address] {
				return address.String(), index[end:]
			}
		}
	}
	return "", nil
}
