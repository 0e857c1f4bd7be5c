package bgp

import (
	"maps"
	"time"
)

// SavedState is what a Store knows that the router cannot tell it again. A store
// made from it serves no time that is lower than before, and finds the
// transitions that happened in between.
type SavedState struct {
	SavedRouter
	Discontinuities map[string]time.Time
	Peers           map[PeerID]*SavedPeer
}

// SavedChanges is what has changed in a SavedState. A nil peer or a zero time is deleted.
type SavedChanges = SavedState

// SavedRouter is the part of a SavedState about the router itself.
type SavedRouter struct {
	FirstSeen time.Time
	// Boot is the router's boot time by our clock, and ReportedBoot by its own.
	Boot, ReportedBoot time.Time
	// ClockSkew is how far the router's clock was ahead of ours.
	ClockSkew Optional[time.Duration]
	// Contact is when the router was last known to be running.
	Contact time.Time
}

// SavedPeer is the part of a SavedState about one peer.
type SavedPeer struct {
	InstanceNumber        uint32
	Address, LocalAddress Address
	// State is the last state that was announced, or 0 if that was the peer's removal.
	State, Previous                    State
	Since, UpdateSeen, LastEstablished time.Time
	// Transitions is the router's count, and Uncounted the moves that it did not show yet.
	// Where the router has none, Value is our own count.
	Transitions Optional[uint64]
	Uncounted   uint64
	// Received and Sent lack their totals, and Sent its updates.
	Received, Sent Messages
}

func (sess *session) saved() SavedPeer {
	p := sess.peer
	saved := SavedPeer{
		InstanceNumber: p.InstanceNumber, Address: p.Address, LocalAddress: p.LastLocalAddress,
		State: sess.announced.State, Previous: p.Previous,
		Since: p.Since, UpdateSeen: p.UpdateSeen, LastEstablished: sess.counted.lastEstablished,
		Transitions: sess.counted.transitions, Uncounted: uint64(max(sess.announced.period.ups()-sess.countedUps, 0)),
		Received: Messages{Updates: sess.counted.messages[0], Notifications: p.Received.Notifications, LastError: p.Received.LastError},
		Sent:     Messages{Notifications: p.Sent.Notifications, LastError: p.Sent.LastError},
	}
	if !saved.Transitions.Valid {
		saved.Transitions.Value = sess.seenUps
	}
	return saved
}

// worthSaving returns the part of a saved peer whose change is saved at once.
func (p SavedPeer) worthSaving() SavedPeer {
	if p.State != 0 && p.State != Established {
		p.State = Idle
	}
	return SavedPeer{
		Address: p.Address, LocalAddress: p.LocalAddress, State: p.State, Since: p.Since,
		Transitions: p.Transitions, Uncounted: p.Uncounted,
	}
}

// takeUnsaved adds what has changed. A peer whose transitions are still held back is left
// for later, so that what is saved is always what was announced.
func (s *Store) takeUnsaved(changes *SavedChanges, all bool) {
	if all {
		for id := range s.sessions {
			s.unsaved[id] = true
		}
	}
	for id := range s.unsaved {
		sess := s.sessions[id]
		if sess != nil && sess.queued > 0 {
			continue
		}
		delete(s.unsaved, id)
		changes.Peers[id] = nil
		if sess != nil && sess.announced.State != 0 {
			changes.Peers[id] = new(sess.saved())
		}
	}
	if len(changes.Peers) > 0 && len(s.unsaved) == 0 {
		s.unsaved = map[PeerID]bool{} // A map keeps the room that it once needed.
	}
	changes.Discontinuities, s.unsavedDiscontinuities = s.unsavedDiscontinuities, map[string]time.Time{}
	// A restart is saved with the transitions that it caused, or a crash would lose them.
	changes.SavedRouter = s.savedRouter()
	if len(s.pending) > 0 && !s.pending[0].At.After(s.rebootedAt) {
		changes.SavedRouter = s.beforeReboot
	}
}

func (s *Store) savedRouter() SavedRouter {
	return SavedRouter{s.firstSeen, s.boot.at, s.boot.reported, s.boot.skew, s.contact}
}

// restore is for a store that has no peers yet.
func (s *Store) restore(now time.Time, saved SavedState) {
	s.restoreRouter(now, saved)
	s.contact, s.restored, s.newBaseline = onOurClock(now, saved.Contact), true, saved.FirstSeen.IsZero()
	for id, p := range saved.Peers {
		if p.State != 0 {
			s.sessions[id] = restoreSession(now, id, p)
		}
	}
}

func (s *Store) restoreRouter(now time.Time, saved SavedState) {
	s.firstSeen = onOurClock(now, saved.FirstSeen)
	s.boot = bootTime{onOurClock(now, saved.Boot), saved.ReportedBoot, saved.ClockSkew}
	s.discontinuities = map[string]time.Time{}
	for name, at := range saved.Discontinuities {
		s.discontinuities[name] = onOurClock(now, at)
	}
}

func restoreSession(now time.Time, id PeerID, p *SavedPeer) *session {
	peer := &Peer{
		ID: id, InstanceNumber: p.InstanceNumber, Address: p.Address, LocalAddress: p.LocalAddress, LastLocalAddress: p.LocalAddress,
		State: p.State, Previous: p.Previous, Enabled: true,
		Since: onOurClock(now, p.Since), UpdateSeen: onOurClock(now, p.UpdateSeen), LastEstablished: p.LastEstablished,
		Received: p.Received, Sent: p.Sent,
	}
	sess := &session{peer: peer, wasUp: !p.Since.IsZero(), sinceProvisional: p.Since.IsZero(), seenUps: p.Transitions.Value}
	if p.Transitions.Valid {
		peer.Transitions = p.Transitions
	}
	// Periods are numbered anew, with the saved counter standing for no ups at all.
	sess.history = newHistory(reading{Report{State: p.State, At: now}, period(2 * asUps(p.Uncounted)).firstWith(p.State)})
	sess.counted, sess.hasCounted = countersOf(peer), true
	sess.announced = sess.current
	return sess
}

// Adopt takes over what another gateway has saved of the same router. The times that are
// served become that gateway's, and the transitions that it has not announced are queued in
// place of those that were held back.
func (s *Store) Adopt(now time.Time, saved SavedState) {
	if saved.FirstSeen.IsZero() {
		for id := range s.sessions {
			s.unsaved[id] = true
		}
		return
	}
	s.pending = nil
	for _, sess := range s.sessions {
		sess.queued, sess.lastUp, sess.lastDown = 0, nil, nil
	}
	if s.restored {
		// The router has not synced yet, so this is the same as starting from that state.
		clear(s.sessions)
		s.restore(now, saved)
		return
	}
	if ours := s.boot; ours.at.Sub(saved.Boot) > clockSkew && ours.at.After(saved.Contact) {
		// The router has restarted since.
		saved.Boot, saved.ReportedBoot, saved.Discontinuities = ours.at, ours.reported, maps.Clone(s.discontinuities)
	}
	s.restoreRouter(now, saved)
	s.instancesStale = true
	for id, p := range saved.Peers {
		if s.sessions[id] == nil && p.State != 0 {
			s.sessions[id] = restoreSession(now, id, p)
			s.remove(update{now: now}, id)
		}
	}
	for id, sess := range s.sessions {
		if sess.current.State != 0 || saved.Peers[id] != nil && sess.queued == 0 {
			s.edit(update{now: now}, sess, func() { sess.adopt(now, saved.Peers[id], s.interval()) })
			if saved.Peers[id] == nil {
				s.unsaved[id] = true
			}
		}
	}
	s.refreshInstances()
}

// adopt sets announced to the period that a saved peer, which may be nil, stands for.
func (sess *session) adopt(now time.Time, saved *SavedPeer, interval sampleInterval) {
	if saved == nil {
		saved = &SavedPeer{}
	}
	current, counted := sess.current.period, sess.counted.transitions
	// Without more to go by, the saved state is the latest of its kind that is not ahead of ours.
	announced := (current - 1).firstWith(saved.State)
	sess.behindUntil = time.Time{}
	if counted.Valid && saved.Transitions.Valid {
		ahead := int64(saved.Transitions.Value+saved.Uncounted-counted.Value) + sess.countedUps - current.ups()
		restarted := saved.Transitions.Value > counted.Value && sess.counted.lastEstablished.After(saved.LastEstablished)
		if restarted {
			ahead = -1
		}
		announced = period(2 * (current.ups() + max(-1, min(ahead, 1)))).firstWith(saved.State)
	} else if until := saved.Since.Add(interval.maxLag()); announced < current && saved.Since.After(sess.current.At) && now.Before(until) {
		// The other gateway saw its last move after we saw ours, so that one has yet to reach us.
		announced, sess.behindUntil = announced+2, until
	}
	sess.announced = reading{Report{State: saved.State}, announced}
	if !saved.Transitions.Valid {
		sess.seenUps = saved.Transitions.Value
	}
	if announced == current {
		sess.announced.State = sess.current.State
		if saved.State != 0 {
			sess.peer.Since, sess.wasUp = onOurClock(now, saved.Since), !saved.Since.IsZero()
		}
	}
}
