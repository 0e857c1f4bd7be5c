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
	// informLanes is how many informs may be in flight. So many fit in a
	// receiver's default socket buffer.
	informLanes = 32
	// Nothing tells us when a receiver of traps falls behind, so they are paced:
	// so many a second, and so many at once.
	trapRate  = 1000
	trapBurst = 50
	// drainTime is how long a cancelled sender goes on delivering.
	drainTime = 2 * time.Second
	// logInterval is the least time between warnings of one kind.
	logInterval = time.Minute
)

// A Sender delivers to one destination.
type Sender struct {
	dest     Destination
	log      *slog.Logger
	codec    *codec
	resolver *resolver
	pace     *rate.Limiter
	seed     maphash.Seed
	// A lane delivers one notification at a time. Each Order key always takes
	// the same one, which is all that keeps the order.
	lanes []*lane

	failureLog, dropLog rate.Sometimes

	mu       sync.Mutex // guards what follows, and the lanes' queues
	stats    Stats
	stopping bool
	// What the log last said: that deliveries fail, and how many were dropped.
	saidFailing bool
	saidDropped uint64
}

// A lane is a queue that one goroutine serves.
type lane struct {
	queue []*Notification
	wake  *sync.Cond
}

// NewSender returns a sender that queues until it is run. engineTime gives our
// snmpEngineTime, for version 3 traps. If dest is not valid, every notification
// fails and the log says why.
func NewSender(dest Destination, engineTime func() int32, log *slog.Logger) *Sender {
	dest.Timeout = cmp.Or(max(dest.Timeout, 0), defaultTimeout)
	dest.QueueSize = cmp.Or(max(dest.QueueSize, 0), defaultQueueSize)
	s := &Sender{
		dest:       dest,
		log:        cmp.Or(log, slog.New(slog.DiscardHandler)).With("destination", dest.Address),
		codec:      newCodec(dest, engineTime),
		resolver:   &resolver{address: dest.Address},
		pace:       rate.NewLimiter(trapRate, trapBurst),
		seed:       maphash.MakeSeed(),
		lanes:      make([]*lane, 1),
		failureLog: rate.Sometimes{Interval: logInterval},
		dropLog:    rate.Sometimes{Interval: logInterval},
	}
	if dest.Inform {
		s.lanes = make([]*lane, informLanes)
	}
	for i := range s.lanes {
		s.lanes[i] = &lane{wake: sync.NewCond(&s.mu)}
	}
	return s
}

// Enqueue never blocks. It returns false, and counts a drop, if the queue is
// full or the sender has been cancelled.
func (s *Sender) Enqueue(n Notification) bool {
	l := s.lanes[maphash.String(s.seed, n.Order)%uint64(len(s.lanes))]
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping || s.stats.Queued >= s.dest.QueueSize {
		s.stats.Dropped++
		return false
	}
	s.stats.Queued++
	l.queue = append(l.queue, &n)
	l.wake.Signal()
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
	var lanes sync.WaitGroup
	for _, l := range s.lanes {
		lanes.Go(func() { s.serve(delivering, l) })
	}
	<-ctx.Done()
	s.stop()
	defer time.AfterFunc(drainTime, abort).Stop()
	lanes.Wait()
	if stats := s.Stats(); stats.Dropped > s.saidDropped {
		s.log.Warn("notifications were dropped", "dropped", stats.Dropped)
	}
}

func (s *Sender) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopping = true
	for _, l := range s.lanes {
		l.wake.Signal()
	}
}

func (s *Sender) serve(ctx context.Context, l *lane) {
	c := &courier{dest: &s.dest, codec: s.codec, resolver: s.resolver, pace: s.pace}
	defer c.socket.close()
	for n := s.next(l); n != nil; n = s.next(l) {
		err := ctx.Err()
		if err == nil {
			err = c.deliver(ctx, n)
		}
		if err != nil && ctx.Err() != nil {
			s.settle(&s.stats.Dropped)
			continue
		}
		s.record(err)
	}
}

// next waits for a notification. It returns nil when no more will come.
func (s *Sender) next(l *lane) *Notification {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(l.queue) == 0 {
		l.queue = nil // Give back the memory of a burst.
		if s.stopping {
			return nil
		}
		l.wake.Wait()
	}
	n := l.queue[0]
	l.queue[0], l.queue = nil, l.queue[1:]
	return n
}

// settle moves a notification from Queued to another of the counts.
func (s *Sender) settle(count *uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Queued--
	*count++
}

// record counts a delivery and logs what has changed. However a receiver
// flaps, that is three lines a minute at most.
func (s *Sender) record(err error) {
	if err != nil {
		s.settle(&s.stats.Failed)
		s.failureLog.Do(func() {
			s.log.Warn("notification not delivered", "error", err, "failed", s.Stats().Failed)
			s.sayFailing(true)
		})
	} else {
		s.settle(&s.stats.Sent)
		if s.sayFailing(false) {
			s.log.Info("notifications are delivered again")
		}
	}
	if s.hasUnsaidDrops() {
		s.dropLog.Do(func() {
			s.log.Warn("notification queue is full", "size", s.dest.QueueSize, "dropped", s.sayDrops())
		})
	}
}

func (s *Sender) sayFailing(failing bool) (before bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before, s.saidFailing = s.saidFailing, failing
	return before
}

func (s *Sender) hasUnsaidDrops() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.stopping && s.stats.Dropped > s.saidDropped
}

func (s *Sender) sayDrops() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.saidDropped = s.stats.Dropped
	return s.saidDropped
}
