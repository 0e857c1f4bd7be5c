package bgp

import (
	"cmp"
	"slices"
	"time"
)

// put takes a peer's details, with the reports that came for it.
func (s *Store) put(u update, p *Peer) {
	reports := p.Reports
	if reports == nil && p.State != 0 {
		reports = []Report{{Stream: Sampled, State: p.State, At: u.now}}
	}
	p.Reports = nil
	sess, known := s.sessions[p.ID]
	if !known {
		sess = &session{history: newHistory(reading{Report{At: u.now}, firstPeriod}), peer: p, sinceProvisional: true}
		sess.announced, sess.clockSetAt, s.sessions[p.ID] = sess.current, s.clockSetAt, sess
	}
	u.baseline = u.baseline && !known

	details, hadCount := p, sess.peer.Transitions.Valid && sess.peer.Transitions.Value > 0
	if old := sess.peer; p.Partial && !old.Partial {
		// The details of the last sample are better than none, until the next.
		details = new(*old)
		details.ID, details.Enabled = p.ID, p.Enabled
	} else if known {
		details.inherit(old, u.now)
	}
	s.replace(u, sess, details, func() {
		for _, r := range reports {
			s.advance(u, sess, func() bool { sess.observe(r, s.interval()); return false })
		}
		if !p.Partial {
			s.advance(u, sess, func() bool { return s.count(u, sess, countersOf(p)) })
		}
		if !sess.current.period.up() && !p.Partial && p.Transitions.Value == 0 && (u.rebooted || hadCount && p.LastEstablished.IsZero()) {
			// The router has forgotten that the session was ever up.
			sess.wasUp = false
		}
		if u.sync {
			s.advance(u, sess, func() bool { sess.levelChanges(!known, samplesDiffer(reports), s.interval()); return false })
		}
		if !known && u.sync {
			if u.baseline {
				sess.movedAt = time.Time{}
			}
			// We saw no move, so the router's time for the last one is believed however old.
			sess.notBefore, sess.previousMove = time.Time{}, time.Time{}
		}
	})
}

// samplesDiffer reports whether the sampled reports have more than one state.
func samplesDiffer(reports []Report) bool {
	first := slices.IndexFunc(reports, func(r Report) bool { return r.Stream == Sampled })
	return slices.ContainsFunc(reports, func(r Report) bool { return r.Stream == Sampled && r.State != reports[first].State })
}

// count gives a sample's counters to a session's history, and reports whether they were cleared.
func (s *Store) count(u update, sess *session, c counters) (cleared bool) {
	interval := s.interval()
	counted, rebooted := sess.counted, u.rebooted && sess.canCompare(c)
	if !sess.hasCounted && !u.baseline && c.lastEstablished.After(u.contact.Add(-interval.maxLag())) {
		sess.countFromZero(c)
	}
	sess.count(u.now, c, interval)
	if rebooted {
		// The counters have started over, even if they have reached the same values again.
		sess.counted = counted
	}
	if rebooted || u.sync && !sess.countersChangedAt.IsZero() {
		// A sync is whole, so there is nothing to wait for.
		return sess.reconcile(u.now, rebooted, interval)
	}
	return sess.tick(u.now, interval)
}

// remove takes a peer that a sync does not have.
func (s *Store) remove(u update, id PeerID) {
	sess := s.sessions[id]
	s.edit(u, sess, func() {
		s.advance(u, sess, func() bool { sess.observe(Report{Stream: Sampled, At: u.now}, s.interval()); return false })
	})
}

// advance runs one step of a session's history, which reports whether the counters were
// cleared, and acts on the outcome.
func (s *Store) advance(u update, sess *session, step func() (cleared bool)) {
	p, before, previousMove := sess.peer, sess.current, sess.counted.lastEstablished
	if step() {
		s.markDiscontinuity(u.now, p.ID.Instance)
	}
	if sess.current.period != before.period {
		sess.noteMove(u, previousMove, s.interval())
	}
	if sess.current.State != before.State {
		p.Previous = cmp.Or(before.State, p.Previous)
		if sess.current.State == 0 {
			s.deleted, sess.wasUp = append(s.deleted, sess), false
		}
	}
	if u.baseline {
		sess.announced = sess.current
	}
	s.announce(u.now, sess)
}

// edit is replace with a copy of the peer, since the peer itself may be in a snapshot.
func (s *Store) edit(u update, sess *session, change func()) {
	s.replace(u, sess, new(*sess.peer), change)
}

// replace gives a session a new peer, lets change work on both, and then serves the outcome.
func (s *Store) replace(u update, sess *session, p *Peer, change func()) {
	old, wasListed, before := sess.peer, sess.listed, sess.saved().worthSaving()
	number, hasInstance := s.numbers[p.ID.Instance]
	if p.InstanceNumber = old.InstanceNumber; hasInstance {
		p.InstanceNumber = number
	}
	if p.LocalAddress.Type != Unknown {
		p.LastLocalAddress = p.LocalAddress
	}
	sess.peer = p
	change()
	s.announce(u.now, sess)

	p.State = max(sess.current.State, Idle)
	if !p.Transitions.Valid {
		p.Transitions.Value = sess.seenUps
	}
	sess.settleSince(u.now)
	sess.refreshPending()
	if sess.saved().worthSaving() != before {
		s.unsaved[p.ID] = true
	}
	if delete(s.waiting, sess); !sess.due(s.interval()).IsZero() {
		s.waiting[sess] = true
	}

	// Before the first sync there are no instances, so a restored peer is not served.
	sess.listed = sess.current.State != 0 && hasInstance
	sameRow := wasListed && sess.listed && old.ID == p.ID && old.Address == p.Address &&
		old.LocalAddress == p.LocalAddress && old.LastLocalAddress == p.LastLocalAddress
	if wasListed {
		s.unlist(old, sameRow)
	}
	if sess.listed {
		s.list(p, sameRow)
	}
}

func (s *Store) list(p *Peer, sameRow bool) {
	s.index(p)
	if !sameRow {
		s.layout++
	}
	if p.State == Established {
		s.established++
	}
}

func (s *Store) unlist(p *Peer, sameRow bool) {
	if !sameRow {
		s.byInstance.remove(p)
		if s.options.Merged {
			s.merged.remove(p)
		}
		s.layout++
	}
	if p.State == Established {
		s.established--
	}
}

func (s *Store) index(p *Peer) {
	s.byInstance.put(p)
	if s.options.Merged {
		s.merged.put(p)
	}
}

func (s *Store) clearIndexes() {
	s.byInstance = newPeerIndex(func(p *Peer) slot { return slot{p.InstanceNumber, p.Address} })
	s.merged = newPeerIndex(func(p *Peer) slot { return slot{address: p.Address} })
	s.layout++
}

func (s *Store) reindex() {
	s.clearIndexes()
	for _, sess := range s.sessions {
		if !sess.listed {
			continue
		}
		if number, found := s.numbers[sess.peer.ID.Instance]; found {
			sess.peer = new(*sess.peer)
			sess.peer.InstanceNumber = number
		}
		s.index(sess.peer)
	}
}
