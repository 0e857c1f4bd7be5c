// Package ber reads and writes the subset of the Basic Encoding Rules that
// SNMP uses (RFC 3417 §8), without allocating.
package ber

import "math"

// The universal tags of SNMP.
const (
	Integer     = 0x02
	OctetString = 0x04
	Null        = 0x05
	OID         = 0x06
	Sequence    = 0x30
)

// Constructed is the bit of a tag that marks an element made of elements.
const Constructed = 0x20

// MaxArcs is the longest object identifier (RFC 3416 §4.1).
const MaxArcs = 128

// A Reader takes elements from the front of a buffer. After one failure every
// read gives a zero value, so a caller checks once, at the end. What it returns
// points into the buffer.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a reader of the elements in b.
func NewReader(b []byte) Reader { return Reader{rest: b} }

// OK reports whether every read succeeded.
func (r *Reader) OK() bool { return !r.failed }

// More reports whether anything is left to read.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Done reports whether every read succeeded and nothing is left.
func (r *Reader) Done() bool { return r.OK() && !r.More() }

func (r *Reader) fail() { *r = Reader{failed: true} }

// Any reads an element of any tag.
func (r *Reader) Any() (tag byte, content []byte) {
	const highTagNumber = 0x1f
	b := r.rest
	if len(b) < 2 || b[0]&highTagNumber == highTagNumber {
		r.fail()
		return 0, nil
	}
	tag, length, b := b[0], int(b[1]), b[2:]
	if length >= 0x80 {
		length, b = longLength(length&0x7f, b)
	}
	if length < 0 || length > len(b) {
		r.fail()
		return 0, nil
	}
	r.rest = b[length:]
	return tag, b[:length:length]
}

// longLength reads a length of n octets, or gives -1. RFC 3417 §8 allows
// leading zeros and forbids the indefinite form; X.690 §8.1.3.5 reserves 127.
func longLength(n int, b []byte) (length int, rest []byte) {
	if n == 0 || n == 127 || n > len(b) {
		return -1, nil
	}
	for _, octet := range b[:n] {
		if length = length<<8 | int(octet); length > math.MaxUint16 {
			return -1, nil
		}
	}
	return length, b[n:]
}

// Element reads an element that must have the given tag.
func (r *Reader) Element(tag byte) []byte {
	got, content := r.Any()
	if got != tag {
		r.fail()
		return nil
	}
	return content
}

// Enter reads an element and returns a reader of its content, which has failed
// already if r has.
func (r *Reader) Enter(tag byte) Reader {
	content := r.Element(tag)
	return Reader{rest: content, failed: r.failed}
}

// Int32 reads an INTEGER from least to 2147483647.
func (r *Reader) Int32(least int32) int32 {
	n, ok := ParseInt32(r.Element(Integer))
	if !ok || n < least {
		r.fail()
		return 0
	}
	return n
}

// ParseInt32 decodes the content of a signed integer. Redundant leading octets
// are accepted, since some managers always send four.
func ParseInt32(content []byte) (int32, bool) {
	if len(content) == 0 || len(content) > 8 {
		return 0, false
	}
	n := int64(int8(content[0]))
	for _, octet := range content[1:] {
		n = n<<8 | int64(octet)
	}
	return int32(n), n == int64(int32(n))
}

// ParseUint decodes the content of an integer that may not be negative.
func ParseUint(content []byte) (uint64, bool) {
	if len(content) == 0 || content[0] >= 0x80 {
		return 0, false
	}
	var n uint64
	for _, octet := range content {
		if n > math.MaxUint64>>8 {
			return 0, false
		}
		n = n<<8 | uint64(octet)
	}
	return n, true
}

// ParseOID decodes the content of an OBJECT IDENTIFIER and appends its arcs.
func ParseOID(arcs []uint32, content []byte) ([]uint32, bool) {
	if len(content) == 0 || content[len(content)-1] >= 0x80 {
		return arcs, false
	}
	start := len(arcs)
	var n uint64
	for _, octet := range content {
		// X.690 §8.19.2 forbids a leading zero group.
		if n == 0 && octet == 0x80 || n > math.MaxUint32 {
			return arcs[:start], false
		}
		if n = n<<7 | uint64(octet&0x7f); octet >= 0x80 {
			continue
		}
		if len(arcs) == start {
			first := min(n/40, 2) // X.690 §8.19.4
			arcs, n = append(arcs, uint32(first)), n-40*first
		}
		if n > math.MaxUint32 || len(arcs)-start == MaxArcs {
			return arcs[:start], false
		}
		arcs, n = append(arcs, uint32(n)), 0
	}
	return arcs, true
}
