package snmpserver

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// maxDeferredReads is how many reads may wait at once. More are shed.
	maxDeferredReads = 4096
	// deferredTimeout is how long each may take. By then managers have given up.
	deferredTimeout = 10 * time.Second
)

// A DeferringView is a View that can ask another host for what it gives as
// [Unavailable]. If it is no WritableView, it is asked about SETs too, once the
// credential's right to write has been checked.
type DeferringView interface {
	View
	// Defer is called when the view alone cannot answer a request. It must not
	// block. The function is not called if the request is a retransmission of
	// one that is waiting, or if 4096 reads are.
	Defer() Deferred
}

// A Deferred answers a request on a goroutine of its own, after its view is
// closed, and must return when ctx ends, which is within ten seconds. It gets
// the answer from [Query.Read] or [Server.Answer]. An error counts as one of
// Handler.Open.
type Deferred func(ctx context.Context, q *Query) (answer []byte, err error)

// deferRead starts a read that is answered later, by its own goroutine.
func (x *exchange) deferRead(deferred Deferred, limits readLimits) []byte {
	if len(x.pdu.list) > x.envelope.limit {
		return x.fail(TooBig, 0) // This bounds the memory of the reads that wait.
	}
	s, key, q := x.server, x.digest(), x.query(limits)
	started := s.reads.start(key, x.detach(), func(ctx context.Context) {
		answer, err := s.await(ctx, deferred, q)
		latest := s.reads.finish(key)
		if err != nil {
			latest.send(latest.refuseContext(err))
			return
		}
		latest.send(latest.answer(answer))
	})
	if !started {
		return x.drop(shed)
	}
	return nil
}

// await runs a deferred read.
func (s *Server) await(ctx context.Context, deferred Deferred, q *Query) (r result, err error) {
	ctx, cancel := context.WithTimeout(ctx, deferredTimeout)
	defer cancel()
	defer s.recoverAnswer(func(genErr result) { r, err = genErr, nil })
	answer, err := deferred(ctx, q)
	if err != nil {
		return result{}, err
	}
	r, _, err = q.parseAnswer(answer)
	return r, err
}

// recoverAnswer, when deferred, answers a panic with genErr.
func (s *Server) recoverAnswer(answer func(result)) {
	if cause := recover(); cause != nil {
		s.notePanic(cause)
		answer(result{status: GenErr})
	}
}

// deferSet returns the Commit of a SET that another host validates and applies.
func deferSet(deferred Deferred, q *Query) Commit {
	return func(ctx context.Context) error {
		answer, err := deferred(ctx, q)
		if errors.Is(err, ErrUnknownContext) || errors.Is(err, ErrUnavailableContext) || errors.Is(err, ErrForbiddenContext) {
			return &SetError{Status: ResourceUnavailable, Cause: err}
		} else if err != nil {
			return err
		}
		r, cause, err := q.parseAnswer(answer)
		if err != nil || r.status == NoError {
			return err
		}
		return &SetError{Status: r.status, Index: r.index, Cause: errors.New(cause)}
	}
}

// A readTable runs the deferred reads, each once however often it is sent.
type readTable struct {
	ctx        context.Context
	cancel     context.CancelFunc
	goroutines sync.WaitGroup

	mu      sync.Mutex
	waiting map[digest]*exchange // the latest transmission of each
}

func newReadTable() *readTable {
	t := &readTable{waiting: map[digest]*exchange{}}
	t.ctx, t.cancel = context.WithCancel(context.Background())
	return t
}

// start runs read, which must call finish, unless an earlier transmission is
// waiting. It returns false if there is no room.
func (t *readTable) start(key digest, x *exchange, read func(context.Context)) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.waiting[key] == nil {
		if len(t.waiting) >= maxDeferredReads || t.ctx.Err() != nil {
			return false
		}
		t.goroutines.Go(func() { read(t.ctx) })
	}
	t.waiting[key] = x
	return true
}

// finish returns the transmission to answer.
func (t *readTable) finish(key digest) *exchange {
	t.mu.Lock()
	defer t.mu.Unlock()
	x := t.waiting[key]
	delete(t.waiting, key)
	return x
}

// close cancels the reads, waits for them, and refuses any more.
func (t *readTable) close() {
	t.mu.Lock()
	t.cancel()
	t.mu.Unlock()
	t.goroutines.Wait()
}
