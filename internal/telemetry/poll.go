package telemetry

import (
	"cmp"
	"context"
	"errors"
	"time"
)

// poll reads the whole state anew every sample interval.
func (l *Link) poll(ctx context.Context, patience time.Duration) error {
	s := l.session
	ticker := time.NewTicker(s.options.SampleInterval)
	defer ticker.Stop()
	for first := true; ; first = false {
		err := l.pollOnce(ctx, patience)
		if unfit := (unfitError{}); !first && errors.As(err, &unfit) {
			return unfit.error
		} else if err != nil {
			return err
		}
		if first {
			l.begin(ctx)
			patience = s.options.Timeout
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
}

func (l *Link) pollOnce(ctx context.Context, patience time.Duration) error {
	load := l.session.handler.NewSync(l.dialect.plan)
	required, optional := l.topics()
	request := l.request(required, once)
	st := l.open(ctx, request, load.Receiver(pathsOf(request), true))
	defer st.close()
	err := st.awaitEnd(patience, lackingGraces*l.session.options.SyncGrace)
	if err := cmp.Or(verdict(st, patience), err); err != nil {
		return err
	}
	st.close()

	extra, err := l.subscribe(ctx, optional, once, func() Sync { return load })
	if err == nil {
		extra.close()
	} else if !errors.Is(err, ErrAllRefused) {
		return err
	}
	return load.Commit(l.describe(once, optional, nil))
}
