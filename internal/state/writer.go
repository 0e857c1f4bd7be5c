package state

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

const (
	// slowCommit is how long anything waits for a commit. Past it the store counts as failing.
	slowCommit = 2 * time.Second
	// commitTimeout is when a commit is given up, if the store is able to.
	commitTimeout = 10 * time.Second
	// commitPause follows a commit, unless something waits for the next. retryPause
	// follows one that failed.
	commitPause = 200 * time.Millisecond
	retryPause  = time.Second
)

// A Writer commits changes to a store in the background. All that arrives during one
// commit goes into the next, and what could not be committed is kept until it can be.
// It is safe for concurrent use.
type Writer struct {
	store   Store
	log     *slog.Logger
	wake    chan struct{}
	closing chan struct{}
	running sync.WaitGroup

	mu sync.Mutex
	// committing is the batch that the store has now, and pending the next.
	committing, pending Batch
	// waiters are the functions that wait for pending.
	waiters []func()
	err     error
}

// NewWriter returns a writer that runs until it is closed.
func NewWriter(store Store, log *slog.Logger) *Writer {
	w := &Writer{store: store, log: log, wake: make(chan struct{}, 1), closing: make(chan struct{}), pending: Batch{}}
	w.running.Go(w.run)
	return w
}

// Write commits changes in one transaction, and never blocks. If then is not nil, it is
// called once they are committed, or as soon as the store is found to fail. Such calls
// come from one goroutine, in the order of the writes, and must not block.
func (w *Writer) Write(router string, changes Records, then func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(changes) > 0 {
		w.pending.add(router, changes)
	}
	if then != nil {
		w.waiters = append(w.waiters, then)
	}
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Flush waits until all earlier writes are committed, and otherwise says why they are not.
func (w *Writer) Flush(ctx context.Context) error {
	done := make(chan struct{})
	w.Write(Own, nil, func() { close(done) })
	select {
	case <-done:
		return w.Err()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Routers returns the names that have committed records.
func (w *Writer) Routers(ctx context.Context) ([]string, error) { return w.store.Routers(ctx) }

// Load returns a router's records as all earlier writes have left them, committed or not.
func (w *Writer) Load(ctx context.Context, router string) (Records, error) {
	uncommitted := Batch{}
	w.mu.Lock()
	uncommitted.add(router, w.committing[router])
	uncommitted.add(router, w.pending[router])
	w.mu.Unlock()
	records, err := w.store.Load(ctx, router)
	if err != nil {
		return nil, err
	}
	return apply(records, uncommitted[router]), nil
}

// Err says why the store is behind, or is nil if it is not.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

// Close makes a last attempt to commit what is pending. A failure is logged.
func (w *Writer) Close() {
	close(w.closing)
	w.running.Wait()
}

func (w *Writer) run() {
	for closing := false; !closing; {
		closing = w.awaitWork()
		w.commit()
	}
}

// awaitWork returns when the next commit is due. Its result is true if that is the last.
func (w *Writer) awaitWork() (closing bool) {
	failing, pause := w.Err() != nil, commitPause
	if failing {
		pause = retryPause
	}
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for paused := true; ; {
		if failing {
			w.releaseWaiters()
		}
		if changed, awaited := w.hasWork(); awaited && !failing || changed && !paused {
			return false
		}
		select {
		case <-w.wake:
		case <-timer.C:
			paused = false
		case <-w.closing:
			return true
		}
	}
}

func (w *Writer) hasWork() (changed, awaited bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.pending) > 0, len(w.waiters) > 0
}

// commit gives the store all that is pending, and returns when it has answered.
func (w *Writer) commit() {
	w.mu.Lock()
	batch, waiters, failing := w.pending, w.waiters, w.err != nil
	w.committing, w.pending, w.waiters = batch, Batch{}, nil
	w.mu.Unlock()
	if len(batch) == 0 {
		call(waiters)
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), commitTimeout)
	defer cancel()
	result := make(chan error, 1)
	go func() { result <- w.store.Commit(ctx, batch) }()
	if !failing {
		select {
		case err := <-result:
			w.finish(err)
			call(waiters)
			return
		case <-time.After(slowCommit):
			w.setErr(fmt.Errorf("a write has taken more than %v", slowCommit))
		}
	}
	// Nothing waits for a store that fails.
	call(waiters)
	for {
		w.releaseWaiters()
		select {
		case err := <-result:
			w.finish(err)
			return
		case <-w.wake:
		}
	}
}

// finish ends a commit. If it failed, its changes are pending again, under the newer ones.
func (w *Writer) finish(err error) {
	w.setErr(err)
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil {
		for router, changes := range w.pending {
			w.committing.add(router, changes)
		}
		w.pending = w.committing
	}
	w.committing = nil
}

// setErr logs a run of failures once.
func (w *Writer) setErr(err error) {
	w.mu.Lock()
	last := w.err
	w.err = err
	w.mu.Unlock()
	switch {
	case err != nil && last == nil:
		w.log.Error("state cannot be saved; polls and notifications carry on", "error", err)
	case err == nil && last != nil:
		w.log.Info("state is saved again")
	}
}

func (w *Writer) releaseWaiters() {
	w.mu.Lock()
	waiters := w.waiters
	w.waiters = nil
	w.mu.Unlock()
	call(waiters)
}

func call(waiters []func()) {
	for _, waiter := range waiters {
		waiter()
	}
}
