package peers

import (
	"bytes"
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The parsers of optional fields are never changed.
var (
	Flag    = model.Optional(yangtree.Bool)
	Seconds = model.Optional(yangtree.Rounded)
	Count32 = model.Optional(yangtree.Uint[uint32])
	Count64 = model.Optional(yangtree.Uint[uint64])
)

// AnyAS reads an AS number. As text it may be two halves with a dot between (RFC 5396).
func AnyAS(v gnmiwire.Value) (uint32, error) {
	first, second, dotted := bytes.Cut(yangtree.Word(v), []byte("."))
	if !dotted {
		return yangtree.Uint[uint32](v)
	}
	high, highOK := yangtree.Digits(first)
	low, lowOK := yangtree.Digits(second)
	return yangtree.Readable(uint32(high<<16|low), highOK && lowOK && high <= math.MaxUint16 && low <= math.MaxUint16)
}

// AS reads the AS number of a speaker. Routers send 0 where one is inherited.
func AS(v gnmiwire.Value) (uint32, error) { return yangtree.NonZero(AnyAS)(v) }

// State reads a session's state.
func State(v gnmiwire.Value) (bgp.State, error) { return states.Parse(v) }

// states is never changed.
var states = yangtree.Enum[bgp.State]{
	"IDLE": bgp.Idle, "CONNECT": bgp.Connect, "ACTIVE": bgp.Active,
	"OPENSENT": bgp.OpenSent, "OPENCONFIRM": bgp.OpenConfirm, "ESTABLISHED": bgp.Established,
	// IOS XR 6.
	"BGP_ST_IDLE": bgp.Idle, "BGP_ST_CONNECT": bgp.Connect, "BGP_ST_ACTIVE": bgp.Active,
	"BGP_ST_OPEN_SENT": bgp.OpenSent, "BGP_ST_OPEN_CONFIRM": bgp.OpenConfirm,
	"BGP_ST_ESTAB": bgp.Established,
}

// AdminState reads Nokia's word for whether something is enabled.
func AdminState(v gnmiwire.Value) (bool, error) { return adminStates.Parse(v) }

// adminStates is never changed.
var adminStates = yangtree.Enum[bool]{"enable": true, "disable": false}

// IsOneOf reads whether an identity is among some. Any other identity is simply not.
func IsOneOf(names yangtree.Enum[bool]) yangtree.Parser[bool] {
	return func(v gnmiwire.Value) (bool, error) {
		is, _ := names.LookUp(yangtree.Word(v))
		return yangtree.Readable(is, v.Kind == gnmiwire.Text)
	}
}

// NameOrNumber reads a name that stands for a number of the protocol. A router may send the
// number where its model has no name for it.
func NameOrNumber(names yangtree.Enum[uint8]) yangtree.Parser[uint8] {
	return func(v gnmiwire.Value) (uint8, error) {
		if code, err := names.Parse(v); err == nil {
			return code, nil
		}
		return yangtree.Uint[uint8](v)
	}
}

// Known returns the reader of a leaf-list of names. It skips those that it does not know,
// since vendors add their own.
func Known[V comparable](names yangtree.Enum[V]) yangtree.Reader[[]V] {
	return func(_ *yangtree.Cursor, values []gnmiwire.Value, field *[]V) (changed bool, _ error) {
		if len(values) == 1 && values[0].Kind != gnmiwire.Text {
			return false, yangtree.ErrUnreadable
		}
		list := make([]V, 0, 8)
		for _, v := range values {
			if known, err := names.Parse(v); err == nil && !slices.Contains(list, known) {
				list = append(list, known)
			}
		}
		if changed = !slices.Equal(list, *field); changed {
			*field = slices.Clone(list)
		}
		return changed, nil
	}
}

// ID reads a router ID or cluster ID, which is 0 while it is not known.
func ID(v gnmiwire.Value) ([4]byte, error) { return yangtree.NonZero(yangtree.Quad)(v) }

// Endpoint reads the address of one end of a session. The name of an interface, which the
// models allow there, counts as no address.
func Endpoint(v gnmiwire.Value) (netip.Addr, error) {
	addr, err := yangtree.Addr(v)
	if v.Kind == gnmiwire.Text && (err != nil || addr.IsUnspecified()) {
		return addr, yangtree.ErrAbsent
	}
	return addr, err
}

// jitter is how far apart the samples of an elapsed time may put the same moment.
const jitter = 5 * time.Second

// Elapsed returns the reader of a time that counts some unit before now, and is 0 for an
// event that has not happened.
func Elapsed(unit time.Duration) yangtree.Reader[time.Time] {
	return func(at *yangtree.Cursor, values []gnmiwire.Value, field *time.Time) (changed bool, _ error) {
		n, err := yangtree.NonZero(yangtree.Uint[uint64]).One(values)
		if err != nil || n > uint64(math.MaxInt64/unit) {
			return false, cmp.Or(err, yangtree.ErrUnreadable)
		}
		t := at.Now.Round(0).Add(-time.Duration(n) * unit)
		if changed = t.Sub(*field).Abs() >= jitter; changed {
			*field = t
		}
		return changed, nil
	}
}

// ClockError reads the time that a router's clock shows, and stores how far that is from
// the time of the notification. Only a difference that a time zone can explain counts.
func ClockError(at *yangtree.Cursor, values []gnmiwire.Value, field *time.Duration) (changed bool, _ error) {
	const step, farthestZone = 15 * time.Minute, 14 * time.Hour
	shown, err := yangtree.Parser[time.Time](yangtree.Time).One(values)
	if err != nil {
		return false, err
	}
	offset := shown.Sub(time.Unix(0, at.Timestamp)).Round(step)
	// A clock that agrees with ours is right, and it is the timestamp that is old.
	if offset.Abs() > farthestZone || shown.Sub(at.Now).Round(step) == 0 {
		offset = 0
	}
	changed, *field = *field != offset, offset
	return changed, nil
}

// SecondsAgo returns the reader of a time that counts seconds before now. zeroIsNever is
// true for a leaf where 0 means that the event has not happened.
func SecondsAgo(zeroIsNever bool) yangtree.Reader[time.Time] {
	return func(at *yangtree.Cursor, values []gnmiwire.Value, field *time.Time) (changed bool, _ error) {
		seconds, err := yangtree.Parser[uint32](yangtree.Rounded).One(values)
		t := at.Now.Round(0).Add(-time.Duration(seconds) * time.Second)
		switch {
		case err != nil || seconds > math.MaxInt32/2:
			if t, err = yangtree.Parser[time.Time](yangtree.Time).One(values); err != nil {
				return false, err
			}
		case t.Sub(*field).Abs() < jitter:
			return false, nil
		case seconds == 0 && zeroIsNever:
			return false, yangtree.ErrAbsent
		}
		changed, *field = !t.Equal(*field), t
		return changed, nil
	}
}
