package telemetry

import (
	"context"
	"errors"
	"time"
)

// searchPause is the least time between two searches. It is also how long a
// variant that has worked must keep failing before a search replaces it, so that
// a passing fault does not leave us in a worse one.
const searchPause = time.Minute

// A Session connects to one router again and again, and remembers from one
// connection to the next how that router must be asked.
type Session struct {
	options Options
	plans   []Plan
	handler Handler

	// These belong to the goroutine of Run. lastGood is the variant that last
	// worked or, until hasWorked is true, the cheapest.
	lastGood                   variant
	hasWorked                  bool
	nextSearch, singleRPCUntil time.Time

	refusals refusals
	rpcs     rpcBudget
}

// NewSession returns a session that is not yet running. The plans, of which there
// must be at least one, are alternatives: the search picks one.
func NewSession(options Options, plans []Plan, handler Handler) *Session {
	return &Session{
		options: options, plans: plans, handler: handler,
		lastGood: newSearch(&options, plans).cheapest().variant,
		refusals: refusals{known: map[refusalKey]refusal{}},
	}
}

// Run connects, and reconnects with backoff, until ctx ends.
func (s *Session) Run(ctx context.Context) {
	// The more often a router is sampled, the sooner its data is missed.
	backoff := Backoff{Max: min(maxBackoff, max(2*s.options.SampleInterval, 4*minBackoff))}
	for {
		err := s.Connect(ctx)
		if ctx.Err() != nil {
			return
		}
		s.handler.Lost(err)
		if failure, ok := errors.AsType[*Error](err); ok && failure.Step == StepCredentials {
			// Routers lock an account whose logins keep failing.
			backoff.skipToMax()
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// Connect makes one connection and uses it until it fails or ctx ends. It begins
// with the last good variant, and searches for another if the router does not
// support that. The error is an *Error.
func (s *Session) Connect(ctx context.Context) error {
	conn, err := s.options.dial(ctx)
	if err != nil {
		return withStep(err)
	}
	defer conn.close()

	paused := time.Now().Before(s.nextSearch)
	first := candidate{variant: s.lastGood, fullTimeout: s.hasWorked || paused}
	err = s.runLink(ctx, conn, first)
	if !isUnsupported(err) {
		return withStep(err)
	}
	if s.hasWorked && s.nextSearch.IsZero() && !isPlainRefusal(err) {
		// This is the variant's first failure since it worked, and it may pass.
		s.nextSearch, paused = time.Now().Add(searchPause), true
	}
	if paused {
		return &Error{StepPath, err}
	}
	search := newSearch(&s.options, s.plans)
	search.failed(first, err)
	return withStep(s.runSearch(ctx, conn, search))
}
