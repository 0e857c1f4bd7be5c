package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestEngineID(t *testing.T) {
	// The second is how snmpget prints snmpEngineID.0.
	for _, text := range []string{"80007ed905c0", "80 00 7E D9 05 C0", "0x80007ED905C0", "80:00:7e:d9:05:c0"} {
		if id, err := engineID(text); err != nil || fmt.Sprintf("%x", id) != "80007ed905c0" {
			t.Errorf("%q: %x, %v", text, id, err)
		}
	}
	// RFC 3411 §5.
	for _, text := range []string{"", "80007ed9", "80007ed905c", "gateway one", strings.Repeat("80", 33), "0000000000", "FFFFFFFFFF"} {
		if id, err := engineID(text); err == nil {
			t.Errorf("%q was read as %x", text, id)
		}
	}
}
