package openconfig

import (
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

	// These are kept from one route to the next, so that a run of routes needs no new strings.
	instance                    *bgp.InstanceRIBStore
	instanceName, peerKey, peer string

	route struct {
		open  bool
		list  routeList
		key   bgp.RouteKey
		state bgp.RouteState
	}
	attributes openAttributes
}

// A routeList is the routes of one stage and family.
type routeList struct {
	stage bgp.Stage
	afi   uint16
}

func (w *ribWriter) Set(at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	if at.Moved() {
		w.closeRoute()
		if name := at.Key(peers.KeyInstance); w.instance == nil || w.instanceName != string(name) {
			w.closeAttributes()
			w.instanceName = string(name)
			w.instance = w.store.Instance(w.instanceName)
		}
	}
	return ribSchema.writers[leaf.Table()].set(w, at, leaf, values)
}

func (w *ribWriter) Clear(at *yangtree.Cursor, span yangtree.Span) {
	w.closeRoute()
	w.closeAttributes()
	name := at.Key(peers.KeyInstance)
	for _, in := range w.store.Instances(bgp.Optional[string]{Value: string(name), Valid: name != nil}) {
		ribSchema.writers[span.Table].clear(w, at, in, span)
	}
}

func (w *ribWriter) Finish(*yangtree.Cursor) error {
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
	prefix, err := netip.ParsePrefix(string(at.Key(keyEntry)))
	pathID, ok := keyNumber(at.Key(keyPathID), math.MaxUint32)
	peer := at.Key(peers.KeyPeer)
	if err != nil || !ok || prefix.Addr().Is4() != (list.afi == bgp.AFIIPv4) || peer == nil && list.stage != bgp.LocRIB {
		return false
	}
	w.route.key = bgp.RouteKey{Stage: list.stage, Peer: w.peerOf(peer), Prefix: prefix.Masked(), PathID: uint32(pathID.Value)}
	w.route.open, w.route.list, w.route.state = true, list, w.instance.Route(w.route.key)
	return true
}

func (w *ribWriter) closeRoute() {
	if w.route.open {
		w.route.open = false
		w.instance.SetRoute(w.route.key, w.route.state)
	}
}

// editRoutes changes the routes of a list that the cursor's keys select.
func (w *ribWriter) editRoutes(at *yangtree.Cursor, in *bgp.InstanceRIBStore, list routeList, edit func(*bgp.RouteState)) {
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
	table *yangtree.Table[bgp.RouteState]
	list  routeList
}

func (rw routeWriter) set(w *ribWriter, at *yangtree.Cursor, leaf *yangtree.Node, values []gnmiwire.Value) bool {
	if !w.openRoute(at, rw.list) {
		return false
	}
	w.route.state.Listed = true
	return rw.table.Set(&w.route.state, at, leaf, values)
}

func (rw routeWriter) clear(w *ribWriter, at *yangtree.Cursor, in *bgp.InstanceRIBStore, span yangtree.Span) {
	w.editRoutes(at, in, rw.list, func(r *bgp.RouteState) {
		rw.table.Clear(r, span)
		// A router that deletes leaf by leaf may leave out the copies of the keys.
		r.Listed = r.Attributes.Valid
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
	list := slices.Clone(w.route.state.Unknown)
	i, found := slices.BinarySearchFunc(list, int(typ.Value), func(a bgp.UnknownAttribute, typ int) int { return int(a.Type) - typ })
	if !found {
		list = slices.Insert(list, i, bgp.UnknownAttribute{Type: uint8(typ.Value)})
	}
	if ok = uw.table.Set(&list[i], at, leaf, values); ok || found {
		w.route.state.Unknown = list
	}
	return ok
}

func (uw unknownWriter) clear(w *ribWriter, at *yangtree.Cursor, in *bgp.InstanceRIBStore, _ yangtree.Span) {
	if typ, ok := keyNumber(at.Key(keyItem), math.MaxUint8); ok {
		w.editRoutes(at, in, uw.list, func(r *bgp.RouteState) {
			r.Unknown = slices.DeleteFunc(slices.Clone(r.Unknown), func(a bgp.UnknownAttribute) bool {
				return !typ.Valid || uint64(a.Type) == typ.Value
			})
		})
	}
}
