package telemetry

import (
	"context"
	"errors"
	"time"
)

// Follow keeps a load fed from those of topics that the router gives, in an RPC
// of their own, until that fails or ctx ends. It is for state that is too large
// to sample: the router streams changes, or else is read whole every interval.
// Each attempt and each reading has a load of its own.
func (l *Link) Follow(ctx context.Context, topics []Topic, interval time.Duration, newLoad func() Load) error {
	ways := []delivery{onChange, once, sampled}
	switch {
	case l.dialect.once:
		ways = []delivery{once}
	case l.session.options.Mode == ModeSample:
		ways = []delivery{sampled, once}
	}
	var firstRefusal error
	for _, how := range ways {
		err := l.follow(ctx, topics, how, interval, newLoad)
		if isRPCLimit(err) && l.folding == foldNothing {
			l.fail(errRPCLimit)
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

func (l *Link) follow(ctx context.Context, topics []Topic, how delivery, interval time.Duration, newLoad func() Load) error {
	for {
		var load Load
		st, err := l.subscribe(ctx, topics, how, func() Load {
			load = newLoad()
			return load
		})
		if err != nil {
			return err
		}
		if err = l.commit(ctx, st, load, l.describe(how, topics, nil)); err == nil && how == onChange {
			<-st.done.c
			err = st.err
		}
		st.close()
		if err != nil {
			return err
		}
		if !sleep(ctx, interval) {
			return ctx.Err()
		}
	}
}

func (l *Link) commit(ctx context.Context, st *stream, load Load, sub Subscription) error {
	if sub.Mode != ModeOnce {
		if err := l.settle(ctx, load); err != nil {
			return err
		}
		if st.has(&st.done) {
			return st.err
		}
	}
	return load.Commit(sub)
}
