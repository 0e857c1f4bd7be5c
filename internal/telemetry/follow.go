package telemetry

import (
	"context"
	"errors"
	"time"
)

// Follow keeps a load fed from those of topics that the router gives, in an RPC
// of their own, until that fails or ctx ends. It is for state that is too large
// to sample: the router streams changes, or else is read whole every interval.
// Each attempt and each reading has a load of its own. If its Commit fails with
// ErrAllRefused, the next way of delivery is tried.
func (l *Link) Follow(ctx context.Context, plan Plan, newLoad func() Sync) error {
	ways := []delivery{onChange, once, sampled}
	switch {
	case l.dialect.once:
		ways = []delivery{once}
	case l.session.options.Mode == ModeSample:
		ways = []delivery{sampled, once}
	}
	var firstRefusal error
	for _, how := range ways {
		err := l.follow(ctx, plan.Bulk, how, plan.BulkInterval, newLoad)
		if errors.Is(err, errRPCLimit) && !l.folded {
			l.fail(err)
		}
		if !errors.Is(err, ErrAllRefused) {
			return err
		}
		if firstRefusal == nil {
			firstRefusal = err
		}
	}
	return firstRefusal
}

func (l *Link) follow(ctx context.Context, topics []PathGroup, how delivery, interval time.Duration, newLoad func() Sync) error {
	for {
		var load Sync
		st, err := l.subscribe(ctx, topics, how, func() Sync {
			load = newLoad()
			return load
		})
		if err != nil {
			return err
		}
		if how != once {
			err = l.settle(ctx, st, load)
		}
		if err == nil {
			err = load.Commit(l.describe(how, topics, nil))
		}
		if err == nil && how == onChange {
			err = l.hold(ctx, st, topics, how)
		}
		if st.close(); err != nil {
			return err
		}
		if !sleep(ctx, interval) {
			return ctx.Err()
		}
	}
}
