package outbox

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
)

// dropLogInterval is the least time between warnings that a queue is full.
const dropLogInterval = time.Minute

// A Destination is a receiver of notifications.
type Destination struct {
	notify.SenderConfig
	// QueueSize is how many notifications may wait before flaps are dropped.
	QueueSize int
}

// Configure replaces the destinations, and returns the queue of each. Equal destinations
// share one. A destination keeps its entries as long as it keeps its address.
func (o *Outbox) Configure(destinations []Destination) []*Queue {
	o.mu.Lock()
	defer o.mu.Unlock()
	var distinct []Destination
	for _, d := range destinations {
		if !slices.Contains(distinct, d) {
			distinct = append(distinct, d)
		}
	}
	ids := destinationIDs(distinct)
	kept, removed := matchQueues(o.queues, distinct, ids)
	for _, q := range removed {
		q.remove()
	}
	for i, d := range distinct {
		if kept[i] == nil {
			kept[i] = o.newQueue()
		}
		kept[i].configure(d, ids[i])
	}
	o.queues = kept
	queues := make([]*Queue, len(destinations))
	for i, d := range destinations {
		queues[i] = kept[slices.Index(distinct, d)]
	}
	return queues
}

// destinationIDs returns what names each destination in the store: its address, and after
// a space what tells it from others at that address. No secret is part of it.
func destinationIDs(destinations []Destination) (ids []string) {
	seen := map[string]int{}
	for _, d := range destinations {
		id := fmt.Sprintf("%s v%s inform=%t user=%q", d.Address, d.Version, d.Inform, d.User.Name)
		seen[id]++
		ids = append(ids, fmt.Sprintf("%s #%d", id, seen[id]))
	}
	return ids
}

// matchQueues returns for each destination the old queue that is most like it, or nil, and
// the old queues that are left over.
func matchQueues(old []*Queue, destinations []Destination, ids []string) (kept, left []*Queue) {
	kept, left = make([]*Queue, len(destinations)), slices.Clone(old)
	for _, alike := range []func(q *Queue, i int) bool{
		func(q *Queue, i int) bool { return q.destination == destinations[i] },
		func(q *Queue, i int) bool { return *q.id.Load() == ids[i] },
		func(q *Queue, i int) bool { return q.destination.Address == destinations[i].Address },
	} {
		for i := range kept {
			if j := slices.IndexFunc(left, func(q *Queue) bool { return alike(q, i) }); kept[i] == nil && j >= 0 {
				kept[i] = left[j]
				left = slices.Delete(left, j, j+1)
			}
		}
	}
	return kept, left
}

// queueFor returns the queue for an entry that was stored with a destination's ID, or nil.
func (o *Outbox) queueFor(id string) (found *Queue) {
	address, _, _ := strings.Cut(id, " ")
	for _, q := range o.queues {
		if *q.id.Load() == id || found == nil && q.destination.Address == address {
			found = q
		}
	}
	return found
}

func (o *Outbox) newQueue() *Queue {
	q := &Queue{outbox: o, dropLog: rate.Sometimes{Interval: dropLogInterval}, backlogs: map[*router]*backlog{}}
	q.wake.L = &o.mu
	return q
}

// configure replaces the sender if its settings have changed. What the old one has not
// delivered comes back to the queue.
func (q *Queue) configure(d Destination, id string) {
	q.id.Store(&id)
	old := q.destination
	q.destination = d
	q.trim()
	if q.stopSender != nil {
		if old.SenderConfig == d.SenderConfig {
			return
		}
		q.stopSender()
	}
	var ctx context.Context
	ctx, q.stopSender = context.WithCancel(context.Background())
	options := &q.outbox.options
	sender := notify.NewSender(d.SenderConfig, options.Network, options.EngineTime, options.Log)
	q.outbox.senders.Go(func() { sender.Run(ctx, q) })
}

// remove drops the entries of a destination that is no longer configured.
func (q *Queue) remove() {
	if q.stats.Queued > 0 {
		q.outbox.options.Log.Warn("notifications are dropped with their destination", "destination", q.destination.Address, "dropped", q.stats.Queued)
	}
	q.removed = true
	q.stopSender()
	for _, b := range q.backlogs {
		q.settle(b)
	}
}
