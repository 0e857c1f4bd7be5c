package telemetry

import (
	"cmp"
	"context"
	"errors"
)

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
		err := l.readBulk(ctx, plan.Bulk, how, newSync)
		if errors.Is(err, errRPCLimit) && l.level() == separateRPCs {
			// Make the other feeds use fewer RPCs, and wait until they have.
			l.givenUp[separateRPCs].fire()
			sleep(ctx, 2*releaseTime)
			err = l.readBulk(ctx, plan.Bulk, how, newSync)
		}
		for err == nil && sleep(ctx, plan.BulkInterval) {
			err = l.readBulk(ctx, plan.Bulk, how, newSync)
		}
		if !errors.Is(err, ErrAllRefused) {
			return cmp.Or(err, ctx.Err())
		}
		firstRefusal = cmp.Or(firstRefusal, err)
	}
	return firstRefusal
}

// readBulk reads and commits one Sync. On change, it then goes on until the stream
// fails. A sampled stream is closed before its second sample, so it acts as a poll.
func (c client) readBulk(ctx context.Context, groups []PathGroup, how delivery, newSync func() Sync) error {
	var state Sync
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
	if err == nil {
		err = state.Commit(c.describe(how, groups, nil))
	}
	if err == nil && how == onChange {
		err = c.retryRefused(ctx, st, groups, how)
	}
	return err
}
