package snmpserver

import (
	"context"
	"errors"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
)

// queryFormat numbers the encoding of queries and their answers, which may pass
// between different releases.
const queryFormat = 1

var (
	errBadQuery  = errors.New("malformed SNMP query")
	errBadAnswer = errors.New("malformed answer to an SNMP query")
)

// A Query is a request whose credential has been checked. It holds no secret.
// Its fields must not be changed.
type Query struct {
	Request
	// Names has the name of each binding.
	Names []OID
	// Successors says for each name how many of the instances that follow it are
	// asked for at most. It is nil for GET and SET.
	Successors []int

	encoded []byte
	pdu     pdu
	limits  readLimits
}

// Bytes returns the query as [Server.Answer] takes it.
func (q *Query) Bytes() []byte { return q.encoded }

// IsSet reports whether the query is a SET, which must not be sent a second time.
func (q *Query) IsSet() bool { return q.pdu.kind == setRequest }

// Read answers a query that is no SET from a view, which may block.
func (q *Query) Read(view View) (answer []byte, err error) {
	if q.IsSet() {
		return encodeAnswer(result{status: NotWritable, index: 1}, nil), nil
	}
	var r reader
	return q.read(&r, view)
}

func (q *Query) read(r *reader, view View) ([]byte, error) {
	result, ok := r.read(&q.pdu, q.limits, view)
	if !ok {
		return nil, ErrUnavailableContext
	}
	return encodeAnswer(result, nil), nil
}

// Answer answers the [Query.Bytes] of another server from h, on the caller's
// goroutine, which also runs any Deferred or Commit. It checks no credential, so
// the caller must trust the sender. The sender has logged a SET, and does not
// repeat one. The errors are those of Handler.Open, or say that query is malformed.
func (s *Server) Answer(ctx context.Context, h Handler, query []byte) (answer []byte, err error) {
	q, err := parseQuery(query)
	if err != nil {
		return nil, err
	}
	defer s.recoverAnswer(func(genErr result) { answer, err = encodeAnswer(genErr, nil), nil })
	if q.IsSet() {
		return q.set(ctx, h)
	}
	answer, deferred, err := q.readFrom(h, &s.readers)
	if deferred == nil {
		return answer, err
	}
	ctx, cancel := context.WithTimeout(ctx, deferredTimeout)
	defer cancel()
	return deferred(ctx, q)
}

// readFrom answers from memory, or returns the function that can answer.
func (q *Query) readFrom(h Handler, readers *sync.Pool) ([]byte, Deferred, error) {
	view, err := h.Open(&q.Request)
	if err != nil {
		return nil, nil, err
	}
	defer view.Close()
	r := readers.Get().(*reader)
	defer readers.Put(r)
	defer r.release()
	answer, err := q.read(r, view)
	if deferring, ok := view.(DeferringView); ok && r.blocked {
		return nil, deferring.Defer(), nil
	}
	return answer, nil, err
}

func (q *Query) set(ctx context.Context, h Handler) ([]byte, error) {
	commit, contextErr, err := q.prepare(h)
	if contextErr != nil {
		return nil, contextErr
	}
	otherwise := GenErr
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, setTimeout)
		defer cancel()
		otherwise, err = CommitFailed, commit(ctx)
	}
	return encodeAnswer(resultOf(err, otherwise, len(q.Names)), err), nil
}

func (q *Query) prepare(h Handler) (commit Commit, contextErr, err error) {
	view, contextErr := h.Open(&q.Request)
	if contextErr != nil {
		return nil, contextErr, nil
	}
	defer view.Close()
	commit, err = prepareIn(view, &q.pdu)
	return commit, nil, err
}

// query returns the request in memory of its own.
func (x *exchange) query(limits readLimits) *Query {
	req, p := &x.request, &x.pdu
	source, _ := req.Source.MarshalBinary() // It cannot fail.
	version := int32(version2c)
	if limits.isV1 {
		version = version1
	}
	b := ber.AppendInt(make([]byte, 0, 256+len(p.list)), queryFormat)
	for _, text := range [][]byte{source, []byte(req.Endpoint), req.Context, req.Engine.ID} {
		b = ber.Append(b, ber.OctetString, text)
	}
	for _, n := range []int32{
		req.Engine.Boots, req.Engine.Time, req.Engine.MaxMessageSize, int32(req.MaxReply), int32(req.Overhead),
		version, int32(max(limits.room, 0)), int32(max(limits.firstRoom, 0)),
	} {
		b = ber.AppendInt(b, int64(n))
	}
	b, start := ber.Begin(b, p.kind)
	for _, n := range []int32{p.requestID, p.nonRepeaters, p.maxRepetitions} {
		b = ber.AppendInt(b, int64(n))
	}
	q, err := parseQuery(ber.End(ber.Append(b, ber.Sequence, p.list), start))
	if err != nil {
		panic(err) // The PDU has been parsed once already.
	}
	return q
}

// parseQuery returns a query that refers to b.
func parseQuery(b []byte) (*Query, error) {
	q, r := &Query{encoded: b}, ber.NewReader(b)
	format := r.Int32(0)
	err := q.Source.UnmarshalBinary(r.Element(ber.OctetString))
	q.Endpoint, q.Context = string(r.Element(ber.OctetString)), r.Element(ber.OctetString)
	q.Engine = EngineInfo{ID: r.Element(ber.OctetString), Boots: r.Int32(0), Time: r.Int32(0), MaxMessageSize: r.Int32(0)}
	size := func() int { return min(int(r.Int32(0)), maxMessageSize) }
	q.MaxReply, q.Overhead = size(), size()
	version := r.Int32(0)
	q.limits = readLimits{isV1: version == version1, room: size(), firstRoom: size()}
	kind, content := r.Any()
	if format != queryFormat || err != nil || !r.Done() || !q.pdu.parse(kind, content, version) || !q.pdu.isCommand() {
		return nil, errBadQuery
	}
	q.Names, q.Successors = q.pdu.names, q.pdu.successors()
	return q, nil
}

// successors returns the value of Query.Successors.
func (p *pdu) successors() []int {
	if p.kind != getNextRequest && p.kind != getBulkRequest {
		return nil
	}
	counts := make([]int, len(p.names))
	for i := range counts {
		if counts[i] = 1; p.kind == getBulkRequest && i >= int(p.nonRepeaters) {
			counts[i] = max(int(p.maxRepetitions), 0)
		}
	}
	return counts
}

// encodeAnswer includes the cause of a SET's failure, for the audit log.
func encodeAnswer(r result, cause error) []byte {
	b := ber.AppendInt(make([]byte, 0, 16+len(r.list)), int64(r.status))
	b = ber.Append(ber.AppendInt(b, int64(r.index)), ber.Sequence, r.list)
	var text []byte
	if cause != nil {
		text = []byte(cause.Error())
	}
	return ber.Append(b, ber.OctetString, text)
}

func (q *Query) parseAnswer(b []byte) (_ result, cause string, err error) {
	r := ber.NewReader(b)
	status, index := r.Int32(0), int(r.Int32(0))
	list, text := r.Element(ber.Sequence), r.Element(ber.OctetString)
	if !r.Done() || status > int32(InconsistentName) {
		return result{}, "", errBadAnswer
	}
	return result{status: ErrorStatus(status), index: min(index, len(q.Names)), list: list}, string(text), nil
}
