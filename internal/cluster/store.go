package cluster

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	// commitWait is how long a notification waits for etcd to store it. It is below the
	// time after which a state.Writer takes its store for broken.
	commitWait = 1500 * time.Millisecond
	// maxSaves is how many routers are written to etcd at once.
	maxSaves = 32
	// versionKey is a record that only etcd has: the version of the copy that was last written.
	versionKey = "version"
)

// A store is the state.Store of a member. It has the routers that the member notifies for,
// and ignores changes to others. It never fails, because the member keeps a copy of the
// records, and brings etcd up to date when it can.
type store struct{ *Member }

func (m store) Routers(context.Context) (names []string, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name := range m.slots {
		if m.notifierSlot(name) != nil {
			names = append(names, name)
		}
	}
	return names, nil
}

func (m store) Load(_ context.Context, router string) (state.Records, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if s := m.notifierSlot(router); s != nil {
		return maps.Clone(s.records), nil
	}
	return state.Records{}, nil
}

func (m store) Commit(ctx context.Context, batch state.Batch) error {
	m.mu.Lock()
	for router, changes := range batch {
		if s := m.notifierSlot(router); s != nil {
			device.Apply(s.records, changes)
			s.raiseVersion()
			for key := range changes {
				m.markUnsaved(s, key)
			}
		}
	}
	m.mu.Unlock()
	m.awaitSave(ctx, commitWait)
	return nil
}

// raiseVersion uses the time, so that the copies of different notifiers can be compared.
func (s *slot) raiseVersion() { s.version = max(s.version+1, time.Now().UnixNano()) }

// takeVersion removes the version from records that come from etcd. It is 0 if they have none.
func takeVersion(stored state.Records) int64 {
	version, _ := strconv.ParseInt(string(stored[versionKey]), 10, 64)
	delete(stored, versionKey)
	return version
}

func (m *Member) markUnsaved(s *slot, key string) {
	if s.unsaved == nil {
		s.unsaved = map[string]bool{}
	}
	s.unsaved[key], m.unsaved[s] = true, true
}

// markDifferences marks just the keys in which a slot's records differ from etcd's.
func (m *Member) markDifferences(s *slot, stored state.Records) {
	s.unsaved = nil
	delete(m.unsaved, s)
	for _, records := range []state.Records{s.records, stored} {
		for key := range records {
			if ours, theirs := s.records[key], stored[key]; (ours == nil) != (theirs == nil) || !bytes.Equal(ours, theirs) {
				m.markUnsaved(s, key)
			}
		}
	}
}

// awaitSave returns when etcd has been given what is unsaved now, or at once without etcd.
func (m *Member) awaitSave(ctx context.Context, limit time.Duration) {
	if m.currentSession() == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	done := make(chan struct{})
	select {
	case m.saves <- done:
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (m *Member) saveLoop(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryTime):
			m.save(ctx)
		case done := <-m.saves:
			m.save(ctx)
			close(done)
		}
	}
}

// A write is the changes of one router on their way to etcd.
type write struct {
	slot    *slot
	fence   fence
	changes state.Records
}

func (m *Member) save(ctx context.Context) {
	session, writes := m.takeWrites()
	if len(writes) == 0 {
		return
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxSaves)
	for _, w := range writes {
		group.Go(func() error { return m.finishWrite(w, session.write(ctx, w.slot.name, w.fence, w.changes)) })
	}
	err := group.Wait()
	m.withLock(func() { m.saveErr = err })
}

func (m *Member) takeWrites() (_ *session, writes []write) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for s := range m.unsaved {
		if !m.isFenced(s) {
			continue
		}
		w := write{s, s.fence, make(state.Records, len(s.unsaved))}
		for key := range s.unsaved {
			w.changes[key] = s.records[key]
		}
		w.changes[versionKey] = strconv.AppendInt(nil, s.version, 10)
		writes, s.unsaved = append(writes, w), nil
		delete(m.unsaved, s)
	}
	if len(m.unsaved) == 0 && len(writes) == 0 {
		m.saveErr = nil
	}
	return m.session, writes
}

// finishWrite requeues a failed write. A lost fence is not an etcd error.
func (m *Member) finishWrite(w write, err error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if s := w.slot; err != nil && s.notifies {
		for key := range w.changes {
			m.markUnsaved(s, key)
		}
	}
	if !errors.Is(err, errLocked) {
		return err
	}
	if w.slot.fence == w.fence {
		w.slot.fence = fence{}
	}
	return nil
}
