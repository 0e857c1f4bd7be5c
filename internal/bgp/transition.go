package bgp

import "time"

const (
	// settleTime is how long a transition is held back. Routers send the error,
	// the ports and the counter in messages of their own, just before or after
	// the state.
	settleTime = time.Second
	// maxPending bounds the transitions held back. Past it, the oldest go early.
	maxPending = 1 << 16
)

// A Transition is a peer's move into Established, or to a lower state.
type Transition struct {
	// At is when we learnt of it.
	At time.Time
	// Peer is the peer just after the move: it went from Previous to State.
	Peer *Peer
}

// Up reports whether the session came up.
func (t Transition) Up() bool { return t.Peer.State == Established }

// Down reports whether the session went down. A transition that is neither up
// nor down is a step back during a connection attempt.
func (t Transition) Down() bool { return t.Peer.Previous == Established }

type pendingTransition struct {
	Transition
	session *session
	// saved is what to keep of the peer if this is the last transition to be released.
	saved SavedPeer
}

func moved(p *Peer, from, to State) *Peer {
	after := *p
	after.Previous, after.State = from, to
	return &after
}

// announce queues the transitions that lead from what was last announced to the session's
// current state. Flaps that no stream showed are told as one round trip, plus the net change.
func (s *Store) announce(now time.Time, sess *session) {
	from, to := sess.announced, sess.current
	if to.period < from.period {
		// Another gateway has already announced more than we have heard.
		if sess.behindUntil.IsZero() || now.Before(sess.behindUntil) {
			return
		}
		from.period -= 2
	}
	sess.announced, sess.behindUntil = to, time.Time{}
	sess.seenUps += uint64(to.period.ups() - from.period.ups())
	steps, state, last := to.period-from.period, max(from.State, Idle), max(to.State, Idle)
	if steps == 0 && to.State != 0 && last < state {
		s.queue(now, sess, state, last)
	}
	for left := min(steps, 2+steps%2); left > 0; left-- {
		next := last
		if left > 1 {
			next = Established
			if state == Established {
				next = Idle
			}
		}
		s.queue(now, sess, state, next)
		state = next
	}
}

func (s *Store) queue(now time.Time, sess *session, from, to State) {
	t := &pendingTransition{Transition{now, moved(sess.peer, from, to)}, sess, sess.saved()}
	s.pending = append(s.pending, t)
	sess.queued++
	switch Established {
	case to:
		sess.lastUp = t
	case from:
		sess.lastUp, sess.lastDown = nil, t
	}
}

// refreshPending gives the transitions that are held back what the peer has gained since.
func (sess *session) refreshPending() {
	p := sess.peer
	if up := sess.lastUp; up != nil {
		up.Peer = moved(p, up.Peer.Previous, Established)
	}
	if down := sess.lastDown; down != nil && p.LastError().Code != 0 {
		down.Peer.Received.LastError, down.Peer.Sent.LastError = p.Received.LastError, p.Sent.LastError
	}
}

func (s *Store) nextRelease() time.Time {
	switch {
	case len(s.pending) == 0:
		return time.Time{}
	case len(s.pending) > maxPending:
		return s.pending[0].At
	default:
		return s.pending[0].At.Add(settleTime)
	}
}

// Release returns the transitions that are due at a time, in order, and the changes of the
// saved state that go with them. With all, for a store that is being closed, nothing is held
// back, and the saved state gets the counters too, which change too often to save otherwise.
func (s *Store) Release(now time.Time, all bool) (due []Transition, changes SavedChanges) {
	changes.Peers = map[PeerID]*SavedPeer{}
	for len(s.pending) > 0 && (all || !s.nextRelease().After(now)) {
		t := s.pending[0]
		s.pending[0], s.pending = nil, s.pending[1:]
		due = append(due, t.Transition)

		sess := t.session
		sess.queued--
		if sess.lastUp == t {
			sess.lastUp = nil
		}
		if sess.lastDown == t {
			sess.lastDown = nil
		}
		if t.Up() || t.Down() {
			changes.Peers[t.Peer.ID], s.unsaved[t.Peer.ID] = &t.saved, true
		}
	}
	s.takeUnsaved(&changes, all)
	return due, changes
}
