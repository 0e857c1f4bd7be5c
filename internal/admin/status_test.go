package admin

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

func statusText(t *testing.T, opts StatusOptions) string {
	t.Helper()
	var out strings.Builder
	if err := Status(t.Context(), &out, opts); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestStatusOfTheFleet(t *testing.T) {
	g := smallFleet()
	g.gateway.ConfigError = "c.yaml:1: one\nc.yaml:2: two"
	_, url := serve(t, g)
	want := `gnmi2snmp v1.2.3, running for 2d 02h. Routers: 1 down, 1 stale, 1 connecting, 2 up.

The last reload was refused:
  c.yaml:1: one
  c.yaml:2: two

ROUTER  STATE       FOR     ADDRESS          ESTABLISHED  ROUTES   LAST DATA  ERROR
lost    down        2d 02h  192.0.2.1:57400  0/0          0        never      connection refused
quiet   stale       2d 02h  192.0.2.1:57400  2/2          0        never      -
new     connecting  2d 02h  192.0.2.1:57400  0/0          0        never      -
edge    up          2d 02h  192.0.2.1:57400  1/3          1000000  2s ago     -
core    up          2d 02h  192.0.2.1:57400  5/5          0        never      -
`
	if diff := cmp.Diff(want, statusText(t, StatusOptions{URL: url + "/"})); diff != "" {
		t.Error(diff)
	}
}

func TestStatusOfACluster(t *testing.T) {
	g := smallFleet()
	g.gateway.Cluster = &adminpb.Cluster{Name: "east", Member: "gw1", Degraded: "connection refused", Members: []*adminpb.Member{
		{Name: "gw1", Address: "192.0.2.11:9162", Degraded: true, Routers: 5, Notifies: 3},
		{Name: "gw2", Address: "192.0.2.12:9162", Error: "it does not answer"},
	}}
	for _, r := range g.routers {
		r.Target.Holders, r.Target.Notifier = []string{"gw1", "gw2"}, "gw2"
	}
	_, url := serve(t, g)
	wantInOrder(t, statusText(t, StatusOptions{URL: url}), "degraded", "connection refused", "HELD BY", "lost", "gw1 gw2*",
		"gw1", "degraded", "192.0.2.11:9162", "5", "3", "gw2", "unreachable", "it does not answer")
}

func TestStatusOfARouter(t *testing.T) {
	s, _ := serve(t, smallFleet())
	wantInOrder(t, statusText(t, StatusOptions{URL: s.Addr().String(), Target: "edge"}),
		"edge is up", "an error of the past", "snmpwalk -v2c",
		"198.51.100.3", "active", "Hold Timer Expired", "198.51.100.2", "disabled", "198.51.100.1", "Transit",
		"2023-11-14 22:13:20 UTC")
}

func TestStatusCannotControlTheTerminal(t *testing.T) {
	const description = "a\x1b[2J\u009b\u202e\r\n\tz"
	g := smallFleet()
	g.routers[1].Peers[0].Description = description
	_, url := serve(t, g)
	table := statusText(t, StatusOptions{URL: url, Target: "edge"})
	wantInOrder(t, table, `a\x1b[2J\u009b\u202e\r\n\tz`)

	text := statusText(t, StatusOptions{URL: url, Target: "edge", JSON: true})
	if strings.ContainsAny(text, "\x1b\u009b\u202e\r\t") {
		t.Errorf("controls in %q", text)
	}
	var decoded struct {
		Peers []struct{ Description string }
	}
	if err := json.Unmarshal([]byte(text), &decoded); err != nil || decoded.Peers[0].Description != description {
		t.Errorf("the JSON gives %+v and %v, want the description as it was", decoded, err)
	}
}

func TestStatusWithCredentials(t *testing.T) {
	s, _ := serve(t, smallFleet())
	secure := selfSigned(t)
	configure(t, s, config.HTTP{Listen: anyPort, TLS: secure, Username: "noc", Password: "pw", Token: "tok"})
	pem := filepath.Join(t.TempDir(), "pem")
	if err := os.WriteFile(pem, []byte(secure.Cert+string(secure.Key)), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, opts := range []StatusOptions{{Username: "noc", Password: "pw"}, {Token: "tok"}} {
		opts.URL, opts.CAFile, opts.CertFile, opts.KeyFile = s.Addr().String(), pem, pem, pem
		wantInOrder(t, statusText(t, opts), "2 up")
	}
}

func TestStatusErrors(t *testing.T) {
	s, url := serve(t, smallFleet())
	configure(t, s, config.HTTP{Listen: anyPort, Token: "tok"})
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }))
	defer other.Close()
	for want, opts := range map[string]StatusOptions{
		"401 Unauthorized: credentials are needed": {URL: url},
		`no router is named "x"`:                   {URL: url, Token: "tok", Target: "x"},
		"not that of a gnmi2snmp gateway":          {URL: other.URL},
		"no answer from the gateway":               {URL: s.Addr().String(), SkipVerify: true},
		"URL must be like":                         {URL: "http://a b"},
	} {
		var out strings.Builder
		if err := Status(t.Context(), &out, opts); err == nil || !strings.Contains(err.Error(), want) || out.Len() > 0 {
			t.Errorf("got %v and %q, want an error with %q", err, out.String(), want)
		}
	}
}

func TestSpan(t *testing.T) {
	for d, want := range map[time.Duration]string{
		-time.Second: "0s", 59 * time.Second: "59s", 61 * time.Second: "1m 01s", time.Hour: "1h 00m", 9601 * time.Hour: "400d 01h",
	} {
		if got := span(d); got != want {
			t.Errorf("%v: got %q, want %q", d, got, want)
		}
	}
}
