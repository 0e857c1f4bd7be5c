package telemetry

// This file decides when a subscription's initial data is complete, so that the
// state being loaded, a Sync, can be committed. Committing early would make rows
// vanish for a moment.
//
// gNMI marks the end of the initial data with a sync response, but some routers
// send that too early, or even first. So a streaming feed waits for four things:
//
//  1. useful data, which is a leaf of what the feed is for, and shows that the
//     variant works;
//  2. the sync response;
//  3. briefly, the sync response or refusal of each optional RPC;
//  4. settling: a grace period in which the Sync does not grow.
//
// A poll is simpler: it is complete when its RPC ends.

import (
	"context"
	"errors"
	"time"
)

// maxSyncTime limits the wait for the sync response, the settling, and a poll.
const maxSyncTime = 10 * time.Minute

// longGrace replaces SyncGrace where more data is expected.
func (o *Options) longGrace() time.Duration { return 4 * o.SyncGrace }

// awaitUseful is step 1. Data that is not useful does not extend the timeout.
func (st *stream) awaitUseful(timeout time.Duration) error {
	select {
	case <-st.useful.c:
	case <-st.done.c:
	case <-time.After(timeout):
	case <-st.synced.c:
		// The router either has no data, or sends the sync response first.
		select {
		case <-st.useful.c:
		case <-st.done.c:
		case <-time.After(timeout / 2):
		}
	}
	return st.checkUseful(timeout)
}

// checkUseful says why a stream has brought no useful data, if it has not. The
// error is an unsupportedError if another variant might do better.
func (st *stream) checkUseful(waited time.Duration) error {
	done := st.done.fired()
	switch {
	case st.useful.fired():
		return nil
	case done && !isRefusal(st.err):
		return st.err
	case st.synced.fired() && (!done || errors.Is(st.err, errEnded)):
		return unsupportedError{errEmpty}
	case done:
		return unsupportedError{st.err}
	default:
		return unsupportedError{silentFor(waited)}
	}
}

// awaitInitialData is steps 2 to 4.
func (f *feed) awaitInitialData(ctx context.Context, st *stream, optionalAnswered []*event, loading Sync) error {
	options := &f.session.options
	maxSilence := options.maxSilence(f.plan.Required)
	limit := f.limitSyncTime()
	err := st.await(st.synced, max(maxSilence, options.Timeout))
	limit.Stop()
	if err != nil {
		return err
	}
	brief, cancel := context.WithTimeout(ctx, options.Timeout/3)
	defer cancel()
	for _, answered := range optionalAnswered {
		select {
		case <-answered.c:
		case <-brief.Done():
		}
	}
	return options.settle(ctx, st, loading, maxSilence)
}

// limitSyncTime fails the feed after maxSyncTime, unless the timer is stopped.
func (f *feed) limitSyncTime() *time.Timer {
	fail := f.fail
	return time.AfterFunc(maxSyncTime, func() { fail(errSyncTooLong) })
}

// settle is step 4. It fails if the stream ends, since data may then be missing.
func (o *Options) settle(ctx context.Context, st *stream, loading Sync, maxSilence time.Duration) error {
	began := time.Now()
	growth := growth{size: loading.Progress().Size, last: began}
	for time.Since(began) < maxSyncTime {
		if !sleep(ctx, max(o.SyncGrace, time.Millisecond)) {
			return ctx.Err()
		}
		if st.done.fired() {
			return st.err
		}
		progress := loading.Progress()
		growth.observe(progress.Size)

		grace := o.SyncGrace
		if progress.Incomplete {
			// There are no rows, or some that the last sync had have not come.
			grace = o.longGrace()
		}
		if progress.AllMissing {
			// None of them has come, as when the router is still starting.
			grace = max(grace, min(maxSilence, o.Timeout))
		}
		if time.Since(growth.last) >= max(grace, time.Millisecond) {
			return nil
		}
	}
	return errSyncTooLong
}

// A growth tells the end of a Sync's initial data from the router's ordinary churn, which
// may add a little in every grace period and never end.
type growth struct {
	// size is the largest size yet, and trickle what slow growth has added to it since the
	// last clear sign of a load.
	size, trickle int
	// periods counts the grace periods of that slow growth.
	periods int
	// last is when the Sync was last thought to be loading.
	last time.Time
}

// observe takes the size after a grace period. Growth of 1%, or of 100, is a load, if it
// comes within maxTricklePeriods. Until those have passed, any growth may be one.
func (g *growth) observe(size int) {
	const maxTricklePeriods = 10
	if size <= g.size {
		return
	}
	g.size, g.trickle, g.periods = size, g.trickle+size-g.size, g.periods+1
	if g.trickle > min(size/100, 100) {
		g.trickle, g.periods = 0, 0
	}
	if g.periods < maxTricklePeriods {
		g.last = time.Now()
	}
}

// awaitEnd reads a ONCE subscription to its end. Some routers never end the RPC,
// so a grace period without data after the sync response counts as its end. Others
// end it without a sync response, which is fine once they have sent something.
func (st *stream) awaitEnd(timeout, grace time.Duration) error {
	err := st.await(st.synced, timeout)
	if errors.Is(err, errEnded) && st.answered.fired() {
		return nil
	} else if err != nil {
		return err
	}
	ended := st.await(st.done, grace) == nil
	if ended && !errors.Is(st.err, errEnded) {
		return st.err
	}
	return nil
}
