package snmpserver

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

// An envelope is all of a reply message but its PDU. It is made first, so that
// the room left for bindings is known to the byte. It is good for one message,
// because it holds a salt.
type envelope struct {
	version int32
	// limit is the size of the largest message that may be sent.
	limit int
	// head is encoded: the version, then the community, or msgGlobalData and
	// msgSecurityParameters.
	head []byte

	// The rest is for SNMPv3. scope is the encoded context engine and name.
	scope []byte
	level securityLevel
	keys  *usm.Keys
	// digestEnd is the place in head where the digest ends.
	digestEnd int
	iv        usm.IV
}

// reset starts a new envelope, reusing the buffers of the last one.
func (e *envelope) reset(version int32, limit int) {
	*e = envelope{version: version, limit: limit, head: ber.AppendInt(e.head[:0], int64(version)), scope: e.scope[:0]}
}

func (e *envelope) clone() envelope {
	c := *e
	c.head, c.scope = slices.Clone(e.head), slices.Clone(e.scope)
	return c
}

// contentSize returns the size of the message's content, if r's list had n bytes.
func (e *envelope) contentSize(r *reply, n int) int {
	size := ber.Size(r.contentSize(n))
	if e.version == version3 {
		size = ber.Size(len(e.scope) + size)
	}
	if e.level == authPriv {
		size = ber.Size(e.keys.Padded(size))
	}
	return len(e.head) + size
}

// overhead returns at least the size of any Response, less its list.
func (e *envelope) overhead() int {
	// These are five headers of four bytes, the request-id and error fields, and the padding of DES.
	const most = 5*4 + 6 + 3 + 3 + 7
	return len(e.head) + len(e.scope) + most
}

// fits reports whether r could be sent with a list of n bytes.
func (e *envelope) fits(r *reply, n int) bool {
	return ber.Size(e.contentSize(r, n)) <= e.limit
}

// room returns the size of the longest list that r can have, or less than 0.
func (e *envelope) room(r *reply) int {
	// Lengths only grow with the list, but the padding of DES may shrink.
	const maxPadding = 7
	n := e.limit - ber.Size(e.contentSize(r, 0)) + maxPadding
	for n >= 0 && !e.fits(r, n) {
		n--
	}
	return n
}

// seal appends the message that carries r.
func (e *envelope) seal(b []byte, r *reply) []byte {
	start := len(b)
	b = ber.AppendHeader(b, ber.Sequence, e.contentSize(r, len(r.list)))
	digestEnd := len(b) + e.digestEnd
	b = append(b, e.head...)
	if e.version != version3 {
		return r.append(b)
	}
	b = e.appendScopedPDU(b, r)
	if e.level != noAuthNoPriv {
		e.keys.Sign(b[start:], b[digestEnd-e.keys.DigestSize():digestEnd])
	}
	return b
}

func (e *envelope) appendScopedPDU(b []byte, r *reply) []byte {
	size := len(e.scope) + ber.Size(r.contentSize(len(r.list)))
	if e.level == authPriv {
		b = ber.AppendHeader(b, ber.OctetString, e.keys.Padded(ber.Size(size)))
	}
	start := len(b)
	b = r.append(append(ber.AppendHeader(b, ber.Sequence, size), e.scope...))
	if e.level == authPriv {
		for end := start + e.keys.Padded(len(b)-start); len(b) < end; {
			b = append(b, 0)
		}
		e.keys.Encrypt(b[start:], e.iv)
	}
	return b
}

// failure returns the Response that reports a status. It echoes the request's
// bindings, except for tooBig after SNMPv1 (RFC 3416 §4.2.1, RFC 1157 §4.1.2).
func (e *envelope) failure(request *pdu, status ErrorStatus, index int) reply {
	r := reply{kind: getResponse, requestID: request.requestID, status: status, index: index, list: request.list}
	switch {
	case e.version == version1:
		r.status = status.inV1()
	case status == TooBig:
		r.list = nil
	}
	return r
}
