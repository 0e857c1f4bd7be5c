package gateway

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify/notifytest"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// simMaxAge is how old an answer may be under faults: a stall that is not yet noticed, a
// reconnect of our own, and stale-after.
const simMaxAge = 4*simInterval + 30*time.Second + simStaleAfter

type simTotals struct{ faults, transitions, notified, repeated, answers int }

func (t *simTotals) add(o simTotals) {
	*t = simTotals{t.faults + o.faults, t.transitions + o.transitions, t.notified + o.notified, t.repeated + o.repeated, t.answers + o.answers}
}

// A simEpoch records what the gateway had a chance to see.
type simEpoch struct {
	began time.Time
	// first is the index in each peer's truth of the state in which the epoch began.
	first map[*simPeer]int
	// delayed routers' changes were late, and unwatched ones had a time without a stream.
	delayed, unwatched, rebooted, steppedBack map[*simRouter]bool
	cameOrWent                                map[*simPeer]bool
	crashed, faulty                           bool
}

func newSimEpoch(routers []*simRouter) simEpoch {
	e := simEpoch{
		began: time.Now(), first: map[*simPeer]int{}, cameOrWent: map[*simPeer]bool{},
		delayed: map[*simRouter]bool{}, unwatched: map[*simRouter]bool{}, rebooted: map[*simRouter]bool{},
		steppedBack: map[*simRouter]bool{},
	}
	for _, r := range routers {
		for _, p := range r.peers {
			e.first[p] = len(p.truth) - 1
		}
	}
	return e
}

type simHeard struct {
	at time.Time
	up bool
}

func (s *simulation) receive(d notifytest.Datagram) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	// These are bgp4V2EstablishedNotification and bgp4V2BackwardTransitionNotification.
	up, isBGP := map[any]bool{".1.3.6.1.3.5.1.0.1": true, ".1.3.6.1.3.5.1.0.2": false}[d.Packet.Variables[1].Value]
	if isBGP && !s.deaf {
		arcs := strings.Split(d.Packet.Variables[2].Name, ".")
		peer := strings.Join(arcs[len(arcs)-4:], ".")
		s.heard[peer] = append(s.heard[peer], simHeard{time.Now(), up})
		s.note("heard that %s is up: %t", peer, up)
	}
	return !s.deaf
}

// A simRow is a peer's bgp4V2PeerState, FsmEstablishedTime and FsmEstablishedTransitions.
type simRow struct{ state, seconds, transitions int }

// A simSeen is a peer's last answer, with the index in its truth that the answer stood for.
type simSeen struct {
	simRow
	fact int
}

type simUptime struct {
	ticks uint64
	// boots is how many of the router's boots the uptime may have fallen for.
	boots int
}

// ask returns a router's sysUpTime and its rows by address, or nil if it is silent.
func (s *simulation) ask(r *simRouter) (uptime uint64, states map[string]simRow) {
	if s.gateway == nil {
		return 0, nil
	}
	view, err := s.gateway.newSelector(s.gateway.current.Load(), nil).Open(&snmpserver.Request{Context: []byte(r.name)})
	if err != nil {
		return 0, nil
	}
	defer view.Close()
	uptime, states = view.Get(snmpserver.OID{1, 3, 6, 1, 2, 1, 1, 3, 0}).Number, map[string]simRow{}
	column := snmpserver.OID{1, 3, 6, 1, 3, 5, 1, 1, 2, 1, 13}
	for cursor := view.After(column); ; {
		name, value, ok := cursor.Next()
		if value.Type == snmpserver.TypeUnavailable {
			return 0, nil
		}
		if !ok || len(name) < len(column) || !slices.Equal(name[:len(column)], column) {
			return uptime, states
		}
		index := name[len(column):]
		get := func(table, column uint32) int {
			return int(view.Get(append(snmpserver.OID{1, 3, 6, 1, 3, 5, 1, 1, table, 1, column}, index...)).Number)
		}
		states[name[len(name)-4:].String()] = simRow{int(value.Number), get(4, 1), get(7, 5)}
	}
}

// poll checks that each answer was true lately, and no earlier than the answer before it.
func (s *simulation) poll() {
	for _, r := range s.routers {
		uptime, states := s.ask(r)
		if states == nil {
			continue
		}
		s.checkUptime(r, uptime)
		for _, p := range r.peers {
			s.checkRow(r, p, states[p.address])
		}
	}
}

func (s *simulation) checkRow(r *simRouter, p *simPeer, row simRow) {
	s.totals.answers++
	last := s.seen[p]
	up, i := row.state == established, last.fact
	for i < len(p.truth) && (p.truth[i].state == established != up || i+1 < len(p.truth) && time.Since(p.truth[i+1].since) > simMaxAge) {
		i++
	}
	// A deleted peer is idle until it ages out, if only its state leaf was deleted.
	exact := row.state == p.state() || p.state() == absent && row.state == idle && r.deletesLeaves
	latest := p.truth[len(p.truth)-1]
	switch {
	case i == len(p.truth):
		s.fail("false answer: %s is in state %d", p.address, row.state)
	case !exact && r.streamsChanges && !s.epoch.faulty && !r.stepped && time.Since(latest.since) > time.Second:
		s.fail("late answer without a fault: %s is in state %d, not %d", p.address, row.state, p.state())
	case up && last.state == established && row.seconds < last.seconds && last.fact == len(p.truth)-1 && !s.epoch.crashed:
		s.fail("false answer: the established time of %s fell from %d to %d", p.address, last.seconds, row.seconds)
	}
	s.seen[p] = simSeen{row, i}
}

func (s *simulation) checkUptime(r *simRouter, ticks uint64) {
	last := s.uptimes[r]
	if ticks < last.ticks {
		if last.boots++; last.boots >= len(r.boots) {
			s.fail("false answer: sysUpTime of %s fell from %d to %d without a reboot", r.name, last.ticks, ticks)
		}
	}
	s.uptimes[r] = simUptime{ticks, last.boots}
}

func (s *simulation) fail(format string, args ...any) {
	s.t.Helper()
	s.note("FAILED")
	s.t.Fatalf("seed %d: %s", s.seed, fmt.Sprintf(format, args...))
}

// checkEpoch follows a calm, after which the answers must be exact and all news told.
func (s *simulation) checkEpoch() {
	s.mu.Lock()
	heard, crashes := s.heard, s.crashes
	s.heard = map[string][]simHeard{}
	s.mu.Unlock()
	for _, r := range s.routers {
		ticks, states := s.ask(r)
		if states == nil {
			s.fail("%s gives no answer after a calm", r.name)
		}
		// The time of a reboot is known only to lie in the gap in which it happened.
		if uptime := time.Duration(ticks) * 10 * time.Millisecond; s.epoch.rebooted[r] && len(r.boots) == 2 && r.showsReboot() && !s.epoch.steppedBack[r] && uptime > time.Since(s.epoch.began)+simCalm+simMaxAge {
			s.fail("false answer: %s has rebooted, but its sysUpTime is %v", r.name, uptime)
		}
		for _, p := range r.peers {
			row := states[p.address]
			if row.state != p.state() || r.counts && p.state() != absent && row.transitions != int(p.ups) {
				s.fail("false answer after a calm: %s has %+v, not state %d and %d transitions", p.address, row, p.state(), p.ups)
			}
			if r.counts && p.ups == 0 && s.epoch.rebooted[r] && len(r.boots) == 2 && !s.epoch.cameOrWent[p] && row.seconds != 0 {
				s.fail("false answer after a calm: %s was never up since the reboot, but has a time", p.address)
			}
			s.checkNotifications(r, p, s.withoutRepeats(p, heard[p.address], crashes))
		}
	}
}

// withoutRepeats allows a notification to come again only if it was in flight at a crash.
func (s *simulation) withoutRepeats(p *simPeer, heard []simHeard, crashes []time.Time) (once []simHeard) {
	for i, h := range heard {
		if i == 0 || h.up != heard[i-1].up {
			once = append(once, h)
			continue
		}
		s.totals.repeated++
		before := heard[i-1].at
		if !slices.ContainsFunc(crashes, func(at time.Time) bool { return !at.Before(before) && at.Sub(before) <= 2*simMaxCommit+time.Second }) {
			s.fail("%s: a notification was repeated that was not in flight at a crash", p.address)
		}
	}
	return once
}

func (s *simulation) checkNotifications(r *simRouter, p *simPeer, heard []simHeard) {
	var moves []simHeard
	truth := p.truth[s.epoch.first[p]:]
	for i, fact := range truth[1:] {
		if up := fact.state == established; up != (truth[i].state == established) {
			moves = append(moves, simHeard{fact.since, up})
		}
	}
	s.totals.transitions, s.totals.notified = s.totals.transitions+len(moves), s.totals.notified+len(heard)
	// Both lists alternate, so the n-th notification can be no earlier than the n-th move.
	for i, h := range heard {
		if i >= len(moves) || h.up != moves[i].up || h.at.Before(moves[i].at) {
			s.fail("%s: notification %d is invented", p.address, i+1)
		}
	}
	if least := s.leastNotified(r, p, truth[0].state == established, len(moves)); len(heard) < least || len(heard)%2 != len(moves)%2 {
		s.fail("%s: %d of %d transitions were notified, and %d could be known", p.address, len(heard), len(moves), least)
	}
}

// leastNotified returns how many of a peer's moves the router gave the gateway evidence of.
func (s *simulation) leastNotified(r *simRouter, p *simPeer, wasUp bool, moves int) int {
	e := &s.epoch
	countsLost := e.cameOrWent[p] || e.rebooted[r] && (!wasUp || len(r.boots) > 2 || !r.showsReboot())
	switch {
	case r.streamsChanges && !e.delayed[r] && !e.unwatched[r]:
		return moves
	case r.counts && !countsLost:
		// Flaps that only the counter shows are told as one round trip.
		return min(moves, 2-moves%2)
	default:
		return moves % 2
	}
}

// showsReboot is false if a step of the clock can hide a reboot that no counter shows.
func (r *simRouter) showsReboot() bool { return !r.stepped || r.counts && !r.hasStubs }
