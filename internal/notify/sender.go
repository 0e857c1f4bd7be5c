package notify

import (
	"cmp"
	"context"
	"hash/maphash"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	// informWorkers is how many informs may be in flight. That many fit in a
	// receiver's default socket buffer.
	informWorkers = 32
	// Nothing tells us when a receiver of traps falls behind, so they are paced:
	// trapRate a second, in bursts of up to trapBurst.
	trapRate  = 1000
	trapBurst = 50
	// drainTime is how long a cancelled sender goes on delivering.
	drainTime = 2 * time.Second
	// logInterval is the least time between warnings of one kind.
	logInterval = time.Minute
)

// A Sender delivers to one destination.
type Sender struct {
	config   SenderConfig
	network  Network
	log      *slog.Logger
	codec    *codec
	resolver *resolver
	pace     *rate.Limiter
	seed     maphash.Seed
	// Each queue has a worker, which delivers one notification at a time. Notifications
	// with the same Order key go into the same queue, and so stay in order.
	queues []*queue

	failureLog, dropLog rate.Sometimes

	mu       sync.Mutex // guards what follows, and the content of the queues
	stats    Stats
	stopping bool
	// What was last logged: whether deliveries fail, and the count of drops.
	loggedFailing bool
	loggedDrops   uint64
}

// A queue holds the notifications that wait for one worker.
type queue struct {
	items []*Notification
	wake  *sync.Cond
}

// NewSender returns a sender that queues until it is run. engineTime gives our
// snmpEngineTime, for version 3 traps. If config is not valid, every notification
// fails and the log says why.
func NewSender(config SenderConfig, network Network, engineTime func() int32, log *slog.Logger) *Sender {
	s := &Sender{
		config:     config,
		network:    network,
		log:        cmp.Or(log, slog.New(slog.DiscardHandler)).With("destination", config.Address),
		codec:      newCodec(config, engineTime),
		resolver:   &resolver{network: network, address: config.Address},
		pace:       rate.NewLimiter(trapRate, trapBurst),
		seed:       maphash.MakeSeed(),
		queues:     make([]*queue, 1),
		failureLog: rate.Sometimes{Interval: logInterval},
		dropLog:    rate.Sometimes{Interval: logInterval},
	}
	if config.Inform {
		s.queues = make([]*queue, informWorkers)
	}
	for i := range s.queues {
		s.queues[i] = &queue{wake: sync.NewCond(&s.mu)}
	}
	return s
}

// Enqueue never blocks. It returns false, and counts a drop, if the queue is
// full or the sender has been cancelled.
func (s *Sender) Enqueue(n Notification) bool {
	q := s.queues[maphash.String(s.seed, n.Order)%uint64(len(s.queues))]
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping || s.stats.Queued >= s.config.QueueSize {
		s.stats.Dropped++
		return false
	}
	s.stats.Queued++
	q.items = append(q.items, &n)
	q.wake.Signal()
	return true
}

// Stats returns the counts as they are now.
func (s *Sender) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// Run delivers until ctx is cancelled, and then for up to two seconds more,
// while anything is queued. It may be called once.
func (s *Sender) Run(ctx context.Context) {
	delivering, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	var workers sync.WaitGroup
	for _, q := range s.queues {
		workers.Go(func() { s.serve(delivering, q) })
	}
	<-ctx.Done()
	s.stop()
	defer time.AfterFunc(drainTime, abort).Stop()
	workers.Wait()
	if stats := s.Stats(); stats.Dropped > s.loggedDrops {
		s.log.Warn("notifications were dropped", "dropped", stats.Dropped)
	}
}

func (s *Sender) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopping = true
	for _, q := range s.queues {
		q.wake.Signal()
	}
}

func (s *Sender) serve(ctx context.Context, q *queue) {
	w := &worker{config: &s.config, codec: s.codec, resolver: s.resolver, pace: s.pace, socket: socket{network: s.network}}
	defer w.socket.close()
	for n := s.next(q); n != nil; n = s.next(q) {
		err := ctx.Err()
		if err == nil {
			err = w.deliver(ctx, n)
		}
		if err != nil && ctx.Err() != nil {
			s.finish(&s.stats.Dropped)
			continue
		}
		s.record(err)
	}
}

// next waits for a notification. It returns nil when no more will come.
func (s *Sender) next(q *queue) *Notification {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(q.items) == 0 {
		q.items = nil // Give back the memory of a burst.
		if s.stopping {
			return nil
		}
		q.wake.Wait()
	}
	n := q.items[0]
	q.items[0], q.items = nil, q.items[1:]
	return n
}

// finish moves a notification from Queued to another of the counts.
func (s *Sender) finish(count *uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Queued--
	*count++
}

// record counts a delivery and logs what has changed. It logs at most three lines
// a minute, even if the receiver flaps.
func (s *Sender) record(err error) {
	if err != nil {
		s.finish(&s.stats.Failed)
		s.failureLog.Do(func() {
			s.log.Warn("notification not delivered", "error", err, "failed", s.Stats().Failed)
			s.swapLoggedFailing(true)
		})
	} else {
		s.finish(&s.stats.Sent)
		if s.swapLoggedFailing(false) {
			s.log.Info("notifications are delivered again")
		}
	}
	if s.hasUnloggedDrops() {
		s.dropLog.Do(func() {
			s.log.Warn("notification queue is full", "size", s.config.QueueSize, "dropped", s.markDropsLogged())
		})
	}
}

// swapLoggedFailing notes what is about to be logged, and returns what was logged before.
func (s *Sender) swapLoggedFailing(failing bool) (before bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before, s.loggedFailing = s.loggedFailing, failing
	return before
}

func (s *Sender) hasUnloggedDrops() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.stopping && s.stats.Dropped > s.loggedDrops
}

func (s *Sender) markDropsLogged() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loggedDrops = s.stats.Dropped
	return s.loggedDrops
}
