package telemetry

// This file finds the way of subscribing for which a router delivers data. The
// Capabilities RPC is no help: routers are silent on what they advertise, and
// answer what they do not. So the session tries variants, one at a time.
//
// Every variant has a cost. Those that many routers need cost least, and the
// cheapest is tried next. A refusal rules the variant out, and if its text names
// a trait, such as "encoding", the variants that share the trait are postponed.
// A variant that gets no answer or no data is tried once more, later and with a
// longer timeout. The search ends when one works, and its subscriptions keep running.
// [Session.Connect] decides when to search.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// What is added to a variant's cost, besides the costs in newSearch.
const (
	costKeysLeftOut = 4
	costRetry       = 4
	costPostponed   = 100
)

// maxAttempts ends a search within a minute's budget of RPCs, less two to spare. The
// variants beyond it are unusual in so many ways at once that no router is known to need one.
const maxAttempts = rpcsPerMinute - 2

// A candidate is a variant that has not been ruled out.
type candidate struct {
	variant
	cost int
	// fullTimeout gives the router all of Options.Timeout to answer, not a third.
	fullTimeout bool
}

// A search holds the variants that are still to be tried.
type search struct {
	plans      []Plan
	candidates []candidate
	attempts   int
	// bestError is the failure that best explains why no variant has worked.
	bestError error
}

// runSearch tries variants until one works, and then runs its link until that fails.
// The search must already know of one failure.
func (s *Session) runSearch(ctx context.Context, conn connection, search *search) error {
	for len(search.candidates) > 0 && search.attempts < maxAttempts {
		s.handler.Lost(&Error{StepPath, fmt.Errorf("trying other ways to subscribe: %w", search.bestError)})
		if !s.rpcs.wait(ctx) {
			return ctx.Err()
		}
		c := search.cheapest()
		err := s.runLink(ctx, conn, c)
		if !isUnsupported(err) {
			return err
		}
		search.failed(c, err)
		// A router that is still starting is silent on every variant. So that we do
		// not end up in a worse one, the last good one is tried after each silence.
		if s.hasWorked && !isRefusal(err) {
			if err := s.runLink(ctx, conn, candidate{variant: s.lastGood}); !isUnsupported(err) {
				return err
			}
		}
	}
	s.nextSearch = time.Now().Add(searchPause)
	return &Error{StepPath, fmt.Errorf("no encoding, origin or mode delivers %s: %w", s.plans[0].Required.Name, search.bestError)}
}

// newSearch lists every combination of the traits that options leave open.
func newSearch(options *Options, plans []Plan) *search {
	encodingCosts := map[string]int{"proto": 0, "json_ietf": 1, "json": 2}
	originCosts := map[string]int{"": 0, originOpenConfig: 1, originModule: 6}
	pollingCosts := map[bool]int{false: 0, true: 5}
	preferredCosts := map[bool]int{false: 0, true: 3}
	if options.Encoding != "" {
		encodingCosts = map[string]int{options.Encoding: 0}
	}
	if options.Origin != nil {
		originCosts = map[string]int{*options.Origin: 0}
	}
	if options.Mode != "" {
		pollingCosts = map[bool]int{options.Mode == ModeOnce: 0}
	}
	var all []candidate
	for i, plan := range plans {
		all = append(all, candidate{variant: variant{plan: i}, cost: plan.Cost})
		if plan.Required.hasWildcard() || plan.Preferred.hasWildcard() {
			all = append(all, candidate{variant: variant{plan: i, keysLeftOut: true}, cost: plan.Cost + costKeysLeftOut})
		}
	}
	all = combine(all, encodingCosts, func(c *candidate, v string) { c.encoding = v })
	all = combine(all, originCosts, func(c *candidate, v string) { c.origin = v })
	all = combine(all, pollingCosts, func(c *candidate, v bool) { c.polled = v })
	all = combine(all, preferredCosts, func(c *candidate, v bool) { c.preferredOptional = v })
	s := &search{plans: plans, candidates: all}
	s.drop(func(c candidate) bool { return c.preferredOptional && plans[c.plan].Preferred.Paths == nil })
	return s
}

// combine returns a copy of each candidate for each value of a trait.
func combine[T comparable](candidates []candidate, costs map[T]int, set func(*candidate, T)) (combined []candidate) {
	for value, cost := range costs {
		for _, c := range candidates {
			set(&c, value)
			c.cost += cost
			combined = append(combined, c)
		}
	}
	return combined
}

func (s *search) cheapest() candidate {
	return slices.MinFunc(s.candidates, func(a, b candidate) int {
		// Ties are broken so that the order is the same in every run.
		return cmp.Or(a.cost-b.cost, cmp.Compare(a.encoding, b.encoding), cmp.Compare(a.origin, b.origin), s.pathCost(a)-s.pathCost(b), a.plan-b.plan)
	})
}

// pathCost is the part of a candidate's cost that is due to its paths.
func (s *search) pathCost(c candidate) int {
	if c.keysLeftOut {
		return s.plans[c.plan].Cost + costKeysLeftOut
	}
	return s.plans[c.plan].Cost
}

func (s *search) drop(matches func(candidate) bool) {
	s.candidates = slices.DeleteFunc(s.candidates, matches)
}

// failed notes that a candidate was refused, got no answer, or gave no data.
func (s *search) failed(c candidate, err error) {
	s.attempts++
	s.drop(func(other candidate) bool { return other.variant == c.variant })
	// Unusual paths fail on most routers, so their errors explain nothing.
	usualPaths := c.plan == 0 && !c.keysLeftOut
	if s.bestError == nil || usualPaths && relevance(err) > relevance(s.bestError) {
		s.bestError = err
	}
	if isRefusal(err) {
		s.postponeSimilar(c.variant, err)
		return
	}
	if !c.fullTimeout {
		s.candidates = append(s.candidates, candidate{variant: c.variant, cost: c.cost + costRetry, fullTimeout: true})
	}
	if errors.Is(err, errEmpty) {
		// The router accepted the request, and may just not be configured yet. Worse
		// variants are dropped, or data that appears later could lock us into one.
		s.drop(func(other candidate) bool {
			worse := other.polled && !c.polled || other.preferredOptional && !c.preferredOptional
			return worse && s.pathCost(other) >= s.pathCost(c)
		})
	}
}

// relevance ranks a failure by how far the request got.
func relevance(err error) int {
	switch {
	case errors.Is(err, errEmpty):
		return 2
	case isRefusal(err) && !mentions(err, "encoding"):
		return 1
	default:
		return 0
	}
}

// postponeSimilar raises the cost of the candidates that have in common with a
// refused variant a trait which the refusal mentions.
func (s *search) postponeSimilar(refused variant, err error) {
	postpone := func(hasTrait func(variant) bool, words ...string) {
		for i, c := range s.candidates {
			if hasTrait(c.variant) && mentions(err, words...) {
				s.candidates[i].cost += costPostponed
			}
		}
	}
	postpone(func(v variant) bool { return v.encoding == refused.encoding }, "encoding")
	postpone(func(v variant) bool { return v.origin == refused.origin }, "origin", "namespace")
	postpone(func(v variant) bool { return v.plan == refused.plan && v.keysLeftOut == refused.keysLeftOut }, "wildcard", "key")
	postpone(func(v variant) bool { return v.polled == refused.polled }, " mode ", "sample", "stream ", "interval")
	if name := s.plans[refused.plan].Preferred.Name; name != "" {
		postpone(func(v variant) bool { return v.preferredOptional == refused.preferredOptional }, strings.ToLower(name))
	}
}
