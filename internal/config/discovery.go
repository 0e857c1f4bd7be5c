package config

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	fetchTimeout = 30 * time.Second
	maxRedirects = 5
	// maxFetchSize is above maxFileSize because NetBox gives each device dozens of labels.
	maxFetchSize = 64 << 20

	netboxName      = "__meta_netbox_name"
	netboxPrimaryIP = "__meta_netbox_primary_ip"
)

// A group is an entry of Prometheus's HTTP service discovery.
type group struct {
	Targets []string          `json:"targets"`
	Labels  map[string]string `json:"labels,omitempty"`
}

// FetchTargetsURL returns the body of the targets URL. Its errors leave out the
// URL's user information, path and query, where tokens are often put.
func (c *Config) FetchTargetsURL(ctx context.Context) ([]byte, error) {
	data, err := c.TargetsURL.fetch(ctx)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.TargetsURL.public(), err)
	}
	return data, nil
}

func (u TargetsURL) public() string {
	parsed, err := url.Parse(u.URL)
	if err != nil || u.URL == "" {
		return "targets-url"
	}
	return (&url.URL{Scheme: parsed.Scheme, Host: parsed.Host}).String()
}

func (u TargetsURL) fetch(ctx context.Context) ([]byte, error) {
	tlsConfig, err := u.TLS.Client()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.URL, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	if u.Authorization != "" {
		request.Header.Set("Authorization", string(u.Authorization))
	}
	client := http.Client{
		Timeout:       fetchTimeout,
		CheckRedirect: checkRedirect,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, DisableKeepAlives: true},
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("HTTP status %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return readAtMost(response.Body, maxFetchSize)
}

// checkRedirect keeps the credentials, and our trust, with the server that the config names.
func checkRedirect(next *http.Request, via []*http.Request) error {
	if first := via[0].URL; next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
		return fmt.Errorf("redirected to another server, %s://%s", next.URL.Scheme, next.URL.Host)
	}
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	return nil
}

// ParseTargetsURL returns the targets in a body from the targets URL, in order
// of name and with the defaults of c. Labels cannot name files or variables,
// set credentials or limits, weaken TLS or allow SET.
func (c *Config) ParseTargetsURL(data []byte) ([]Target, error) {
	r := &reader{report: report{source: c.TargetsURL.public(), entries: true}, remote: true}
	targets := &node{kind: mapNode}
	for i, g := range r.groups(data) {
		settings := g.settings(i + 1)
		for _, target := range g.Targets {
			// One too many is enough to be refused.
			if len(targets.fields) <= maxTargets {
				targets.fields = append(targets.fields, g.target(target, settings))
			}
		}
	}
	return r.inventory(c, targets)
}

// StorableTargetsURL returns a body from the targets URL for ParseTargetsURL to
// read in a later run. It drops the labels that we do not use, which may hold anything.
func (c *Config) StorableTargetsURL(data []byte) ([]byte, error) {
	if _, err := c.ParseTargetsURL(data); err != nil {
		return nil, err
	}
	return json.Marshal(new(reader).groups(data))
}

// groups returns the entries of a body, with only the labels that we use.
func (r *reader) groups(data []byte) []group {
	if len(data) > maxFetchSize {
		r.add(&problem{cause: tooLarge(maxFetchSize)})
		return nil
	}
	if !utf8.Valid(data) {
		r.addf(0, "not UTF-8, as JSON must be")
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))))
	if token, _ := decoder.Token(); token != json.Delim('[') {
		r.addf(0, `not Prometheus HTTP service discovery, a JSON list of {"targets": […], "labels": {…}}`)
		return nil
	}
	groups := []group{}
	for decoder.More() {
		if len(groups) == maxTargets {
			r.addf(0, "more than %d entries", maxTargets)
			return nil
		}
		g, err := decodeGroup(decoder)
		if err != nil {
			r.add(&problem{len(groups) + 1, err})
			return nil
		}
		groups = append(groups, g)
	}
	if token, _ := decoder.Token(); token != json.Delim(']') || decoder.More() {
		r.addf(0, "the JSON list is cut short, or something follows it")
	}
	return groups
}

// maxLabels bounds the labels for us in one entry, above the number of keys.
const maxLabels = 100

func decodeGroup(decoder *json.Decoder) (group, error) {
	var g group
	if err := decoder.Decode(&g); err != nil {
		return g, fmt.Errorf("JSON: %w", err)
	}
	maps.DeleteFunc(g.Labels, func(name, value string) bool {
		_, ours := labelKey(name)
		// To Prometheus an empty label is no label.
		return value == "" || !ours && name != netboxName && name != netboxPrimaryIP
	})
	switch {
	case g.Targets == nil:
		return g, errors.New(`has no "targets"`)
	case len(g.Labels) > maxLabels:
		return g, fmt.Errorf("has more than %d labels for gnmi2snmp", maxLabels)
	}
	return g, nil
}

// labelKey returns the router key that a label sets.
func labelKey(name string) (string, bool) {
	key, ok := strings.CutPrefix(strings.TrimPrefix(name, "__meta_"), "gnmi2snmp_")
	return strings.ReplaceAll(key, "_", "-"), ok
}

// settings returns the keys that g's labels set, the name among them. Of two
// labels for one key, the one that begins with __meta_ wins.
func (g group) settings(entry int) *node {
	n := &node{kind: mapNode, line: entry}
	for _, name := range slices.Sorted(maps.Keys(g.Labels)) {
		if key, ok := labelKey(name); ok && !n.has(key) {
			n.put(key, scalar(entry, g.Labels[name]))
		}
	}
	return n
}

func (g group) target(target string, settings *node) field {
	name := cmp.Or(g.Labels[netboxName], target)
	n := &node{kind: mapNode, line: settings.line}
	for _, f := range settings.fields {
		if f.key == nameColumn {
			name = f.value.text
		} else {
			n.fields = append(n.fields, f)
		}
	}
	if !n.has("address") {
		n.put("address", scalar(n.line, g.address(target)))
	}
	return field{key: name, line: n.line, value: n}
}

// address returns where a target is. NetBox gives a device's name as the
// target, and that is often not in the DNS.
func (g group) address(target string) string {
	ip, _, _ := strings.Cut(g.Labels[netboxPrimaryIP], "/")
	host, port, err := net.SplitHostPort(target)
	switch name := g.Labels[netboxName]; {
	case ip != "" && target == name:
		return ip
	case ip != "" && err == nil && host == name:
		return net.JoinHostPort(ip, port)
	}
	return target
}
