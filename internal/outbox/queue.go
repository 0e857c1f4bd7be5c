package outbox

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/time/rate"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	// maxInFlight is how many notifications may be sent while the store still has them.
	// It is all that a crash can repeat.
	maxInFlight = 64
	// maxOverflow is how far the last entries of subjects may take a queue past its size.
	maxOverflow = 1_000_000
)

// Stats counts a destination's notifications. Each is in exactly one field.
type Stats struct {
	// Sent counts traps that left and informs that were acknowledged.
	Sent uint64
	// Failed counts those that could not be sent or were never acknowledged.
	Failed uint64
	// Dropped counts those that gave way in a full queue, or were left to another host.
	Dropped uint64
	// Queued is how many are waiting, or being sent.
	Queued int
}

// A Queue holds the entries for one destination. Routers take turns in it.
type Queue struct {
	outbox *Outbox
	// id names the destination in the store.
	id      atomic.Pointer[string]
	dropLog rate.Sometimes

	// The outbox's mutex guards the rest. wake tells a worker of the sender to look for work.
	wake        sync.Cond
	destination Destination
	stopSender  context.CancelFunc
	// removed is true once the destination is no longer configured.
	removed  bool
	backlogs map[*router]*backlog
	// turns has the backlogs that may have something to send, in the order of their turns.
	turns    []*backlog
	inFlight int
	stats    Stats
}

// Stats returns the counts as they are now.
func (q *Queue) Stats() Stats {
	q.outbox.mu.Lock()
	defer q.outbox.mu.Unlock()
	return q.stats
}

// add queues an entry that is stored. The caller then calls trim.
func (q *Queue) add(r *router, e *entry) {
	b := q.backlogs[r]
	if b == nil {
		b = &backlog{router: r, subjects: map[string]*subject{}}
		q.backlogs[r] = b
	}
	b.add(e)
	q.stats.Queued += e.size
	q.settle(b)
}

// settle follows a change of a backlog. It gives the backlog a turn if it needs one, and
// lets go of the entries that will not be sent from here.
func (q *Queue) settle(b *backlog) {
	switch {
	case b.router.released:
		for _, e := range b.removeWaiting() {
			q.stats.Queued -= e.size
		}
	case q.removed:
		q.drop(b, b.removeWaiting())
	case b.ready.Len() > 0 && !b.hasTurn:
		b.hasTurn, q.turns = true, append(q.turns, b)
	}
	if len(b.subjects) == 0 {
		delete(q.backlogs, b.router)
	}
	q.wake.Signal()
}

// drop deletes entries that were removed from a backlog.
func (q *Queue) drop(b *backlog, entries []*entry) {
	changes := state.Records{}
	for _, e := range entries {
		q.stats.Queued -= e.size
		q.stats.Dropped += uint64(e.size)
		changes[e.key()] = nil
		b.router.freeSlot(e.slot)
	}
	q.outbox.options.Writer.Write(b.router.name, changes, nil)
}

// trim brings the queue down to its size, at the cost of the router with the longest backlog.
func (q *Queue) trim() {
	for q.stats.Queued > q.destination.QueueSize {
		var longest *backlog
		for _, b := range q.backlogs {
			if longest == nil || b.longerThan(longest) {
				longest = b
			}
		}
		removed := longest.removeOldestFlap()
		if removed == nil && q.stats.Queued > q.destination.QueueSize+maxOverflow {
			removed = longest.removeOldest()
		}
		if removed == nil {
			return
		}
		q.drop(longest, removed)
		q.settle(longest)
		q.dropLog.Do(func() {
			q.outbox.options.Log.Warn("notification queue is full", "destination", q.destination.Address,
				"size", q.destination.QueueSize, "target", longest.router.name, "dropped", q.stats.Dropped)
		})
	}
}

// A flight is a subject's first notification, from when it is taken until its outcome is stored.
type flight struct {
	queue   *Queue
	backlog *backlog
	subject *subject
	entry   *entry
	address string
}

// Take is for the queue's sender.
func (q *Queue) Take(ctx context.Context) *notify.Delivery {
	for f := q.next(ctx); f != nil; f = q.next(ctx) {
		origin, content, rest := f.entry.next()
		n, ok := q.outbox.options.Envelope(f.backlog.router.name, origin, f.address)
		if !ok {
			f.finish(&q.stats.Dropped, rest)
			continue
		}
		n.Trap, n.UpTime, n.VarBinds = content.Trap, content.UpTime, content.VarBinds
		return &notify.Delivery{Notification: n, Wanted: func() bool { return f.wanted(origin) }, Done: func(err error) { f.done(err, rest) }}
	}
	return nil
}

// next waits for the next turn that has something to send. It returns nil once ctx has ended.
func (q *Queue) next(ctx context.Context) *flight {
	q.outbox.mu.Lock()
	defer q.outbox.mu.Unlock()
	for waitFor(ctx, &q.wake, func() bool { return len(q.turns) > 0 && q.inFlight < maxInFlight }) {
		b := q.turns[0]
		q.turns[0], q.turns, b.hasTurn = nil, q.turns[1:], false
		if s := b.take(); s != nil {
			q.inFlight++
			b.router.inFlight++
			q.settle(b)
			return &flight{queue: q, backlog: b, subject: s, entry: s.entries[0], address: q.destination.Address}
		}
	}
	return nil
}

// wanted reports whether it is still up to this gateway to deliver the notification.
func (f *flight) wanted(origin Origin) bool {
	o := f.queue.outbox
	_, ok := o.options.Envelope(f.backlog.router.name, origin, f.address)
	o.mu.Lock()
	defer o.mu.Unlock()
	return ok && !f.backlog.router.released
}

func (f *flight) done(err error, rest []byte) {
	switch {
	case err == nil:
		f.finish(&f.queue.stats.Sent, rest)
	case errors.Is(err, notify.ErrInterrupted):
		f.land()
	default:
		f.finish(&f.queue.stats.Failed, rest)
	}
}

// finish counts the notification, and stores the rest of its entry. The subject's next
// waits for that, or else a crash could repeat a down and an up, and so invent a flap.
func (f *flight) finish(count *uint64, rest []byte) {
	o, e, r := f.queue.outbox, f.entry, f.backlog.router
	o.mu.Lock()
	defer o.mu.Unlock()
	*count++
	f.queue.stats.Queued--
	f.backlog.size--
	if e.encoded, e.size = rest, e.size-1; e.size == 0 {
		r.freeSlot(e.slot)
	}
	o.options.Writer.Write(r.name, state.Records{e.key(): rest}, f.land)
}

func (f *flight) land() {
	q := f.queue
	q.outbox.mu.Lock()
	defer q.outbox.mu.Unlock()
	q.inFlight--
	f.backlog.router.inFlight--
	f.backlog.land(f.subject)
	q.settle(f.backlog)
	q.outbox.landed.Broadcast()
}

// waitFor waits on a condition, whose lock is held. It returns false once ctx has ended.
func waitFor(ctx context.Context, c *sync.Cond, holds func() bool) bool {
	defer context.AfterFunc(ctx, func() {
		c.L.Lock()
		defer c.L.Unlock()
		c.Broadcast()
	})()
	for ctx.Err() == nil && !holds() {
		c.Wait()
	}
	return ctx.Err() == nil
}
