package openconfig

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// maxText is how much of a description or host name is kept, in octets. It is
// the size of the objects that serve them.
const maxText = 255

// leaves holds the leaves of a row's state or of its config.
type leaves struct {
	present leafSet
	numbers [peerLeafCount]uint64
	texts   [textLeafCount]string
}

// A row is a neighbor, a peer group, the global container or the system.
type row struct {
	state leaves
	// config is nil on the many routers that do not stream it.
	config *leaves
	sighting
}

func (r *row) empty() bool {
	return r.state.present == 0 && (r.config == nil || r.config.present == 0)
}

func (r *row) leavesOf(n *node) *leaves {
	if !n.config {
		return &r.state
	}
	if r.config == nil {
		r.config = &leaves{}
	}
	return r.config
}

// clear reports whether it deleted anything.
func (r *row) clear(p part) bool {
	had := r.state.present & p.state
	r.state.present &^= p.state
	if r.config != nil {
		had |= r.config.present & p.config
		r.config.present &^= p.config
	}
	return had != 0
}

// holder returns the state or else the config, whichever has a leaf, or nil.
func (r *row) holder(l leaf) *leaves {
	switch {
	case r == nil:
		return nil
	case r.state.present.has(l):
		return &r.state
	case r.config != nil && r.config.present.has(l):
		return r.config
	default:
		return nil
	}
}

func (r *row) number(l leaf) bgp.Optional[uint64] {
	if h := r.holder(l); h != nil {
		return bgp.Some(h.numbers[l])
	}
	return bgp.Optional[uint64]{}
}

func (r *row) text(l leaf) string {
	if h := r.holder(l); h != nil {
		return h.texts[l]
	}
	return ""
}

// An effect is what an update did to a row.
type effect uint8

const (
	rejected effect = iota
	repeated
	changed
	added
)

func (s *leaves) mark(l leaf, same bool) effect {
	switch {
	case !s.present.has(l):
		s.present |= l.set()
		return added
	case same:
		return repeated
	default:
		return changed
	}
}

func (s *leaves) setNumber(l leaf, n uint64) effect {
	same := s.numbers[l] == n
	s.numbers[l] = n
	return s.mark(l, same)
}

func (s *leaves) setText(l leaf, text []byte) effect {
	if s.texts[l] == string(text) {
		return s.mark(l, true)
	}
	clean := cleanText(text)
	same := s.texts[l] == clean
	s.texts[l] = clean
	return s.mark(l, same)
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

// unset makes a leaf missing. The row is still known to exist.
func (s *leaves) unset(l leaf) effect {
	had := s.present.has(l)
	s.present &^= l.set()
	if result := s.mark(leafKey, true); !had {
		return result
	}
	return changed
}

// set reads a leaf's values into s.
func (s *leaves) set(l leaf, values []gnmiwire.Value) effect {
	if l == leafCapabilities && (len(values) != 1 || values[0].Kind != gnmiwire.None) {
		return s.setNumber(l, readCapabilities(values))
	}
	if len(values) != 1 || values[0].Kind == gnmiwire.None {
		return rejected
	}
	switch v := values[0]; {
	case l == leafKey:
		return s.mark(l, true)
	case isPlaceholder(v):
		return s.unset(l)
	case l >= textLeafCount:
		n, ok := peerReader(l)(v)
		if !ok {
			return rejected
		}
		if n == 0 && zeroIsMissing(l) {
			return s.unset(l)
		}
		return s.setNumber(l, n)
	case v.Kind == gnmiwire.Text || v.Kind == gnmiwire.Bytes:
		return s.setText(l, v.Bytes)
	case v.Kind == gnmiwire.Uint || v.Kind == gnmiwire.Int:
		// A description or a group's name can look like a number.
		return s.setText(l, strconv.AppendInt(nil, int64(v.Word), 10))
	default:
		return rejected
	}
}

// zeroIsMissing names the leaves that routers set to 0 when a fallback applies.
func zeroIsMissing(l leaf) bool {
	return l == leafPeerAS || l == leafLocalAS || l == leafRouterID || l == leafClusterID || l.isTime()
}

// readCapabilities passes over a capability that it does not know: the list is
// open to vendors.
func readCapabilities(values []gnmiwire.Value) (set uint64) {
	for _, v := range values {
		bit, _ := capabilities.read(v)
		set |= bit
	}
	return set
}

// setAgo reads a time that counts seconds before now.
func (s *leaves) setAgo(l leaf, values []gnmiwire.Value, now time.Time) effect {
	// Each sample gives a slightly different answer for the same moment.
	const jitter = 5 * time.Second
	if len(values) != 1 {
		return rejected
	}
	seconds, ok := readSeconds(values[0])
	if !ok || seconds > math.MaxInt32/2 {
		return s.set(l, values)
	}
	at := now.Add(-time.Duration(seconds) * time.Second)
	if s.present.has(l) && at.Sub(timeOf(s.numbers[l])).Abs() < jitter {
		return repeated
	}
	if seconds == 0 && l != leafLastEstablished {
		return s.unset(l)
	}
	return s.setNumber(l, uint64(at.UnixNano()))
}

// setASList keeps a list of AS numbers in a text leaf, four octets each.
func (s *leaves) setASList(l leaf, values []gnmiwire.Value) effect {
	var packed []byte
	for _, v := range values {
		as, ok := readUint32(v)
		if !ok {
			return rejected
		}
		packed = binary.BigEndian.AppendUint32(packed, uint32(as))
	}
	same := s.texts[l] == string(packed)
	s.texts[l] = string(packed)
	return s.mark(l, same)
}

func asListHas(packed string, as uint32) bool {
	octets := quad(uint64(as))
	for ; len(packed) >= len(octets); packed = packed[len(octets):] {
		if packed[:len(octets)] == string(octets[:]) {
			return true
		}
	}
	return false
}

// A family is an address family of a neighbor.
type family struct {
	// code is AFI<<8 | SAFI.
	code    uint32
	present leafSet
	numbers [familyLeafCount]uint32
	sighting
}

func (f *family) set(l leaf, values []gnmiwire.Value) effect {
	var n uint64
	ok := len(values) == 1 && values[0].Kind != gnmiwire.None
	switch {
	case !ok || l == leafFamilyKey:
	case l == leafFamilyActive || l == leafFamilyEnabled:
		n, ok = readBool(values[0])
	default:
		n, ok = readUint32(values[0])
	}
	switch {
	case !ok:
		return rejected
	case !f.present.has(l):
		f.present, f.numbers[l] = f.present|l.set(), uint32(n)
		return added
	case f.numbers[l] != uint32(n):
		f.numbers[l] = uint32(n)
		return changed
	default:
		return repeated
	}
}
