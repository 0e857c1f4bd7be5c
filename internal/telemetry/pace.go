package telemetry

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	minBackoff = 500 * time.Millisecond
	maxBackoff = 30 * time.Second
	// steadyAfter is how long an attempt must last for the backoff to start over.
	steadyAfter = 20 * time.Second
)

// A Backoff paces the attempts at something that keeps failing.
type Backoff struct {
	// Max is the longest wait.
	Max time.Duration

	last  time.Duration
	ended time.Time
}

// Wait waits about twice as long as the time before, and reports whether ctx is still live.
func (b *Backoff) Wait(ctx context.Context) bool {
	if time.Since(b.ended) > steadyAfter {
		b.last = 0
	}
	b.last = max(min(2*b.last, b.Max), minBackoff)
	defer func() { b.ended = time.Now() }()
	return sleep(ctx, b.last/2+rand.N(b.last/2))
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// rpcsPerMinute stays under the 60 that SR Linux allows by default.
const rpcsPerMinute = 50

// An rpcBudget paces trial and error. RPCs that are known to work count against
// it but never wait.
type rpcBudget struct {
	mu sync.Mutex
	// began holds the times of the last RPCs; the oldest is at next.
	began [rpcsPerMinute]time.Time
	next  int
}

func (b *rpcBudget) note(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.began[b.next], b.next = now, (b.next+1)%len(b.began)
}

func (b *rpcBudget) wait(ctx context.Context) bool {
	b.mu.Lock()
	free := b.began[b.next].Add(time.Minute)
	b.mu.Unlock()
	return sleep(ctx, time.Until(free))
}
