package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
)

func TestTargetOverridesDefaults(t *testing.T) {
	c := mustParse(t, `
password: secret
insecure: true
origin: openconfig
encoding: proto
mibs: [bgp4]
advertised-routes: true
targets:
  a-inherits:
  b-clears: {password: "", insecure: false, origin: auto, encoding: auto, mibs: [], routes: false}
  c-persona: {persona: cisco, origin: ""}
`+minimal)
	inherits, clears, persona := c.Targets[0], c.Targets[1], c.Targets[2]

	wantEqual(t, []any{Secret("secret"), true, new("openconfig"), "proto", []string{"bgp4"}, true}, []any{
		inherits.Connection.Password, inherits.Connection.Insecure, inherits.Collection.Origin,
		inherits.Collection.Encoding, inherits.Agent.MIBs, inherits.Collection.Routes,
	})
	wantEqual(t, mustParse(t, "targets: {b-clears: }"+minimal).Targets[0], clears)
	wantEqual(t, []string(nil), persona.Agent.MIBs)
	wantEqual(t, new(""), persona.Collection.Origin)
}

func TestAddresses(t *testing.T) {
	for name, want := range map[string]string{
		"edge1.example.net":  "edge1.example.net:57400",
		"7750-sr":            "7750-sr:57400",
		"10.0.0.1:6030":      "10.0.0.1:6030",
		"10.0.0.1/32":        "10.0.0.1:57400",
		"2001:db8::1":        "[2001:db8::1]:57400",
		"[2001:db8::1]":      "[2001:db8::1]:57400",
		"[fe80::1%eth0]:830": "[fe80::1%eth0]:830",
		"10.0.1":             "",
		"010.0.0.1":          "",
		"r1:":                "",
		"r1:0":               "",
		":6030":              "",
		"unix:///run/x":      "",
	} {
		target, err := NewTarget(name, nil)
		if target.Connection.Address != want || (err == nil) != (want != "") {
			t.Errorf("%s: got %q and %v, want %q", name, target.Connection.Address, err, want)
		}
	}
}

func TestNewTarget(t *testing.T) {
	got, err := NewTarget("r1", map[string]string{"password": "${HOME}", "network-instances": "a,b", "sample-interval": "1m"})
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, Secret("${HOME}"), got.Connection.Password)
	wantEqual(t, []string{"a", "b"}, got.Collection.NetworkInstances)
	wantEqual(t, 3*time.Minute, got.Agent.StaleAfter)

	_, err = NewTarget("r1", map[string]string{"routes": "x"})
	wantEqual(t, "routes: must be true or false", fmt.Sprint(err))
}

func TestAllTargets(t *testing.T) {
	c := mustParse(t, "targets: {m: {listen: 192.0.2.1}}"+minimal)
	all, err := c.AllTargets([]Target{{Name: "z"}, {Name: "a"}})
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, []Target{{Name: "a"}, c.Targets[0], {Name: "z"}}, all)

	_, err = c.AllTargets([]Target{{Name: "a"}, {Name: "a"}})
	wantError(t, err, `already a target named "a"`)
	_, err = c.AllTargets([]Target{{Name: "a", Agent: Agent{Listen: addrs("192.0.2.1:161")}}})
	wantError(t, err, `belongs to target "m"`)
}

func TestCertificatesAreCheckedAtLoad(t *testing.T) {
	dir := t.TempDir()
	cert, _ := configtest.Certificate(t)
	_, otherKey := configtest.Certificate(t)
	writeFile(t, dir, "cert", cert)
	writeFile(t, dir, "key", otherKey)
	writeFile(t, dir, "damaged", cert+"-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n")
	for text, want := range map[string]string{
		"tls-cert: cert\ntls-key: key":                  "c.yaml:1: tls-cert and tls-key",
		"tls-ca: damaged":                               "certificate 2",
		"targets: {r1: {tls-cert: cert}}":               "go together",
		"targets: {r1: {tls-cert: cert, tls-key: key}}": "does not match",
		"http: {listen: ':1', tls-ca: cert}":            "tls-ca needs tls-cert",
	} {
		_, err := Load(writeFile(t, dir, "c.yaml", text+minimal))
		wantError(t, err, want)
	}
}

func BenchmarkLoad5000Targets(b *testing.B) {
	dir := b.TempDir()
	cert, key := configtest.Certificate(b)
	writeFile(b, dir, "ca", strings.Repeat(cert, 150))
	writeFile(b, dir, "cert", cert)
	writeFile(b, dir, "key", key)
	var text strings.Builder
	text.WriteString(minimal + "targets:\n")
	for i := range 5000 {
		fmt.Fprintf(&text, "  r%d: {tls-ca: ca, tls-cert: cert, tls-key: key, persona: arista}\n", i)
	}
	path := writeFile(b, dir, "c.yaml", text.String())
	for b.Loop() {
		if _, err := Load(path); err != nil {
			b.Fatal(err)
		}
	}
}
