package config

import (
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// ErrFingerprint means that a server's certificate is not the one that tls-fingerprint names.
var ErrFingerprint = errors.New("the certificate does not match tls-fingerprint")

// FormatFingerprint writes the SHA-256 of a certificate as a value of tls-fingerprint.
func FormatFingerprint(sum []byte) string { return fmt.Sprintf("sha256:%x", sum) }

// fingerprint also accepts what openssl and browsers print: "sha256 Fingerprint=AB:CD:…".
func fingerprint(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	digits := strings.NewReplacer(":", "", "=", "").Replace(squash(text))
	sum, err := hex.DecodeString(strings.TrimPrefix(strings.TrimPrefix(digits, "sha256"), "fingerprint"))
	if err != nil || len(sum) != sha256.Size {
		return "", errors.New(`must be "sha256:" and 64 hexadecimal digits, as "gnmi2snmp probe" prints it`)
	}
	return FormatFingerprint(sum), nil
}

func (t TLS) verifyFingerprint(state tls.ConnectionState) error {
	sum := sha256.Sum256(state.PeerCertificates[0].Raw)
	if got := FormatFingerprint(sum[:]); got != t.Fingerprint {
		return fmt.Errorf("%w: it is %s", ErrFingerprint, got)
	}
	return nil
}
