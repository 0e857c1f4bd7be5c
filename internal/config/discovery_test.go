package config

import (
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestParseTargetsURL(t *testing.T) {
	c, data := mustParse(t, minimal), []byte(contentOf(t, "testdata/targets.json"))
	stored, err := c.StorableTargetsURL(data)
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
		`[{"targets": ["r1:830"], ` + netbox + `}]`: "r1=[2001:db8::1]:830 ",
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

func TestFetchTargetsURL(t *testing.T) {
	testenv.Slow(t)
	mux := http.NewServeMux()
	mux.HandleFunc("/sd", func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Header.Get("Authorization")) })
	mux.Handle("/moved", http.RedirectHandler("/sd", http.StatusFound))
	mux.Handle("/loop", http.RedirectHandler("/loop?key="+password, http.StatusFound))
	mux.HandleFunc("/plaintext", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "http://"+r.Host+"/sd", http.StatusFound)
	})
	mux.HandleFunc("/huge", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, maxFetchSize+1)) })
	server := httptest.NewTLSServer(mux)
	defer server.Close()
	ca := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	fetch := func(path, ca string) ([]byte, error) {
		url := strings.Replace(server.URL, "//", "//user:"+password+"@", 1) + path + "?key=" + password
		c := Config{TargetsURL: TargetsURL{URL: url, Authorization: "Token " + password, TLS: TLS{CA: ca}}}
		return c.FetchTargetsURL(t.Context())
	}

	if body, err := fetch("/moved", ca); err != nil || string(body) != "Token "+password {
		t.Errorf("got %q and %v, want the authorization back", body, err)
	}
	for path, want := range map[string]string{
		"/absent":    server.URL + ": HTTP status 404",
		"/loop":      "more than 5 redirects",
		"/plaintext": "redirected to another server",
		"/huge":      "larger than the limit of 64 MiB",
	} {
		_, err := fetch(path, ca)
		wantError(t, err, want)
	}
	_, err := fetch("/sd", "")
	wantError(t, err, "unknown authority")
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
		stored, err := c.StorableTargetsURL(data)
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
