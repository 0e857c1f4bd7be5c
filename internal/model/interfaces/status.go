package interfaces

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// raceWindow is the least time for which one stream may lag behind the other.
const raceWindow = 5 * time.Second

// A status is that of an interface. It comes both in samples and on change, and either
// stream may bring a value that the other has just overtaken. Taking that for a change would
// send a linkUp that never happened, and the linkDown twice.
type status struct {
	// at is when oper last changed or came on change, timestamp the router's time for that,
	// and sampled true if it came in a sample.
	at        netif.Moment
	timestamp int64
	sampled   bool

	admin, oper netif.Status
	// outdated is true while the row holds values that were overtaken.
	outdated bool
}

// observe takes an oper status that has just been written to the row.
func (s *status) observe(at *yangtree.Cursor, oper netif.Status, interval time.Duration) {
	changed := s.oper != 0 && oper != s.oper
	if s.outdated = changed && oper != 0 && s.overtook(at, interval); s.outdated {
		return
	}
	if changed || !at.Sampled {
		s.at, s.timestamp, s.sampled = netif.MomentOf(at.Now), at.Timestamp, at.Sampled
	}
	s.oper = oper
}

// overtook reports whether the status is newer than a notification. Timestamps count only
// for a short while, since routers repeat old ones and clocks step back.
func (s *status) overtook(at *yangtree.Cursor, interval time.Duration) bool {
	age, window := time.Duration(netif.MomentOf(at.Now)-s.at), max(raceWindow, interval/2)
	stampedEarlier := at.Timestamp < s.timestamp
	switch {
	case at.Sampled && !s.sampled:
		// A sample that was under way may bear any time, and one from a cache may be late.
		return age < window || stampedEarlier && age < 6*window
	case s.sampled:
		// A router that allows one RPC sends its changes among its samples.
		return stampedEarlier && age < window
	default:
		return false
	}
}
