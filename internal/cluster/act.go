package cluster

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// deliveryTime is how long the notifications of a router that has left the fleet are still
// tried. No other member will send them.
const deliveryTime = time.Minute

var (
	errUnlisted = errors.New("the router has left the fleet")
	errNoSource = errors.New("no member has newer records")
	errPaused   = errors.New("this member stood still")
)

// act carries out an action. It is the only one for its slot, and so the only writer of the
// slot's router, and of its records unless the member notifies.
func (m *Member) act(ctx context.Context, s *slot, next action) error {
	switch next {
	case start:
		return m.start(ctx, s)
	case stop:
		m.stop(s)
	case follow:
		return m.follow(ctx, s)
	case claim, forceClaim:
		return m.claim(ctx, s, next == forceClaim)
	case resign:
		m.resign(ctx, s)
	case unlock:
		return m.unlock(ctx, s)
	case wait:
	}
	return nil
}

// withLock runs f under the mutex.
func (m *Member) withLock(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// start takes the records first, so that the stream's first answer has the cluster's times.
func (m *Member) start(ctx context.Context, s *slot) error {
	records, version, err := m.fetchRecords(ctx, s.name)
	if err != nil {
		// Without records, the router is streamed as a new one until there are some.
		records, _ = m.currentSession().load(ctx, s.name)
		version = takeVersion(records)
	}
	router := m.host.Start(s.name, withoutOutbox(records))
	if router == nil {
		return errUnlisted
	}
	m.withLock(func() { s.router, s.records, s.version = router, records, version })
	return nil
}

func (m *Member) stop(s *slot) {
	router := s.router
	m.withLock(func() { s.router, s.records, s.version = nil, nil, 0 })
	router.Stop()
}

func (m *Member) follow(ctx context.Context, s *slot) error {
	records, version, err := m.fetchRecords(ctx, s.name)
	if err != nil {
		return err
	}
	if saved := withoutOutbox(records); !maps.EqualFunc(saved, withoutOutbox(s.records), bytes.Equal) {
		s.router.Follow(saved)
	}
	m.withLock(func() { s.records, s.version = records, version })
	return nil
}

// claim makes this member the notifier in etcd. With evenWithoutEtcd, it becomes the notifier
// even if etcd fails, from the newest records that any member has.
func (m *Member) claim(ctx context.Context, s *slot, evenWithoutEtcd bool) error {
	woke, session := m.wokeAt.Load(), m.currentSession()
	// A request that fails may have been carried out.
	m.withLock(func() { s.mayHoldKey = s.mayHoldKey || session != nil })
	stored, f, err := session.lock(ctx, s.name, m.config.Member)
	switch {
	case errors.Is(err, errLocked):
		m.withLock(func() { s.mayHoldKey = false })
		return err
	case err != nil && (!evenWithoutEtcd || ctx.Err() != nil):
		return err
	case err != nil:
		_ = m.follow(ctx, s) // This member's own copy is the next best.
		stored = s.records
	}
	return m.takeOver(ctx, s, stored, f, woke)
}

// takeOver begins to notify from the stored records, or from this member's copy if that is
// newer, as it is after a notifier that could not write to etcd. etcd then gets the copy.
func (m *Member) takeOver(ctx context.Context, s *slot, stored state.Records, f fence, woke *time.Time) error {
	m.mu.Lock()
	if m.paused() || m.wokeAt.Load() != woke {
		m.mu.Unlock()
		return errPaused
	}
	begins, version := !s.notifies, takeVersion(stored)
	if s.notifies, s.fence = true, f; begins {
		s.keepNewer(stored, version)
	}
	saved := withoutOutbox(s.records)
	m.markDifferences(s, stored)
	m.mu.Unlock()

	if begins {
		m.log.Debug("notifying for a router", "target", s.name, "fenced", f != fence{})
		s.router.Notify(ctx, saved)
	}
	return nil
}

// keepNewer gives the slot records of its own to change: its copy, or else the stored ones.
func (s *slot) keepNewer(stored state.Records, version int64) {
	if s.version > version {
		stored = s.records
	}
	s.records, s.version = state.Records{}, max(s.version, version)
	if maps.Copy(s.records, stored); len(stored) > 0 {
		s.raiseVersion()
	}
}

// resign leaves the records as the next notifier must find them: they tell of every event
// that was raised, and have the notifications that were not delivered.
func (m *Member) resign(ctx context.Context, s *slot) {
	for deadline := time.Now().Add(deliveryTime); m.isLastToDeliver(s) && time.Now().Before(deadline); {
		if !sleep(ctx, passInterval) {
			break
		}
	}
	s.router.Silence(ctx)
	m.awaitSave(ctx, etcdTimeout)
	m.withLock(func() {
		s.mustResign = false
		m.endNotifying(s)
	})
	s.router.Follow(withoutOutbox(s.records))
	m.log.Debug("no longer notifying for a router", "target", s.name)
}

func (m *Member) isLastToDeliver(s *slot) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return s.notifies && !s.listed && len(m.holdings[s.name]) == 0 && len(withoutOutbox(s.records)) < len(s.records)
}

func (m *Member) unlock(ctx context.Context, s *slot) error {
	err := m.currentSession().unlock(ctx, s.name)
	m.withLock(func() { s.mayHoldKey, s.fence = err != nil, fence{} })
	return err
}

// withoutOutbox returns a copy of records without those of the outbox.
func withoutOutbox(records state.Records) state.Records {
	rest := make(state.Records, len(records))
	maps.Copy(rest, records)
	maps.DeleteFunc(rest, func(key string, _ []byte) bool { return outbox.IsEntry(key) })
	return rest
}
