package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// MaxTargetsURLSize bounds the body of the targets URL. It is above maxFileSize
	// because NetBox gives each device dozens of labels.
	MaxTargetsURLSize = 64 << 20

	netboxName      = "__meta_netbox_name"
	netboxPrimaryIP = "__meta_netbox_primary_ip"
)

// A group is an entry of Prometheus's HTTP service discovery.
type group struct {
	Targets []string          `json:"targets"`
	Labels  map[string]string `json:"labels,omitempty"`
}

// Redacted returns the URL for messages. It leaves out the user information, path
// and query, where tokens are often put.
func (u TargetsURL) Redacted() string {
	parsed, err := url.Parse(u.URL)
	if err != nil || u.URL == "" {
		return "targets-url"
	}
	return (&url.URL{Scheme: parsed.Scheme, Host: parsed.Host}).String()
}

// ParseTargetsURL returns the targets in a body from the targets URL, in order
// of name and with the defaults of c. Labels cannot name files or variables,
// set credentials or limits, weaken TLS or allow SET.
func (c *Config) ParseTargetsURL(data []byte) ([]Target, error) {
	r := &reader{report: report{source: c.TargetsURL.Redacted(), entries: true}, remote: true}
	targets := &node{kind: mapNode}
	for i, g := range r.groups(data) {
		settings := g.settings(i + 1)
		for _, target := range g.Targets {
			// Stop one past the limit, which is enough for the list to be refused.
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
	if len(data) > MaxTargetsURLSize {
		r.add(&problem{cause: tooLarge(MaxTargetsURLSize)})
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

// maxLabels bounds the gnmi2snmp labels of one entry. It is more than there are keys.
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
