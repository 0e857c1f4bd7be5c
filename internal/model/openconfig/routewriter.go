package openconfig

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// A ribWriter is the yangtree.Sink of the RIB. A full table is too large for a tree of
// rows, so it writes straight into the store. A route or an attribute set is read from the
// store at its first leaf, and written back when the decoder moves on.
type ribWriter struct {
	store *bgp.RIBStore
	// defaultInstance is the name of the instance that paths without one are in.
	defaultInstance string
	// nested and topLevel are true once a route has come with and without an instance.
	nested, topLevel bool

	// These are kept from one route to the next, so that a run of routes needs no new strings.
	process                                  *bgp.ProcessRIBStore
	instanceName, processName, peerKey, peer string

	route struct {
		open bool
		list routeList
		key  bgp.RouteKey
		row  routeRow
	}
	// unkeyedPrefix is the last prefix leaf of the notification, for routes without keys.
	unkeyedPrefix []byte
	inline        inlineCache
	attributes    openAttributes
}

// A routeList is the routes of one stage and family.
type routeList struct {
	stage bgp.Stage
	afi   uint16
}

func (w *ribWriter) Set(at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	if at.Moved() {
		w.closeRoute()
		instance, name := at.Key(peers.KeyInstance), at.Key(peers.KeyProtocol)
		if w.process == nil || w.instanceName != string(instance) || w.processName != string(name) {
			w.closeAttributes()
			w.instanceName, w.processName = string(instance), string(name)
			w.process = w.store.Process(cmp.Or(w.instanceName, w.defaultInstance), w.processName)
		}
	}
	return ribSchema.writers[leaf.Table()].set(w, at, leaf, values)
}

func (w *ribWriter) Clear(at *yangtree.Cursor, span yangtree.Span) {
	w.closeRoute()
	w.closeAttributes()
	for _, in := range w.store.Processes(optionalKey(at, peers.KeyInstance), optionalKey(at, peers.KeyProtocol)) {
		ribSchema.writers[span.Table].clear(w, at, in, span)
	}
}

func optionalKey(at *yangtree.Cursor, k yangtree.Key) bgp.Optional[string] {
	key := at.Key(k)
	return bgp.Optional[string]{Value: string(key), Valid: key != nil}
}

func (w *ribWriter) Finish(*yangtree.Cursor) error {
	w.unkeyedPrefix = nil
	w.closeRoute()
	w.closeAttributes()
	if err := w.store.Err(); err != nil {
		return fmt.Errorf("%w for max-routes: %w", model.ErrTooLarge, err)
	}
	return nil
}

// peerOf returns the usual spelling of a neighbor's key, or of a Loc-RIB route's origin.
func (w *ribWriter) peerOf(key []byte) string {
	if w.peerKey != string(key) {
		w.peerKey, w.peer = string(key), string(yangtree.WithoutModule(key))
		if addr, err := netip.ParseAddr(w.peerKey); err == nil {
			w.peer = addr.String()
		}
	}
	return w.peer
}

func (w *ribWriter) openRoute(at *yangtree.Cursor, list routeList) bool {
	if w.route.open && w.route.list == list {
		return true
	}
	w.closeRoute()
	key := at.Key(keyEntry)
	if key == nil {
		key = w.unkeyedPrefix
	}
	prefix, err := netip.ParsePrefix(string(key))
	pathID, ok := keyNumber(at.Key(keyPathID), math.MaxUint32)
	peer := at.Key(peers.KeyPeer)
	if err != nil || !ok || prefix.Addr().Is4() != (list.afi == bgp.AFIIPv4) || peer == nil && list.stage != bgp.LocRIB {
		return false
	}
	w.route.key = bgp.RouteKey{Stage: list.stage, Peer: w.peerOf(peer), Prefix: prefix.Masked(), PathID: uint32(pathID.Value)}
	w.route.open, w.route.list, w.route.row = true, list, newRouteRow(w.process.Route(w.route.key))
	w.nested, w.topLevel = w.nested || w.instanceName != "", w.topLevel || w.instanceName == ""
	return true
}

func (w *ribWriter) closeRoute() {
	if w.route.open {
		w.route.open = false
		w.process.SetRoute(w.route.key, w.inline.stateOf(&w.route.row))
	}
}

// editRoutes changes the routes of a list that the cursor's keys select.
func (w *ribWriter) editRoutes(at *yangtree.Cursor, in *bgp.ProcessRIBStore, list routeList, edit func(*bgp.RouteState)) {
	filter := bgp.RouteFilter{Stage: list.stage, AFI: list.afi}
	if name := at.Key(peers.KeyFamily); name != nil {
		if family, _ := families.LookUp(name); family != (peers.Family{AFI: list.afi, SAFI: 1}) {
			return
		}
	}
	if key := at.Key(peers.KeyPeer); key != nil {
		filter.Peer = bgp.Some(w.peerOf(key))
	}
	if key := at.Key(keyEntry); key != nil {
		prefix, err := netip.ParsePrefix(string(key))
		if err != nil {
			return
		}
		filter.Prefix = bgp.Some(prefix.Masked())
	}
	if pathID, ok := keyNumber(at.Key(keyPathID), math.MaxUint32); ok {
		filter.PathID = bgp.Optional[uint32]{Value: uint32(pathID.Value), Valid: pathID.Valid}
		in.EditRoutes(filter, edit)
	}
}

// keyNumber reads a numeric key that may have been left out.
func keyNumber(key []byte, limit uint64) (n bgp.Optional[uint64], ok bool) {
	if key == nil {
		return n, true
	}
	n.Value, n.Valid = yangtree.Digits(key)
	return n, n.Valid && n.Value <= limit
}

type routeWriter struct {
	table      *yangtree.Table[routeRow]
	list       routeList
	prefixLeaf *yangtree.Node
}

func (rw routeWriter) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	// Routes had no keys before openconfig-rib-bgp 0.3.0, and each then begins with its prefix.
	if leaf == rw.prefixLeaf && at.Key(keyEntry) == nil && len(values) == 1 {
		w.closeRoute()
		w.unkeyedPrefix = slices.Clone(yangtree.Word(values[0]))
	}
	if !w.openRoute(at, rw.list) {
		return false
	}
	w.route.row.Listed = true
	return rw.table.Set(&w.route.row, at, leaf, values)
}

func (rw routeWriter) clear(w *ribWriter, at *yangtree.Cursor, in *bgp.ProcessRIBStore, span yangtree.Span) {
	// No route is open during a delete, so its row is free.
	row := &w.route.row
	w.editRoutes(at, in, rw.list, func(r *bgp.RouteState) {
		*row = newRouteRow(*r)
		rw.table.Clear(row, span)
		*r = w.inline.stateOf(row)
		// A router that deletes leaf by leaf may leave out the copies of the keys.
		r.Listed = r.Attributes.Valid || r.Inline != nil
	})
}

type unknownWriter struct {
	table *yangtree.Table[bgp.UnknownAttribute]
	list  routeList
}

func (uw unknownWriter) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	typ, ok := keyNumber(at.Key(keyItem), math.MaxUint8)
	if !ok || !typ.Valid || !w.openRoute(at, uw.list) {
		return false
	}
	// The old list may be in a snapshot.
	list := slices.Clone(w.route.row.Unknown)
	i, found := slices.BinarySearchFunc(list, int(typ.Value), func(a bgp.UnknownAttribute, typ int) int { return int(a.Type) - typ })
	if !found {
		list = slices.Insert(list, i, bgp.UnknownAttribute{Type: uint8(typ.Value)})
	}
	if ok = uw.table.Set(&list[i], at, leaf, values); ok || found {
		w.route.row.Unknown = list
	}
	return ok
}

func (uw unknownWriter) clear(w *ribWriter, at *yangtree.Cursor, in *bgp.ProcessRIBStore, _ yangtree.Span) {
	if typ, ok := keyNumber(at.Key(keyItem), math.MaxUint8); ok {
		w.editRoutes(at, in, uw.list, func(r *bgp.RouteState) {
			r.Unknown = slices.DeleteFunc(slices.Clone(r.Unknown), func(a bgp.UnknownAttribute) bool {
				return !typ.Valid || uint64(a.Type) == typ.Value
			})
		})
	}
}
