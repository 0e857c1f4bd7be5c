package telemetry

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

const (
	minBackoff = 500 * time.Millisecond
	maxBackoff = 30 * time.Second
	// steadyAfter is how long a connection must last for the backoff to start over.
	steadyAfter = 10 * time.Second
)

// A Session is the subscription to one router, with what it has learnt of how
// that router must be asked.
type Session struct {
	options Options
	plan    Plan
	handler Handler

	// search and folding belong to the goroutine of Run.
	search  search
	folding folding

	refusals refusals
	rpcs     rpcBudget
}

// NewSession returns a session that is not yet running.
func NewSession(options Options, plan Plan, handler Handler) *Session {
	s := &Session{options: options, plan: plan, handler: handler}
	s.search = search{options: &s.options, forms: len(plan.Forms)}
	return s
}

// Run keeps the session up until ctx ends.
func (s *Session) Run(ctx context.Context) {
	// A router that is sampled often is wanted back soon.
	ceiling := min(maxBackoff, max(2*s.options.SampleInterval, 4*minBackoff))
	backoff := minBackoff
	for {
		began := time.Now()
		err := s.Connect(ctx)
		if ctx.Err() != nil {
			return
		}
		s.handler.Lost(err)
		if time.Since(began) > steadyAfter+s.options.Timeout {
			backoff = minBackoff
		}
		// Routers lock accounts that keep failing.
		if failure := (*Error)(nil); errors.As(err, &failure) && failure.Stage == StageCredentials {
			backoff = ceiling
		}
		if !sleep(ctx, backoff/2+rand.N(backoff/2)) {
			return
		}
		backoff = min(2*backoff, ceiling)
	}
}

// Connect makes one connection and keeps it until it fails or ctx ends. The error
// is an *Error.
func (s *Session) Connect(ctx context.Context) error {
	conn, err := s.options.dial(ctx)
	if err != nil {
		return staged(err)
	}
	defer conn.close()

	s.search.knownTurn = true
	for {
		c, ok := s.search.next()
		if !ok {
			return s.noDialect()
		}
		if s.search.attempts > 0 && !s.rpcs.wait(ctx) {
			return staged(ctx.Err())
		}
		link := &Link{session: s, conn: conn, dialect: c.dialect, folding: s.folding}
		err := link.run(ctx, c.patient)
		var unfit unfitError
		if !errors.As(err, &unfit) {
			return staged(err)
		}
		if isRefusal(unfit.error) && s.folding.retreat() {
			s.search.knownTurn = true
			continue
		}
		if errors.Is(err, errSilent) && !s.responsive(ctx, conn) {
			return staged(fmt.Errorf("router accepts connections but gives %w", unfit.error))
		}
		s.search.failed(c, unfit.error)
		s.handler.Lost(&Error{StagePath, fmt.Errorf("trying other ways to subscribe: %w", s.search.blame)})
	}
}

func (s *Session) noDialect() error {
	return &Error{StagePath, fmt.Errorf("no encoding, origin or mode delivers %s: %w", s.plan.Required.Name, s.search.blame)}
}

// responsive reports whether the router answers at all, so that a router which
// hangs is not taken for one that wants another dialect.
func (s *Session) responsive(ctx context.Context, conn connection) bool {
	ctx, cancel := context.WithTimeout(ctx, s.options.Timeout)
	defer cancel()
	s.rpcs.note(time.Now())
	// Any answer will do, an error too.
	_, _ = gnmi.NewGNMIClient(conn).Capabilities(s.options.authorize(ctx), &gnmi.CapabilityRequest{})
	return ctx.Err() == nil
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// rpcsPerMinute stays under the 60 that SR Linux allows by default.
const rpcsPerMinute = 50

// An rpcBudget paces trial and error. RPCs that are known to work count against
// it but never wait.
type rpcBudget struct {
	mu sync.Mutex
	// began holds the times of the last RPCs; the oldest is at next.
	began [rpcsPerMinute]time.Time
	next  int
}

func (b *rpcBudget) note(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.began[b.next], b.next = now, (b.next+1)%len(b.began)
}

func (b *rpcBudget) wait(ctx context.Context) bool {
	b.mu.Lock()
	free := b.began[b.next].Add(time.Minute)
	b.mu.Unlock()
	return sleep(ctx, time.Until(free)) && ctx.Err() == nil
}
