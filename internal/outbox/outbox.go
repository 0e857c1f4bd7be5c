// Package outbox keeps notifications from the event that causes them until they are
// delivered. They are records of their router, and are stored in one transaction with
// the state that they came from, before they are sent.
package outbox

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// drainTime is how long Close goes on delivering.
const drainTime = 2 * time.Second

// Options are what an outbox needs. All must be set.
type Options struct {
	// Writer must be closed after the outbox.
	Writer  *state.Writer
	Network notify.Network
	// EngineTime gives our snmpEngineTime.
	EngineTime func() int32
	// Envelope returns the fields of a notification that say who sends it to an address.
	// They are not stored, since a restart or reload changes them. If ok is false, it is
	// up to another host to notify, and the notification is dropped.
	Envelope func(router string, origin Origin, address string) (envelope notify.Notification, ok bool)
	Log      *slog.Logger
}

// An Outbox has a queue and a sender for each destination. It is safe for concurrent
// use, but the calls about one router must not overlap.
type Outbox struct {
	options Options
	senders sync.WaitGroup

	mu sync.Mutex // guards what follows, and the content of the queues
	// landed is signalled when a notification is no longer in flight.
	landed  sync.Cond
	queues  []*Queue
	routers map[string]*router
}

// A router is what the queues share about one router's entries.
type router struct {
	name string
	// sequence is the highest of any entry.
	sequence atomic.Uint64
	// slots is how many numbers were handed out for keys, and free has those that are not
	// in use. Keys are reused so that their deletions do not pile up while the store fails.
	slots    uint64
	free     []uint64
	inFlight int
	released bool
}

func (r *router) takeSlot() (slot uint64) {
	if last := len(r.free) - 1; last >= 0 {
		slot, r.free = r.free[last], r.free[:last]
		return slot
	}
	r.slots++
	return r.slots - 1
}

func (r *router) freeSlot(slot uint64) {
	if r.free = append(r.free, slot); uint64(len(r.free)) == r.slots {
		r.slots, r.free = 0, nil
	}
}

// New returns an outbox without destinations.
func New(options Options) *Outbox {
	o := &Outbox{options: options, routers: map[string]*router{}}
	o.landed.L = &o.mu
	return o
}

func (o *Outbox) router(name string) *router {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.routers[name] == nil {
		o.routers[name] = &router{name: name}
	}
	return o.routers[name]
}

// A placement is an entry with its queue.
type placement struct {
	queue *Queue
	entry *entry
}

// Add stores a router's changed records and the entries that come of them, in one
// transaction, and then queues the entries. It does not wait for that.
func (o *Outbox) Add(name string, changed state.Records, entries []Entry) {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return len(e.Contents) == 0 })
	if len(entries) == 0 {
		o.options.Writer.Write(name, changed, nil)
		return
	}
	r := o.router(name)
	placements := make([]placement, len(entries))
	for i, e := range entries {
		placements[i] = placement{e.Queue, newEntry(e.message(r.sequence.Add(1)))}
	}
	changes := make(state.Records, len(changed)+len(entries))
	maps.Copy(changes, changed)

	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range placements {
		p.entry.slot = r.takeSlot()
		changes[p.entry.key()] = p.entry.encoded
	}
	o.options.Writer.Write(name, changes, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.enqueue(r, placements)
	})
}

func (o *Outbox) enqueue(r *router, placements []placement) {
	for _, p := range placements {
		p.queue.add(r, p.entry)
	}
	for _, q := range o.queues {
		q.trim()
	}
}

// Records returns a router's records other than its entries.
func (o *Outbox) Records(ctx context.Context, name string) (state.Records, error) {
	records, err := o.options.Writer.Load(ctx, name)
	maps.DeleteFunc(records, func(key string, _ []byte) bool { return IsEntry(key) })
	return records, err
}

// Resume queues the entries that the store has for a router. It must follow Configure,
// and precede the router's first Add, or its first since Release.
func (o *Outbox) Resume(ctx context.Context, name string) error {
	records, err := o.options.Writer.Load(ctx, name)
	if err != nil {
		return err
	}
	r := o.router(name)
	o.mu.Lock()
	defer o.mu.Unlock()
	var placements []placement
	unusable := state.Records{}
	for key, value := range records {
		if !IsEntry(key) {
			continue
		}
		e, destination, err := parseEntry(key, value)
		if q := o.queueFor(destination); err == nil && q != nil {
			placements = append(placements, placement{q, e})
			r.slots = max(r.slots, e.slot+1)
			r.sequence.Store(max(r.sequence.Load(), e.sequence))
		} else {
			unusable[key] = nil
		}
	}
	if len(unusable) > 0 {
		o.options.Log.Warn("stored notifications are dropped, as they are for no configured destination", "target", name, "events", len(unusable))
		o.options.Writer.Write(name, unusable, nil)
	}
	slices.SortFunc(placements, func(a, b placement) int { return cmp.Compare(a.entry.sequence, b.entry.sequence) })
	o.enqueue(r, placements)
	return nil
}

// Release stops sending a router's entries and forgets them, so that another gateway can
// resume them from the store. It returns nil once the store has all outcomes.
func (o *Outbox) Release(ctx context.Context, name string) error {
	r := o.router(name)
	o.mu.Lock()
	r.released = true
	delete(o.routers, name)
	for _, q := range o.queues {
		if b := q.backlogs[r]; b != nil {
			q.settle(b)
		}
	}
	landed := waitFor(ctx, &o.landed, func() bool { return r.inFlight == 0 })
	o.mu.Unlock()
	if !landed {
		return ctx.Err()
	}
	return o.options.Writer.Flush(ctx)
}

// Close delivers for a short while, and waits for the answers to what it has sent. It
// returns how many notifications are left in the store.
func (o *Outbox) Close() (left int) {
	ctx, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	_ = o.options.Writer.Flush(ctx) // It only brings the last entries into the queues.
	o.mu.Lock()
	waitFor(ctx, &o.landed, func() bool { return o.queued() == 0 })
	for _, q := range o.queues {
		q.stopSender()
	}
	o.mu.Unlock()
	o.senders.Wait()
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.queued()
}

func (o *Outbox) queued() (count int) {
	for _, q := range o.queues {
		count += q.stats.Queued
	}
	return count
}
