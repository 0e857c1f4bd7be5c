package bgp

import "net/netip"

// A RouteFilter selects routes of one stage and family. An optional field that is unset matches
// every route.
type RouteFilter struct {
	Stage  Stage
	AFI    uint16
	Peer   Optional[string]
	Prefix Optional[netip.Prefix]
	PathID Optional[uint32]
}

// EditRoutes calls edit on each route that filter selects and stores the
// result. With a prefix or a peer it reads only that part of the table.
func (p *ProcessRIBStore) EditRoutes(filter RouteFilter, edit func(*RouteState)) {
	in := p.instance
	peer, known := p.peers[filter.Peer.Value]
	if filter.Peer.Valid && !known || filter.Prefix.Valid && filter.Prefix.Value.Addr().Is4() != (filter.AFI == AFIIPv4) {
		return
	}
	for _, number := range [...]uint8{treeNumber(filter.AFI, true), treeNumber(filter.AFI, false)} {
		s := &in.trees[filter.Stage][number]
		if s.records == nil {
			continue
		}
		// visit edits the selected routes from first on, for as long as within returns true. It
		// reports whether any of them still exists afterwards.
		visit := func(first record, within func(record) bool) (left bool) {
			for _, rec := range s.collect(first, within, func(rec record) bool {
				return in.peers.processes[rec.peer] == p.position &&
					(!filter.Peer.Valid || rec.peer == peer) && (!filter.PathID.Valid || rec.pathID == filter.PathID.Value)
			}) {
				state := s.state(rec)
				edit(&state)
				p.store(filter.Stage, number, rec.recordKey, &state)
				left = left || state.record(recordKey{}).flags != 0
			}
			return left
		}

		switch shift := blockShift(filter.AFI); {
		case filter.Prefix.Valid:
			key := keyOfPrefix(filter.Prefix.Value)
			visit(key.firstOfPrefix(), func(rec record) bool { return rec.samePrefix(key) })
		case filter.Peer.Valid:
			for block := range s.blocks[peer] {
				first := record{recordKey: recordKey{high: uint64(block) << shift}}
				left := visit(first, func(rec record) bool { return uint32(rec.high>>shift) == block })
				if !left && !filter.PathID.Valid {
					delete(s.blocks[peer], block)
				}
			}
		default:
			visit(record{}, func(record) bool { return true })
		}
	}
}

// collect copies out the selected records, because a tree cannot be changed while it is read.
func (s *routeTree) collect(first record, within, selected func(record) bool) []record {
	var records []record
	s.records.Ascend(first, func(rec record) bool {
		if !within(rec) {
			return false
		}
		if selected(rec) {
			records = append(records, rec)
		}
		return true
	})
	return records
}
