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
	// skew is how far the router's clock was ahead of ours, if that is known.
	skew Optional[time.Duration]
}

// A gap is a time without a stream, in which the router may have restarted.
type gap struct {
	// began is when the router was last known to be running.
	began time.Time
	// rose and fell are true if the counters of some peer did so across the gap.
	rose, fell bool
}

// observe takes a boot time, and reports whether the router has restarted. g is nil unless
// this is the first boot time after a gap.
func (b *bootTime) observe(now time.Time, system System, g *gap) (rebooted bool) {
	old := *b
	if !system.Clock.IsZero() {
		b.skew = Some(system.Clock.Sub(now))
	}
	moved := system.Boot.Sub(old.reported)
	if moved.Abs() < bootJitter {
		return false
	}
	b.reported = system.Boot
	rebooted = g != nil && !old.reported.IsZero() && g.showsReboot(now, old, *b)
	// A boot time that jumps by a day is taken for the first right one, from a router that
	// started without knowing the date.
	if rebooted || old.reported.IsZero() || moved >= 24*time.Hour {
		b.at = onOurClock(now, system.Boot)
	}
	if rebooted && b.at.Before(g.began) {
		b.at = g.began
	}
	return rebooted
}

func (g *gap) showsReboot(now time.Time, before, after bootTime) bool {
	uptime, moved := g.began.Sub(before.at), after.reported.Sub(before.reported)
	// A restart moves the boot time forward by at least the old uptime. Half of that leaves
	// room for a clock that is not yet exact.
	switch {
	case moved < uptime/2:
		return false
	case g.fell && !g.rose:
		return true
	case g.rose && !g.fell && now.Sub(g.began) < uptime:
		// The counters cannot have started over and caught up in so short a time.
		return false
	case before.skew.Valid && after.skew.Valid:
		// A step of the clock moves the timestamps as far as the boot time.
		return moved-(after.skew.Value-before.skew.Value) >= max(uptime/2, bootJitter)
	default:
		return after.reported.After(g.began.Add(-clockSkew))
	}
}
