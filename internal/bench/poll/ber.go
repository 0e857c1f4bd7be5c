//go:build linux

package poll

import (
	"errors"
	"slices"
)

// The BER tags in use.
const (
	Integer     = 0x02
	OctetString = 0x04
	IPAddress   = 0x40
	TimeTicks   = 0x43

	tagNull     = 0x05
	tagOID      = 0x06
	tagSequence = 0x30
	tagGet      = 0xa0
	tagGetNext  = 0xa1
	tagResponse = 0xa2
	tagGetBulk  = 0xa5
)

var errMalformed = errors.New("malformed reply")

func element(tag byte, parts ...[]byte) []byte {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	b := append(make([]byte, 0, n+4), tag)
	if n > 127 {
		b = append(b, 0x82, byte(n>>8))
	}
	b = append(b, byte(n))
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}

func integer(n int) []byte { return element(Integer, Number(n)) }

// Number returns the content octets of an integer.
func Number(n int) []byte {
	b := []byte{byte(n)}
	for n > 127 || n < -128 {
		n >>= 8
		b = append(b, byte(n))
	}
	slices.Reverse(b)
	return b
}

// An OID is the content octets of an object identifier.
type OID []byte

// MIB2 returns an OID below 1.3.6.1.2.1.
func MIB2(arcs ...byte) OID { return OID{0x2b, 6, 1, 2, 1}.Append(arcs...) }

// Append returns a longer OID. Arcs of one octet are enough for BGP4-MIB.
func (o OID) Append(arcs ...byte) OID {
	o = slices.Clone(o)
	for _, arc := range arcs {
		if arc > 127 {
			o = append(o, 0x81)
		}
		o = append(o, arc&127)
	}
	return o
}

// A reader takes a message apart. After its first failure it yields only zeros.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) next() (tag byte, content []byte) {
	b := r.rest
	r.rest = nil
	if len(b) >= 2 {
		start, n := 2, int(b[1])
		switch {
		case n == 0x81 && len(b) > 2:
			start, n = 3, int(b[2])
		case n == 0x82 && len(b) > 3:
			start, n = 4, int(b[2])<<8|int(b[3])
		case n > 127:
			n = len(b)
		}
		if start+n <= len(b) {
			r.rest = b[start+n:]
			return b[0], b[start : start+n]
		}
	}
	r.failed = true
	return 0, nil
}

func (r *reader) take(want byte) []byte {
	tag, content := r.next()
	if tag != want {
		r.rest, r.failed = nil, true
		return nil
	}
	return content
}

// enter steps into an element, which must be the last.
func (r *reader) enter(tag byte) {
	content := r.take(tag)
	r.failed = r.failed || len(r.rest) > 0
	r.rest = content
}

func (r *reader) unsigned() (n int) {
	for _, b := range r.take(Integer) {
		n = n<<8 | int(b)
	}
	return n
}
