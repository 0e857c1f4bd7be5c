package admin

import (
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
)

func basic(credentials string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
}

// selfSigned returns settings that trust their own certificate, and so suit both ends.
func selfSigned(t *testing.T) config.TLS {
	cert, key := configtest.Certificate(t)
	return config.TLS{CA: cert, Cert: cert, Key: config.Secret(key)}
}

func TestAuthentication(t *testing.T) {
	s, url := serve(t, smallFleet())
	client := newClient(t, config.TLS{})
	both := config.HTTP{Listen: anyPort, Username: "noc", Password: "pw", Token: "tok"}
	onlyBasic := config.HTTP{Listen: anyPort, Username: "noc", Password: "pw"}
	onlyToken := config.HTTP{Listen: anyPort, Token: "tok"}
	for _, test := range []struct {
		settings      config.HTTP
		authorization string
		want          int
	}{
		{both, basic("noc:pw"), 200},
		{both, "bearer tok", 200},
		{both, "", 401},
		{both, basic("noc:tok"), 401},
		{both, basic("other:pw"), 401},
		{both, "Bearer pw", 401},
		{onlyBasic, "Bearer ", 401},
		{onlyToken, basic(":"), 401},
	} {
		configure(t, s, test.settings)
		for path, want := range map[string]int{
			"/": test.want, "/targets/edge": test.want, "/metrics": test.want, targetsPath: test.want,
			"/static/status.js": test.want, "/healthz/../metrics": test.want, healthPath: 200, readyPath: 200,
		} {
			if got, _ := ask(client, url+path, test.authorization); got != want {
				t.Errorf("%s with %q: got %d, want %d", path, test.authorization, got, want)
			}
		}
	}
}

func TestClientCertificates(t *testing.T) {
	s, _ := serve(t, smallFleet())
	own, foreign := selfSigned(t), selfSigned(t)
	foreign.CA = own.CA
	configure(t, s, config.HTTP{Listen: anyPort, TLS: own})
	for _, test := range []struct {
		name, path string
		client     config.TLS
		admitted   bool
	}{
		{"the CA's", "/", own, true},
		{"another's", "/", foreign, false},
		{"none", "/", config.TLS{CA: own.CA}, false},
		{"none, for a health check", healthPath, config.TLS{CA: own.CA}, true},
	} {
		code, body := ask(newClient(t, test.client), "https://"+s.Addr().String()+test.path, "")
		if (code == http.StatusOK) != test.admitted {
			t.Errorf("%s: got %d %.100s", test.name, code, body)
		}
	}
}

func TestNewTLSKeepsTheListenerButNotItsConnections(t *testing.T) {
	s, url := serve(t, smallFleet())
	first, second := selfSigned(t), selfSigned(t)
	secure := strings.Replace(url, "http", "https", 1)
	var previous func() (int, string)
	for i, step := range []struct {
		url string
		tls config.TLS
	}{{url, config.TLS{}}, {secure, first}, {secure, second}, {url, config.TLS{}}} {
		configure(t, s, config.HTTP{Listen: anyPort, TLS: step.tls})
		if previous != nil {
			if code, _ := previous(); code == http.StatusOK {
				t.Errorf("step %d: the client of the old settings is still served", i)
			}
		}
		client := newClient(t, step.tls)
		previous = func() (int, string) { return ask(client, step.url, "") }
		if code, body := previous(); code != http.StatusOK {
			t.Errorf("step %d: got %d %s", i, code, body)
		}
	}
}

func TestFailedChangeKeepsTheOldSettings(t *testing.T) {
	s, url := serve(t, smallFleet())
	taken, err := net.Listen("tcp", anyPort)
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for _, bad := range []config.HTTP{
		{Listen: taken.Addr().String(), Token: "tok"},
		{Listen: anyPort, Token: "tok", TLS: config.TLS{Cert: "not PEM"}},
	} {
		if s.Configure(&bad) == nil {
			t.Errorf("%+v was accepted", bad)
		}
		get(t, url, http.StatusOK)
	}
}

func TestMoveToAnAddressThatOverlapsOurOwn(t *testing.T) {
	s, url := serve(t, smallFleet())
	configure(t, s, config.HTTP{Listen: s.Addr().String(), Token: "tok"})
	get(t, url, http.StatusUnauthorized)
}

func TestStoppingLeavesNothing(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	s, _ := serve(t, smallFleet())
	for range 10 {
		configure(t, s, config.HTTP{Listen: anyPort})
		get(t, fmt.Sprint("http://", s.Addr()), http.StatusOK)
		if err := s.Configure(nil); err != nil || s.Addr() != nil {
			t.Fatalf("after stopping: %v at %v", err, s.Addr())
		}
	}
}

func TestNotReady(t *testing.T) {
	_, url := serve(t, &fakeGateway{unready: true})
	get(t, url+healthPath, http.StatusOK)
	get(t, url+readyPath, http.StatusServiceUnavailable)
}
