package telemetry

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// awaitUseful waits for the data that shows a dialect to work.
func (l *Link) awaitUseful(st *stream, patience time.Duration) error {
	// Data that is of no use must not keep us waiting, so this is a deadline.
	select {
	case <-st.useful.c:
		return nil
	case <-st.done.c:
	case <-st.synced.c:
		// Some routers send the sync first.
		select {
		case <-st.useful.c:
		case <-st.done.c:
		case <-time.After(patience / 2):
		}
	case <-time.After(patience):
	}
	return verdict(st, patience)
}

// verdict says what a subscription that has had its chance shows of the dialect.
func verdict(st *stream, patience time.Duration) error {
	done := st.has(&st.done)
	switch {
	case st.has(&st.useful):
		return nil
	case done && !isRefusal(st.err):
		return st.err
	case st.has(&st.synced) && (!done || errors.Is(st.err, errEnded)):
		return unfitError{errEmpty}
	case done:
		return unfitError{st.err}
	default:
		return unfitError{fmt.Errorf("%w in %v", errSilent, patience.Round(time.Millisecond))}
	}
}

// awaitSync waits for the end of the initial data.
func (l *Link) awaitSync(st *stream, patience time.Duration) error {
	limit := time.AfterFunc(maxSyncTime, func() { l.fail(errEndless) })
	defer limit.Stop()
	return st.await(&st.synced, patience)
}

// awaitExtras gives the optional RPCs a short while to sync or be refused, so
// that the first answers have what they bring.
func (l *Link) awaitExtras(ctx context.Context, extras []<-chan struct{}) {
	ctx, cancel := context.WithTimeout(ctx, l.session.options.Timeout/3)
	defer cancel()
	for _, settled := range extras {
		select {
		case <-settled:
		case <-ctx.Done():
		}
	}
}

// settle waits until the load of a synced stream has stopped growing: some routers
// send the sync before the data is whole. A stream that breaks meanwhile may have
// left it incomplete.
func (l *Link) settle(ctx context.Context, st *stream, load Sync) error {
	options := &l.session.options
	began, size := time.Now(), load.Progress().Size
	for grown := began; time.Since(began) < maxSyncTime; {
		if !sleep(ctx, max(options.SyncGrace, time.Millisecond)) {
			return ctx.Err()
		}
		if st.has(&st.done) {
			return st.err
		}
		// A little growth is ordinary churn.
		progress := load.Progress()
		if progress.Size > size+min(size/100, 100) {
			grown = time.Now()
		}
		size = progress.Size
		pause := options.SyncGrace
		if progress.Incomplete {
			pause *= lackingGraces
		}
		if progress.AllMissing {
			pause = max(pause, min(options.silence(), options.Timeout))
		}
		if time.Since(grown) >= max(pause, time.Millisecond) {
			return nil
		}
	}
	return errEndless
}
