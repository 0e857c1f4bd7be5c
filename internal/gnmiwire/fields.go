// Package gnmiwire reads a gNMI SubscribeResponse straight from its protobuf
// encoding, without allocating. Everything that it returns points into the
// caller's buffer.
//
// It differs from proto.Unmarshal in two ways. Text that is not UTF-8 is passed on, so that one
// Latin-1 description cannot end a stream. And a sub-message that is sent in several pieces,
// which protobuf allows and no encoder does, is malformed.
package gnmiwire

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"
)

// ErrMalformed is the error for bytes that are not the message expected.
var ErrMalformed = errors.New("malformed protobuf message")

// A tag is a field's number<<3 plus its wire type. A field of an unexpected
// wire type thus has an unknown tag and is skipped, as protobuf does.
const (
	varint    = uint64(protowire.VarintType)
	fixed64   = uint64(protowire.Fixed64Type)
	delimited = uint64(protowire.BytesType)
	fixed32   = uint64(protowire.Fixed32Type)
)

// fields steps through the fields of a message.
type fields struct {
	rest []byte
	// The current field has its content in bytes or in word, by its wire type.
	tag   uint64
	bytes []byte
	word  uint64
	bad   bool
}

func (f *fields) next() bool {
	b := f.rest
	// Nearly every field is short, delimited and has a one-byte tag.
	if len(b) >= 2 && b[0] > 7 && b[0]&0x87 == byte(delimited) && b[1] < 0x80 && int(b[1])+2 <= len(b) {
		end := int(b[1]) + 2
		f.tag, f.bytes, f.rest = uint64(b[0]), b[2:end], b[end:]
		return true
	}
	return len(b) > 0 && f.nextOfAnyType()
}

func (f *fields) nextOfAnyType() bool {
	number, typ, n := protowire.ConsumeTag(f.rest)
	if n < 0 {
		return f.fail()
	}
	f.tag, f.rest = protowire.EncodeTag(number, typ), f.rest[n:]
	switch typ {
	case protowire.VarintType:
		f.word, n = protowire.ConsumeVarint(f.rest)
	case protowire.BytesType:
		f.bytes, n = protowire.ConsumeBytes(f.rest)
	case protowire.Fixed64Type:
		f.word, n = protowire.ConsumeFixed64(f.rest)
	case protowire.Fixed32Type:
		var word uint32
		word, n = protowire.ConsumeFixed32(f.rest)
		f.word = uint64(word)
	default:
		n = protowire.ConsumeFieldValue(number, typ, f.rest)
	}
	if n < 0 {
		return f.fail()
	}
	f.rest = f.rest[n:]
	return true
}

func (f *fields) fail() bool {
	f.bad, f.rest = true, nil
	return false
}

// message stores the current field as a sub-message that may occur only once.
func (f *fields) message(into *[]byte) {
	if *into != nil {
		f.fail()
	}
	*into = f.bytes
}

func (f *fields) err() error {
	if f.bad {
		return ErrMalformed
	}
	return nil
}
