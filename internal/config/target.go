package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

const (
	// maxTargetName keeps a name short enough to index a table in an OID.
	maxTargetName = 100
	// minInterval is the least of any interval or timeout.
	minInterval = 100 * time.Millisecond
	// unset marks a stale-after that is to be derived from the sample interval.
	unset time.Duration = -1
)

// A router is a Target that is still being read. Values that depend on other keys
// are filled in at the end, by deriveValues.
type router struct {
	Target
	port uint16
	nms  string
}

func defaultRouter() router {
	return router{port: gnmiPort, Target: Target{
		Connection: Connection{Auth: "metadata", Timeout: 10 * time.Second, MaxMessageSize: 64 << 20},
		Collection: Collection{Options: model.DefaultOptions(), SyncGrace: time.Second},
		Agent:      Agent{StaleAfter: unset},
	}}
}

// keys returns every key of a target.
func (t *router) keys() keys { return append(t.ownKeys(), t.sharedKeys()...) }

// ownKeys are those that two routers cannot share.
func (t *router) ownKeys() keys {
	return keys{
		{"address", one(&t.Connection.Address, upTo(maxValueSize)), anywhere},
		{"listen", many(&t.Agent.Listen, snmpAddress), anywhere},
		{"sys-name", one(&t.Agent.SysName, label), anywhere},
	}
}

// sharedKeys are those that may also stand at the top level.
func (t *router) sharedKeys() keys {
	return slices.Concat(
		keys{
			{"port", one(&t.port, integer[uint16](1, math.MaxUint16)), anywhere},
			{"nms", one(&t.nms, nmsName), anywhere},
		},
		t.Connection.keys(), t.Connection.TLS.fileKeys(), t.Collection.keys(), t.Agent.keys(), t.Agent.Own.keys())
}

func (c *Connection) keys() keys {
	return keys{
		{"username", one(&c.Username, label), localOnly},
		secret("password", &c.Password),
		secret("token", &c.Token),
		{"auth", one(&c.Auth, oneOf[string]("metadata", "basic")), localOnly},
		{"timeout", one(&c.Timeout, duration(minInterval)), anywhere},
		{"max-msg-size", one(&c.MaxMessageSize, byteSize), localOnly},
		{"insecure", risky(&c.Insecure), anywhere},
		{"skip-verify", risky(&c.TLS.SkipVerify), anywhere},
		{"tls-fingerprint", one(&c.TLS.Fingerprint, fingerprint), localOnly},
		{"tls-server-name", one(&c.TLS.ServerName, label), localOnly},
		{"tls-min-version", one(&c.TLS.MinVersion, tlsVersion), localOnly},
		{"tls-max-version", one(&c.TLS.MaxVersion, tlsVersion), localOnly},
		{"tls-cipher-suites", many(&c.TLS.CipherSuites, cipherSuite), localOnly},
		{"cipher-suites", many(&c.TLS.CipherSuites, cipherSuite), localOnly},
	}
}

func (c *Collection) keys() keys {
	return keys{
		{"model", one(&c.Model, autoOr(known.Names()...)), anywhere},
		{"default-instance", one(&c.DefaultInstance, label), anywhere},
		{"encoding", one(&c.Encoding, autoOr("proto", "json", "json_ietf", "ascii")), anywhere},
		{"origin", one(&c.Origin, origin), anywhere},
		{"prefix-target", one(&c.PrefixTarget, label), anywhere},
		{"network-instances", many(&c.NetworkInstances, instanceName), anywhere},
		{"protocol-name", one(&c.ProtocolName, label), anywhere},
		{"mode", one(&c.Mode, autoOr("stream", "sample", "once")), anywhere},
		{"sample-interval", one(&c.SampleInterval, duration(minInterval)), anywhere},
		{"sync-grace", one(&c.SyncGrace, duration(0)), anywhere},
		{"last-established", one(&c.SecondsAgo, either("epoch", "seconds-ago")), anywhere},
		{"vrfs", one(&c.MergeVRFs, either("separate", "merged")), anywhere},
		{"link-local", one(&c.EmbedZones, either("zoned", "embedded")), anywhere},
		{"routes", one(&c.Routes, boolean), anywhere},
		{"advertised-routes", one(&c.AdvertisedRoutes, boolean), anywhere},
		{"routes-interval", one(&c.RoutesInterval, duration(minInterval)), anywhere},
		{"max-routes", one(&c.MaxRoutes, integer(1, 1_000_000_000)), localOnly},
		{"max-peers", one(&c.MaxPeers, integer(1, 10_000_000)), localOnly},
		{"interfaces", one(&c.Interfaces, boolean), anywhere},
		{"counter-interval", one(&c.CounterInterval, duration(minInterval)), anywhere},
		{"max-interfaces", one(&c.MaxInterfaces, integer(1, 10_000_000)), localOnly},
		{"platform", one(&c.Platform, boolean), anywhere},
	}
}

func (a *Agent) keys() keys {
	return keys{
		{"stale-after", one(&a.StaleAfter, duration(0)), anywhere},
		{"mibs", many(&a.MIBs, keyword), anywhere},
		{"persona", one(&a.Persona, keyword), anywhere},
		{"four-byte-as", one(&a.RawAS, either("as-trans", "raw")), anywhere},
		{"allow-set", risky(&a.AllowSet), anywhere},
		{"bgp4v2-root", one(&a.BGP4V2Root, objectID), anywhere},
		{"bgp4v2-00-root", one(&a.BGP4V2Draft00Root, objectID), anywhere},
		{"sys-descr", one(&a.SysDescr, label), anywhere},
		{"sys-contact", one(&a.SysContact, label), anywhere},
		{"sys-location", one(&a.SysLocation, label), anywhere},
		{"sys-object-id", one(&a.SysObjectID, objectID), anywhere},
	}
}

func origin(text string) (*string, error) {
	if text == auto {
		return nil, nil
	}
	text, err := label(text)
	return &text, err
}

func instanceName(text string) (string, error) {
	if text == "" {
		return "", errors.New("is empty")
	}
	return label(text)
}

func checkName(name string) error {
	switch {
	case strings.Trim(name, ".") == "":
		return errors.New("a target needs a name")
	case len(name) > maxTargetName:
		return fmt.Errorf("a target's name has at most %d octets", maxTargetName)
	case strings.Contains(name, "@"):
		return errors.New(`a target's name cannot hold "@", which selects a VRF`)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }):
		return errors.New("a target's name cannot hold spaces, or control or invisible characters")
	}
	return nil
}

// target reads one router's keys over the defaults of c.
func (r *reader) target(c *Config, f field) (Target, bool) {
	before := r.count
	if err := checkName(f.key); err != nil {
		r.add(&problem{f.line, err})
	}
	t, n := c.defaults, f.value
	r.read(n, t.keys())
	if r.count > before {
		return Target{}, false
	}
	t.Name = f.key
	r.applyNMS(c, &t, n)
	t.deriveValues(n)

	var err error
	if t.Connection.Address, err = remoteAddress(t.port)(cmp.Or(t.Connection.Address, t.Name)); err != nil {
		line := f.line
		if n.has("address") {
			line = n.lineOf("address")
		}
		r.addf(line, "the address (without one, the name) %w", err)
	}
	if t.Connection.Auth == "basic" && t.Connection.Token != "" {
		r.addf(f.line, `"auth: basic" and a token both need the authorization header; give one`)
	}
	if t.Connection.Insecure && t.Connection.TLS.Fingerprint != "" {
		r.addf(f.line, `"insecure: true" turns TLS off, so tls-fingerprint would not be checked; give one`)
	}
	if err := r.checkTLS(t.Connection.TLS); err != nil {
		r.add(&problem{f.line, err})
	}
	if err := t.Agent.Own.complete(&c.SNMP, t.Agent.Listen, n); err != nil {
		r.add(&problem{f.line, err})
	}
	r.checkMIBs(c, t.Target, n)
	return t.Target, r.count == before
}

// deriveValues fills in the values that depend on other keys. n holds the target's own
// keys, which outrank the defaults: its persona, for one, replaces default mibs.
func (t *router) deriveValues(n *node) {
	if n.has("persona") && t.Agent.Persona != "" && !n.has("mibs") {
		t.Agent.MIBs = nil
	}
	if n.has("routes") && !t.Collection.Routes && !n.has("advertised-routes") {
		t.Collection.AdvertisedRoutes = false
	}
	t.Collection.Routes = t.Collection.Routes || t.Collection.AdvertisedRoutes
	if t.Agent.StaleAfter == unset {
		t.Agent.StaleAfter = max(90*time.Second, 3*t.Collection.SampleInterval)
	}
}

// checkMIBs reports whether the MIBs of t, read from n, can be served together.
func (r *reader) checkMIBs(c *Config, t Target, n *node) bool {
	options := c.TranslateOptions(t)
	err := r.once(fmt.Sprintf("%#v", options), options.Check)
	if err != nil {
		r.add(&problem{n.lineOf("mibs", "persona", "bgp4v2-root", "bgp4v2-00-root"), err})
	}
	return err == nil
}

// TranslateOptions returns what package translate needs to know of a target.
func (c *Config) TranslateOptions(t Target) translate.Options {
	return translate.Options{
		MIBs:              t.Agent.MIBs,
		Persona:           t.Agent.Persona,
		Merged:            t.Collection.MergeVRFs,
		RawAS:             t.Agent.RawAS,
		Enterprise:        c.Enterprise,
		BGP4V2Root:        t.Agent.BGP4V2Root,
		BGP4V2Draft00Root: t.Agent.BGP4V2Draft00Root,
	}
}

// NewTarget makes a target from command-line flags, given as the file's keys and
// values. Lists are separated by commas, and variables are not expanded.
func NewTarget(name string, settings map[string]string) (Target, error) {
	n := &node{kind: mapNode}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		n.put(key, scalar(0, settings[key]))
	}
	var r reader
	t, ok := r.target(defaultConfig(), field{key: name, value: n})
	if !ok {
		return Target{}, r.err()
	}
	return t, nil
}
