package target

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// maxBacklog is how many changes a client may fall behind before its RPC ends.
	maxBacklog = 1 << 16
	// defaultInterval is the sample interval when the client leaves it to us.
	defaultInterval = time.Second
)

// A stream is one Subscribe RPC. Only the RPC's own goroutine sends on it;
// others queue events.
type stream struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	rpc    gnmi.GNMI_SubscribeServer
	list   *gnmi.SubscriptionList
	quirks Quirks

	all      Filter
	onChange Filter
	sampled  map[time.Duration]Filter

	wake    chan struct{}
	mu      sync.Mutex
	backlog []event
}

// An event is either a change of the source or a message to send as it is.
type event struct {
	change *change
	raw    *gnmi.SubscribeResponse
}

func newStream(rpc gnmi.GNMI_SubscribeServer, list *gnmi.SubscriptionList, quirks Quirks) *stream {
	s := &stream{rpc: rpc, list: list, quirks: quirks, sampled: map[time.Duration]Filter{}, wake: make(chan struct{}, 1)}
	s.ctx, s.cancel = context.WithCancelCause(rpc.Context())
	for _, sub := range list.GetSubscription() {
		path := quirks.sourcePath(Join(list.GetPrefix(), sub.GetPath()))
		if quirks.IgnorePaths {
			path = nil
		}
		s.all = append(s.all, path)
		if sub.GetMode() != gnmi.SubscriptionMode_SAMPLE {
			s.onChange = append(s.onChange, path)
		}
		interval := cmp.Or(time.Duration(sub.GetSampleInterval()), max(defaultInterval, quirks.MinSampleInterval))
		if sub.GetMode() == gnmi.SubscriptionMode_ON_CHANGE {
			interval = time.Duration(sub.GetHeartbeatInterval())
		}
		if interval > 0 {
			s.sampled[interval] = append(s.sampled[interval], path)
		}
	}
	return s
}

func (s *stream) isSyncOnly() bool {
	return s.list.GetMode() == gnmi.SubscriptionList_STREAM && slices.ContainsFunc(s.all, func(p Path) bool { return p.contains(s.quirks.SyncOnly...) })
}

func (s *stream) enqueue(e event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.backlog) == maxBacklog {
		s.cancel(status.Error(codes.ResourceExhausted, "the client is too slow"))
		return
	}
	s.backlog = append(s.backlog, e)
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *stream) dequeue() []event {
	s.mu.Lock()
	defer s.mu.Unlock()
	events := s.backlog
	s.backlog = nil
	return events
}

// sendInitial sends the state and the sync.
func (s *stream) sendInitial(state Data) error {
	q := &s.quirks
	if s.list.GetUpdatesOnly() {
		return s.sendSync()
	}
	syncOnce := sync.OnceValue(s.sendSync)
	if q.SyncFirst {
		if err := syncOnce(); err != nil {
			return err
		}
	}
	if q.Padding > 0 {
		if err := s.send(padding(q.Padding), time.Now(), false); err != nil {
			return err
		}
	}
	pause := q.EarlySync
	err := s.sendState(state, s.all, func() error {
		if pause == 0 {
			return nil
		}
		defer func() { pause = 0 }()
		return cmp.Or(syncOnce(), s.sleep(pause))
	})
	return cmp.Or(err, syncOnce())
}

// sendState sends the wanted part of a state, and calls sent after each batch.
func (s *stream) sendState(state Data, want Filter, sent func() error) error {
	now := time.Now()
	for b := range state(want) {
		if b = want.apply(s.quirks.visible(b)); b.empty() {
			continue
		}
		if err := cmp.Or(s.send(b, now, s.quirks.Atomic), sent()); err != nil {
			return err
		}
	}
	if s.quirks.Unrelated {
		return s.send(unrelated(), now, false)
	}
	return nil
}

// sendUpdates serves a stream after its initial data, until the RPC ends. Samples
// show the state that the changes sent so far have led to, so that one RPC
// never goes back in time. With a nil state nothing is sampled.
func (s *stream) sendUpdates(state Data) error {
	if s.list.GetMode() == gnmi.SubscriptionList_ONCE {
		return nil
	}
	jobs := s.schedule(&state)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		case <-s.wake:
		case <-timer.C:
		}
		for _, e := range s.dequeue() {
			if err := s.sendEvent(e); err != nil {
				return err
			}
			if e.change != nil {
				state = e.change.after
			}
		}
		if len(jobs) > 0 {
			next, err := runDue(jobs)
			if err != nil {
				return err
			}
			timer.Reset(time.Until(next))
		}
	}
}

// A job is something that a stream does at intervals.
type job struct {
	interval time.Duration
	due      time.Time
	run      func() error
}

func (s *stream) schedule(state *Data) []*job {
	var jobs []*job
	every := func(interval time.Duration, run func() error) {
		if interval > 0 {
			jobs = append(jobs, &job{interval, time.Now().Add(interval), run})
		}
	}
	if *state != nil {
		for interval, want := range s.sampled {
			every(interval, func() error { return s.sendSample(*state, want) })
		}
	}
	every(s.quirks.Keepalive, func() error { return s.rpc.Send(&gnmi.SubscribeResponse{}) })
	every(s.quirks.MaxStreamAge, func() error { return status.Error(codes.Canceled, "the stream is too old") })
	return jobs
}

// runDue runs the most overdue job, if any is due, and returns when to call it again.
func runDue(jobs []*job) (time.Time, error) {
	first, now := slices.MinFunc(jobs, func(a, b *job) int { return a.due.Compare(b.due) }), time.Now()
	if first.due.After(now) {
		return first.due, nil
	}
	// Rounds that were missed are skipped.
	first.due = now.Add(first.interval - now.Sub(first.due)%first.interval)
	return now, first.run()
}

func (s *stream) sendSample(state Data, want Filter) error {
	err := s.sendState(state, want, func() error { return nil })
	if err == nil && s.quirks.RepeatSync {
		return s.sendSync()
	}
	return err
}

func (s *stream) sendEvent(e event) error {
	if e.raw != nil {
		return s.rpc.Send(e.raw)
	}
	q, deletes := &s.quirks, s.all
	switch {
	case q.NoDeletes:
		deletes = nil
	case q.NoSampleDeletes:
		deletes = s.onChange
	}
	for b := range e.change.delta(s.all) {
		gone := Batch{Prefix: b.Prefix, Delete: b.Delete}
		if q.LeafDeletes {
			gone = leafByLeaf(gone, e.change.before)
		}
		b.Delete = nil
		b = s.onChange.apply(b).without(q.SampledOnly)
		b.Delete = deletes.apply(gone).Delete
		if b = b.without(q.Missing); b.empty() {
			continue
		}
		if err := s.send(b, e.change.time, false); err != nil {
			return err
		}
	}
	return nil
}

// leafByLeaf returns deletes for each leaf that b's deletes remove from state.
func leafByLeaf(b Batch, state Data) Batch {
	leaves := Batch{Prefix: b.Prefix}
	for _, path := range b.Delete {
		gone := Filter{b.full(path.GetElem())}
		for old := range state(gone) {
			for _, u := range gone.apply(old).Update {
				if leaf := old.full(u.GetPath().GetElem()); len(leaf) > len(b.Prefix) {
					leaves.Delete = append(leaves.Delete, leaf[len(b.Prefix):].Proto())
				}
			}
		}
	}
	return leaves
}

func (s *stream) send(b Batch, at time.Time, atomic bool) error {
	q := &s.quirks
	if !q.Timestamp.IsZero() {
		at = q.Timestamp
	}
	for _, part := range q.shape(b, s.list.GetEncoding()) {
		n := q.notification(part, s.list.GetPrefix().GetTarget())
		// Without a prefix an atomic notification would replace the whole router.
		n.Timestamp, n.Atomic = at.UnixNano(), atomic && len(part.Prefix) > 0
		if err := s.rpc.Send(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) sendSync() error {
	return s.rpc.Send(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}})
}

func (s *stream) sleep(d time.Duration) error {
	select {
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	case <-time.After(d):
		return nil
	}
}
