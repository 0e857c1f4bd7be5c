package bgp

import (
	"maps"
	"slices"
	"time"
)

// SavedState is what a Store knows that the router cannot tell it again. A store
// made from it serves no time that is lower than before, and finds the
// transitions that happened in between.
type SavedState struct {
	FirstSeen time.Time
	// Boot is the router's boot time by our clock, and ReportedBoot by its own.
	Boot, ReportedBoot time.Time
	// Contact is when the peers below were last known to be so.
	Contact         time.Time
	Discontinuities map[string]time.Time
	Peers           []SavedPeer
}

// SavedPeer is the part of a SavedState about one peer.
type SavedPeer struct {
	ID             PeerID
	InstanceNumber uint32
	Address        Address
	LocalAddress   Address
	// State is the last state that was announced.
	State, Previous                    State
	Since, UpdateSeen, LastEstablished time.Time
	Transitions                        Optional[uint64]
	// Uncounted is the moves into Established that Transitions did not show yet.
	Uncounted uint64
	// Received and Sent lack their totals, and Sent its updates.
	Received, Sent Messages
}

// Revision changes whenever the saved state does in a way that is worth saving at once.
func (s *Store) Revision() uint64 { return s.revision }

// Saved returns what to keep for the next run.
func (s *Store) Saved() SavedState {
	m := SavedState{
		FirstSeen: s.firstSeen, Boot: s.boot, ReportedBoot: s.reportedBoot, Contact: s.contact,
		Discontinuities: maps.Clone(s.discontinuities),
		Peers:           make([]SavedPeer, 0, len(s.sessions)),
	}
	for _, sess := range s.sessions {
		m.Peers = append(m.Peers, sess.saved(s.contact))
	}
	// A peer that is gone is remembered until its loss has been announced.
	for _, t := range s.pending {
		if sess := t.session; sess.lastDown == t && s.sessions[sess.peer.ID] == nil {
			m.Peers = append(m.Peers, sess.saved(s.contact))
		}
	}
	slices.SortFunc(m.Peers, func(a, b SavedPeer) int { return a.ID.Compare(b.ID) })
	return m
}

func (sess *session) saved(contact time.Time) SavedPeer {
	p := sess.peer
	m := SavedPeer{
		ID: p.ID, InstanceNumber: p.InstanceNumber, Address: p.Address, LocalAddress: p.LocalAddress,
		State: p.State, Previous: p.Previous,
		Since: p.Since, UpdateSeen: p.UpdateSeen, LastEstablished: p.LastEstablished,
		Transitions: p.Transitions,
		Received:    Messages{Updates: p.Received.Updates, Notifications: p.Received.Notifications, LastError: p.Received.LastError},
		Sent:        Messages{Notifications: p.Sent.Notifications, LastError: p.Sent.LastError},
	}
	// What is still held back is left for the next run to find again.
	m.Transitions.Value -= min(sess.unseen, m.Transitions.Value)
	switch {
	case (sess.announced == Established) != (p.State == Established):
		m.State = sess.announced
	case sess.lastDown != nil:
		m.Transitions = sess.lastDown.peer.Transitions
	case !contact.After(sess.countedBy):
		m.Uncounted = sess.uncounted
	}
	return m
}

func (s *Store) restore(m SavedState) {
	now := time.Now()
	s.firstSeen, s.contact = onOurClock(now, m.FirstSeen), onOurClock(now, m.Contact)
	s.boot, s.reportedBoot = onOurClock(now, m.Boot), m.ReportedBoot
	for name, at := range m.Discontinuities {
		s.discontinuities[name] = onOurClock(now, at)
	}
	for _, p := range m.Peers {
		s.sessions[p.ID] = &session{
			peer: &Peer{
				ID: p.ID, InstanceNumber: p.InstanceNumber, Address: p.Address, LocalAddress: p.LocalAddress,
				State: p.State, Previous: p.Previous, Enabled: true,
				Since: onOurClock(now, p.Since), UpdateSeen: onOurClock(now, p.UpdateSeen),
				LastEstablished: p.LastEstablished,
				Transitions:     p.Transitions, Received: p.Received, Sent: p.Sent,
			},
			wasUp:     !p.Since.IsZero(),
			sinceOpen: p.Since.IsZero(),
			uncounted: p.Uncounted, countedBy: s.contact,
			announced: p.State,
		}
	}
}
