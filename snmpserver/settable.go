package snmpserver

import (
	"context"
	"errors"
	"net/netip"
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

// A setKey is what a manager matches an answer by. Some managers give all their
// requests one request-id, so only the latest SET with a key can be retransmitted.
type setKey struct {
	source, endpoint netip.AddrPort
	requestID        int32
}

// A knownSet is a SET that is running or remembered.
type knownSet struct {
	key    setKey
	digest digest
	// latest is the transmission to answer, since a manager may accept only its
	// latest msgID. It is nil once the SET has a result.
	latest  *exchange
	result  result
	expires time.Time
}

// A setTable runs the Commits, and makes sure that each runs once however
// often its request is sent.
type setTable struct {
	ctx        context.Context
	cancel     context.CancelFunc
	goroutines sync.WaitGroup

	mu       sync.Mutex
	latest   map[setKey]*knownSet
	running  int
	finished []*knownSet // the first to expire comes first
}

func newSetTable() *setTable {
	t := &setTable{latest: map[setKey]*knownSet{}}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	return t
}

// rejoin looks for an earlier transmission of set.
func (t *setTable) rejoin(set *knownSet, now time.Time) (_ result, done, known bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expire(now)
	switch earlier := t.latest[set.key]; {
	case earlier == nil || earlier.digest != set.digest:
		delete(t.latest, set.key)
		return result{}, false, false
	case earlier.latest != nil:
		earlier.latest = set.latest
		return result{}, false, true
	default:
		return earlier.result, true, true
	}
}

func (t *setTable) expire(now time.Time) {
	for len(t.finished) > 0 && now.After(t.finished[0].expires) {
		if set := t.finished[0]; t.latest[set.key] == set {
			delete(t.latest, set.key)
		}
		t.finished = t.finished[1:]
	}
}

// start runs commit, which must call finish. It does nothing if another worker
// has started the same SET since rejoin.
func (t *setTable) start(set *knownSet, commit func(context.Context)) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if earlier := t.latest[set.key]; earlier != nil && earlier.digest == set.digest {
		return nil
	}
	if err := t.ctx.Err(); err != nil {
		return &SetError{Status: ResourceUnavailable, Cause: err}
	}
	if t.running >= maxRunningSets || t.running+len(t.finished) >= maxKnownSets {
		return &SetError{Status: ResourceUnavailable, Cause: errTooManySets}
	}
	t.latest[set.key] = set
	t.running++
	t.goroutines.Go(func() { commit(t.ctx) })
	return nil
}

// finish records the result of a SET, and returns the transmission to answer.
func (t *setTable) finish(set *knownSet, r result, now time.Time) *exchange {
	t.mu.Lock()
	defer t.mu.Unlock()
	latest := set.latest
	set.latest, set.result, set.expires = nil, r, now.Add(setRetention)
	t.running--
	t.finished = append(t.finished, set)
	return latest
}

// close cancels the Commits, waits for them, and refuses any more.
func (t *setTable) close() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.goroutines.Wait()
}
