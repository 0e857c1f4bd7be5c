package notify

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	// informWorkers is how many informs may await their answers. That many fit in a
	// receiver's default socket buffer.
	informWorkers = 32
	// Nothing tells us when a receiver of traps falls behind, so they are paced:
	// trapRate a second, in bursts of up to trapBurst.
	trapRate  = 1000
	trapBurst = 50
	// answerTime is how long a cancelled sender waits for the answers to what it has
	// sent, so that those informs need not be sent again.
	answerTime = 2 * time.Second
	// logInterval is the least time between warnings.
	logInterval = time.Minute
)

// ErrInterrupted is the outcome of a delivery that was stopped while it had attempts left.
var ErrInterrupted = errors.New("the delivery was interrupted")

// A Queue gives a sender its work, and decides the order.
type Queue interface {
	// Take waits for a delivery that may begin, and returns nil once ctx has ended.
	// It is called from several goroutines.
	Take(ctx context.Context) *Delivery
}

// A Delivery is a notification that was taken from a queue.
type Delivery struct {
	Notification
	// Wanted is asked before each retry. If it returns false, the delivery is interrupted.
	Wanted func() bool
	// Done is called once. Its argument is nil if a trap has left or an inform was acknowledged.
	Done func(error)
}

// A Sender delivers to one destination.
type Sender struct {
	config   SenderConfig
	network  Network
	log      *slog.Logger
	codec    *codec
	resolver *resolver
	pace     *rate.Limiter

	failureLog rate.Sometimes
	failures   atomic.Uint64
	// loggedFailing is true if the last line in the log was a failure.
	loggedFailing atomic.Bool
}

// NewSender returns a sender that is not yet running. engineTime gives our
// snmpEngineTime, for version 3 traps. If config is not valid, every notification
// fails and the log says why.
func NewSender(config SenderConfig, network Network, engineTime func() int32, log *slog.Logger) *Sender {
	return &Sender{
		config:     config,
		network:    network,
		log:        cmp.Or(log, slog.New(slog.DiscardHandler)).With("destination", config.Address),
		codec:      newCodec(config, engineTime),
		resolver:   &resolver{network: network, address: config.Address},
		pace:       rate.NewLimiter(trapRate, trapBurst),
		failureLog: rate.Sometimes{Interval: logInterval},
	}
}

// Run delivers from a queue until ctx is cancelled. It then begins no further attempt,
// and waits up to two seconds for the answers to those that it has made.
func (s *Sender) Run(ctx context.Context, queue Queue) {
	attempts, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	count := 1
	if s.config.Inform {
		count = informWorkers
	}
	var workers sync.WaitGroup
	for range count {
		workers.Go(func() {
			w := &worker{
				config: &s.config, codec: s.codec, resolver: s.resolver, pace: s.pace,
				socket: socket{network: s.network}, stopping: ctx.Done(),
			}
			s.serve(ctx, attempts, w, queue)
		})
	}
	<-ctx.Done()
	defer time.AfterFunc(answerTime, abort).Stop()
	workers.Wait()
}

// serve takes deliveries until ctx ends. The last is cut short when attempts ends.
func (s *Sender) serve(ctx, attempts context.Context, w *worker, queue Queue) {
	defer w.socket.close()
	for d := queue.Take(ctx); d != nil; d = queue.Take(ctx) {
		err := w.deliver(attempts, d)
		if err != nil && attempts.Err() != nil {
			err = ErrInterrupted
		}
		s.logOutcome(err)
		d.Done(err)
	}
}

// logOutcome logs at most two lines a minute, even if the receiver flaps.
func (s *Sender) logOutcome(err error) {
	switch {
	case errors.Is(err, ErrInterrupted):
	case err != nil:
		failures := s.failures.Add(1)
		s.failureLog.Do(func() {
			s.log.Warn("notification not delivered", "error", err, "failed", failures)
			s.loggedFailing.Store(true)
		})
	case s.loggedFailing.Swap(false):
		s.log.Info("notifications are delivered again")
	}
}
