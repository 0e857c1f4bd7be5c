package telemetry

// This file orders the ways of subscribing that a session tries, one at a time, until
// a router delivers data. The router's Capabilities are only a hint: routers are silent
// on what they advertise, and answer what they do not.
//
// Every variant has a cost. Those that many routers need cost least, and the cheapest
// is tried next. Each failure makes the rest of its plan dearer, so the search reaches
// the likely variants of every plan before the unlikely ones of any. A refusal rules
// the variant out, and if its text names a trait, such as "encoding", the variants that
// share the trait are postponed. A variant that gets no answer or no data is tried once
// more, later and with a longer timeout. [Session.Connect] decides when to search.

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
)

// What is added to a variant's cost, besides the costs in variantsOf.
const (
	costKeysLeftOut = 6
	// costModules is taken off a plan whose modules are listed, and added if they are not.
	costModules = 12
	// costFallback is what the first plan reaches when each trait of its paths has been varied.
	costFallback = 21

	// One of these is added to a whole plan when one of its variants fails. A request
	// that is accepted and gives no data makes it likely that the router lacks the plan.
	costFailure = 2
	costEmpty   = 5
	// costOtherEncoding is added to the other encodings once the router has accepted one.
	costOtherEncoding = 12
	costRetry         = 4
	costPostponed     = 100
)

// A candidate is a variant that has not been ruled out.
type candidate struct {
	variant
	cost int
	// fullTimeout gives the router all of Options.Timeout to answer, not a third.
	fullTimeout bool
}

func (c candidate) timeout(options *Options) time.Duration {
	if c.fullTimeout {
		return options.Timeout
	}
	return options.Timeout / 3
}

// A search holds the variants that are still to be tried.
type search struct {
	plans []Plan
	// modules are those that the router lists.
	modules          []string
	candidates       []candidate
	encodingAccepted bool
	// bestError is the failure that best explains why no variant has worked.
	bestError error
}

func newSearch(options *Options, plans []Plan, modules []string) *search {
	s := &search{plans: plans, modules: modules}
	for i, plan := range plans {
		s.candidates = append(s.candidates, variantsOf(options, plan, candidate{variant: variant{plan: i}, cost: plan.costWith(modules)})...)
	}
	return s
}

// costWith returns the plan's cost on a router that lists some modules.
func (p Plan) costWith(listed []string) int {
	isListed := func(suffix string) bool {
		return slices.ContainsFunc(listed, func(name string) bool { return strings.HasSuffix(name, suffix) })
	}
	switch {
	case p.Fallback:
		return p.Cost + costFallback
	case len(p.Modules) == 0 || len(listed) == 0:
		return p.Cost
	case slices.ContainsFunc(p.Modules, isListed):
		return p.Cost - costModules
	default:
		return p.Cost + costModules
	}
}

// variantsOf returns base in every combination of the traits that options leave open.
func variantsOf(options *Options, plan Plan, base candidate) []candidate {
	encodingCosts := map[string]int{"proto": 0, "json_ietf": 2, "json": 3}
	if options.Encoding != "" {
		encodingCosts = map[string]int{options.Encoding: 0}
	}
	pollingCosts := map[bool]int{false: 0, true: 7}
	if options.Mode != "" {
		pollingCosts = map[bool]int{options.Mode == ModeOnce: 0}
	}
	all := combine([]candidate{base}, encodingCosts, func(c *candidate, v string) { c.encoding = v })
	all = combine(all, originCosts(options.Origin, plan), func(c *candidate, v string) { c.origin = v })
	all = combine(all, pollingCosts, func(c *candidate, v bool) { c.polled = v })
	if plan.Required.hasWildcard() || plan.Preferred.hasWildcard() {
		all = combine(all, map[bool]int{false: 0, true: costKeysLeftOut}, func(c *candidate, v bool) { c.keysLeftOut = v })
	}
	if plan.Preferred.Paths != nil {
		all = combine(all, map[bool]int{false: 0, true: 6}, func(c *candidate, v bool) { c.preferredOptional = v })
	}
	return all
}

func originCosts(configured *string, plan Plan) map[string]int {
	switch {
	// The origin "openconfig" says nothing of how a vendor's own model is asked for.
	case len(plan.Origins) > 0 && (configured == nil || *configured == originOpenConfig):
		costs := map[string]int{}
		for i, origin := range plan.Origins {
			costs[origin] = 2 * i
		}
		return costs
	case configured != nil:
		return map[string]int{*configured: 0}
	default:
		return map[string]int{"": 0, originOpenConfig: 2, originModule: 5}
	}
}

// combine returns a copy of each candidate for each value of a trait.
func combine[T comparable](candidates []candidate, costs map[T]int, set func(*candidate, T)) []candidate {
	combined := make([]candidate, 0, len(costs)*len(candidates))
	for value, cost := range costs {
		for _, c := range candidates {
			set(&c, value)
			c.cost += cost
			combined = append(combined, c)
		}
	}
	return combined
}

// likeliest returns the variant that a search would begin with. It lists those of one plan
// only, since most routers never need a search.
func likeliest(options *Options, plans []Plan, modules []string) variant {
	best := 0
	for i, plan := range plans {
		if plan.costWith(modules) < plans[best].costWith(modules) {
			best = i
		}
	}
	s := search{candidates: variantsOf(options, plans[best], candidate{variant: variant{plan: best}})}
	return s.cheapest().variant
}

func (s *search) cheapest() candidate {
	return slices.MinFunc(s.candidates, func(a, b candidate) int {
		// Ties are broken so that the order is the same in every run.
		return cmp.Or(a.cost-b.cost, a.plan-b.plan, cmp.Compare(a.origin, b.origin), cmp.Compare(a.encoding, b.encoding),
			falseFirst(a.polled, b.polled), falseFirst(a.keysLeftOut, b.keysLeftOut), falseFirst(a.preferredOptional, b.preferredOptional))
	})
}

func falseFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	default:
		return 1
	}
}

func (s *search) drop(matches func(candidate) bool) {
	s.candidates = slices.DeleteFunc(s.candidates, matches)
}

func (s *search) raise(cost int, matches func(variant) bool) {
	for i, c := range s.candidates {
		if matches(c.variant) {
			s.candidates[i].cost += cost
		}
	}
}

// failed notes that a candidate was refused, got no answer, or gave no data.
func (s *search) failed(c candidate, err error) {
	s.drop(func(other candidate) bool { return other.variant == c.variant })
	// Unusual paths fail on most routers, so their errors explain nothing.
	usualPaths := c.plan == 0 && !c.keysLeftOut
	if s.bestError == nil || usualPaths && relevance(err) > relevance(s.bestError) {
		s.bestError = err
	}
	switch {
	case errors.Is(err, errEmpty):
		s.wasEmpty(c)
	case isRefusal(err) || hasCode(err, codes.PermissionDenied):
		s.raise(costFailure, c.samePlan)
		s.postponeSimilar(c.variant, err)
	default:
		s.retryLater(c, costRetry)
		s.raise(costFailure, c.samePlan)
	}
}

func (v variant) samePlan(other variant) bool { return v.plan == other.plan }

func (s *search) retryLater(c candidate, cost int) {
	if !c.fullTimeout {
		s.candidates = append(s.candidates, candidate{variant: c.variant, cost: c.cost + cost, fullTimeout: true})
	}
}

// wasEmpty notes that the router accepted a request, and gave no data for it.
func (s *search) wasEmpty(c candidate) {
	// It may just not be configured yet. Worse variants are dropped, or data that
	// appears later could lock us into one.
	s.drop(func(other candidate) bool {
		return c.samePlan(other.variant) && (other.polled && !c.polled || other.preferredOptional && !c.preferredOptional)
	})
	s.retryLater(c, 2*costRetry)
	s.raise(costEmpty, c.samePlan)
	if !s.encodingAccepted {
		s.encodingAccepted = true
		s.raise(costOtherEncoding, func(v variant) bool { return v.encoding != c.encoding })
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
// refused variant a trait which the refusal mentions. Encodings and modes are the
// router's, but what it says of a path holds only for that plan.
func (s *search) postponeSimilar(refused variant, err error) {
	postpone := func(hasTrait func(variant) bool, words ...string) {
		if mentions(err, words...) {
			s.raise(costPostponed, hasTrait)
		}
	}
	postpone(func(v variant) bool { return v.encoding == refused.encoding }, "encoding")
	postpone(func(v variant) bool { return v.polled == refused.polled }, " mode ", "sample", "stream ", "interval")
	postpone(func(v variant) bool { return v.samePlan(refused) && v.origin == refused.origin }, "origin", "namespace")
	postpone(func(v variant) bool { return v.samePlan(refused) && v.keysLeftOut == refused.keysLeftOut }, "wildcard", "key")
	if name := s.plans[refused.plan].Preferred.Name; name != "" {
		postpone(func(v variant) bool { return v.samePlan(refused) && v.preferredOptional == refused.preferredOptional }, strings.ToLower(name))
	}
}
