package bgp

import "time"

// An observation is the circumstances in which a change was seen.
type observation struct {
	now time.Time
	// contact is when the state before the change was last known to be true.
	contact time.Time
	// lag is how much later than its state a peer's counters may come.
	lag time.Duration
	// baseline is a sync in which peers that come or go are no news: the first
	// ever, or the first of another part of the router.
	baseline bool
	// rebooted says that the router restarted since contact.
	rebooted bool
}

// A session is the history of one peer, as far as later news needs it.
type session struct {
	peer *Peer
	// indexed is false for a peer that is only remembered from an earlier run.
	indexed bool

	// wasUp says that we saw the session established.
	wasUp bool
	// While sinceOpen, peer.Since is when we noticed the move, and the router may
	// still give the true time. That must be after notBefore, and other than
	// outdated, its time for the move before.
	sinceOpen           bool
	notBefore, outdated time.Time

	// The state and the transition counter arrive apart, in either order.
	// uncounted is the moves into Established that we saw and the counter is
	// expected to show by countedBy; unseen is those that only the counter showed.
	uncounted, unseen uint64
	countedBy         time.Time

	// announced is the state that the released transitions lead to.
	announced State
	// lastUp and lastDown are the latest pending transitions, which take details
	// that arrive just after the state.
	lastUp, lastDown *pendingTransition
}

// meet starts the history of a new peer.
func (s *Store) meet(seen observation, sess *session, p *Peer) {
	sess.announced, sess.sinceOpen = p.State, true
	s.settleSince(seen, sess, p)
	s.revision++
	if p.State == Established && (p.TransitionsLag || p.Transitions == Some[uint64](0)) {
		sess.expectCount(seen)
	}
	if p.State == Established && !seen.baseline {
		sess.announced = Idle
		s.queue(seen.now, sess, p, Idle, Established)
	}
}

// follow carries a known peer's history over to p, and queues its transitions.
func (s *Store) follow(seen observation, sess *session, p *Peer) {
	old := sess.peer
	p.Previous, p.Since, p.UpdateSeen = old.Previous, old.Since, old.UpdateSeen
	if p.Received.Updates != old.Received.Updates && p.Received.Updates != 0 {
		p.UpdateSeen = seen.now
	}
	dateError(seen.now, &old.Received, &p.Received)
	dateError(seen.now, &old.Sent, &p.Sent)
	if countersFell(old, p) {
		s.markDiscontinuity(seen.now, p.ID.Instance)
	}

	if seen.contact.After(sess.countedBy) {
		sess.uncounted = 0
	}
	wasUp, isUp := old.State == Established, p.State == Established
	if isUp && !wasUp && sess.unseen == 0 {
		sess.expectCount(seen)
	}
	unseen := sess.unseenMoves(seen, old, p)
	if p.State != old.State {
		p.Previous = old.State
	}
	if wasUp != isUp || unseen > 0 {
		p.Since = seen.now
		sess.reopenSince(seen, old)
		s.revision++
	}
	s.settleSince(seen, sess, p)

	switch {
	case wasUp != isUp:
		sess.unseen = 0
		s.queue(seen.now, sess, p, old.State, p.State)
	case unseen > 0:
		s.suspectFlap(seen.now, sess, unseen)
	case p.State < old.State:
		s.queue(seen.now, sess, p, old.State, p.State)
	}
	sess.refreshPending(p)
}

func (sess *session) expectCount(seen observation) {
	sess.uncounted++
	sess.countedBy = seen.now.Add(seen.lag)
}

// unseenMoves returns how many moves into Established the router admits to
// between old and p, beyond those that we saw.
func (sess *session) unseenMoves(seen observation, old, p *Peer) uint64 {
	before, after := old.Transitions, p.Transitions
	counted := before.Valid && after.Valid
	// A session that was never lost has a count of 1 both before and after a restart.
	if seen.rebooted || counted && after.Value < before.Value || after.Value == before.Value && countersFell(old, p) {
		return sess.movesAcrossReset(seen, old, p)
	}
	if !counted {
		return 0
	}
	rise := after.Value - before.Value
	explained := min(rise, sess.uncounted)
	sess.uncounted -= explained
	return rise - explained
}

// movesAcrossReset is unseenMoves for counters that have started over. Clearing them
// leaves a session up; a restart of BGP does not, and only that gives it a new time.
func (sess *session) movesAcrossReset(seen observation, old, p *Peer) uint64 {
	witnessed := sess.uncounted > 0
	sess.uncounted -= min(sess.uncounted, p.Transitions.Value)
	renewed := p.LastEstablished.After(old.LastEstablished) || seen.rebooted && p.LastEstablished.IsZero()
	if witnessed || !renewed || old.State != Established || p.State != Established {
		return 0
	}
	if p.Transitions == Some[uint64](0) {
		sess.expectCount(seen)
	}
	return 1
}

func (sess *session) reopenSince(seen observation, old *Peer) {
	// The counter showed this move a moment ago, and the router may have dated it then.
	if sess.unseen == 0 {
		sess.outdated = old.LastEstablished
	}
	sess.sinceOpen, sess.notBefore = true, seen.contact.Add(-seen.lag-clockSkew)
}

// settleSince sets p.Since. Between two moves it only ever goes back, and only
// once, so the established time never falls whatever the router's clock does.
func (s *Store) settleSince(seen observation, sess *session, p *Peer) {
	sess.wasUp = sess.wasUp || p.State == Established
	reported := p.LastEstablished
	everUp := sess.wasUp || p.Transitions.Value > 0 || !p.Transitions.Valid && !reported.IsZero()
	if !everUp {
		p.Since = time.Time{}
		return
	}
	if p.Since.IsZero() {
		p.Since = seen.now
	}
	if !sess.sinceOpen || reported.Equal(sess.outdated) || !reported.After(sess.notBefore) {
		return
	}
	sess.sinceOpen = false
	if at := onOurClock(seen.now, reported); at.Before(p.Since) {
		p.Since = at
		s.revision++
	}
}

// dateError gives an error that the router did not date the time we saw it appear.
func dateError(now time.Time, old, m *Messages) {
	e := &m.LastError
	switch {
	case e.Code == 0 || !e.At.IsZero():
	case e.Code != old.LastError.Code || e.Subcode != old.LastError.Subcode || m.Notifications > old.Notifications:
		e.At = now
	default:
		e.At = old.LastError.At
	}
}

func countersFell(old, p *Peer) bool {
	return p.Received.Updates < old.Received.Updates || p.Received.Total < old.Received.Total ||
		p.Sent.Updates < old.Sent.Updates || p.Sent.Total < old.Sent.Total ||
		p.Transitions.Value < old.Transitions.Value
}
