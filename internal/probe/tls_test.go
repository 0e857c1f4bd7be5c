package probe_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/probe"
)

// factoryCertificate has only a common name, no valid dates and a negative serial number.
func factoryCertificate(t *testing.T) tls.Certificate {
	public, key, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{SerialNumber: big.NewInt(0x7f010203), Subject: pkix.Name{CommonName: "router.example.net"}}
	der, err := x509.CreateCertificate(nil, template, template, public, key)
	if err != nil {
		t.Fatal(err)
	}
	// Go makes no negative serial, so its sign bit is set afterwards.
	der = bytes.Replace(der, []byte{2, 4, 0x7f, 1, 2, 3}, []byte{2, 4, 0x80, 1, 2, 3}, 1)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

func TestFactoryCertificate(t *testing.T) {
	cert, tree := factoryCertificate(t), target.NewTree()
	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
	server := targettest.Serve(t, tree, target.Config{TLS: &tls.Config{Certificates: []tls.Certificate{cert}}})
	right, wrong := fmt.Sprintf("sha256:%x", sha256.Sum256(cert.Certificate[0])), "sha256:"+strings.Repeat("00", 32)
	for _, c := range []struct {
		settings map[string]string
		works    bool
		want     string
	}{
		{map[string]string{}, false, "no subject alternative name"},
		{map[string]string{"tls-server-name": "router.example.net"}, false, "give --tls-fingerprint " + right},
		{map[string]string{"skip-verify": "true"}, true, right},
		{map[string]string{"tls-fingerprint": right}, true, "tls-fingerprint: " + right},
		{map[string]string{"tls-fingerprint": wrong}, false, "does not match tls-fingerprint: it is " + right},
		{map[string]string{"tls-fingerprint": wrong, "skip-verify": "true"}, false, "does not match"},
	} {
		c.settings["sync-grace"] = "0s"
		edge, err := config.NewTarget(server.Addr(), c.settings)
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		err = probe.Report(t.Context(), &out, edge, c.settings)
		if got := fmt.Sprint(&out, err); (err == nil) != c.works || !strings.Contains(got, c.want) {
			t.Errorf("%v: got %s, want %q", c.settings, got, c.want)
		}
	}
}
