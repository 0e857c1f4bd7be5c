package peers

import (
	"math"
	"net/netip"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// AS reads an AS number. Routers send 0 where one is inherited.
func AS(v gnmiwire.Value) (uint32, error) { return yangtree.NonZero(yangtree.Uint[uint32])(v) }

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

// SecondsAgo returns the reader of a time that counts seconds before now. zeroIsNever is
// true for a leaf where 0 means that the event has not happened.
func SecondsAgo(zeroIsNever bool) yangtree.Reader[time.Time] {
	// Each sample gives a slightly different answer for the same moment.
	const jitter = 5 * time.Second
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
