package bgp

import "time"

// clockSkew is how far behind ours a router's clock may be before its time for a change
// that we saw is passed over for our own.
const clockSkew = 5 * time.Minute

// A session is a peer with its history, and with the times that are served for it.
type session struct {
	history
	// peer is what is served, or was last.
	peer *Peer

	// announced is the reading that the queued transitions lead to.
	announced reading
	// behindUntil is not zero while announced is a move that only another gateway has seen.
	// If ours has not come by then, the session has moved back.
	behindUntil time.Time
	// seenUps counts the moves into Established, for a router that does not.
	seenUps uint64
	// queued is how many transitions are being held back. lastUp and lastDown are the latest
	// of those, which take details that arrive just after the state.
	queued           int
	lastUp, lastDown *pendingTransition

	// listed is true while peer is served.
	listed bool
	// wasUp is true if the session is known to have been up since the router started.
	wasUp bool
	// While sinceProvisional, peer.Since is when we noticed the last move, and the router may still
	// give the true time. That must be after notBefore, and differ from previousMove, which is its
	// time for the move before.
	sinceProvisional        bool
	notBefore, previousMove time.Time
}

// due is that of the history, or behindUntil if that is earlier.
func (sess *session) due(interval sampleInterval) time.Time {
	due := sess.history.due(interval)
	if !sess.behindUntil.IsZero() && (due.IsZero() || sess.behindUntil.Before(due)) {
		return sess.behindUntil
	}
	return due
}

// An update is the circumstances in which the store is told of peers.
type update struct {
	now time.Time
	// contact is when the state before the update was last known to be true.
	contact time.Time
	// sync is true for the whole state of new streams, and rebooted if the router has
	// restarted since contact.
	sync, rebooted bool
	// baseline is true for a sync in which peers that come or go are no news: the first
	// ever, or the first of other instances or another router.
	baseline bool
}

func countersOf(p *Peer) counters {
	return counters{p.Transitions, p.LastEstablished, [...]uint64{p.Received.Updates, p.Received.Total, p.Sent.Updates, p.Sent.Total}}
}

// lastReported returns the latest state that came with a peer.
func (p *Peer) lastReported() State {
	if len(p.Reports) == 0 {
		return p.State
	}
	return p.Reports[len(p.Reports)-1].State
}

// inherit gives a peer's new details what only its history knows.
func (p *Peer) inherit(old *Peer, now time.Time) {
	p.Previous, p.Since, p.UpdateSeen, p.LastLocalAddress = old.Previous, old.Since, old.UpdateSeen, old.LastLocalAddress
	// The address is in every index, and a row that moves as its session falls raises no alarm.
	// The types differ after a change of link-local.
	if p.AddressMissing && p.Address.Type == old.Address.Type {
		p.Address = old.Address
	}
	if p.Received.Updates != old.Received.Updates && p.Received.Updates != 0 {
		p.UpdateSeen = now
	}
	dateError(now, &old.Received, &p.Received)
	dateError(now, &old.Sent, &p.Sent)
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

// noteMove starts the established time over, since the session has come up or gone down.
func (sess *session) noteMove(u update, previousMove time.Time, interval sampleInterval) {
	sess.peer.Since, sess.wasUp = sess.current.At, true
	sess.sinceProvisional, sess.previousMove, sess.notBefore = true, previousMove, u.contact.Add(-interval.maxLag()-clockSkew)
}

// settleSince sets the peer's Since. Between two moves it only ever goes back, and only
// once, so the established time never falls, whatever the router's clock does.
func (sess *session) settleSince(now time.Time) {
	p := sess.peer
	reported := p.LastEstablished
	sess.wasUp = sess.wasUp || p.State == Established || p.Transitions.Valid && p.Transitions.Value > 0 ||
		!p.Transitions.Valid && !reported.IsZero()
	switch {
	case !sess.wasUp:
		p.Since = time.Time{}
		return
	case p.Since.IsZero():
		p.Since = now
	}
	if sess.sinceProvisional && !reported.Equal(sess.previousMove) && reported.After(sess.notBefore) {
		sess.sinceProvisional = false
		if at := onOurClock(now, reported); at.Before(p.Since) {
			p.Since = at
		}
	}
}

// onOurClock ties a past wall-clock time to now's monotonic reading, so that a
// later step of our own clock does not change how long ago it was.
func onOurClock(now, t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return now.Add(-max(now.Sub(t), 0))
}
