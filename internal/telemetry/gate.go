package telemetry

import (
	"context"
	"sync"
	"time"
)

// maxTurn is how long one connection may take up room in a Gate, so that routers which are
// slow or hang cannot keep the others out.
const maxTurn = time.Second

// A Gate limits how many sessions are between their TCP connection and their first data. If
// thousands start at once they all get so little CPU that their timeouts expire, and they
// begin to search for another variant. A nil Gate has no limit.
type Gate chan struct{}

// NewGate returns a gate for a number of sessions at a time.
func NewGate(sessions int) Gate { return make(Gate, sessions) }

// enter waits for room, or until ctx ends. leave may be called any number of times.
func (g Gate) enter(ctx context.Context) (leave func()) {
	if g == nil {
		return func() {}
	}
	select {
	case g <- struct{}{}:
	case <-ctx.Done():
		return func() {}
	}
	var once sync.Once
	release := func() { once.Do(func() { <-g }) }
	timer := time.AfterFunc(maxTurn, release)
	return func() {
		timer.Stop()
		release()
	}
}
