package telemetry

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
)

// A Link is a connection to a router in one variant. It carries the main feed,
// which is the session's plan, and any feeds that Follow adds.
type Link struct {
	client
	// hasData fires when the main feed first gets useful data.
	hasData *event
	levels  [pollsOnly + 1]levelUse
	// pollTurn is a lock that lets one feed poll at a time.
	pollTurn chan struct{}
	// setEncoding is the encoding in which a Set has worked, or nil.
	setEncoding atomic.Pointer[string]
	// main ends with the main feed, and close ends the link.
	main  context.Context
	close context.CancelCauseFunc
}

// runLink runs the main feed in a candidate's variant until it fails. All
// goroutines of the link have ended when it returns.
func (s *Session) runLink(ctx context.Context, conn connection, c candidate) error {
	l := &Link{client: client{s, conn, c.variant}, hasData: newEvent(), pollTurn: make(chan struct{}, 1)}
	for i := range l.levels {
		l.levels[i].ctx, l.levels[i].giveUp = context.WithCancel(context.Background())
	}
	if time.Now().Before(s.singleRPCUntil) {
		l.levels[separateRPCs].giveUp()
	}
	var user sync.WaitGroup
	defer user.Wait()
	ctx, l.close = context.WithCancelCause(ctx)
	main, endMain := context.WithCancelCause(ctx)
	defer endMain(nil)
	defer l.close(nil)
	l.main = main

	f := l.newFeed(s.plans[c.plan], func() Sync { return s.handler.NewSync(c.plan) })
	f.isMain = true
	f.onFirstCommit = func() {
		s.lastGood, s.hasWorked, s.nextSearch, s.unfinished = c.variant, true, time.Time{}, nil
		user.Go(func() { s.handler.Synced(ctx, l) })
	}
	f.timeout = c.timeout(&s.options)
	err := f.run(ctx)
	if f.committed && s.options.OutliveMain {
		endMain(err)
		<-ctx.Done()
		// Another feed's refusal says nothing of this variant.
		if err = context.Cause(ctx); isUnsupported(err) {
			return ErrAllRefused
		}
	}
	return err
}

func (l *Link) gotData() {
	l.hasData.fire()
	l.conn.leaveGate()
}

// Main returns a context that ends with the main feed, or with the link.
func (l *Link) Main() context.Context { return l.main }

// Close ends the link with a cause.
func (l *Link) Close(cause error) { l.close(cause) }

// ForgetRefusal makes the next Follow of a plan ask the router, even if it has just refused.
func (l *Link) ForgetRefusal(plan Plan) { l.session.refusals.forget(plan.Required, sampled) }

// testVariant subscribes as runLink would, but only until the first useful data.
func (s *Session) testVariant(ctx context.Context, conn connection, c candidate) error {
	f := &feed{client: client{s, conn, c.variant}, plan: s.plans[c.plan]}
	required, _, _ := f.groups()
	request := f.request(required, sampled)
	if c.polled {
		request = f.request(required, once)
	}
	st := f.open(ctx, request, s.handler.NewSync(c.plan).Receiver(pathsOf(request), true))
	defer st.close()
	return st.awaitUseful(c.timeout(&s.options))
}

// Plan returns the index of the session's plan that the link subscribes to.
func (l *Link) Plan() int { return l.variant.plan }

// withOrigin returns the link as a feed sees it whose paths are in another model.
func (l *Link) withOrigin(origin string) *Link {
	other := &Link{client: l.client, hasData: l.hasData, levels: l.levels, pollTurn: l.pollTurn, main: l.main, close: l.close}
	other.variant.origin = origin
	return other
}

// Follow runs another feed on the link, in RPCs of its own, until that feed fails
// or ctx ends. The link outlives the failure. newSync is called for each attempt
// to subscribe, and for each poll.
//
// A plan with Required runs as the session's own does, except that Preferred is
// just another optional group, and that the plan is polled if the router will not
// stream it. The error wraps ErrAllRefused if Required is refused, ignored or
// empty, or if every group of Bulk is refused or ignored.
func (l *Link) Follow(ctx context.Context, plan Plan, newSync func() Sync) error {
	if len(plan.Origins) > 0 && !slices.Contains(plan.Origins, l.variant.origin) {
		l = l.withOrigin(plan.Origins[0])
	}
	if len(plan.Bulk) > 0 {
		return l.followBulk(ctx, plan, newSync)
	}
	refusals := &l.session.refusals
	if refusals.get(plan.Required, sampled).inForce() {
		return refusals.allRefused(plan.Required, sampled)
	}
	f := l.newFeed(plan, newSync)
	f.variant.preferredOptional = true
	f.onFirstCommit = func() { refusals.forget(plan.Required, sampled) }
	err := f.run(ctx)
	if isUnsupported(err) && !errors.Is(err, errEmpty) && !f.polls(l.level()) {
		f.variant.polled = true
		err = f.run(ctx)
	}
	if isUnsupported(err) || hasCode(err, codes.PermissionDenied) {
		refusals.add(plan.Required, sampled, err)
		return refusals.allRefused(plan.Required, sampled)
	}
	return err
}
