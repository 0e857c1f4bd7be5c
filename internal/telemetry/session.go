package telemetry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// searchRest is the time between two searches for a dialect, and how long one
	// that has worked must keep failing before there is one. Only the favourite is
	// tried meanwhile, so that a passing fault does not end in another dialect.
	searchRest = time.Minute
	// foldLifetime is how long new connections are folded after a router has
	// refused an RPC for being one too many.
	foldLifetime = time.Hour
)

// A Session is the subscription to one router, with what it has learnt of how
// that router must be asked.
type Session struct {
	options Options
	plans   []Plan
	handler Handler

	// These belong to the goroutine of Run. favourite is the dialect that last
	// worked, or else the likeliest.
	favourite             dialect
	proven                bool
	nextSearch, foldUntil time.Time

	refusals refusals
	rpcs     rpcBudget
}

// NewSession returns a session that is not yet running. The plans are
// alternatives, of which the search picks one.
func NewSession(options Options, plans []Plan, handler Handler) *Session {
	s := &Session{options: options, plans: plans, handler: handler}
	s.favourite, s.refusals.known = newSearch(&options, plans).next().dialect, map[refusalKey]refusal{}
	return s
}

// Run keeps the session up until ctx ends.
func (s *Session) Run(ctx context.Context) {
	// A router that is sampled often is wanted back soon.
	backoff := Backoff{Max: min(maxBackoff, max(2*s.options.SampleInterval, 4*minBackoff))}
	for {
		err := s.Connect(ctx)
		if ctx.Err() != nil {
			return
		}
		s.handler.Lost(err)
		// Routers lock accounts that keep failing.
		if failure := (*Error)(nil); errors.As(err, &failure) && failure.Step == StepCredentials {
			backoff.last, backoff.ended = backoff.Max, time.Now()
		}
		if !backoff.Wait(ctx) {
			return
		}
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

	resting := time.Now().Before(s.nextSearch)
	first := candidate{dialect: s.favourite, patient: s.proven || resting}
	unfit, err := s.attempt(ctx, conn, first)
	switch {
	case !unfit:
		return staged(err)
	case s.nextSearch.IsZero() && s.proven && !isPlainRefusal(err):
		s.nextSearch = time.Now().Add(searchRest)
		return &Error{StepPath, err}
	case resting:
		return &Error{StepPath, err}
	}
	search := newSearch(&s.options, s.plans)
	search.failed(first, err)
	return staged(s.search(ctx, conn, search))
}

// search tries other dialects until one works, and goes on in that one.
func (s *Session) search(ctx context.Context, conn connection, search *search) error {
	for !search.exhausted() {
		s.handler.Lost(&Error{StepPath, fmt.Errorf("trying other ways to subscribe: %w", search.blame)})
		if !s.rpcs.wait(ctx) {
			return ctx.Err()
		}
		c := search.next()
		unfit, err := s.attempt(ctx, conn, c)
		if !unfit {
			return err
		}
		search.failed(c, err)
		// A router that is still starting is silent too, so what worked before gets
		// a turn after each wait.
		if s.proven && !isRefusal(err) {
			if unfit, err := s.attempt(ctx, conn, candidate{dialect: s.favourite}); !unfit {
				return err
			}
		}
	}
	s.nextSearch = time.Now().Add(searchRest)
	return &Error{StepPath, fmt.Errorf("no encoding, origin or mode delivers %s: %w", s.plans[0].Required.Name, search.blame)}
}

// attempt runs a link in a dialect. unfit says that the dialect is what failed.
func (s *Session) attempt(ctx context.Context, conn connection, c candidate) (unfit bool, err error) {
	for {
		link := &Link{session: s, conn: conn, dialect: c.dialect, folded: time.Now().Before(s.foldUntil)}
		err = link.run(ctx, c.patient)
		if errors.Is(err, errRPCLimit) {
			s.foldUntil = time.Now().Add(foldLifetime)
		}
		if !errors.As(err, &unfitError{}) {
			return false, err
		}
		if errors.Is(err, errSilent) && !s.responsive(ctx, conn) {
			return false, fmt.Errorf("router accepts connections but gives %w", err)
		}
		if !link.folded || c.dialect != s.favourite || !link.unfold(ctx, err) {
			return true, err
		}
	}
}

func (s *Session) succeeded(d dialect) { s.favourite, s.proven, s.nextSearch = d, true, time.Time{} }

// responsive reports whether the router answers at all, so that one which hangs
// or is gone is not taken for one that dislikes a request.
func (s *Session) responsive(ctx context.Context, conn connection) bool {
	ctx, cancel := context.WithTimeout(ctx, s.options.Timeout)
	defer cancel()
	s.rpcs.note(time.Now())
	_, err := gnmi.NewGNMIClient(conn).Capabilities(s.options.authorize(ctx), &gnmi.CapabilityRequest{})
	return ctx.Err() == nil && status.Code(err) != codes.Unavailable
}
