package ber

import "math/bits"

// Size returns the size of an element with n octets of content.
func Size(n int) int {
	if n < 0x80 {
		return 2 + n
	}
	return 2 + (bits.Len(uint(n))+7)/8 + n
}

// IntSize returns the size of the element that AppendInt writes.
func IntSize(n int64) int {
	// n>>63 flips a negative number, so that only significant bits count.
	return 2 + bits.Len64(uint64(n^n>>63))/8 + 1
}

// AppendHeader appends the tag and length of n octets of content.
func AppendHeader(b []byte, tag byte, n int) []byte {
	if n < 0x80 {
		return append(b, tag, byte(n))
	}
	width := Size(n) - n - 2
	return appendBigEndian(append(b, tag, 0x80|byte(width)), uint64(n), width)
}

// Append appends an element with the given content.
func Append(b []byte, tag byte, content []byte) []byte {
	return append(AppendHeader(b, tag, len(content)), content...)
}

// AppendInt appends an INTEGER.
func AppendInt(b []byte, n int64) []byte {
	width := IntSize(n) - 2
	return appendBigEndian(append(b, Integer, byte(width)), uint64(n), width)
}

// AppendUint appends an unsigned number, with a leading zero if its top bit
// would pass for a sign.
func AppendUint(b []byte, tag byte, n uint64) []byte {
	width := bits.Len64(n)/8 + 1
	return appendBigEndian(append(b, tag, byte(width)), n, width)
}

func appendBigEndian(b []byte, n uint64, width int) []byte {
	for shift := 8 * (width - 1); shift >= 0; shift -= 8 {
		b = append(b, byte(n>>shift))
	}
	return b
}

// AppendOID appends an OBJECT IDENTIFIER. BER cannot write fewer than two
// arcs, so those missing count as 0.
func AppendOID(b []byte, arcs []uint32) []byte {
	var head [2]uint32
	arcs = arcs[copy(head[:], arcs):]
	b, start := Begin(b, OID)
	b = appendArc(b, 40*uint64(head[0])+uint64(head[1]))
	for _, arc := range arcs {
		if arc < 0x80 {
			b = append(b, byte(arc))
		} else {
			b = appendArc(b, uint64(arc))
		}
	}
	return End(b, start)
}

func appendArc(b []byte, arc uint64) []byte {
	for shift := (bits.Len64(arc) - 1) / 7 * 7; shift > 0; shift -= 7 {
		b = append(b, 0x80|byte(arc>>shift))
	}
	return append(b, byte(arc&0x7f))
}

// Begin opens an element whose length is not yet known. Append the content,
// then call End with start.
func Begin(b []byte, tag byte) (_ []byte, start int) {
	return append(b, tag, 0), len(b) + 2
}

// End closes an element. The content moves if its length needs more than the
// one octet that Begin left.
func End(b []byte, start int) []byte {
	if n := len(b) - start; n < 0x80 {
		b[start-1] = byte(n)
		return b
	}
	return endLong(b, start)
}

func endLong(b []byte, start int) []byte {
	n := len(b) - start
	var spare [8]byte
	b = append(b, spare[:Size(n)-n-2]...)
	copy(b[len(b)-n:], b[start:start+n])
	AppendHeader(b[:start-2], b[start-2], n)
	return b
}
