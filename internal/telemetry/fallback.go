package telemetry

import (
	"context"
	"slices"
)

// tryOtherFeeds is for a router whose last good variant has just failed with err. It may have
// lost only that feed, and its others must not wait for a search. So their plans are tried
// with the same traits, and the first that works runs as the main feed of one link. The
// result is that link's, or else err.
func (s *Session) tryOtherFeeds(ctx context.Context, conn connection, err error) error {
	last := s.lastGood
	defer func() { s.lastGood = last }()
	for i, plan := range s.plans {
		failed := s.plans[last.plan]
		if i == last.plan || !plan.Fallback && !failed.Fallback || !slices.Equal(plan.Origins, failed.Origins) || !s.awaitTurn(ctx) {
			continue
		}
		c := candidate{variant: last}
		c.plan = i
		if linkErr := s.runLink(ctx, conn, c); !isUnsupported(linkErr) {
			return linkErr
		}
	}
	return err
}
