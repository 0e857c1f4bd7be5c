package bgp

import "time"

// bootJitter is how far a boot time may wander by itself. Routers work it out anew for each
// sample, from the clock and the uptime.
const bootJitter = 5 * time.Second

// System is what a router says of itself. Zero values were not reported.
type System struct {
	Hostname string
	Boot     time.Time
	// Clock is the router's present time, from the timestamps of its notifications.
	Clock time.Time
}

// A bootTime follows when a router started. The time that the router gives moves both when
// it restarts and when its clock is set, and only the first may make its uptime fall.
type bootTime struct {
	// at is the boot time by our clock, and reported by the router's.
	at, reported time.Time
	// skew is how far the router's clock was ahead of ours when it first gave that time.
	skew Optional[time.Duration]
}

// A gap is a time without a stream, in which the router may have restarted.
type gap struct {
	// began is when the router was last known to be running.
	began time.Time
	// rose and fell are true if the counters of some peer did so across the gap.
	rose, fell bool
	// messagesFell is weaker than fell, since a flap may have caused it.
	messagesFell bool
	// restored is true if the counters before the gap are saved ones, which may be much older.
	restored bool
}

// observe takes a boot time, and reports whether the router has restarted. g is nil unless
// this is the first boot time after a gap.
func (b *bootTime) observe(now time.Time, system System, g *gap) (rebooted bool) {
	old := *b
	moved := system.Boot.Sub(old.reported)
	if moved.Abs() < bootJitter {
		return false
	}
	b.skew = Optional[time.Duration]{Value: system.Clock.Sub(now), Valid: !system.Clock.IsZero()}
	b.reported = system.Boot
	rebooted = g != nil && !old.reported.IsZero() && g.showsReboot(old, *b)
	// A boot time that jumps by a day is taken for the first right one, from a router that
	// started without knowing the date.
	if rebooted || old.reported.IsZero() || moved >= 24*time.Hour {
		b.at = onOurClock(now, system.Boot)
	}
	if !rebooted {
		return false
	}
	// The restart lies in the gap, however wrong the router's clock is.
	if corrected := system.Boot.Add(-b.skew.Value); !corrected.Before(g.began) && !corrected.After(now) {
		b.at = onOurClock(now, corrected)
	} else if b.at.Before(g.began) {
		b.at = g.began
	}
	return true
}

func (g *gap) showsReboot(before, after bootTime) bool {
	uptime, moved := g.began.Sub(before.at), after.reported.Sub(before.reported)
	// A restart moves the boot time forward by at least the old uptime. Half of that leaves
	// room for a clock that is not yet exact.
	least := max(uptime/2, bootJitter)
	// A step of the clock moves the timestamps as far as the boot time.
	hasSkew, unexplained := before.skew.Valid && after.skew.Valid, moved-(after.skew.Value-before.skew.Value)
	switch {
	case hasSkew && unexplained.Abs() < bootJitter, g.rose && !g.fell && !g.restored:
		return false
	case g.fell && !g.rose && moved >= least:
		return true
	case hasSkew:
		return unexplained >= least && (moved >= least || g.fell || g.messagesFell)
	default:
		return moved >= least && after.reported.After(g.began.Add(-clockSkew))
	}
}

// compare notes what a peer's counters have done across the gap.
func (g *gap) compare(now time.Time, sess *session, p *Peer) {
	before, after := sess.counted, countersOf(p)
	stayedUp := sess.current.period.up() && p.lastReported() == Established
	old, count := before.transitions.Value, after.transitions.Value
	switch {
	case count < old:
		g.fell = true
	case after.messagesFell(before):
		// Some routers start these over at each flap, which says nothing about the router.
		g.messagesFell = true
		g.fell = g.fell || stayedUp && count == old && after.transitions.Valid
	case stayedUp && old > 1:
		g.rose = true
	case stayedUp && after.messages != before.messages && before.messages != [4]uint64{}:
		// A young session's counts may have started over and passed the old ones in the gap.
		young := !before.lastEstablished.IsZero() && g.began.Sub(sess.peer.Since) < now.Sub(g.began)
		g.rose = g.rose || !young
	}
}
