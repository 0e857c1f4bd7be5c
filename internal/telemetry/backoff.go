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
	// backoffResetAfter is how long an attempt must last for the backoff to start over.
	backoffResetAfter = 20 * time.Second
)

// A Backoff spaces out the attempts at something that keeps failing.
type Backoff struct {
	// Max is the longest wait.
	Max time.Duration

	last  time.Duration
	ended time.Time
}

// Wait waits about twice as long as the time before, and reports whether ctx is still live.
func (b *Backoff) Wait(ctx context.Context) bool {
	if time.Since(b.ended) > backoffResetAfter {
		b.last = 0
	}
	b.last = max(min(2*b.last, b.Max), minBackoff)
	defer func() { b.ended = time.Now() }()
	return sleep(ctx, b.last/2+rand.N(b.last/2))
}

// skipToMax makes the next wait the longest.
func (b *Backoff) skipToMax() { b.last, b.ended = b.Max, time.Now() }

// sleep waits for d, and reports whether ctx is still live.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// SR Linux allows 60 RPCs a minute by default, which a pair of gateways must share.
const (
	rpcsPerMinute = 50
	// slowRPCInterval makes 24 RPCs a minute.
	slowRPCInterval = 2500 * time.Millisecond
)

// An rpcBudget limits the rate of trial and error. Every RPC is added to it, but
// only those of a search or of tryGroup wait for it.
type rpcBudget struct {
	mu sync.Mutex
	// began holds the times of the last RPCs; the oldest is at next.
	began [rpcsPerMinute]time.Time
	next  int
}

func (b *rpcBudget) add(now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.began[b.next], b.next = now, (b.next+1)%len(b.began)
}

// ago returns the time of the nth last RPC.
func (b *rpcBudget) ago(n int) time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.began[(b.next+len(b.began)-n)%len(b.began)]
}

// wait waits until an attempt fits the budget, and reports whether ctx is still live. An
// attempt may be two RPCs, since a router that ignores the first is asked if it is alive.
func (b *rpcBudget) wait(ctx context.Context) bool {
	return sleep(ctx, time.Until(b.ago(rpcsPerMinute-1).Add(time.Minute)))
}

// waitSlow is like wait, for one RPC in each slowRPCInterval.
func (b *rpcBudget) waitSlow(ctx context.Context) bool {
	return sleep(ctx, max(time.Until(b.ago(1).Add(slowRPCInterval)), time.Until(b.ago(2).Add(2*slowRPCInterval))))
}
