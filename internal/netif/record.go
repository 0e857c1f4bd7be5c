package netif

import (
	"encoding/binary"
	"time"
)

// A record is what outlives the process of one interface. It is stored as these fields in
// big-endian order. A later release may only add fields at the end.
type record struct {
	Index, OwnIndex        uint32
	Changed, Discontinuity Moment
	Link                   Status
}

func (p *port) record() record {
	return record{Index: p.Index, OwnIndex: p.ownIndex, Changed: p.Changed, Discontinuity: p.Discontinuity, Link: p.link}
}

func (r record) encode() []byte {
	// Append fails only for a type without a fixed size.
	data, _ := binary.Append(nil, binary.BigEndian, r)
	return data
}

// SavedLink returns the state of the link in a record, and when the interface last changed.
func SavedLink(data []byte) (up bool, changed Moment, ok bool) {
	var r record
	_, err := binary.Decode(data, binary.BigEndian, &r)
	return !r.Link.IsDown(), r.Changed, err == nil
}

// restore leaves out a record that is unreadable, or repeats an index. Its interface then
// counts as new.
func restore(records map[string][]byte) map[string]*port {
	ports, taken := map[string]*port{}, map[uint32]bool{}
	for name, data := range records {
		var r record
		if _, err := binary.Decode(data, binary.BigEndian, &r); err != nil || !isValidIndex(r.Index) || taken[r.Index] || r.Link > LowerLayerDown {
			continue
		}
		in := &Interface{Report: Report{Name: name}, Index: r.Index, Changed: r.Changed, Discontinuity: r.Discontinuity}
		ports[name], taken[r.Index] = &port{Interface: in, link: r.Link, ownIndex: r.OwnIndex}, true
	}
	return ports
}

// Adopt replaces the history by the records of another gateway. If a stream feeds the store,
// it returns the new snapshot, and has as events what changed since those records. Otherwise
// it returns nil, and the next sync finds the changes.
func (s *Store) Adopt(now time.Time, records map[string][]byte, live bool) *Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	present := s.ports
	s.ports, s.edited, s.removed, s.links, s.events = restore(records), nil, nil, nil, Events{}
	if s.reshaped = true; !live {
		return nil
	}
	for name := range s.ports {
		if present[name] == nil {
			s.remove(now, name)
		}
	}
	for _, p := range present {
		report := p.Report
		if theirs := s.ports[report.Name]; theirs != nil && theirs.link != 0 && theirs.Changed > p.Changed && theirs.link != p.link {
			// The other gateway has seen a later change. If that is undone, our next report says so.
			report.Oper, report.LastChange = theirs.link, 0
		}
		s.put(now, &report, 0)
	}
	return s.publish(now)
}
