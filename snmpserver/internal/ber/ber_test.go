package ber

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func unhex(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// wantDER compares with encoding/asn1: what we write is DER too.
func wantDER(t *rapid.T, got []byte, value any) {
	want, err := asn1.Marshal(value)
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("got %x, want %x (%v)", got, want, err)
	}
}

func TestIntegers(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		n := rapid.Int32().Draw(t, "n")
		b := AppendInt(nil, int64(n))
		wantDER(t, b, n)
		r := NewReader(b)
		if got := r.Int32(math.MinInt32); got != n || !r.Done() || IntSize(int64(n)) != len(b) {
			t.Fatalf("%x read as %d, with size %d", b, got, IntSize(int64(n)))
		}

		u := rapid.Uint64().Draw(t, "u")
		b = AppendUint(nil, Integer, u)
		wantDER(t, b, new(big.Int).SetUint64(u))
		if got, ok := ParseUint(b[2:]); got != u || !ok {
			t.Fatalf("%x read as %d, %v", b, got, ok)
		}
	})
}

func TestOIDs(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		arcs := []uint32{rapid.Uint32Max(2).Draw(t, "first"), rapid.Uint32().Draw(t, "second")}
		if arcs[0] < 2 {
			arcs[1] %= 40
		}
		arcs = append(arcs, rapid.SliceOfN(rapid.Uint32(), 0, MaxArcs-2).Draw(t, "rest")...)
		var oid asn1.ObjectIdentifier
		for _, arc := range arcs {
			oid = append(oid, int(arc))
		}
		b := AppendOID(nil, arcs)
		wantDER(t, b, oid)
		r := NewReader(b)
		if got, ok := ParseOID(nil, r.Element(OID)); !ok || !slices.Equal(got, arcs) {
			t.Fatalf("%x read as %v, %v", b, got, ok)
		}
	})
}

func TestLengths(t *testing.T) {
	for _, n := range []int{0, 1, 127, 128, 255, 256, 65535} {
		content := bytes.Repeat([]byte("abcdefg"), n)[:n]
		want, _ := asn1.Marshal(content)
		b, start := Begin([]byte("before"), OctetString)
		b = End(append(b, content...), start)
		if string(b) != "before"+string(want) || !bytes.Equal(Append(nil, OctetString, content), want) || Size(n) != len(want) {
			t.Errorf("%d bytes are not encoded as %x...", n, want[:len(want)-n])
		}
		if r := NewReader(want); !bytes.Equal(r.Element(OctetString), content) || !r.Done() {
			t.Errorf("%d bytes are not read back", n)
		}
	}
}

func TestReader(t *testing.T) {
	for text, valid := range map[string]bool{
		"02 01 05":                 true,
		"02 84 00000001 05":        true, // RFC 3417 §8 allows a padded length
		"02 04 00000005":           true,
		"":                         false,
		"02":                       false,
		"02 00":                    false,
		"02 02 05":                 false,
		"02 80 05 0000":            false, // indefinite
		"02 82 00":                 false,
		"02 88 8000000000000001":   false,
		"22 03 020105":             false, // constructed
		"1f 01 05":                 false,
		"02 01 ff":                 false, // below the least
		"02 05 0100000005":         false,
		"02 01 05 00":              false,
		"02 09 010000000000000005": false,
	} {
		r := NewReader(unhex(t, text))
		if n := r.Int32(0); r.Done() != valid || valid && n != 5 {
			t.Errorf("%q: read %d, valid %v", text, n, r.Done())
		}
	}
}

func TestBadContent(t *testing.T) {
	for _, text := range []string{"", "2b 86", "2b 80 01", "2b 9080808000", "2b" + strings.Repeat("ff", 10) + "7f", "2b" + strings.Repeat("01", MaxArcs-1)} {
		if arcs, ok := ParseOID(nil, unhex(t, text)); ok {
			t.Errorf("OID %q read as %v", text, arcs)
		}
	}
	for _, text := range []string{"", "80", "01 0000000000000000"} {
		if n, ok := ParseUint(unhex(t, text)); ok {
			t.Errorf("unsigned %q read as %d", text, n)
		}
	}
}
