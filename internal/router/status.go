package router

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// A State says whether a part of a router's state is reaching the gateway.
type State uint8

// The states.
const (
	// Connecting has not been synced since the gateway started.
	Connecting State = iota
	// Up is synced, with data flowing.
	Up
	// Stale has lost its stream, and its last state is still served.
	Stale
	// Down has been stale for too long, and gives no answer.
	Down
)

// Status is how a router, or one part of it, is doing.
type Status struct {
	State State
	Since time.Time
	// LastError is kept after a recovery.
	LastError error
	// Summary says in a few words what a part holds, or why it is not served.
	Summary string
	// Subscription is that of the last sync.
	Subscription Subscription
	// Reconnects counts the streams that were lost after their sync.
	Reconnects uint64

	// LastData is zero if the router has sent none.
	LastData           time.Time
	Updates, BadLeaves uint64
}

func (s *Status) enter(state State, now time.Time) {
	if s.State != state {
		s.State, s.Since = state, now
	}
}

// LastErrorText returns the text of LastError, or "".
func (s Status) LastErrorText() string {
	if s.LastError == nil {
		return ""
	}
	return s.LastError.Error()
}

// Status returns the status of the best of the router's parts, with the counts of all. But a
// router that has lost its BGP is at best Stale. It never waits.
func (r *Router) Status() Status {
	snapshot, peers := r.Snapshot(), r.lifecycles[device.Peers].status.Load()
	rank := [...]int{Up: 0, Stale: 1, Down: 2, Connecting: 3}
	var best *Status
	for _, l := range r.lifecycles {
		if s := l.status.Load(); snapshot.Expected.Has(l.part) && (best == nil || rank[s.State] < rank[best.State]) {
			best = s
		}
	}
	s := *cmp.Or(best, peers)
	if s.State == Up && peers.State != Up && snapshot.Given.Has(device.Peers) {
		s.State, s.Since, s.LastError, s.Reconnects = Stale, peers.Since, peers.LastError, peers.Reconnects
	}
	for _, l := range r.lifecycles {
		l.counts.addTo(&s)
	}
	return s
}

// PartStatus returns the status of one part. It never waits.
func (r *Router) PartStatus(part device.Part) Status {
	s := *r.lifecycles[part].status.Load()
	r.lifecycles[part].counts.addTo(&s)
	return s
}

// A Subscription is how a router is asked, and in which model.
type Subscription struct {
	telemetry.Subscription
	Model, Layout string
}

// Paths describes the form of the paths.
func (s Subscription) Paths() string {
	keys := "wildcard keys"
	if s.KeysLeftOut {
		keys = "keys left out"
	}
	return strings.TrimPrefix(s.Layout+", "+keys, ", ")
}

// String is empty before the first sync.
func (s Subscription) String() string {
	if s.Model == "" {
		return ""
	}
	origin := "no origin"
	if s.Origin != "" {
		origin = "origin " + s.Origin
	}
	text := fmt.Sprintf("model %s, encoding %s, %s, mode %s, %s", s.Model, s.Encoding, origin, s.Mode, s.Paths())
	if len(s.Refused) > 0 {
		text += "; began without " + strings.Join(slices.Sorted(maps.Keys(s.Refused)), ", ")
	}
	return text
}

// leafCounts counts what the streams of one part bring.
type leafCounts struct {
	good, bad atomic.Uint64
	// last is the time of the last good leaf, in nanoseconds since the epoch.
	last atomic.Int64
}

func (c *leafCounts) add(now time.Time, counts yangtree.Counts) {
	if counts.Good > 0 {
		c.good.Add(uint64(counts.Good))
		c.last.Store(now.UnixNano())
	}
	if counts.Bad > 0 {
		c.bad.Add(uint64(counts.Bad))
	}
}

func (c *leafCounts) lastData() time.Time {
	if last := c.last.Load(); last != 0 {
		return time.Unix(0, last)
	}
	return time.Time{}
}

func (c *leafCounts) addTo(s *Status) {
	s.Updates, s.BadLeaves = s.Updates+c.good.Load(), s.BadLeaves+c.bad.Load()
	if last := c.lastData(); last.After(s.LastData) {
		s.LastData = last
	}
}
