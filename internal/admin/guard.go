package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

// contentSecurityPolicy admits our own style sheet and script, and nothing inline.
const contentSecurityPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// A guard admits the requests that carry the configured credentials.
type guard struct {
	settings config.HTTP
	next     http.Handler
}

func (g *guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentSecurityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-store")

	// gRPC clients read these two statuses as PERMISSION_DENIED and UNAUTHENTICATED.
	switch {
	case r.URL.Path == healthPath || r.URL.Path == readyPath:
		g.next.ServeHTTP(w, r)
	case g.settings.TLS.CA != "" && (r.TLS == nil || len(r.TLS.VerifiedChains) == 0):
		http.Error(w, "a client certificate is needed", http.StatusForbidden)
	case !g.authenticated(r):
		header.Set("WWW-Authenticate", g.challenge())
		http.Error(w, "credentials are needed", http.StatusUnauthorized)
	default:
		g.next.ServeHTTP(w, r)
	}
}

func (g *guard) authenticated(r *http.Request) bool {
	s := g.settings
	if s.Username == "" && s.Token == "" {
		return true
	}
	if username, password, ok := r.BasicAuth(); ok {
		// Both are always compared, so that the timing does not reveal which was wrong.
		usernameOK, passwordOK := matches(username, s.Username), matches(password, string(s.Password))
		return usernameOK && passwordOK
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && matches(token, string(s.Token))
}

// matches compares digests, to hide the secret's length too. Nothing matches a
// secret that is not set.
func matches(given, secret string) bool {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(secret))
	return subtle.ConstantTimeCompare(a[:], b[:]) == 1 && secret != ""
}

func (g *guard) challenge() string {
	if g.settings.Username == "" {
		return `Bearer realm="gnmi2snmp"`
	}
	return `Basic realm="gnmi2snmp", charset="UTF-8"`
}
