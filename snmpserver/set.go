package snmpserver

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"
)

// setTimeout is how long a Commit may take.
const setTimeout = 10 * time.Second

var (
	errReadOnly = errors.New("the credential may not write")
	errPanicked = errors.New("the handler panicked")
)

// set serves SET (RFC 3416 §4.2.5). A refusal is answered here; an accepted
// SET is answered by the goroutine that commits it.
func (x *exchange) set() []byte {
	s := x.server
	key, replyTarget := x.setKey(), x.replyTarget()
	if result, done, known := s.sets.rejoin(key, replyTarget, s.now()); done {
		return x.fail(result.status, result.index)
	} else if known {
		return nil
	}

	bindings, malformed := x.pdu.bindings()
	record := x.describeSet(bindings)
	commit, contextErr, err := x.prepare(bindings, malformed)
	if contextErr != nil {
		s.audit.refused(record, contextErr)
		return x.refuseContext(contextErr)
	}
	if err == nil {
		err = s.sets.start(key, replyTarget, func(ctx context.Context) { s.commit(ctx, commit, key, record) })
	}
	if err == nil {
		return nil
	}
	s.audit.refused(record, err)
	if errors.Is(err, errTooManySets) {
		s.count(shed)
	}
	if errors.Is(err, errReadOnly) && x.envelope.version != version3 {
		s.count(inBadCommunityUses)
	}
	result := resultOf(err, GenErr, len(bindings))
	return x.fail(result.status, result.index)
}

// prepare makes every check that comes before a change. contextErr is an error
// of Handler.Open, and err any other refusal.
func (x *exchange) prepare(bindings []VarBind, malformed *SetError) (commit Commit, contextErr, err error) {
	defer x.server.recoverInto(&err)
	view, contextErr := x.credential.handler.Open(&x.request)
	if contextErr != nil {
		return nil, contextErr, nil
	}
	defer view.Close()
	writable, isWritable := view.(WritableView)
	largest := x.envelope.failure(&x.pdu, GenErr, len(bindings))
	switch {
	case !x.envelope.fits(&largest, len(largest.list)):
		return nil, nil, &SetError{Status: TooBig}
	case !x.credential.write:
		return nil, nil, &SetError{Status: NoAccess, Index: 1, Cause: errReadOnly}
	case !isWritable:
		return nil, nil, &SetError{Status: NotWritable, Index: 1}
	case malformed != nil:
		return nil, nil, malformed
	}
	commit, err = writable.Prepare(bindings)
	return commit, nil, err
}

// commit applies a SET, and answers its latest transmission.
func (s *Server) commit(ctx context.Context, commit Commit, key setKey, record setRecord) {
	ctx, cancel := context.WithTimeout(ctx, setTimeout)
	defer cancel()
	err := func() (err error) {
		defer s.recoverInto(&err)
		return commit(ctx)
	}()
	result := resultOf(err, CommitFailed, record.count)
	s.audit.committed(record, result.status, err)

	replyTarget := s.sets.finish(key, result, s.now())
	r := replyTarget.envelope.failure(&replyTarget.pdu, result.status, result.index)
	if !replyTarget.envelope.fits(&r, len(r.list)) {
		s.count(silentDrops) // A retransmission lowered msgMaxSize.
		return
	}
	s.count(outPkts)
	// If this is lost the manager asks again, and the table has the answer.
	_ = replyTarget.from.conn.SendOne(replyTarget.from.datagram(replyTarget.envelope.seal(nil, &r)))
}

// recoverInto, when deferred, turns a panic into genErr.
func (s *Server) recoverInto(err *error) {
	if cause := recover(); cause != nil {
		s.notePanic(cause)
		*err = &SetError{Status: GenErr, Cause: errPanicked}
	}
}

// A setResult is the error fields of the answer to a SET.
type setResult struct {
	status ErrorStatus
	index  int
}

// resultOf turns an error into a result. The status of an error is never noError, and
// the index is never that of a binding which the request lacks.
func resultOf(err error, otherwise ErrorStatus, bindings int) setResult {
	var setErr *SetError
	switch {
	case err == nil:
		return setResult{}
	case !errors.As(err, &setErr) || setErr.Status == NoError || setErr.Status > InconsistentName:
		return setResult{status: otherwise}
	case setErr.Status == UndoFailed || setErr.Status == TooBig:
		return setResult{status: setErr.Status}
	}
	return setResult{status: setErr.Status, index: min(max(setErr.Index, 0), bindings)}
}

// setKey digests all that a retransmission repeats. In SNMPv3 that leaves out
// the head, where msgID, the time and the salt are new each time.
func (x *exchange) setKey() setKey {
	head := x.envelope.head
	if x.envelope.version == version3 {
		head = nil
	}
	return sha256.Sum256(fmt.Appendf(nil, "%v %v %x %q %x %d %x", x.from.remote, x.from.endpoint(),
		head, x.credential.userName, x.request.Context, x.pdu.requestID, x.pdu.list))
}

// A replyTarget holds what is needed to answer a SET later, when its exchange is
// already serving other requests.
type replyTarget struct {
	from     path
	envelope envelope
	pdu      pdu
}

func (x *exchange) replyTarget() *replyTarget {
	return &replyTarget{x.from, x.envelope.clone(), pdu{requestID: x.pdu.requestID, list: slices.Clone(x.pdu.list)}}
}
