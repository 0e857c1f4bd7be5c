package snmpserver

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
)

// The values of the version field.
const (
	version1  = 0
	version2c = 1
	version3  = 3
)

// The tags of the PDUs (RFC 3416 §3, RFC 1157 §4.1.6).
const (
	getRequest     = 0xa0
	getNextRequest = 0xa1
	getResponse    = 0xa2
	setRequest     = 0xa3
	trapV1         = 0xa4
	getBulkRequest = 0xa5
	informRequest  = 0xa6
	trapV2         = 0xa7
	reportPDU      = 0xa8
)

// A pdu is a PDU as it was received. Parsing reuses its memory.
type pdu struct {
	kind      byte // 0 until one is parsed
	requestID int32
	// GETBULK has these where other PDUs have their error fields.
	nonRepeaters, maxRepetitions int32
	// list is the content of the variable-bindings.
	list  []byte
	names []OID
	arcs  []uint32 // the backing array of names
}

// parse reads a PDU, and reports whether it is valid in that version.
func (p *pdu) parse(kind byte, content []byte, version int32) bool {
	p.kind, p.names, p.arcs = kind, p.names[:0], p.arcs[:0]
	if kind == trapV1 {
		return version == version1 // It has another layout, and no use here.
	}
	if kind < getRequest || kind > reportPDU || version == version1 && kind > trapV1 {
		return false
	}
	r := ber.NewReader(content)
	p.requestID = r.Int32(math.MinInt32)
	p.nonRepeaters = r.Int32(math.MinInt32)
	p.maxRepetitions = r.Int32(math.MinInt32)
	p.list = r.Element(ber.Sequence)
	for list := ber.NewReader(p.list); list.More(); {
		if !p.parseBinding(list.Enter(ber.Sequence), version) {
			return false
		}
	}
	return r.Done()
}

func (p *pdu) parseBinding(r ber.Reader, version int32) (ok bool) {
	start := len(p.arcs)
	p.arcs, ok = ber.ParseOID(p.arcs, r.Element(ber.OID))
	p.names = append(p.names, p.arcs[start:len(p.arcs):len(p.arcs)])
	tag, _ := r.Any()
	// SNMPv1 has no Counter64 (RFC 3584 §4.2.2.1).
	return ok && r.Done() && tag&ber.Constructed == 0 && (version != version1 || Type(tag) != TypeCounter64)
}

// isCommand reports whether the PDU is one that an agent serves.
func (p *pdu) isCommand() bool {
	return p.kind == getRequest || p.kind == getNextRequest || p.kind == getBulkRequest || p.kind == setRequest
}

// isConfirmed reports whether the sender awaits an answer (RFC 3411 §2.8).
func (p *pdu) isConfirmed() bool { return p.isCommand() || p.kind == informRequest }

// bindings decodes the values too, which only SET has a use for. A value that
// cannot be decoded keeps only its type, and the first such is the error.
func (p *pdu) bindings() (bindings []VarBind, err *SetError) {
	list := ber.NewReader(p.list)
	for i, name := range p.names {
		r := list.Enter(ber.Sequence)
		r.Element(ber.OID)
		tag, content := r.Any()
		value, status := parseValue(Type(tag), content)
		if status != NoError && err == nil {
			err = &SetError{Status: status, Index: i + 1}
		}
		bindings = append(bindings, VarBind{name, value})
	}
	return bindings, err
}

// parseValue leaves it to the view to refuse a type that no object has, so
// that notWritable comes before wrongType (RFC 3416 §4.2.5).
func parseValue(t Type, content []byte) (Value, ErrorStatus) {
	v, ok := Value{Type: t}, true
	switch t {
	case TypeInteger:
		var n int32
		n, ok = ber.ParseInt32(content)
		v = Integer(n)
	case TypeCounter32, TypeGauge32, TypeTimeTicks, TypeCounter64:
		v.Number, ok = ber.ParseUint(content)
		ok = ok && (t == TypeCounter64 || v.Number <= math.MaxUint32)
	case TypeOctetString, TypeOpaque:
		v.Octets = content
	case TypeOID:
		v.OID, ok = ber.ParseOID(nil, content)
	case TypeIPAddress:
		if len(content) != 4 {
			return v, WrongLength
		}
		v = IPAddress([4]byte(content))
	}
	if !ok {
		return Value{Type: t}, WrongEncoding
	}
	return v, NoError
}

func appendBinding(b []byte, name OID, v *Value) []byte {
	b, start := ber.Begin(b, ber.Sequence)
	return ber.End(appendValue(ber.AppendOID(b, name), v), start)
}

func appendValue(b []byte, v *Value) []byte {
	tag := byte(v.Type)
	switch v.Type {
	case TypeInteger:
		return ber.AppendInt(b, int64(int32(v.Number)))
	case TypeCounter32, TypeGauge32, TypeTimeTicks:
		return ber.AppendUint(b, tag, uint64(uint32(v.Number)))
	case TypeCounter64:
		return ber.AppendUint(b, tag, v.Number)
	case TypeOctetString, TypeOpaque:
		return ber.Append(b, tag, v.Octets)
	case TypeOID:
		return ber.AppendOID(b, v.OID)
	case TypeIPAddress:
		return binary.BigEndian.AppendUint32(append(b, tag, 4), uint32(v.Number))
	case TypeNull, TypeNoSuchObject, TypeNoSuchInstance, TypeEndOfMibView:
		return append(b, tag, 0)
	}
	// The view is at fault, and is treated like any other that panics.
	panic(fmt.Sprintf("snmpserver: value of unknown type %#x", tag))
}

// A reply is a Response or a Report that is ready to be encoded.
type reply struct {
	kind      byte
	requestID int32
	status    ErrorStatus
	index     int
	list      []byte
}

// contentSize returns the size of the reply's content, if its list had n bytes.
func (r *reply) contentSize(n int) int {
	return ber.IntSize(int64(r.requestID)) + ber.IntSize(int64(r.status)) + ber.IntSize(int64(r.index)) + ber.Size(n)
}

func (r *reply) append(b []byte) []byte {
	b = ber.AppendHeader(b, r.kind, r.contentSize(len(r.list)))
	b = ber.AppendInt(b, int64(r.requestID))
	b = ber.AppendInt(b, int64(r.status))
	b = ber.AppendInt(b, int64(r.index))
	return ber.Append(b, ber.Sequence, r.list)
}

// inV1 returns the status that SNMPv1 has in place of s (RFC 3584 §4.4).
func (s ErrorStatus) inV1() ErrorStatus {
	switch s {
	case NoError, TooBig, NoSuchName, BadValue:
		return s
	case WrongValue, WrongEncoding, WrongType, WrongLength, InconsistentValue:
		return BadValue
	case NoAccess, NotWritable, NoCreation, InconsistentName, AuthorizationError, ReadOnly:
		return NoSuchName
	default:
		return GenErr
	}
}
