package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseTargetsURL(t *testing.T) {
	c, data := mustParse(t, minimal), []byte(contentOf(t, "testdata/targets.json"))
	stored, _, err := c.ScreenTargetsURL(data, nil, nil)
	if err != nil || strings.Contains(string(stored), password) {
		t.Fatalf("stored %s, %v", stored, err)
	}
	for _, body := range [][]byte{data, stored} {
		got, err := c.ParseTargetsURL(body)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, sampleTargets(t), got)
	}
}

func TestDiscoveredNamesAndAddresses(t *testing.T) {
	const netbox = `"labels": {"__meta_netbox_name": "r1", "__meta_netbox_primary_ip": "2001:db8::1/64"}`
	for body, want := range map[string]string{
		`[]`:                                    "",
		`[{"targets": ["a:1", "b"]}]`:           "a:1=a:1 b=b:57400 ",
		`[{"targets": ["r1"], ` + netbox + `}]`: "r1=[2001:db8::1]:57400 ",
		`[{"targets": ["r1:830"], ` + netbox + `}]`: "r1=[2001:db8::1]:57400 ",
		`[{"targets": ["oob"], ` + netbox + `}]`:    "r1=oob:57400 ",
	} {
		targets, err := mustParse(t, minimal).ParseTargetsURL([]byte(body))
		got := ""
		for _, target := range targets {
			got += target.Name + "=" + target.Connection.Address + " "
		}
		if got != want || err != nil {
			t.Errorf("%s: got %q and %v, want %q", body, got, err, want)
		}
	}
}

func withLabel(key, value string) []byte {
	return fmt.Appendf(nil, `[{"targets": ["r1"], "labels": {"gnmi2snmp_%s": %q}}]`, key, value)
}

func TestRemoteInventoryIsTrustedLess(t *testing.T) {
	c := mustParse(t, "allow-set: true"+minimal)
	for _, key := range strings.Fields(`username password password_file token token_file auth tls_ca tls_cert tls_key
		tls_server_name tls_min_version tls_max_version tls_cipher_suites cipher_suites insecure skip_verify allow_set
		max_msg_size max_routes max_peers`) {
		_, err := c.ParseTargetsURL(withLabel(key, "1"))
		wantError(t, err, "targets-url: entry 1: "+strings.ReplaceAll(key, "_", "-")+": only a local file may")
	}

	t.Setenv("SECRET", password)
	targets, err := c.ParseTargetsURL(withLabel("sys_location", "${SECRET}"))
	if err != nil || targets[0].Agent.SysLocation != "${SECRET}" {
		t.Errorf("a variable: got %v and %v, want plain text", targets, err)
	}
	targets, err = c.ParseTargetsURL(withLabel("allow_set", "false"))
	if err != nil || targets[0].Agent.AllowSet {
		t.Errorf("turning SET off: got %v and %v", targets, err)
	}
}

func TestTargetsURLProblems(t *testing.T) {
	for body, want := range map[string]string{
		"":                                    "not Prometheus HTTP service discovery",
		"null":                                "not Prometheus HTTP service discovery",
		"<html>":                              "not Prometheus HTTP service discovery",
		`[{"targets": ["a"]}`:                 "targets-url: ",
		"[\"Z\xfcrich\"]":                     "not UTF-8",
		`[][]`:                                "something follows it",
		`[{"name": "a"}]`:                     `entry 1: has no "targets"`,
		`[{"targets": []}, {"targets": "a"}]`: "entry 2: JSON",
		`[{"targets": ["a", "a"]}]`:           `already a target named "a"`,
		string(withLabel("prot", "1")):        `did you mean "port"?`,
	} {
		_, err := mustParse(t, minimal).ParseTargetsURL([]byte(body))
		wantError(t, err, want)
	}
}

func FuzzParseTargetsURL(f *testing.F) {
	f.Add([]byte(contentOf(f, "testdata/targets.json")))
	f.Add(withLabel("insecure", "false"))
	c := mustParse(f, minimal)
	f.Fuzz(func(t *testing.T, data []byte) {
		want, err := c.ParseTargetsURL(data)
		if err != nil {
			return
		}
		for _, target := range want {
			trusted := c.defaults.Connection
			trusted.Address, trusted.Timeout = target.Connection.Address, target.Connection.Timeout
			wantEqual(t, trusted, target.Connection)
			wantEqual(t, false, target.Agent.AllowSet)
		}
		stored, _, err := c.ScreenTargetsURL(data, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		got, err := c.ParseTargetsURL(stored)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, want, got)
	})
}
