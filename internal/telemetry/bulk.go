package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// minBulkStream is how long a quiet stream of changes lasts after its commit, however
// short the plan's interval is.
const minBulkStream = 5 * time.Second

// followBulk subscribes to those of a plan's Bulk groups that the router gives. It
// goes on to the next delivery if the router refuses all groups in one, or if
// Commit fails with ErrAllRefused.
func (l *Link) followBulk(ctx context.Context, plan Plan, newSync func() Sync) error {
	deliveries := []delivery{onChange, once, sampled}
	switch {
	case l.variant.polled:
		deliveries = []delivery{once}
	case l.session.options.Mode == ModeSample:
		deliveries = []delivery{sampled, once}
	}
	var firstRefusal error
	for _, how := range deliveries {
		err := l.readBulk(ctx, plan, how, newSync)
		if errors.Is(err, errRPCLimit) && l.level() == separateRPCs {
			// Make the other feeds use fewer RPCs, and wait until they have.
			l.levels[separateRPCs].giveUp()
			sleep(ctx, 2*releaseTime)
			err = l.readBulk(ctx, plan, how, newSync)
		}
		// A stream of changes that has stalled looks just like a quiet one. Only a new
		// subscription can tell, and the old state is served until that is complete.
		for errors.Is(err, errQuiet) || err == nil && sleep(ctx, plan.BulkInterval) {
			err = l.readBulk(ctx, plan, how, newSync)
		}
		if !errors.Is(err, ErrAllRefused) {
			return cmp.Or(err, ctx.Err())
		}
		firstRefusal = cmp.Or(firstRefusal, err)
	}
	return firstRefusal
}

// readBulk reads and commits one Sync. On change, it then goes on until the stream
// fails or is quiet. A sampled stream is closed before its second sample, so it acts as a poll.
func (c client) readBulk(ctx context.Context, plan Plan, how delivery, newSync func() Sync) error {
	var state Sync
	groups := plan.Bulk
	st, err := c.subscribe(ctx, groups, how, func() Sync {
		state = newSync()
		return state
	})
	if err != nil {
		return err
	}
	defer st.close()
	if options := &c.session.options; how != once {
		err = options.settle(ctx, st, state, options.maxSilence(groups[0]))
	}
	// The stream's size is read again, since the first data may have come meanwhile.
	if err == nil && how == onChange && state.Progress().Size == 0 && c.pollHasData(ctx, groups, newSync()) && state.Progress().Size == 0 {
		err = fmt.Errorf("%w: %w", ErrAllRefused, errNoChanges)
	}
	if err == nil {
		err = state.Commit(c.describe(how, groups, nil))
	}
	if err == nil && how == onChange {
		err = c.retryRefused(ctx, st, groups, how, max(plan.BulkInterval, st.since(&st.lastUseful)+minBulkStream))
	}
	return err
}

// pollHasData reports whether a ONCE subscription brings any data, and reads no further.
func (c client) pollHasData(ctx context.Context, groups []PathGroup, state Sync) bool {
	options := &c.session.options
	request := c.request(c.session.refusals.allowed(groups, onChange), once)
	receive := state.Receiver(pathsOf(request), true)
	st := c.open(ctx, request, func(n *gnmiwire.Notification) (bool, error) {
		if useful, err := receive(n); err != nil || state.Progress().Size == 0 {
			return useful, err
		}
		return true, errEnded
	})
	_ = st.awaitEnd(options.Timeout/3, options.SyncGrace) // Only the data matters.
	st.close()
	return state.Progress().Size > 0
}
