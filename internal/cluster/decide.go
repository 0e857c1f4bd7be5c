package cluster

// This file decides what one member does about one router. It reads no clock and does no I/O.

import (
	"cmp"
	"slices"
	"time"
)

// A Condition says how well a member can answer for a router. Higher is better.
type Condition uint8

// The conditions. Members exchange these numbers.
const (
	// Connecting has neither synced nor failed yet.
	Connecting Condition = iota
	// Failed cannot reach the router.
	Failed
	// Stale has lost its stream, and still answers.
	Stale
	// Partial is synced, except for a part that is loading or lost.
	Partial
	// Synced has all parts.
	Synced
)

// A holding is a member's stream of a router.
type holding struct {
	member    string
	condition Condition
	// fenced is true if etcd knows the member as the notifier.
	notifies, fenced bool
	// version is that of the member's copy of the router's records.
	version int64
}

// A presence is what one member knows of another, or of itself.
type presence struct {
	// reachable is false once it has been silent for long. late is true much sooner.
	reachable, late bool
	leaving         bool
	// hasEtcd is true if it reaches etcd.
	hasEtcd bool
}

// A situation is all that a member knows of one router.
type situation struct {
	router, self string
	assignment
	// listed is true if the router is in this member's fleet.
	listed bool
	// mayHoldKey is true if etcd may have this member as the notifier.
	mayHoldKey bool
	// own is nil unless this member streams the router. others has the rest that do.
	own    *holding
	others []holding
	// members has those that etcd last listed.
	members map[string]presence
}

// An action is one step towards the assignment.
type action uint8

const (
	wait action = iota
	// start and stop begin and end the stream.
	start
	stop
	// follow takes the notifier's records.
	follow
	// claim makes this member the notifier, unless etcd has another.
	claim
	// forceClaim is claim, but also makes it the notifier if etcd gives no answer.
	forceClaim
	// resign stops notifying and saves the records. unlock frees the place in etcd.
	resign
	unlock
)

const (
	// steadyTime is how long a reason to give something up must last. It outlasts the
	// reports that are under way.
	steadyTime = time.Second
	// orphanTime is how long a router is left to a member that should notify, and does not.
	orphanTime = 5 * time.Second
	// followTime gathers the changes of a router's records.
	followTime = 500 * time.Millisecond
)

// decide returns an action, and how long it must remain the decision before it runs.
func (s *situation) decide() (next action, after time.Duration) {
	notifies := s.own != nil && s.own.notifies
	switch {
	case notifies:
		return s.decideAsNotifier()
	case s.mayHoldKey && s.hasEtcd():
		return unlock, 0
	case s.own != nil:
		return s.decideAsReplica()
	case s.wanted():
		return start, 0
	default:
		return wait, 0
	}
}

func (s *situation) decideAsNotifier() (action, time.Duration) {
	switch heir := s.best(); {
	case !s.listed:
		return resign, 0
	case s.anyReachable(s.isRival):
		return resign, steadyTime
	case s.isolated() && s.mayHoldKey:
		// The others cannot take records from this member, so one of them must notify too.
		return unlock, orphanTime
	case s.hasEtcd() && !s.own.fenced && !s.isolated():
		return claim, 0
	case heir.member == s.self, heir.notifies:
		return wait, 0
	case s.own.condition == Connecting && s.wanted():
		// It is likely to sync in a moment, and would then get the router back.
		return wait, 0
	default:
		return resign, steadyTime
	}
}

// isRival reports whether another member notifies too, and has the better right to.
func (s *situation) isRival(h holding) bool {
	return h.notifies && cmp.Or(trueFirst(h.fenced, s.own.fenced), s.byScore(h, *s.own)) < 0
}

func (s *situation) decideAsReplica() (action, time.Duration) {
	notifier, found := s.notifier()
	switch {
	case !s.listed, !s.wanted() && s.own.condition == Connecting:
		return stop, 0
	case !found && s.isHeir():
		return forceClaim, 0
	case !found && s.anyReachable(func(h holding) bool { return h.version > s.own.version }):
		// The notifier may be one that only others reach.
		return follow, followTime
	case !found && s.hasEtcd():
		return claim, orphanTime
	case !found:
		return forceClaim, orphanTime
	case !s.wanted() && s.replaced():
		return stop, steadyTime
	case notifier.version != s.own.version:
		return follow, followTime
	default:
		return wait, 0
	}
}

func (s *situation) hasEtcd() bool { return s.members[s.self].hasEtcd }

// isolated reports whether this member reaches etcd, but none of two or more others. The fault
// is then likely to be its own.
func (s *situation) isolated() bool {
	for member, p := range s.members {
		if p.reachable && member != s.self {
			return false
		}
	}
	return s.hasEtcd() && len(s.members) > 2
}

func (s *situation) reachable(member string) bool { return s.members[member].reachable }

func (s *situation) anyReachable(is func(holding) bool) bool {
	return slices.ContainsFunc(s.others, func(h holding) bool { return s.reachable(h.member) && is(h) })
}

// wanted reports whether this member is meant to stream the router.
func (s *situation) wanted() bool {
	if !s.listed || slices.Contains(s.owners, s.self) {
		return s.listed
	}
	place := slices.Index(s.reserves, s.self)
	return place >= 0 && s.countReachable(s.owners)+s.countReachable(s.reserves[:place]) < len(s.owners)
}

func (s *situation) countReachable(members []string) (count int) {
	for _, member := range members {
		if s.reachable(member) {
			count++
		}
	}
	return count
}

// replaced reports whether the owners that can be reached answer as well as this member does.
func (s *situation) replaced() bool {
	lags := func(owner string) bool {
		return s.reachable(owner) && !s.anyReachable(func(h holding) bool { return h.member == owner && h.condition >= s.own.condition })
	}
	return slices.ContainsFunc(s.owners, s.reachable) && !slices.ContainsFunc(s.owners, lags)
}

// notifier returns the other member that says that it notifies, if it can be reached.
func (s *situation) notifier() (notifier holding, found bool) {
	for _, h := range s.others {
		if h.notifies && s.reachable(h.member) && (!found || h.fenced) {
			notifier, found = h, true
		}
	}
	return notifier, found
}

// isHeir reports whether this member is the one to take a router whose notifier cannot be reached.
func (s *situation) isHeir() bool {
	if s.best().member != s.self {
		return false
	}
	if s.hasEtcd() {
		// A notifier that is silent keeps its place for as long as it keeps its lease.
		return !slices.ContainsFunc(s.others, func(h holding) bool { return h.notifies })
	}
	return !s.anyReachable(func(h holding) bool { return s.members[h.member].hasEtcd })
}

// best returns who should notify. Members with and without etcd hand nothing to each other,
// since they do not lose or regain it at the same moment.
func (s *situation) best() holding {
	best := *s.own
	for _, h := range s.others {
		if p := s.members[h.member]; p.reachable && p.hasEtcd == s.hasEtcd() && s.asNotifier(h, best) < 0 {
			best = h
		}
	}
	return best
}

func (s *situation) asNotifier(a, b holding) int {
	return cmp.Or(
		cmp.Compare(b.condition, a.condition),
		trueFirst(!s.members[a.member].leaving, !s.members[b.member].leaving),
		s.byScore(a, b),
	)
}

// answerers appends the holdings of the members to ask about the router, best first.
func (s *situation) answerers(list []holding) []holding {
	if s.own != nil {
		list = append(list, *s.own)
	}
	for _, h := range s.others {
		if s.reachable(h.member) {
			list = append(list, h)
		}
	}
	slices.SortFunc(list, s.asAnswerer)
	return list
}

func (s *situation) asAnswerer(a, b holding) int {
	// A copy of the records makes a member's times and indexes agree with the others'.
	isLocalWithRecords := func(h holding) bool { return h.member == s.self && h.version != 0 }
	return cmp.Or(
		trueFirst(a.condition >= Stale, b.condition >= Stale),
		trueFirst(!s.members[a.member].late, !s.members[b.member].late),
		cmp.Compare(b.condition, a.condition),
		trueFirst(isLocalWithRecords(a), isLocalWithRecords(b)),
		trueFirst(a.notifies, b.notifies),
		s.byScore(a, b),
	)
}

// recordSource returns the other member whose copy of the records should replace this one's.
func (s *situation) recordSource() (source holding, found bool) {
	if notifier, found := s.notifier(); found {
		return notifier, true
	}
	if s.own != nil {
		source.version = s.own.version
	}
	for _, h := range s.others {
		if s.reachable(h.member) && h.version > source.version {
			source, found = h, true
		}
	}
	return source, found
}

func (s *situation) byScore(a, b holding) int {
	return cmp.Compare(score(s.router, b.member), score(s.router, a.member))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}
