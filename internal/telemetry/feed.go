package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// A feed subscribes to one sampled plan on a link. It streams or polls.
type feed struct {
	client
	link          *Link
	plan          Plan
	isMain        bool
	newSync       func() Sync
	onFirstCommit func()

	// timeout is how long the router may take to send the first useful data.
	timeout   time.Duration
	committed bool
	// fail ends the present attempt with a cause, and goroutines has its goroutines.
	fail       context.CancelCauseFunc
	goroutines sync.WaitGroup
}

func (l *Link) newFeed(plan Plan, newSync func() Sync) *feed {
	return &feed{client: l.client, link: l, plan: plan, newSync: newSync, timeout: l.session.options.Timeout}
}

// run subscribes and goes on until the feed fails. The error is an
// unsupportedError if the router works, but never delivered in this variant.
func (f *feed) run(ctx context.Context) error {
	for {
		level := f.link.level()
		err := f.attempt(ctx, level)
		unsupported, ok := errors.AsType[unsupportedError](err)
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, errRPCLimit) && f.nextLevelMayHelp(level):
			f.leaveLevel(ctx, level)
		case !ok:
			return err
		case errors.Is(err, errSilent) && !f.isResponsive(ctx):
			return fmt.Errorf("router accepts connections but gives %w", unsupported.error)
		case level == singleRPC && !f.polls(level) && f.shrinkSingleRequest(ctx, err):
			sleep(ctx, releaseTime)
		case f.committed:
			return unsupported.error
		default:
			return err
		}
	}
}

// attempt streams or polls until that fails or the link gives up the level.
func (f *feed) attempt(ctx context.Context, level rpcLevel) (err error) {
	ctx, f.fail = context.WithCancelCause(ctx)
	defer f.goroutines.Wait()
	defer f.fail(nil)
	fail := f.fail
	defer context.AfterFunc(f.link.levels[level].ctx, func() { fail(errRPCLimit) })()
	if f.polls(level) {
		err = f.poll(ctx)
	} else {
		err = f.stream(ctx, level)
	}
	return cmp.Or(context.Cause(ctx), err)
}

// groups divides the plan among the required RPC and the two optional ones.
func (f *feed) groups() (required, optional, changes []PathGroup) {
	required, optional = []PathGroup{f.plan.Required}, f.plan.Sampled
	switch {
	case f.plan.Preferred.Paths == nil:
	case f.variant.preferredOptional:
		optional = append([]PathGroup{f.plan.Preferred}, optional...)
	default:
		required = append(required, f.plan.Preferred)
	}
	if f.session.options.Mode != ModeSample {
		changes = f.plan.OnChange
	}
	return required, optional, changes
}

// stream syncs, and then watches the required RPC until it fails or falls silent.
func (f *feed) stream(ctx context.Context, level rpcLevel) error {
	required, optional, changes := f.groups()
	request := f.request(required, sampled)
	if level == singleRPC {
		request = f.singleRequest()
	}
	state := f.newSync()
	st := f.open(ctx, request, state.Receiver(pathsOf(request), true))
	defer st.close()
	if err := st.awaitUseful(f.timeout); err != nil {
		return err
	}
	f.link.gotData()

	var optionalRPCs []*event
	if level == separateRPCs {
		for _, groups := range f.session.options.byInterval(optional) {
			optionalRPCs = append(optionalRPCs, f.startOptional(ctx, groups, sampled, state))
		}
		optionalRPCs = append(optionalRPCs, f.startOptional(ctx, changes, onChange, state))
	}
	if err := f.awaitInitialData(ctx, st, optionalRPCs, state); isRefusal(err) {
		// A router may refuse one path after it has begun to send another, or end a
		// stream as if it were a poll.
		return unsupportedError{err}
	} else if err != nil {
		return err
	}
	if err := f.commit(state, f.describe(sampled, optional, changes)); err != nil {
		return err
	}
	return f.watch(st, state)
}

// poll reads the whole state, as a new Sync, at the interval of the required group.
func (f *feed) poll(ctx context.Context) error {
	ticker := time.NewTicker(f.session.options.interval(f.plan.Required))
	defer ticker.Stop()
	for {
		if err := f.pollOnce(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
}

func (f *feed) pollOnce(ctx context.Context) error {
	select {
	case f.link.pollTurn <- struct{}{}:
		defer func() { <-f.link.pollTurn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	defer f.limitSyncTime().Stop()

	required, optional, _ := f.groups()
	state, request := f.newSync(), f.request(required, once)
	st := f.open(ctx, request, state.Receiver(pathsOf(request), true))
	err := st.awaitEnd(f.timeout, f.session.options.longGrace())
	err = cmp.Or(st.checkUseful(f.timeout), err)
	st.close()
	if err != nil {
		return err
	}
	f.link.gotData()

	if len(optional) > 0 {
		st, err := f.subscribe(ctx, optional, once, func() Sync { return state })
		if err == nil {
			st.close()
		} else if !errors.Is(err, ErrAllRefused) {
			return err
		}
	}
	return f.commit(state, f.describe(once, optional, nil))
}

func (f *feed) commit(state Sync, sub Subscription) error {
	err := state.Commit(sub)
	if err == nil && !f.committed {
		f.committed, f.timeout = true, f.session.options.Timeout
		f.onFirstCommit()
	}
	return err
}
