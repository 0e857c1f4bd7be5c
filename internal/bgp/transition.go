package bgp

import "time"

const (
	// settleTime is how long a transition is held back. Routers send the error,
	// the ports and the counter in messages of their own, just before or after
	// the state.
	settleTime = time.Second
	// maxPending bounds the transitions held back; the oldest go early past it.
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
	at      time.Time
	session *session
	// peer is nil for a suspected flap: the counter rose, and the state has
	// until the release to follow it.
	peer *Peer
}

func moved(p *Peer, from, to State) *Peer {
	after := *p
	after.Previous, after.State = from, to
	return &after
}

func (s *Store) queue(now time.Time, sess *session, p *Peer, from, to State) {
	t := &pendingTransition{at: now, session: sess, peer: moved(p, from, to)}
	s.pending = append(s.pending, t)
	switch Established {
	case to:
		sess.lastUp = t
	case from:
		sess.lastUp, sess.lastDown = nil, t
	}
}

func (s *Store) suspectFlap(now time.Time, sess *session, moves uint64) {
	if sess.unseen == 0 {
		s.pending = append(s.pending, &pendingTransition{at: now, session: sess})
	}
	sess.unseen += moves
}

// refreshPending gives the transitions that are held back what p adds to them.
func (sess *session) refreshPending(p *Peer) {
	if up := sess.lastUp; up != nil {
		up.peer = moved(p, up.peer.Previous, Established)
	}
	if down := sess.lastDown; down != nil && p.LastError().Code != 0 {
		down.peer.Received.LastError, down.peer.Sent.LastError = p.Received.LastError, p.Sent.LastError
	}
}

// NextRelease returns when Release will next have something, or the zero time.
func (s *Store) NextRelease() time.Time {
	switch {
	case len(s.pending) == 0:
		return time.Time{}
	case len(s.pending) > maxPending:
		return s.pending[0].at
	default:
		return s.pending[0].at.Add(settleTime)
	}
}

// Release returns, in order, the transitions that are due at a time.
func (s *Store) Release(now time.Time) []Transition {
	var due []Transition
	for len(s.pending) > 0 && !s.NextRelease().After(now) {
		due = s.pending[0].release(due)
		s.pending[0] = nil
		s.pending = s.pending[1:]
	}
	for _, t := range due {
		if t.Up() || t.Down() {
			s.revision++
		}
	}
	return due
}

// ReleaseAll returns every transition held back, for a store that is being closed.
func (s *Store) ReleaseAll(now time.Time) []Transition { return s.Release(now.Add(settleTime)) }

func (t *pendingTransition) release(due []Transition) []Transition {
	sess := t.session
	if sess.lastUp == t {
		sess.lastUp = nil
	}
	if sess.lastDown == t {
		sess.lastDown = nil
	}
	if t.peer != nil {
		sess.announced = t.peer.State
		return append(due, Transition{At: t.at, Peer: t.peer})
	}
	if sess.unseen == 0 {
		return due
	}
	// However often the session flapped unseen, it is reported as one round trip.
	sess.unseen = 0
	here, away := sess.peer.State, Established
	if here == Established {
		away = Idle
	}
	return append(due,
		Transition{At: t.at, Peer: moved(sess.peer, here, away)},
		Transition{At: t.at, Peer: moved(sess.peer, away, here)},
	)
}
