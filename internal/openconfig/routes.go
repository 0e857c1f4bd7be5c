package openconfig

import (
	"encoding/base64"
	"math"
	"net/netip"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// Routes writes the leaves of a router's RIB into a store. It and its decoder
// are for one goroutine at a time.
//
// A route or an attribute set comes as several leaves. It is read from the store
// at the first, and written back when the decoder moves on.
type Routes struct {
	store *bgp.RIBStore

	// instance is that of the open rows, and peer the last peer key read. Both are
	// kept so that a run of routes needs no new strings.
	instance     *bgp.InstanceRIBStore
	instanceName string
	peerKey      string
	peer         string

	route struct {
		open  bool
		table table
		key   bgp.RouteKey
		state bgp.RouteState
	}
	attributes openAttributes
}

// NewRoutes returns a tree that writes to store.
func NewRoutes(store *bgp.RIBStore) *Routes { return &Routes{store: store} }

// Decoder returns the decoder for a stream that subscribed to paths.
func (t *Routes) Decoder(paths []*gnmi.Path) *Decoder {
	return newDecoder(routeSchema, t, paths, false)
}

// RoutePeerAddress returns the address of the peer that a route's key names. A
// route that came from another protocol has the peer 0.0.0.0.
func RoutePeerAddress(key string) bgp.Address {
	if _, own := protocols.lookUp([]byte(key)); own || key == "" {
		return bgp.AddressOf(netip.IPv4Unspecified())
	}
	return PeerAddress(key, "")
}

func isAddress(key string) bool {
	_, err := netip.ParseAddr(key)
	return err == nil
}

func (t *Routes) finish(*place) error {
	t.closeRoute()
	t.closeAttributes()
	return t.store.Err()
}

func (t *Routes) set(at *place, n *node, values []gnmiwire.Value) bool {
	moved := at.moved
	if at.moved = false; moved {
		t.closeRoute()
		t.enter(at.key(keyInstance))
	}
	switch where := n.parts[0].table; where.kind {
	case rowRoute:
		return len(values) == 1 && t.openRoute(at, where) && setRouteLeaf(&t.route.state, n.leaf, values[0])
	case rowUnknown:
		return len(values) == 1 && t.openRoute(at, where) && setUnknownLeaf(&t.route.state, at.key(keyItem), n.leaf, values[0])
	case rowCommunities:
		return setMembers(&t.instance.Communities, at, values, readCommunity)
	case rowExtCommunities:
		return setMembers(&t.instance.ExtCommunities, at, values, readExtCommunity)
	default:
		return t.setAttribute(at, n, values)
	}
}

func (t *Routes) enter(instance []byte) {
	if t.instance == nil || t.instanceName != string(instance) {
		t.closeAttributes()
		t.instanceName = string(instance)
		t.instance = t.store.Instance(t.instanceName)
	}
}

func (t *Routes) peerOf(key []byte) string {
	if t.peerKey != string(key) {
		t.peerKey = string(key)
		if t.peer = neighborKey(key); !isAddress(t.peer) {
			t.peer = string(withoutModule(key))
		}
	}
	return t.peer
}

func (t *Routes) openRoute(at *place, where table) bool {
	where.kind = rowRoute
	if t.route.open && t.route.table == where {
		return true
	}
	t.closeRoute()
	prefix, ok := parsePrefix(at.key(keyEntry))
	if !ok || prefix.Addr().Is4() != (where.afi == bgp.AFIIPv4) || at.key(keyPeer) == nil && where.stage != bgp.LocRIB {
		return false
	}
	pathID, ok := keyNumber(at.key(keyPathID), math.MaxUint32)
	if !ok {
		return false
	}
	t.route.key = bgp.RouteKey{Stage: where.stage, Peer: t.peerOf(at.key(keyPeer)), Prefix: prefix, PathID: uint32(pathID.Value)}
	t.route.open, t.route.table, t.route.state = true, where, t.instance.Route(t.route.key)
	return true
}

func (t *Routes) closeRoute() {
	if t.route.open {
		t.route.open = false
		t.instance.SetRoute(t.route.key, t.route.state)
	}
}

// keyNumber reads a numeric key that may have been left out.
func keyNumber(key []byte, limit uint64) (n bgp.Optional[uint64], ok bool) {
	if key == nil {
		return n, true
	}
	n.Value, n.Valid = digits(key)
	return n, n.Valid && n.Value <= limit
}

func setRouteLeaf(r *bgp.RouteState, l leaf, v gnmiwire.Value) bool {
	switch l {
	case leafAttrIndex:
		return assign(&r.Attributes, v, readUint64)
	case leafCommunityIndex:
		return assign(&r.Communities, v, readUint64)
	case leafExtCommunityIndex:
		return assign(&r.ExtCommunities, v, readUint64)
	case leafListed:
		r.Listed = true
		return true
	}
	n, ok := readBool(v)
	switch {
	case !ok:
	case l == leafBestPath:
		r.Best = bgp.Some(n == 1)
	default:
		r.Listed, r.Invalid = true, n == 0
	}
	return ok
}

// assign reads a value into a field. A placeholder makes it missing.
func assign[T uint32 | uint64](field *bgp.Optional[T], v gnmiwire.Value, read reader) bool {
	if isPlaceholder(v) {
		*field = bgp.Optional[T]{}
		return true
	}
	n, ok := read(v)
	if ok {
		*field = bgp.Some(T(n))
	}
	return ok
}

func unknownFlag(l leaf) uint8 {
	return [...]uint8{
		leafOptional: bgp.FlagOptional, leafTransitive: bgp.FlagTransitive,
		leafPartial: bgp.FlagPartial, leafExtended: bgp.FlagExtended,
	}[l]
}

func setUnknownLeaf(r *bgp.RouteState, typeKey []byte, l leaf, v gnmiwire.Value) bool {
	typ, ok := keyNumber(typeKey, math.MaxUint8)
	if !ok || !typ.Valid {
		return false
	}
	// The old list may be in a snapshot.
	list := slices.Clone(r.Unknown)
	i, found := slices.BinarySearchFunc(list, uint8(typ.Value), func(a bgp.UnknownAttribute, typ uint8) int {
		return int(a.Type) - int(typ)
	})
	if !found {
		list = slices.Insert(list, i, bgp.UnknownAttribute{Type: uint8(typ.Value)})
	}
	switch l {
	case leafListed:
	case leafAttrValue:
		list[i].Value, ok = readBinary(v)
	default:
		var set uint64
		set, ok = readBool(v)
		list[i].Flags = list[i].Flags&^unknownFlag(l) | unknownFlag(l)*uint8(set)
	}
	if ok {
		r.Unknown = list
	}
	return ok
}

// readBinary returns a copy of a binary value, which JSON gives in base64. No
// path attribute is longer than 65535 octets (RFC 4271 §4.3).
func readBinary(v gnmiwire.Value) ([]byte, bool) {
	switch {
	case v.Kind == gnmiwire.Bytes && len(v.Bytes) <= math.MaxUint16:
		return slices.Clone(v.Bytes), true
	case v.Kind == gnmiwire.Text && len(v.Bytes) <= base64.StdEncoding.EncodedLen(math.MaxUint16):
		octets, err := base64.StdEncoding.AppendDecode(nil, v.Bytes)
		return octets, err == nil
	default:
		return nil, false
	}
}

func setMembers[T any](sets *bgp.Sets[[]T], at *place, values []gnmiwire.Value, read func(gnmiwire.Value) (T, bool)) bool {
	index, ok := digits(at.key(keyEntry))
	if !ok {
		return false
	}
	// A member that cannot be read is counted as bad, and costs only itself.
	members := make([]T, 0, len(values))
	for _, v := range values {
		if member, ok := read(v); ok {
			members = append(members, member)
		}
	}
	sets.Set(index, members)
	return len(members) == len(values)
}
