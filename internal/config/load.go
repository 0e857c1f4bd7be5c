package config

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"slices"
	"time"
)

// exampleEnterprise is the number that RFC 5612 reserves for documentation.
const exampleEnterprise = 32473

// Load reads the config file at path. It does not read the inventories.
func Load(path string) (*Config, error) {
	data, err := ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// ReadFile returns the content of a config file or a targets file, unless it is too large.
func ReadFile(path string) ([]byte, error) {
	data, err := readFile(path, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// Parse is Load for a file that has been read. The name is used in errors, and
// relative paths start from its directory. An error has a line of the form
// "name:line: cause" for each problem, and never holds a secret.
func Parse(name string, data []byte) (*Config, error) {
	r := fileReader(name)
	root, p := parseDocument(data)
	if p != nil {
		r.add(p)
		return nil, r.err()
	}
	if isGnmicConfig(root) {
		r.add(&problem{cause: errGnmic})
		return nil, r.err()
	}
	c := r.config(root)
	if err := r.err(); err != nil {
		return nil, err
	}
	return c, nil
}

func parseDocument(data []byte) (*node, *problem) {
	text, p := decodeText(data)
	if p != nil {
		return nil, p
	}
	return parseYAML(text)
}

func defaultConfig() *Config {
	return &Config{
		Enterprise: exampleEnterprise,
		Log:        Log{Level: "info", Format: "text"},
		TargetsURL: TargetsURL{Interval: time.Minute},
		SNMP:       SNMP{Listen: []netip.AddrPort{netip.AddrPortFrom(netip.IPv4Unspecified(), snmpPort)}},
		defaults:   defaultRouter(),

		topLevelKeys: map[string]bool{},
	}
}

// sections are the parts of the file that depend on other keys, and so are read last.
type sections struct {
	snmp, notify, targets *node
}

func (r *reader) config(root *node) *Config {
	c := defaultConfig()
	s := sections{&node{}, &node{}, &node{}}
	r.read(withoutIgnored(root), c.keys(&s))
	if root.kind != mapNode {
		return c
	}
	for _, f := range withoutIgnored(root).fields {
		c.topLevelKeys[f.key] = true
	}
	r.checkDefaults(c, root)
	r.snmp(&c.SNMP, s.snmp)
	if c.Cluster != nil && c.SNMP.EngineID == nil {
		c.SNMP.EngineID = c.Cluster.engineID(c.Enterprise)
	}
	if err := each(maxDestinations, c.addDestination)(r, s.notify); err != nil {
		r.addf(s.notify.line, "notify: %w", err)
	}
	c.Targets = r.targets(c, s.targets)
	return c
}

// checkDefaults checks the router keys at the top level, even if there are no targets.
// It resets a bad default, so that the problem is not reported again for each target.
func (r *reader) checkDefaults(c *Config, root *node) {
	if !r.checkMIBs(c, c.defaults.Target, root) {
		c.defaults.Agent = defaultRouter().Agent
	}
	// Half of a key pair may be completed by each target.
	if t := &c.defaults.Connection.TLS; t.Cert != "" && t.Key != "" {
		if err := r.checkTLS(*t); err != nil {
			r.add(&problem{root.lineOf("tls-cert"), err})
			*t = TLS{}
		}
	}
}

func (c *Config) keys(s *sections) keys {
	ks := keys{
		{"targets", later(&s.targets), localOnly},
		{"snmp", later(&s.snmp), localOnly},
		{"notify", later(&s.notify), localOnly},
		{"http", c.setHTTP, localOnly},
		{"cluster", c.setCluster, localOnly},
		{"log", c.Log.set, localOnly},
		{"state-dir", filePath(&c.StateDir), localOnly},
		// An engine ID keeps the number's top bit for itself (RFC 3411 §5).
		{"enterprise", one(&c.Enterprise, integer[uint32](1, math.MaxInt32)), localOnly},
		{"targets-file", filePath(&c.TargetsFile), localOnly},
		{"targets-url", one(&c.TargetsURL.URL, httpURL), localOnly},
		{"targets-url-interval", one(&c.TargetsURL.Interval, duration(minInterval)), localOnly},
		secret("targets-url-authorization", &c.TargetsURL.Authorization),
		{"targets-url-tls-ca", certificates(&c.TargetsURL.TLS.CA), localOnly},
		{"targets-url-skip-verify", one(&c.TargetsURL.TLS.SkipVerify, boolean), localOnly},
	}
	for _, k := range c.defaults.ownKeys() {
		ks = append(ks, key{k.name, func(*reader, *node) error {
			return errors.New("differs from router to router, so it cannot stand at the top level")
		}, localOnly})
	}
	return append(ks, c.defaults.sharedKeys()...)
}

func httpURL(text string) (string, error) {
	u, err := url.Parse(text)
	if text != "" && (err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https") {
		return "", errors.New("must be an http:// or https:// URL")
	}
	return text, nil
}

func (l *Log) keys() keys {
	return keys{
		{"level", one(&l.Level, oneOf[string]("debug", "info", "warn", "error")), localOnly},
		{"format", one(&l.Format, oneOf[string]("text", "json")), localOnly},
	}
}

func (l *Log) set(r *reader, n *node) error {
	if n.kind == scalarNode {
		return errors.New(`is always on, unlike gnmic's; leave the key out, or write "log: {level: debug}"`)
	}
	r.read(n, l.keys())
	return nil
}

func (h *HTTP) keys() keys {
	return slices.Concat(keys{
		{"listen", one(&h.Listen, tcpAddress(httpPort)), localOnly},
		{"username", one(&h.Username, label), localOnly},
		secret("password", &h.Password),
		secret("token", &h.Token),
	}, h.TLS.fileKeys())
}

func (c *Config) setHTTP(r *reader, n *node) error {
	h := &HTTP{}
	if n.kind == nullNode || !r.read(n, h.keys()) {
		return nil
	}
	c.HTTP = h
	switch {
	case h.Listen == "":
		return errors.New("needs listen")
	case (h.Username == "") != (h.Password == ""):
		return errors.New("username and password go together")
	case h.TLS.CA != "" && h.TLS.Cert == "":
		return errors.New("tls-ca needs tls-cert and tls-key")
	}
	return r.checkTLS(h.TLS)
}
