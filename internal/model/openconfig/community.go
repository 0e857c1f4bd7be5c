package openconfig

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// communityList returns the reader of a leaf-list of communities. A member that cannot be read
// is counted as bad, but the others are kept.
func communityList[C any](read func(gnmiwire.Value) (C, bool)) yangtree.Reader[[]C] {
	return func(_ *yangtree.Cursor, values []gnmiwire.Value, members *[]C) (changed bool, err error) {
		*members = slices.Grow([]C(nil), len(values))
		for _, v := range values {
			if member, ok := read(v); ok {
				*members = append(*members, member)
			} else if !yangtree.IsPlaceholder(v) {
				err = yangtree.ErrPartlyRead
			}
		}
		return true, err
	}
}

// readCommunity reads a community (RFC 1997): a number, "AS:value" or a name.
func readCommunity(v gnmiwire.Value) (uint32, bool) {
	first, second, _ := bytes.Cut(yangtree.Word(v), []byte(":"))
	high, highOK := yangtree.Digits(first)
	low, lowOK := yangtree.Digits(second)
	if highOK && lowOK {
		return uint32(high<<16 | low), high <= math.MaxUint16 && low <= math.MaxUint16
	}
	n, err := wellKnownCommunities.Parse(v)
	if err != nil {
		n, err = yangtree.Uint[uint32](v)
	}
	return n, err == nil
}

// readExtCommunity reads an extended community (RFC 4360): its eight octets, or
// one of the text forms of openconfig-bgp-types. A bare "AS:value" does not say
// its subtype, and is refused rather than guessed at.
func readExtCommunity(v gnmiwire.Value) (c [8]byte, ok bool) {
	kind, rest, _ := strings.Cut(string(yangtree.Word(v)), ":")
	global, local, _ := strings.Cut(rest, ":")
	if read, known := extCommunityForms.LookUp([]byte(kind)); known {
		return read(global, local)
	}
	octets, err := yangtree.Binary(v)
	copy(c[:], octets)
	return c, err == nil && len(octets) == len(c)
}

// extCommunityForms is never changed. Junos calls the first two target and origin.
var extCommunityForms = yangtree.Enum[func(global, local string) ([8]byte, bool)]{
	"route-target": routeTarget, "target": routeTarget, "route-origin": routeOrigin, "origin": routeOrigin,
	"color": colorCommunity, "link-bandwidth": bandwidthCommunity, "raw": rawCommunity,
}

func routeTarget(global, local string) ([8]byte, bool) {
	return administeredCommunity(0x02, global, local)
}
func routeOrigin(global, local string) ([8]byte, bool) {
	return administeredCommunity(0x03, global, local)
}

func rawCommunity(digits, rest string) (c [8]byte, ok bool) {
	octets, err := hex.DecodeString(digits)
	copy(c[:], octets)
	return c, err == nil && len(octets) == len(c) && rest == ""
}

func textValue(text string) gnmiwire.Value {
	return gnmiwire.Value{Kind: gnmiwire.Text, Bytes: []byte(text)}
}

// administeredCommunity builds the types of RFC 4360 §3.1, §3.2 and RFC 5668 §2.
func administeredCommunity(subtype uint64, global, local string) (c [8]byte, ok bool) {
	as, globalErr := peers.AnyAS(textValue(global))
	administrator := uint64(as)
	var typ uint64
	localBits := 16
	switch quad, err := yangtree.Quad(textValue(global)); {
	case globalErr != nil:
		typ, administrator, globalErr = 0x01, uint64(binary.BigEndian.Uint32(quad[:])), err
	case administrator > math.MaxUint16:
		typ = 0x02
	default:
		localBits = 32
	}
	value, err := strconv.ParseUint(local, 10, localBits)
	binary.BigEndian.PutUint64(c[:], typ<<56|subtype<<48|administrator<<localBits|value)
	return c, globalErr == nil && err == nil
}

// colorCommunity builds that of RFC 9012 §4.3, with the two color-only bits.
func colorCommunity(colorOnly, color string) (c [8]byte, ok bool) {
	bits, bitsErr := strconv.ParseUint(colorOnly, 2, 2)
	value, valueErr := strconv.ParseUint(color, 10, 32)
	binary.BigEndian.PutUint64(c[:], 0x030b<<48|bits<<46|value)
	return c, bitsErr == nil && valueErr == nil
}

// bandwidthCommunity turns bits a second into the community's bytes a second.
func bandwidthCommunity(as, bandwidth string) (c [8]byte, ok bool) {
	number, asErr := peers.AnyAS(textValue(as))
	bits, bitsErr := strconv.ParseFloat(strings.NewReplacer("K", "e3", "M", "e6", "G", "e9").Replace(strings.ToUpper(bandwidth)), 32)
	binary.BigEndian.PutUint64(c[:], 0x4004<<48|uint64(number)<<32|uint64(math.Float32bits(float32(bits/8))))
	return c, asErr == nil && number <= math.MaxUint16 && bitsErr == nil
}
