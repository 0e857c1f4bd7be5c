package snmpserver

import (
	"bytes"
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

const (
	// timeWindow is how far a message's time may be from ours, in seconds
	// (RFC 3414 §2.2.3).
	timeWindow = 150
	// localEngineID names whichever engine receives it (RFC 5343 §3.1).
	localEngineID = "\x80\x00\x00\x00\x06"
)

// serveV3 serves SNMPv3 (RFC 3412 §7.2). r is past the version of message.
func (x *exchange) serveV3(message []byte, r ber.Reader) []byte {
	m := &x.v3
	x.pdu.kind, x.pdu.requestID = 0, 0
	switch {
	case !x.settings.v3Sources.admits(x.from.remote.Addr()):
		return x.drop(sourcesRefused)
	case !m.parse(r):
		return x.drop(inASNParseErrs)
	case m.model != modelUSM:
		return x.drop(unknownSecurityModels)
	case m.level == noAuthPriv:
		return x.drop(invalidMsgs)
	case !m.parseUSM():
		return x.drop(inASNParseErrs)
	// A PDU in the clear is read first, since a Report depends on it.
	case m.level != authPriv && (m.dataTag != ber.Sequence || !x.parseScopedPDU(m.data)):
		return x.drop(inASNParseErrs)
	}
	switch reason, ok := x.authenticate(message); {
	case ok:
		return x.serveScopedPDU()
	case reason == sourcesRefused:
		return x.drop(reason)
	case reason == notInTimeWindows:
		// It is authenticated, so that the manager may trust our clock.
		return x.report(reason, authNoPriv)
	default:
		return x.report(reason, noAuthNoPriv)
	}
}

// authenticate makes the checks of RFC 3414 §3.2, steps 3 to 8, in order.
func (x *exchange) authenticate(message []byte) (reason counter, ok bool) {
	m := &x.v3
	if !bytes.Equal(m.engineID, x.engine.id) {
		return unknownEngineIDs, false // This is also how discovery is answered.
	}
	if m.user = x.settings.users[string(m.userName)]; m.user == nil {
		return unknownUserNames, false
	}
	m.keys = x.engine.keys[m.user.index]
	switch {
	case !m.user.allow.admits(x.from.remote.Addr()):
		return sourcesRefused, false
	case m.level > m.user.level:
		return unsupportedSecLevels, false
	case m.level == noAuthNoPriv:
		return 0, true
	case !m.keys.Verify(message, m.digest):
		return wrongDigests, false
	case !x.isTimely():
		return notInTimeWindows, false
	case m.level == authPriv && !x.decrypt():
		return decryptionErrors, false
	}
	return 0, true
}

func (x *exchange) isTimely() bool {
	engine := &x.request.Engine
	skew := int64(x.v3.time) - int64(engine.Time)
	// Boots latches at its maximum, and then nothing is timely (RFC 3414 §2.2.2).
	return x.v3.boots == engine.Boots && engine.Boots != math.MaxInt32 && max(skew, -skew) <= timeWindow
}

// decrypt also fails if the result is no ScopedPDU. The sender is authentic,
// so that means a wrong privacy key, and a Report tells more than a timeout.
func (x *exchange) decrypt() bool {
	m := &x.v3
	if m.dataTag != ber.OctetString || len(m.salt) != len(usm.Salt{}) ||
		!m.keys.Decrypt(m.data, usm.IV{Boots: m.boots, Time: m.time, Salt: usm.Salt(m.salt)}) {
		return false
	}
	plain := ber.NewReader(m.data) // Padding may follow the element.
	if !x.parseScopedPDU(plain.Element(ber.Sequence)) {
		x.pdu.kind, x.pdu.requestID = 0, 0
		return false
	}
	return true
}

// serveScopedPDU serves a message that USM has accepted.
func (x *exchange) serveScopedPDU() []byte {
	m := &x.v3
	if !x.pdu.isCommand() || !x.servesContextEngine(m.contextEngineID) {
		return x.report(unknownPDUHandlers, m.level)
	}
	x.credential = &m.user.credential
	x.addressV3(m.level, m.contextEngineID, x.request.Context)
	if m.level == m.user.level {
		return x.serveCommand()
	}
	// USM takes any level that the user has keys for; refusing a lower one is
	// up to us (RFC 3413 §3.2). Whoever knows the name can get this far.
	if x.pdu.kind == setRequest {
		bindings, _ := x.pdu.bindings()
		x.server.audit.refused(x.describeSet(bindings), &SetError{Status: AuthorizationError})
	}
	if !x.mayReport() {
		return nil
	}
	return x.fail(AuthorizationError, 0)
}

// servesContextEngine accepts an empty ID as ours, since some managers leave it empty.
func (x *exchange) servesContextEngine(id []byte) bool {
	return bytes.Equal(id, x.engine.id) || len(id) == 0 || string(id) == localEngineID
}

// report counts a refusal, and tells the sender if a Report is due: by the PDU
// if it could be read, and otherwise by the flag (RFC 3412 §6.4, §7.1).
func (x *exchange) report(reason counter, level securityLevel) []byte {
	value := Counter32(uint32(x.server.count(reason)))
	due := x.v3.reportable
	if x.pdu.kind != 0 {
		due = x.pdu.isConfirmed()
	}
	// Anyone can cause these without a key, the second by replaying a message.
	limited := level == noAuthNoPriv || reason == notInTimeWindows
	if !due || limited && !x.mayReport() {
		return nil
	}
	var name [11]uint32
	x.reader.list = appendBinding(x.reader.list[:0], reason.appendName(name[:0]), &value)
	x.addressV3(level, x.engine.id, nil)
	// With no context name, a Report always fits in the smallest message.
	return x.envelope.seal(x.out, &reply{kind: reportPDU, requestID: x.pdu.requestID, list: x.reader.list})
}

func (x *exchange) mayReport() bool {
	if x.server.reports.allow(x.from.remote.Addr(), x.server.now()) {
		return true
	}
	x.server.count(reportsLimited)
	return false
}
