package router

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// A State says whether a router's state is reaching the gateway.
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

// Status is how a router is doing.
type Status struct {
	State State
	Since time.Time
	// LastError is kept after the router has recovered.
	LastError string
	// Subscription says how the router is asked, and Routes where its routes come
	// from or why there are none.
	Subscription, Routes string
	// Remote is the address that the router was last reached at.
	Remote netip.Addr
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

// Status returns how the router is doing. It never waits.
func (r *Router) Status() Status {
	s := *r.status.Load()
	s.LastData, s.Updates, s.BadLeaves = r.tally.lastData(), r.tally.good.Load(), r.tally.bad.Load()
	return s
}

// setStatus needs the router's mutex.
func (r *Router) setStatus(change func(*Status)) {
	s := *r.status.Load()
	change(&s)
	r.status.Store(&s)
}

func describe(plan int, sub telemetry.Subscription) string {
	origin := "no origin"
	if sub.Origin != "" {
		origin = "origin " + sub.Origin
	}
	text := fmt.Sprintf("encoding %s, %s, mode %s, %s", sub.Encoding, origin, sub.Mode, openconfig.PathsName(plan, sub.KeysLeftOut))
	if len(sub.Refused) > 0 {
		text += "; began without " + strings.Join(slices.Sorted(maps.Keys(sub.Refused)), ", ")
	}
	return text
}

// A tally counts what a router's streams bring.
type tally struct {
	good, bad atomic.Uint64
	// last is the time of the last good leaf, in nanoseconds since the epoch.
	last atomic.Int64
}

func (t *tally) add(now time.Time, counts openconfig.Counts) {
	if counts.Good > 0 {
		t.good.Add(uint64(counts.Good))
		t.last.Store(now.UnixNano())
	}
	if counts.Bad > 0 {
		t.bad.Add(uint64(counts.Bad))
	}
}

func (t *tally) lastData() time.Time {
	if last := t.last.Load(); last != 0 {
		return time.Unix(0, last)
	}
	return time.Time{}
}
