package objects

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// appendPath appends an AS_PATH (RFC 4271 §4.3) of at most limit octets to the
// empty dst. Its numbers have 2 or 4 octets. A path that is cut stays well-formed.
func appendPath(dst []byte, path []bgp.Segment, width, limit int) []byte {
	const header = 2
	for _, s := range path {
		for members := s.Members; len(members) > 0; {
			count := min(len(members), math.MaxUint8, (limit-len(dst)-header)/width)
			if count <= 0 {
				return dst
			}
			dst = append(dst, uint8(s.Type), uint8(count))
			for _, as := range members[:count] {
				dst = appendAS(dst, as, width)
			}
			members = members[count:]
		}
	}
	if len(dst) == 0 {
		// The MIBs require at least two octets.
		return append(dst, uint8(bgp.ASSequence), 0)
	}
	return dst
}

func appendAS(dst []byte, as uint32, width int) []byte {
	if width == 4 {
		return binary.BigEndian.AppendUint32(dst, as)
	}
	return binary.BigEndian.AppendUint16(dst, twoOctetAS(as))
}

// twoOctetAS returns an AS as it is sent to a speaker that has only two-octet numbers (RFC 6793
// §4.2.2).
func twoOctetAS(as uint32) uint16 {
	if as > math.MaxUint16 {
		return bgp.ASTrans
	}
	return uint16(as)
}

// appendPathText appends a path in the notation of router command lines to the empty dst. It
// cuts only between numbers, since part of a number would read as another AS.
func appendPathText(dst []byte, path []bgp.Segment) []byte {
	const ellipsis = "..."
	// cut is the last place between numbers that leaves room for the ellipsis.
	cut := 0
	for _, s := range path {
		opening, between, closing := punctuation(s.Type)
		for i, as := range s.Members {
			switch {
			case i > 0:
				dst = append(dst, between...)
			case len(dst) > 0:
				dst = append(append(dst, ' '), opening...)
			default:
				dst = append(dst, opening...)
			}
			if len(dst)+len(ellipsis) <= maxText {
				cut = len(dst)
			}
			if dst = strconv.AppendUint(dst, uint64(as), 10); i == len(s.Members)-1 {
				dst = append(dst, closing...)
			}
			if len(dst) > maxText {
				return append(dst[:cut], ellipsis...)
			}
		}
	}
	return dst
}

func punctuation(t bgp.SegmentType) (opening, between, closing string) {
	switch t {
	case bgp.ASSet:
		return "{", ",", "}"
	case bgp.ASConfedSequence:
		return "(", " ", ")"
	case bgp.ASConfedSet:
		return "[", ",", "]"
	default:
		return "", " ", ""
	}
}
