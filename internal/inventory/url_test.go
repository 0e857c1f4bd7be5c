package inventory

import (
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestFetchTargetsURL(t *testing.T) {
	testenv.Slow(t)
	mux := http.NewServeMux()
	mux.HandleFunc("/sd", func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Header.Get("Authorization")) })
	mux.Handle("/moved", http.RedirectHandler("/sd", http.StatusFound))
	mux.Handle("/loop", http.RedirectHandler("/loop?key="+password, http.StatusFound))
	mux.HandleFunc("/plaintext", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "http://"+r.Host+"/sd", http.StatusFound)
	})
	mux.HandleFunc("/huge", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, config.MaxTargetsURLSize+2)) })
	server := httptest.NewTLSServer(mux)
	defer server.Close()
	ca := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	fetch := func(path, ca string) ([]byte, error) {
		url := strings.Replace(server.URL, "//", "//user:"+password+"@", 1) + path + "?key=" + password
		c := &config.Config{TargetsURL: config.TargetsURL{URL: url, Authorization: "Token " + password, TLS: config.TLS{CA: ca}}}
		return urlSource{c}.read(t.Context())
	}

	if body, err := fetch("/moved", ca); err != nil || string(body) != "Token "+password {
		t.Errorf("got %q and %v, want the authorization back", body, err)
	}
	for path, want := range map[string]string{
		"/absent":    server.URL + ": HTTP status 404",
		"/loop":      "more than 5 redirects",
		"/plaintext": "redirected to another server",
	} {
		_, err := fetch(path, ca)
		wantError(t, err, want)
	}
	body, err := fetch("/huge", ca)
	if err != nil || len(body) != config.MaxTargetsURLSize+1 {
		t.Errorf("read %d bytes of a body that is too large: %v", len(body), err)
	}
	_, err = urlSource{&config.Config{}}.parse(body)
	wantError(t, err, "larger than the limit of 64 MiB")
	_, err = fetch("/sd", "")
	wantError(t, err, "unknown authority")
}
