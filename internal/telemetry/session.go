package telemetry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
)

// searchPause is how long a variant that has worked must keep failing before a search
// replaces it, so that a passing fault does not leave us in a worse one.
const searchPause = time.Minute

const (
	// firstRound is how many variants the first round of a search tries, as fast as the
	// router fails them. It leaves room in the minute's budget for a slow round to begin.
	firstRound = 40
	// A slow round tries this many of the likeliest variants, and as many of the rest.
	slowRound = 12
)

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
	// unfinished is the search whose first round has failed, until a variant works.
	unfinished *search

	refusals refusals
	rpcs     rpcBudget
}

// NewSession returns a session that is not yet running. The plans, of which there
// must be at least one, are alternatives: the search picks one.
func NewSession(options Options, plans []Plan, handler Handler) *Session {
	return &Session{
		options: options, plans: plans, handler: handler,
		lastGood: likeliest(&options, plans, nil),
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
	if s.unfinished != nil && !s.awaitTurn(ctx) {
		return withStep(ctx.Err())
	}
	conn, err := s.options.dial(ctx)
	if err != nil {
		return withStep(err)
	}
	defer conn.close()

	// A router that needs the origin "openconfig" has a model of its own too, which may be the
	// better one. The first variant would work, so the hint must come before it.
	if origin := s.options.Origin; origin != nil && *origin == originOpenConfig && !s.hasWorked && s.unfinished == nil {
		s.lastGood = likeliest(&s.options, s.plans, s.modules(ctx, conn))
	}
	first := candidate{variant: s.lastGood, fullTimeout: s.hasWorked || s.unfinished != nil}
	err = s.runLink(ctx, conn, first)
	if isUnsupported(err) && s.hasWorked {
		err = s.tryOtherFeeds(ctx, conn, err)
	}
	if !isUnsupported(err) {
		return withStep(err)
	}
	if s.hasWorked && s.unfinished == nil && s.nextSearch.IsZero() && !isPlainRefusal(err) {
		// This is the variant's first failure since it worked, and it may pass.
		s.nextSearch = time.Now().Add(searchPause)
	}
	if time.Now().Before(s.nextSearch) {
		return &Error{StepPath, err}
	}
	modules := s.modules(ctx, conn)
	begin := func() *search {
		search := newSearch(&s.options, s.plans, modules)
		search.failed(first, err)
		return search
	}
	if s.unfinished != nil {
		return withStep(s.runSlowRound(ctx, conn, begin))
	}
	return withStep(s.runFirstRound(ctx, conn, begin()))
}

// awaitTurn waits until the search may make another attempt, and reports whether ctx
// is still live.
func (s *Session) awaitTurn(ctx context.Context) bool {
	return s.rpcs.wait(ctx) && (s.unfinished == nil || s.rpcs.waitSlow(ctx))
}

// modules returns the names of the YANG modules that the router lists, or nil if it
// does not say or no plan cares.
func (s *Session) modules(ctx context.Context, conn connection) (names []string) {
	if len(s.plans) == 1 || !slices.ContainsFunc(s.plans, func(p Plan) bool { return len(p.Modules) > 0 }) || !s.awaitTurn(ctx) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.options.Timeout/3)
	defer cancel()
	s.rpcs.add(time.Now())
	// The search does without the hint if this fails.
	response, _ := gnmi.NewGNMIClient(conn).Capabilities(s.options.authorize(ctx), &gnmi.CapabilityRequest{})
	for _, module := range response.GetSupportedModels() {
		names = append(names, module.GetName())
	}
	return names
}

// runFirstRound runs the link of the first variant that works, until that fails.
func (s *Session) runFirstRound(ctx context.Context, conn connection, search *search) error {
	_, err := s.tryVariants(ctx, conn, search, firstRound, s.runLink)
	if errors.Is(err, errNoVariant) {
		s.unfinished = search
	}
	return err
}

// runSlowRound tries the likeliest variants again, and some that no round has reached.
func (s *Session) runSlowRound(ctx context.Context, conn connection, begin func() *search) error {
	found, err := s.tryVariants(ctx, conn, begin(), slowRound, s.testVariant)
	if errors.Is(err, errNoVariant) {
		if len(s.unfinished.candidates) == 0 {
			s.unfinished = begin()
		}
		found, err = s.tryVariants(ctx, conn, s.unfinished, slowRound, s.testVariant)
	}
	if err != nil {
		return err
	}
	// Most likely the router was mended just now, and a better variant works too.
	_, err = s.tryVariants(ctx, conn, newSearch(&s.options, s.plans, s.unfinished.modules), slowRound, s.runLink)
	if errors.Is(err, errNoVariant) && s.awaitTurn(ctx) {
		err = s.runLink(ctx, conn, found)
	}
	return err
}

// tryVariants gives the cheapest candidates of a search to try, one by one. It returns
// the first that is supported, with the result of try. If there is none among limit, the
// error wraps errNoVariant.
func (s *Session) tryVariants(ctx context.Context, conn connection, search *search, limit int, try func(context.Context, connection, candidate) error) (candidate, error) {
	for ; limit > 0 && len(search.candidates) > 0; limit-- {
		if search.bestError != nil && s.unfinished == nil {
			s.handler.Lost(&Error{StepPath, fmt.Errorf("trying other ways to subscribe: %w", search.bestError)})
		}
		c := search.cheapest()
		if !s.awaitTurn(ctx) {
			return c, ctx.Err()
		}
		err := try(ctx, conn, c)
		// The router did not object to our credentials at first, so it forbids just these paths.
		forbidden := hasCode(err, codes.PermissionDenied) && c.plan != s.lastGood.plan
		if !isUnsupported(err) && !forbidden {
			return c, err
		}
		search.failed(c, err)
		// A router that is still starting is silent on every variant. So that we do
		// not end up in a worse one, the last good one is tried after each silence.
		if s.hasWorked && s.unfinished == nil && !isRefusal(err) && !forbidden && s.awaitTurn(ctx) {
			last := candidate{variant: s.lastGood}
			if err := try(ctx, conn, last); !isUnsupported(err) {
				return last, err
			}
		}
	}
	return candidate{}, &Error{StepPath, fmt.Errorf("%w %s: %w", errNoVariant, s.plans[0].Required.Name, search.bestError)}
}
