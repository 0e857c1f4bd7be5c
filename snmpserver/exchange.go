package snmpserver

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"runtime/debug"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/udp"
)

// A path is the socket and the addresses of a request, which its reply uses too.
type path struct {
	conn   *udp.Conn
	remote netip.AddrPort
	local  netip.Addr
	port   uint16
}

func (p path) endpoint() netip.AddrPort { return netip.AddrPortFrom(p.local, p.port) }

func (p path) datagram(data []byte) udp.Datagram {
	return udp.Datagram{Data: data, Remote: p.remote, Local: p.local}
}

// An exchange takes one message at a time from its bytes to those of its
// reply. It keeps its buffers from one to the next, and so allocates nothing.
// Methods that return bytes return the reply, or nil if there is none.
type exchange struct {
	server *Server

	// What is known of the request, in the order that it is found.
	from       path
	settings   *settings
	engine     *engine
	request    Request
	v3         v3Message
	pdu        pdu
	credential *credential

	envelope envelope
	out      []byte
	reader   reader
}

// serve appends the reply to a message to out, which must be empty. It may
// change message.
func (x *exchange) serve(out, message []byte, from path) []byte {
	s := x.server
	defer func() {
		if cause := recover(); cause != nil {
			s.notePanic(cause)
		}
		x.release()
	}()
	x.out, x.from, x.settings = out, from, s.settings.Load()
	if x.engine = x.settings.engineAt(from.endpoint()); x.engine == nil {
		return nil // A reload has just removed the endpoint.
	}
	s.count(inPkts)
	x.request = Request{Source: from.remote, Endpoint: x.engine.name, Engine: EngineInfo{
		ID:             x.engine.id,
		Boots:          x.engine.boots,
		Time:           s.EngineTime(),
		MaxMessageSize: int32(x.settings.sizeLimit(from.remote.Addr())),
	}, MaxReply: cmp.Or(x.settings.maxSize, defaultLoneSize)}

	datagram := ber.NewReader(message)
	r := datagram.Enter(ber.Sequence)
	switch version := r.Int32(math.MinInt32); {
	case !r.OK() || !datagram.Done():
		return x.drop(inASNParseErrs)
	case version == version1 || version == version2c:
		return x.serveCommunity(version, r)
	case version == version3 && len(x.settings.users) > 0:
		return x.serveV3(message, r)
	default:
		return x.drop(inBadVersions)
	}
}

// release lets go of what an idle worker would otherwise keep alive: old
// settings and, through handlers and cursors, whole tables.
func (x *exchange) release() {
	x.settings, x.engine, x.credential, x.v3.user = nil, nil, nil, nil
	x.reader.release()
}

func (x *exchange) drop(reason counter) []byte {
	x.server.count(reason)
	return nil
}

// serveCommand answers an authentic request, whose envelope is ready.
func (x *exchange) serveCommand() (message []byte) {
	defer func() {
		if cause := recover(); cause != nil {
			x.server.notePanic(cause)
			message = x.fail(GenErr, x.reader.index)
		}
	}()
	x.request.Overhead = x.envelope.overhead()
	if x.pdu.kind == setRequest {
		return x.set()
	}
	view, err := x.credential.handler.Open(&x.request)
	if err != nil {
		return x.refuseContext(err)
	}
	defer view.Close()
	limits := x.readLimits()
	answer, ok := x.reader.read(&x.pdu, limits, view)
	if x.reader.blocked {
		if deferring, ok := view.(DeferringView); ok {
			return x.deferRead(deferring.Defer(), limits)
		}
	}
	if !ok {
		return x.refuseContext(ErrUnavailableContext)
	}
	return x.answer(answer)
}

// readLimits also raises the envelope's limit for the reads that may exceed the usual one.
func (x *exchange) readLimits() readLimits {
	e := &x.envelope
	if x.pdu.kind == getBulkRequest {
		r := reply{kind: getResponse, requestID: x.pdu.requestID}
		room := e.room(&r)
		e.limit = x.request.MaxReply
		return readLimits{room: room, firstRoom: e.room(&r)}
	}
	if len(x.pdu.names) == 1 {
		e.limit = x.request.MaxReply
	}
	// This room only bounds the work. The exact size is checked by respond.
	return readLimits{isV1: e.version == version1, room: e.limit}
}

func (x *exchange) answer(r result) []byte {
	if r.status != NoError {
		return x.fail(r.status, r.index)
	}
	return x.respond(reply{kind: getResponse, requestID: x.pdu.requestID, list: r.list})
}

// refuseContext answers an error of Handler.Open (RFC 3413 §3.2).
func (x *exchange) refuseContext(err error) []byte {
	isV3, reason := x.envelope.version == version3, unavailableContexts
	switch {
	case errors.Is(err, ErrForbiddenContext) && isV3:
		return x.fail(AuthorizationError, 0)
	case errors.Is(err, ErrForbiddenContext):
		reason = inBadCommunityUses
	case errors.Is(err, ErrUnknownContext):
		reason = unknownContexts
	}
	if isV3 {
		return x.report(reason, x.v3.level)
	}
	return x.drop(reason)
}

// fail answers with an error status and the request's own bindings.
func (x *exchange) fail(status ErrorStatus, index int) []byte {
	return x.respond(x.envelope.failure(&x.pdu, status, index))
}

// respond seals r, or else tooBig, or else nothing (RFC 3416 §4.2.1).
func (x *exchange) respond(r reply) []byte {
	if !x.envelope.fits(&r, len(r.list)) {
		if r = x.envelope.failure(&x.pdu, TooBig, 0); !x.envelope.fits(&r, len(r.list)) {
			return x.drop(silentDrops)
		}
	}
	return x.envelope.seal(x.out, &r)
}

// A digest stands for all that a retransmission repeats.
type digest [sha256.Size]byte

// digest leaves out the head of SNMPv3, where msgID, the time and the salt are
// new each time.
func (x *exchange) digest() digest {
	head, p := x.envelope.head, &x.pdu
	if x.envelope.version == version3 {
		head = nil
	}
	return sha256.Sum256(append(fmt.Appendf(nil, "%v %v %x %q %x %d %d %d %d ", x.from.remote, x.from.endpoint(),
		head, x.credential.userName, x.request.Context, p.kind, p.requestID, p.nonRepeaters, p.maxRepetitions), p.list...))
}

// detach returns an exchange that can answer the request later, when x is
// already serving others.
func (x *exchange) detach() *exchange {
	m := &x.v3
	return &exchange{
		server: x.server, from: x.from, engine: x.engine, envelope: x.envelope.clone(),
		request: Request{Engine: x.request.Engine, MaxReply: x.request.MaxReply},
		v3:      v3Message{id: m.id, maxSize: m.maxSize, level: m.level, keys: m.keys, userName: []byte(x.credential.userName)},
		pdu:     pdu{kind: x.pdu.kind, requestID: x.pdu.requestID, list: slices.Clone(x.pdu.list)},
	}
}

// send sends the reply, if any, of a detached exchange. If it is lost, the
// manager asks again.
func (x *exchange) send(reply []byte) {
	if reply != nil {
		x.server.count(outPkts)
		_ = x.from.conn.SendOne(x.from.datagram(reply))
	}
}

// notePanic must be called by the deferred function that recovered.
func (s *Server) notePanic(cause any) {
	s.count(panics)
	if skipped, ok := s.panicLog.allow(s.now()); ok {
		s.log.Error("SNMP request panicked", "panic", fmt.Sprint(cause), "unlogged", skipped, "stack", string(debug.Stack()))
	}
}
