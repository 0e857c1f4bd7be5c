package snmpserver

import (
	"context"
	"errors"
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
	set := &knownSet{key: setKey{x.from.remote, x.from.endpoint(), x.pdu.requestID}, digest: x.digest(), latest: x.detach()}
	if result, done, known := s.sets.rejoin(set, s.now()); done {
		return x.fail(result.status, result.index)
	} else if known {
		return nil
	}

	bindings, _ := x.pdu.bindings()
	record := x.describeSet(bindings)
	commit, contextErr, err := x.prepare()
	if contextErr != nil {
		s.audit.refused(record, contextErr)
		return x.refuseContext(contextErr)
	}
	if err == nil {
		err = s.sets.start(set, func(ctx context.Context) { s.commit(ctx, commit, set, record) })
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
func (x *exchange) prepare() (commit Commit, contextErr, err error) {
	defer x.server.recoverInto(&err)
	view, contextErr := x.credential.handler.Open(&x.request)
	if contextErr != nil {
		return nil, contextErr, nil
	}
	defer view.Close()
	_, isWritable := view.(WritableView)
	deferring, isDeferring := view.(DeferringView)
	largest := x.envelope.failure(&x.pdu, GenErr, len(x.pdu.names))
	switch {
	case !x.envelope.fits(&largest, len(largest.list)):
		return nil, nil, &SetError{Status: TooBig}
	case !x.credential.write:
		return nil, nil, &SetError{Status: NoAccess, Index: 1, Cause: errReadOnly}
	case isDeferring && !isWritable:
		return deferSet(deferring.Defer(), x.query(readLimits{})), nil, nil
	}
	commit, err = prepareIn(view, &x.pdu)
	return commit, nil, err
}

func prepareIn(view View, p *pdu) (Commit, error) {
	writable, ok := view.(WritableView)
	if !ok {
		return nil, &SetError{Status: NotWritable, Index: 1}
	}
	bindings, malformed := p.bindings()
	if malformed != nil {
		return nil, malformed
	}
	return writable.Prepare(bindings)
}

// commit applies a SET, and answers its latest transmission.
func (s *Server) commit(ctx context.Context, commit Commit, set *knownSet, record setRecord) {
	ctx, cancel := context.WithTimeout(ctx, setTimeout)
	defer cancel()
	err := func() (err error) {
		defer s.recoverInto(&err)
		return commit(ctx)
	}()
	result := resultOf(err, CommitFailed, record.count)
	s.audit.committed(record, result.status, err)

	x := s.sets.finish(set, result, s.now())
	r := x.envelope.failure(&x.pdu, result.status, result.index)
	if !x.envelope.fits(&r, len(r.list)) {
		s.count(silentDrops) // A retransmission lowered msgMaxSize.
		return
	}
	x.send(x.envelope.seal(nil, &r))
}

// recoverInto, when deferred, turns a panic into genErr.
func (s *Server) recoverInto(err *error) {
	if cause := recover(); cause != nil {
		s.notePanic(cause)
		*err = &SetError{Status: GenErr, Cause: errPanicked}
	}
}

// resultOf turns an error into a result. The status of an error is never noError, and
// the index is never that of a binding which the request lacks.
func resultOf(err error, otherwise ErrorStatus, bindings int) result {
	var setErr *SetError
	switch {
	case err == nil:
		return result{}
	case !errors.As(err, &setErr) || setErr.Status == NoError || setErr.Status > InconsistentName:
		return result{status: otherwise}
	case setErr.Status == UndoFailed || setErr.Status == TooBig:
		return result{status: setErr.Status}
	}
	return result{status: setErr.Status, index: min(max(setErr.Index, 0), bindings)}
}
