package snmpserver

import (
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

// A securityLevel is the low two bits of msgFlags (RFC 3412 §6.4).
type securityLevel byte

const (
	noAuthNoPriv securityLevel = 0
	authNoPriv   securityLevel = 1
	noAuthPriv   securityLevel = 2 // not valid
	authPriv     securityLevel = 3
)

const (
	reportableFlag = 0x04
	// modelUSM is the one security model that we have (RFC 3411 §5).
	modelUSM = 3
)

// A v3Message is an SNMPv3 message as it was received.
type v3Message struct {
	// RFC 3412 §6.
	id, maxSize, model int32
	level              securityLevel
	reportable         bool
	securityParameters []byte
	dataTag            byte
	data               []byte
	contextEngineID    []byte

	// RFC 3414 §2.4.
	engineID, userName []byte
	boots, time        int32
	digest, salt       []byte

	// The user and its keys at the engine that was asked, once it is found.
	user *user
	keys *usm.Keys
}

// parse reads all that follows the version, as far as every security model has it.
func (m *v3Message) parse(r ber.Reader) bool {
	*m = v3Message{}
	global := r.Enter(ber.Sequence)
	m.id = global.Int32(0)
	m.maxSize = global.Int32(minMessageSize)
	flags := global.Element(ber.OctetString)
	m.model = global.Int32(1)
	m.securityParameters = r.Element(ber.OctetString)
	m.dataTag, m.data = r.Any()
	if !global.Done() || !r.Done() || len(flags) != 1 {
		return false
	}
	m.level, m.reportable = securityLevel(flags[0])&authPriv, flags[0]&reportableFlag != 0
	return true
}

func (m *v3Message) parseUSM() bool {
	parameters := ber.NewReader(m.securityParameters)
	r := parameters.Enter(ber.Sequence)
	m.engineID = r.Element(ber.OctetString)
	m.boots = r.Int32(0)
	m.time = r.Int32(0)
	m.userName = r.Element(ber.OctetString)
	m.digest = r.Element(ber.OctetString)
	m.salt = r.Element(ber.OctetString)
	return r.Done() && parameters.Done() && len(m.userName) <= maxUserName
}

// parseScopedPDU reads the content of a ScopedPDU.
func (x *exchange) parseScopedPDU(content []byte) bool {
	r := ber.NewReader(content)
	x.v3.contextEngineID = r.Element(ber.OctetString)
	x.request.Context = r.Element(ber.OctetString)
	kind, pdu := r.Any()
	return r.Done() && x.pdu.parse(kind, pdu, version3)
}

// addressV3 makes the envelope of a reply at the given level (RFC 3412 §7.1).
func (x *exchange) addressV3(level securityLevel, contextEngineID, contextName []byte) {
	e, engine := &x.envelope, &x.request.Engine
	e.reset(version3, int(min(engine.MaxMessageSize, x.v3.maxSize)))
	x.request.MaxReply = min(x.request.MaxReply, int(x.v3.maxSize))
	e.level, e.keys = level, x.v3.keys
	e.scope = ber.Append(ber.Append(e.scope, ber.OctetString, contextEngineID), ber.OctetString, contextName)

	b, global := ber.Begin(e.head, ber.Sequence)
	b = ber.AppendInt(b, int64(x.v3.id))
	b = ber.AppendInt(b, int64(engine.MaxMessageSize))
	b = append(b, ber.OctetString, 1, byte(level))
	b = ber.End(ber.AppendInt(b, modelUSM), global)

	var blank [usm.MaxDigestSize]byte
	var digest, salt []byte
	if level != noAuthNoPriv {
		digest = blank[:e.keys.DigestSize()]
	}
	if level == authPriv {
		e.iv = usm.IV{Boots: engine.Boots, Time: engine.Time, Salt: e.keys.Salt(engine.Boots, x.server.salt.Add(1))}
		salt = e.iv.Salt[:]
	}
	b, parameters := ber.Begin(b, ber.OctetString)
	b, sequence := ber.Begin(b, ber.Sequence)
	b = ber.Append(b, ber.OctetString, engine.ID)
	b = ber.AppendInt(b, int64(engine.Boots))
	b = ber.AppendInt(b, int64(engine.Time))
	b = ber.Append(b, ber.OctetString, x.v3.userName)
	b = ber.Append(b, ber.OctetString, digest)
	b = ber.Append(b, ber.OctetString, salt)
	e.head = ber.End(ber.End(b, sequence), parameters)
	e.digestEnd = len(e.head) - ber.Size(len(salt))
}
