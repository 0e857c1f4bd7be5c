package snmpserver

import (
	"context"
	"crypto/sha256"
	"errors"
	"sync"
	"time"
)

const (
	// maxRunningSets is how many Commits may run at once.
	maxRunningSets = 64
	// setRetention is how long an answer is kept for retransmissions. It outlasts
	// the retries of any usual manager.
	setRetention = 2 * time.Minute
	// maxKnownSets is how many SETs may be running or remembered. More are
	// refused, since to forget one early could apply it twice.
	maxKnownSets = 16384
)

var errTooManySets = errors.New("too many SETs")

type setKey [sha256.Size]byte

// A setTable runs the Commits, and makes sure that each runs once however
// often its request is sent.
type setTable struct {
	ctx        context.Context
	cancel     context.CancelFunc
	goroutines sync.WaitGroup

	mu       sync.Mutex
	running  map[setKey]*replyTarget // the latest transmission of each
	finished map[setKey]setResult
	expiries []setExpiry // when each entry of finished expires, the soonest first
}

type setExpiry struct {
	key setKey
	at  time.Time
}

func newSetTable() *setTable {
	t := &setTable{running: map[setKey]*replyTarget{}, finished: map[setKey]setResult{}}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	return t
}

// rejoin looks for an earlier transmission. If that is still running, its
// answer will go to a, as a manager may accept only its latest msgID.
func (t *setTable) rejoin(key setKey, a *replyTarget, now time.Time) (result setResult, done, known bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for len(t.expiries) > 0 && now.After(t.expiries[0].at) {
		delete(t.finished, t.expiries[0].key)
		t.expiries = t.expiries[1:]
	}
	if t.running[key] != nil {
		t.running[key] = a
		return setResult{}, false, true
	}
	result, done = t.finished[key]
	return result, done, done
}

// start runs commit, which must call finish. It does nothing if another worker
// has started the same SET since rejoin.
func (t *setTable) start(key setKey, a *replyTarget, commit func(context.Context)) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, done := t.finished[key]; done || t.running[key] != nil {
		return nil
	}
	if err := t.ctx.Err(); err != nil {
		return &SetError{Status: ResourceUnavailable, Cause: err}
	}
	if len(t.running) >= maxRunningSets || len(t.running)+len(t.finished) >= maxKnownSets {
		return &SetError{Status: ResourceUnavailable, Cause: errTooManySets}
	}
	t.running[key] = a
	t.goroutines.Go(func() { commit(t.ctx) })
	return nil
}

// finish records the result of a SET, and returns whom to answer.
func (t *setTable) finish(key setKey, result setResult, now time.Time) *replyTarget {
	t.mu.Lock()
	defer t.mu.Unlock()
	a := t.running[key]
	delete(t.running, key)
	t.finished[key] = result
	t.expiries = append(t.expiries, setExpiry{key, now.Add(setRetention)})
	return a
}

// close cancels the Commits, waits for them, and refuses any more.
func (t *setTable) close() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.goroutines.Wait()
}
