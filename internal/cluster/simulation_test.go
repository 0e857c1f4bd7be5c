package cluster

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	simMembers, simRouters, simPeers, simReplicas = 50, 50_000, 50, 2
	simSyncTime                                   = 2 * time.Second
)

// A simulation runs assign and decide for each member and router, pass by pass. The network
// and etcd are modelled: a report takes one pass, and an action none. Routers do not affect
// each other, so each is run to its end by itself.
type simulation struct {
	t       *testing.T
	members map[string]presence
	routers []*simRouter
	counts  simCounts
}

// simCounts is what one change of the members has cost.
type simCounts struct {
	started, stopped, newNotifiers int
	// transactions counts those in etcd that can write, and keys what they do write.
	transactions, keys int
	// These are the longest that any router took to settle, and went without each thing.
	took, unanswered, unnotified time.Duration
}

type simRouter struct {
	name  string
	slots []*simSlot
	// lock is the notifier in etcd, and version that of the records there.
	lock    string
	version int64
}

type simSlot struct {
	holding
	streams, mayHoldKey bool
	next                action
	since, startedAt    time.Duration
}

// settle runs every router until nobody has anything left to do.
func (s *simulation) settle(change string) simCounts {
	var staying []string
	for name, p := range s.members {
		if !p.leaving {
			staying = append(staying, name)
		}
	}
	s.counts = simCounts{}
	for _, r := range s.routers {
		s.settleRouter(r, assign(r.name, staying, simReplicas))
	}
	s.t.Logf("%-8s %+v", change, s.counts)
	return s.counts
}

func (s *simulation) settleRouter(r *simRouter, a assignment) {
	r.slots = slices.DeleteFunc(r.slots, func(slot *simSlot) bool { return !slot.streams || !s.members[slot.member].reachable })
	if r.lock != "" && !s.members[r.lock].reachable {
		// The key ends with its lease.
		r.lock = ""
		s.counts.keys++
	}
	for _, member := range slices.Concat(a.owners, a.reserves) {
		if !slices.ContainsFunc(r.slots, func(slot *simSlot) bool { return slot.member == member }) {
			r.slots = append(r.slots, &simSlot{holding: holding{member: member}})
		}
	}
	var unanswered, unnotified time.Duration
	for now := time.Duration(0); s.pass(r, a, now); now += passInterval {
		if now > time.Minute {
			s.t.Fatalf("%s does not settle", r.name)
		}
		if r.count(func(h *simSlot) bool { return h.condition == Synced }) == 0 {
			unanswered += passInterval
		}
		if notifiers := r.count(func(h *simSlot) bool { return h.notifies }); notifiers == 0 {
			unnotified += passInterval
		} else if notifiers > 1 {
			s.t.Fatalf("%s has two notifiers", r.name)
		}
		c := &s.counts
		c.took, c.unanswered, c.unnotified = max(c.took, now), max(c.unanswered, unanswered), max(c.unnotified, unnotified)
	}
	owned := r.count(func(h *simSlot) bool { return slices.Contains(a.owners, h.member) })
	if owned != simReplicas || r.count(func(*simSlot) bool { return true }) != owned || r.lock != a.owners[0] {
		s.t.Fatalf("%s is not held by just %v, or is notified by %q", r.name, a.owners, r.lock)
	}
}

func (r *simRouter) count(is func(*simSlot) bool) (n int) {
	for _, slot := range r.slots {
		if slot.streams && is(slot) {
			n++
		}
	}
	return n
}

// pass reports whether anything is still going on.
func (s *simulation) pass(r *simRouter, a assignment, now time.Duration) (active bool) {
	var reported, others []holding
	for _, slot := range r.slots {
		if slot.streams && slot.condition == Connecting {
			if active = true; now-slot.startedAt >= simSyncTime {
				slot.condition = Synced
			}
		}
		if slot.streams {
			reported = append(reported, slot.holding)
		}
	}
	for _, slot := range r.slots {
		others = slices.DeleteFunc(append(others[:0], reported...), func(h holding) bool { return h.member == slot.member })
		at := situation{router: r.name, self: slot.member, assignment: a, listed: true, mayHoldKey: slot.mayHoldKey, others: others, members: s.members}
		if slot.streams {
			at.own = &slot.holding
		}
		next, after := at.decide()
		if next != slot.next {
			slot.next, slot.since = next, now
		}
		if active = active || next != wait; now-slot.since >= after {
			s.act(r, slot, now)
		}
	}
	return active
}

func (s *simulation) act(r *simRouter, slot *simSlot, now time.Duration) {
	c := &s.counts
	switch slot.next {
	case start:
		slot.streams, slot.startedAt, slot.version = true, now, r.version
		c.started++
	case stop:
		slot.streams = false
		c.stopped++
	case follow:
		slot.version = r.version
	case claim, forceClaim:
		if r.lock != "" {
			c.transactions += 2
			break
		}
		c.newNotifiers, c.transactions, c.keys = c.newNotifiers+1, c.transactions+1, c.keys+2
		if r.version == 0 {
			// The router has a record beside its peers', and all have a version.
			c.transactions, c.keys = c.transactions+(simPeers+2+maxOps-1)/maxOps, c.keys+simPeers+2
		}
		r.lock, r.version = slot.member, r.version+1
		slot.notifies, slot.fenced, slot.mayHoldKey, slot.version = true, true, true, r.version
	case resign:
		slot.notifies, slot.fenced = false, false
	case unlock:
		r.lock, slot.mayHoldKey = "", false
		c.transactions, c.keys = c.transactions+1, c.keys+1
	case wait:
	}
	slot.next = wait
}

// shares returns how many routers each member streams, and notifies for.
func (s *simulation) shares() (held, notified map[string]int) {
	held, notified = map[string]int{}, map[string]int{}
	for _, r := range s.routers {
		notified[r.lock]++
		for _, slot := range r.slots {
			if slot.streams {
				held[slot.member]++
			}
		}
	}
	return held, notified
}

func TestSimulation(t *testing.T) {
	testenv.Slow(t)
	s, present := &simulation{t: t, members: map[string]presence{}}, presence{reachable: true, hasEtcd: true}
	for i := range simMembers {
		s.members[fmt.Sprint("gnmi2snmp-", i)] = present
	}
	for i := range simRouters {
		s.routers = append(s.routers, &simRouter{name: fmt.Sprintf("edge%d.pop%d.example.net", i%20, i/20)})
	}
	s.settle("start")
	held, notified := s.shares()
	for what, shares := range map[string]map[string]int{"streams": held, "notifies for": notified} {
		counts := slices.Sorted(maps.Values(shares))
		least, median, most := counts[0], counts[len(counts)/2], counts[len(counts)-1]
		t.Logf("a member %s %d to %d routers", what, least, most)
		// A share of 1000 has a standard deviation of 31.
		if len(counts) != simMembers || least < median*87/100 || most > median*113/100 {
			t.Errorf("that is further than chance would stray from the median, %d", median)
		}
	}
	if got := s.settle("no change"); got != (simCounts{}) {
		t.Error("a cluster at rest does something")
	}

	// check wants a member's share to have moved, and nothing else.
	check := func(got simCounts, member string, stopped bool) {
		t.Helper()
		if got.started != held[member] || (got.stopped == held[member]) != stopped || got.newNotifiers != notified[member] ||
			got.transactions > 2*notified[member] || got.unanswered > 0 || got.unnotified > time.Second {
			t.Errorf("want only the %d routers of %s to move, and its %d notifiers, with no gap", held[member], member, notified[member])
		}
	}
	s.members["new"] = present
	joined := s.settle("join")
	held, notified = s.shares()
	check(joined, "new", true)

	s.members["gnmi2snmp-7"] = presence{reachable: true, hasEtcd: true, leaving: true}
	check(s.settle("leave"), "gnmi2snmp-7", true)

	held, notified = s.shares()
	delete(s.members, "gnmi2snmp-8")
	check(s.settle("crash"), "gnmi2snmp-8", false)
}
