package yangtree

import (
	"bytes"
	"encoding/base64"
	"errors"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

const (
	// maxScalarText is the longest text that can be a number, an address or a name.
	maxScalarText = 300
	// maxText is how many octets of free text are kept, which is what SNMP can serve.
	maxText = 255
)

// The errors of a Parser.
var (
	// ErrAbsent means that the value is the router's way to say that it has none.
	ErrAbsent = errors.New("no value")
	// ErrUnreadable, like any other error, makes the leaf absent too, and counts it as bad.
	ErrUnreadable = errors.New("unreadable value")
	// ErrPartlyRead counts the leaf as bad, but keeps what a Reader has put in its field.
	ErrPartlyRead = errors.New("value is only partly readable")
)

// A Parser reads one value. What it returns must not point into the value's bytes.
type Parser[V any] func(gnmiwire.Value) (V, error)

// One parses the only value of a leaf. The usual placeholders are absent values.
func (parse Parser[V]) One(values []gnmiwire.Value) (none V, _ error) {
	if len(values) != 1 {
		return none, ErrUnreadable
	}
	if IsPlaceholder(values[0]) {
		return none, ErrAbsent
	}
	return parse(values[0])
}

// IsPlaceholder reports whether a value is one that routers send in place of none.
func IsPlaceholder(v gnmiwire.Value) bool {
	switch string(v.Bytes) {
	case "", "(null)", "zero-len", "NONE":
		return v.Kind == gnmiwire.Text
	default:
		return false
	}
}

// Readable returns a value, with ErrUnreadable unless ok.
func Readable[V any](value V, ok bool) (V, error) {
	if !ok {
		return value, ErrUnreadable
	}
	return value, nil
}

// Map returns a parser that converts what another has read.
func Map[V, W any](parse Parser[V], convert func(V) W) Parser[W] {
	return func(v gnmiwire.Value) (none W, _ error) {
		value, err := parse(v)
		if err != nil {
			return none, err
		}
		return convert(value), nil
	}
}

// NonZero returns a parser for a leaf that routers set to zero when it is not set.
func NonZero[V comparable](parse Parser[V]) Parser[V] {
	return func(v gnmiwire.Value) (zero V, _ error) {
		value, err := parse(v)
		if err == nil && value == zero {
			return zero, ErrAbsent
		}
		return value, err
	}
}

// Word returns a short text without the white space around it, and else nil. Unlike a
// Parser's result, it points into the value.
func Word(v gnmiwire.Value) []byte {
	if v.Kind != gnmiwire.Text || len(v.Bytes) > maxScalarText {
		return nil
	}
	return bytes.TrimSpace(v.Bytes)
}

// Digits reads plain decimal, without the allocation that strconv would need.
func Digits(text []byte) (n uint64, ok bool) {
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > (math.MaxUint64-digit)/10 {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(text) > 0
}

// Uint reads a whole number from any of the types that routers use for one.
func Uint[V ~uint8 | ~uint16 | ~uint32 | ~uint64](v gnmiwire.Value) (V, error) {
	n, exact, ok := roundedNumber(v)
	return Readable(V(n), ok && exact && uint64(V(n)) == n)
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
		text := Word(v)
		if n, ok := Digits(text); ok {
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

// Rounded reads a number that older models declare as a decimal, such as a timer.
func Rounded(v gnmiwire.Value) (uint32, error) {
	n, _, ok := roundedNumber(v)
	return Readable(uint32(n), ok && n <= math.MaxUint32)
}

// Bool reads a boolean, its name, or 0 or 1.
func Bool(v gnmiwire.Value) (bool, error) {
	switch text := Word(v); {
	case v.Kind == gnmiwire.Bool:
		return v.Word != 0, nil
	case bytes.EqualFold(text, []byte("true")):
		return true, nil
	case bytes.EqualFold(text, []byte("false")):
		return false, nil
	default:
		n, err := Uint[uint8](v)
		return Readable(n == 1, err == nil && n <= 1)
	}
}

// Quad reads four octets from a dotted quad or a number.
func Quad(v gnmiwire.Value) ([4]byte, error) {
	if text := Word(v); bytes.Count(text, []byte(".")) == 3 {
		var quad [4]byte
		for i := range quad {
			var part []byte
			part, text, _ = bytes.Cut(text, []byte("."))
			octet, ok := Digits(part)
			if !ok || octet > math.MaxUint8 {
				return quad, ErrUnreadable
			}
			quad[i] = byte(octet)
		}
		return quad, nil
	}
	n, err := Uint[uint32](v)
	return [4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}, err
}

// Addr reads an IP address.
func Addr(v gnmiwire.Value) (netip.Addr, error) {
	addr, err := netip.ParseAddr(string(Word(v)))
	return Readable(addr, err == nil)
}

// Time reads RFC 3339, or a count since the epoch. Routers count in five different
// units, of which only one puts a number between the years 2000 and 2200. A time outside
// those years is absent.
func Time(v gnmiwire.Value) (time.Time, error) {
	const earliest, latest = 946_684_800, 7_258_118_400
	n, _, ok := roundedNumber(v)
	if !ok {
		t, err := time.Parse(time.RFC3339Nano, withOneZone(string(Word(v))))
		if err != nil {
			return time.Time{}, ErrUnreadable
		}
		if t.Unix() >= earliest && t.Unix() < latest {
			n = uint64(t.UnixNano())
		}
	}
	for _, perSecond := range [...]uint64{1, 100, 1e3, 1e6, 1e9} {
		if seconds := n / perSecond; seconds >= earliest && seconds < latest {
			return time.Unix(0, int64(n*(1e9/perSecond))), nil
		}
	}
	return time.Time{}, ErrAbsent
}

// withOneZone drops a Z that comes before an offset, as the pattern of OpenConfig's
// date-and-time once demanded.
func withOneZone(text string) string {
	if before, offset, _ := strings.Cut(text, "Z"); offset != "" {
		return before + offset
	}
	return text
}

// Binary reads up to 65535 octets, which JSON gives in base64.
func Binary(v gnmiwire.Value) ([]byte, error) {
	if v.Kind == gnmiwire.Text && len(v.Bytes) <= base64.StdEncoding.EncodedLen(math.MaxUint16) {
		octets, err := base64.StdEncoding.AppendDecode(nil, v.Bytes)
		return Readable(octets, err == nil)
	}
	if v.Kind == gnmiwire.Bytes && len(v.Bytes) <= math.MaxUint16 {
		return slices.Clone(v.Bytes), nil
	}
	return nil, ErrUnreadable
}

// anyText returns text that still points into the value.
func anyText(v gnmiwire.Value) ([]byte, error) {
	if v.Kind == gnmiwire.Uint || v.Kind == gnmiwire.Int {
		// A description or a name can look like a number.
		return strconv.AppendInt(nil, int64(v.Word), 10), nil
	}
	return Readable(v.Bytes, v.Kind == gnmiwire.Text || v.Kind == gnmiwire.Bytes || v.Kind == gnmiwire.Float && v.Bytes != nil)
}

// cleanText makes text valid UTF-8 and cuts it to maxText on a character boundary.
func cleanText(text []byte) string {
	clean := strings.ToValidUTF8(string(text[:min(len(text), maxText+utf8.UTFMax)]), string(utf8.RuneError))
	if len(clean) <= maxText {
		return clean
	}
	end := maxText
	for !utf8.RuneStart(clean[end]) {
		end--
	}
	return clean[:end]
}
