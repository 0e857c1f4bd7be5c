package cluster

import (
	"context"
	"slices"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	// maxBusy bounds the actions under way.
	maxBusy = 512
	// maxStarts bounds the streams that one pass starts. The first members of a large
	// cluster are each assigned far more than they will keep.
	maxStarts = 100
	// retryTime follows an action that has failed.
	retryTime = time.Second
)

// A slot is a router that this member streams, or might have to. The member's mutex guards it.
type slot struct {
	name string
	assignment
	listed bool

	// router is nil while it is not streamed.
	router    Router
	condition Condition
	// reported is the holding that the others were last told of, or nil.
	reported *holding

	// mustResign is true from a pause until the router has been silenced.
	notifies, mustResign bool
	mayHoldKey           bool
	fence                fence

	// records is this member's copy, and unsaved has the keys in which etcd's differs.
	records state.Records
	version int64
	unsaved map[string]bool

	// next has been the decision since nextSince. Nothing is done while busy, or before retryAt.
	next               action
	nextSince, retryAt time.Time
	busy               bool
}

// A fence is the proof that a member is a router's notifier.
type fence struct {
	lease clientv3.LeaseID
	// revision is that of the notifier's key.
	revision int64
}

func (m *Member) isFenced(s *slot) bool {
	return s.notifies && m.session != nil && s.fence.lease == m.session.lease
}

// holdingOf returns nil for a slot that is not streamed.
func (m *Member) holdingOf(s *slot) *holding {
	if s.router == nil {
		return nil
	}
	return &holding{m.config.Member, s.condition, s.notifies, m.isFenced(s), s.version}
}

// situationOf needs the mutex for as long as its result is used.
func (m *Member) situationOf(router string) situation {
	now := situation{router: router, self: m.config.Member, others: m.holdings[router], members: m.presences}
	if s := m.slots[router]; s != nil {
		now.assignment, now.listed, now.mayHoldKey, now.own = s.assignment, s.listed, s.mayHoldKey, m.holdingOf(s)
	}
	return now
}

func (m *Member) passLoop(ctx context.Context) {
	for sleep(ctx, passInterval) {
		m.reassign()
		m.pass()
	}
}

// reassign shares the fleet out again if it, or the members, have changed. That takes long
// enough for a large one to be done without the mutex.
func (m *Member) reassign() {
	m.mu.Lock()
	routers, members := m.routers, m.stayingMembers()
	unchanged := m.assignedAmong != nil && slices.Equal(members, m.assignedAmong)
	m.assignedAmong = members
	m.mu.Unlock()
	if unchanged {
		return
	}
	assignments := make(map[string]assignment, len(routers))
	for _, router := range routers {
		assignments[router] = assign(router, members, m.config.Replicas)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	for router, a := range assignments {
		if a.includes(m.config.Member) && m.slots[router] == nil {
			m.slots[router] = &slot{name: router}
		}
	}
	for router, s := range m.slots {
		s.assignment, s.listed = assignments[router]
	}
}

// stayingMembers is sorted, and never nil.
func (m *Member) stayingMembers() []string {
	members := []string{}
	if !m.leaving {
		members = append(members, m.config.Member)
	}
	for name, r := range m.remotes {
		if !r.leaving {
			members = append(members, name)
		}
	}
	slices.Sort(members)
	return members
}

// pass starts the next action for each slot, and reports to the other members.
func (m *Member) pass() {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if m.paused() {
		m.wake(now)
	}
	m.passedAt.Store(&now)
	m.updatePresences(now)

	report, starts, awake := m.newReport(), 0, m.Awake()
	m.settled = now.After(m.listenUntil) && m.assignedAmong != nil
	var answerers []holding
	for name, s := range m.slots {
		if s.condition = Connecting; s.router != nil && awake && !m.left {
			s.condition = s.router.Condition()
		}
		at := m.situationOf(name)
		if s.router != nil {
			answerers = at.answerers(answerers[:0])
			s.router.Prefer(answerers[0].member == m.config.Member)
		}
		m.settled = m.settled && (s.condition > Connecting || !at.wanted())
		s.addChange(report, at.own)

		switch next := m.due(now, s, &at); {
		case next == wait, m.busy >= maxBusy, next == start && starts >= maxStarts:
		case next == start:
			starts++
			fallthrough
		default:
			m.begin(s, next)
		}
		if s.router == nil && !s.busy && !s.mayHoldKey && !s.includes(m.config.Member) {
			delete(m.slots, name)
		}
	}
	m.broadcast(report)
}

// wake follows a pause, in which another member may have become the notifier. What is
// queued here could then be old news, so this member starts over from the stored records.
func (m *Member) wake(now time.Time) {
	m.log.Warn("this member stood still, so it stops notifying until it has caught up", "for", now.Sub(*m.passedAt.Load()).Round(time.Second))
	m.wokeAt.Store(&now)
	m.listenUntil = now.Add(listenTime)
	for _, s := range m.slots {
		s.mustResign = s.mustResign || s.notifies
		m.endNotifying(s)
	}
}

func (m *Member) endNotifying(s *slot) {
	s.notifies, s.fence, s.unsaved = false, fence{}, nil
	delete(m.unsaved, s)
}

// due returns the action that is due for a slot.
func (m *Member) due(now time.Time, s *slot, at *situation) action {
	switch {
	case s.busy || m.left:
		return wait
	case s.mustResign:
		return resign
	case now.Before(m.listenUntil):
		s.next = wait
		return wait
	}
	next, after := at.decide()
	if next != s.next {
		s.next, s.nextSince = next, now
	}
	if now.Sub(s.nextSince) < after || now.Before(s.retryAt) {
		return wait
	}
	return next
}

func (m *Member) begin(s *slot, next action) {
	s.busy, s.next = true, wait
	m.busy++
	m.acting.start(func(ctx context.Context) {
		err := m.act(ctx, s, next)
		m.mu.Lock()
		defer m.mu.Unlock()
		s.busy = false
		m.busy--
		if err != nil {
			s.retryAt = time.Now().Add(retryTime)
			m.log.Debug("a step of the cluster will be tried again", "target", s.name, "error", err)
		}
	})
}

func (m *Member) newReport() *clusterpb.Report {
	return &clusterpb.Report{Leaving: m.leaving, Connected: m.session != nil}
}

// addChange adds the slot's holding, which may be nil, unless it was reported before.
func (s *slot) addChange(report *clusterpb.Report, h *holding) {
	switch {
	case h == nil && s.reported != nil:
		report.Dropped, s.reported = append(report.Dropped, s.name), nil
	case h != nil && (s.reported == nil || *s.reported != *h):
		report.Holdings, s.reported = append(report.Holdings, h.message(s.name)), new(*h)
	}
}

func (h *holding) message(router string) *clusterpb.Holding {
	return &clusterpb.Holding{Router: router, Condition: uint32(h.condition), Notifies: h.notifies, Fenced: h.fenced, Version: h.version}
}
