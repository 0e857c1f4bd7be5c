package openconfig

import (
	"bytes"
	"encoding/binary"
	"math"
	"net/netip"
	"strconv"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// maxScalarText is the longest text that can be a number, an address or a name.
const maxScalarText = 300

// textOf returns a value's text without the white space around it, or nil.
func textOf(v gnmiwire.Value) []byte {
	if v.Kind != gnmiwire.Text || len(v.Bytes) > maxScalarText {
		return nil
	}
	return bytes.TrimSpace(v.Bytes)
}

// isPlaceholder reports whether v is how a router says that it has no value.
func isPlaceholder(v gnmiwire.Value) bool {
	if v.Kind != gnmiwire.Text {
		return false
	}
	switch string(v.Bytes) {
	case "", "(null)", "zero-len", "NONE":
		return true
	default:
		return false
	}
}

// digits reads plain decimal, without the allocation that strconv would need.
func digits(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(text) > 0
}

// number reads a whole number up to limit from any type that routers use for one.
func number(v gnmiwire.Value, limit uint64) (uint64, bool) {
	n, exact, ok := roundedNumber(v)
	return n, ok && exact && n <= limit
}

func roundedNumber(v gnmiwire.Value) (n uint64, exact, ok bool) {
	var f float64
	switch v.Kind {
	case gnmiwire.Uint:
		return v.Word, true, true
	case gnmiwire.Int:
		return v.Word, true, int64(v.Word) >= 0
	case gnmiwire.Float:
		f = v.Float()
	default:
		text := textOf(v)
		if n, ok := digits(text); ok {
			return n, true, true
		}
		var err error
		if f, err = strconv.ParseFloat(string(text), 64); err != nil {
			return 0, false, false
		}
	}
	rounded := math.Round(f)
	return uint64(rounded), rounded == f, f >= 0 && rounded < 1<<64
}

// A reader turns a value into the number that a row stores for it.
type reader func(gnmiwire.Value) (uint64, bool)

func readUint16(v gnmiwire.Value) (uint64, bool) { return number(v, math.MaxUint16) }
func readUint32(v gnmiwire.Value) (uint64, bool) { return number(v, math.MaxUint32) }
func readUint64(v gnmiwire.Value) (uint64, bool) { return number(v, math.MaxUint64) }

// readSeconds reads a timer, which was a decimal before openconfig-bgp 9.0.0.
func readSeconds(v gnmiwire.Value) (uint64, bool) {
	n, _, ok := roundedNumber(v)
	return n, ok && n <= math.MaxUint32
}

func readBool(v gnmiwire.Value) (uint64, bool) {
	switch text := textOf(v); {
	case v.Kind == gnmiwire.Bool:
		return v.Word, true
	case bytes.EqualFold(text, []byte("true")):
		return 1, true
	case bytes.EqualFold(text, []byte("false")):
		return 0, true
	default:
		return number(v, 1)
	}
}

// readQuad reads a router or cluster ID, which is a dotted quad or a number.
func readQuad(v gnmiwire.Value) (uint64, bool) {
	text := textOf(v)
	if bytes.Count(text, []byte(".")) != 3 {
		return readUint32(v)
	}
	var n uint64
	for part := range bytes.SplitSeq(text, []byte(".")) {
		octet, ok := digits(part)
		if !ok || octet > math.MaxUint8 {
			return 0, false
		}
		n = n<<8 | octet
	}
	return n, true
}

func quad(n uint64) (octets [4]byte) {
	binary.BigEndian.PutUint32(octets[:], uint32(n))
	return octets
}

// readTime reads a point in time as nanoseconds since the epoch. Routers count in
// five units, and only one puts a number between the years 2000 and 2200. A
// number that none does is no error but a time that we cannot know, and gives 0.
func readTime(v gnmiwire.Value) (uint64, bool) {
	const earliest, latest = 946_684_800, 7_258_118_400
	n, _, ok := roundedNumber(v)
	if !ok {
		t, err := time.Parse(time.RFC3339Nano, string(textOf(v)))
		if err != nil || t.Unix() < earliest || t.Unix() >= latest {
			return 0, err == nil
		}
		return uint64(t.UnixNano()), true
	}
	for _, perSecond := range [...]uint64{1, 100, 1e3, 1e6, 1e9} {
		if seconds := n / perSecond; seconds >= earliest && seconds < latest {
			return n * (1e9 / perSecond), true
		}
	}
	return 0, true
}

func timeOf(nanoseconds uint64) time.Time {
	if nanoseconds == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(nanoseconds))
}

func parseAddr(text []byte) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(string(text))
	return addr, err == nil
}

// parsePrefix reads a route's prefix. Host bits are dropped.
func parsePrefix(text []byte) (netip.Prefix, bool) {
	prefix, err := netip.ParsePrefix(string(text))
	return prefix.Masked(), err == nil
}
