package bgp

import (
	"net/netip"
	"testing"
)

func TestEmbedded(t *testing.T) {
	// The FNV-1a hash of "a" is 0xe40c292c, so its zone is 2 + 0xe40c292c mod (2³¹ − 2) = 0x640c2930.
	for _, test := range []struct{ ip, zone, want string }{
		{"fe80::1", "a", "fe80:0:640c:2930::1"},
		{"fe80::1", "", "fe80::1"},
		{"fe80:0:0:1::1", "a", "fe80:0:640c:2931::1"},
		{"::", "a", "fe80:0:640c:2930::"},
		{"169.254.0.1", "a", "fe80:0:640c:2930::a9fe:1"},
	} {
		if got := ZonedAddress(netip.MustParseAddr(test.ip), test.zone).Embedded(); got.Type != IPv6 || got.String() != test.want {
			t.Errorf("%s in zone %q is %v of type %d, want %s", test.ip, test.zone, got, got.Type, test.want)
		}
	}
	for _, ip := range []string{"192.0.2.1", "2001:db8::1"} {
		if a := AddressOf(netip.MustParseAddr(ip)); a.Embedded() != a {
			t.Errorf("%v became %v", a, a.Embedded())
		}
	}
}
