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
	// netboxField begins the label of a custom field, the only kind that NetBox's users can add.
	netboxField = "__meta_netbox_custom_field_"
	// pythonNone is how NetBox's plugin prints a value that is not set, a device's name too.
	pythonNone = "None"
)

// A group is an entry of Prometheus's HTTP service discovery.
type group struct {
	Targets []string          `json:"targets"`
	Labels  map[string]string `json:"labels,omitempty"`
	// problem says why the entry could not be read whole.
	problem error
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
	r := c.urlReader()
	targets := &node{kind: mapNode}
	for i, g := range r.groups(data) {
		if g.problem != nil {
			r.add(&problem{i + 1, g.problem})
		}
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

func (c *Config) urlReader() *reader {
	return &reader{report: report{source: c.TargetsURL.Redacted(), entries: true}, remote: true}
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

// decodeGroup fails only if the JSON itself is broken.
func decodeGroup(decoder *json.Decoder) (group, error) {
	var entry struct {
		Targets []string
		Labels  map[string]json.RawMessage
	}
	err := decoder.Decode(&entry)
	g := group{Targets: entry.Targets, Labels: usedLabels(entry.Labels)}
	switch {
	case errors.As(err, new(*json.UnmarshalTypeError)):
		g.problem = errors.New(`JSON is not of the form {"targets": ["…"], "labels": {…}}`)
	case err != nil:
		return g, fmt.Errorf("JSON: %w", err)
	case g.Targets == nil:
		g.problem = errors.New(`has no "targets"`)
	case len(g.Labels) > maxLabels:
		g.Labels, g.problem = nil, fmt.Errorf("has more than %d labels for gnmi2snmp", maxLabels)
	}
	return g, nil
}

// usedLabels returns the labels that we use. A number or a boolean counts as its text.
func usedLabels(all map[string]json.RawMessage) map[string]string {
	used := map[string]string{}
	for name, raw := range all {
		if _, ours := labelKey(name); !ours && name != netboxName && name != netboxPrimaryIP {
			continue
		}
		var value string
		if json.Unmarshal(raw, &value) != nil {
			value = string(raw)
		}
		if strings.HasPrefix(name, netboxField) {
			value = customFieldValue(value)
		}
		// To Prometheus an empty label is no label.
		if value != "" {
			used[name] = value
		}
	}
	return used
}

// labelKey returns the router key that a label sets.
func labelKey(name string) (string, bool) {
	key, ok := strings.CutPrefix(strings.TrimPrefix(strings.TrimPrefix(name, netboxField), "__meta_"), "gnmi2snmp_")
	return strings.ReplaceAll(key, "_", "-"), ok
}

// settings returns the keys that g's labels set, the name among them. Of two
// labels for one key, the first in the order of their names wins.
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
	if g.Labels[netboxName] == pythonNone {
		name = ""
	}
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

// address returns where a target is. NetBox gives a device's name as the target, and
// that is often not in the DNS. A port after it is from a config context, where it
// names one of Prometheus's exporters.
func (g group) address(target string) string {
	name := g.Labels[netboxName]
	if host, _, _ := net.SplitHostPort(target); target != "" && (name == "" || target != name && host != name) {
		return target
	}
	ip, _, _ := strings.Cut(g.Labels[netboxPrimaryIP], "/")
	return cmp.Or(ip, name)
}

// customFieldValue undoes Python's str, with which NetBox's plugin prints a custom field:
// None is no value, and a multiple selection is ['a', 'b'].
func customFieldValue(text string) string {
	if text == pythonNone {
		return ""
	}
	if text == "[]" || strings.HasPrefix(text, "['") && strings.HasSuffix(text, "']") {
		return strings.ReplaceAll(text[1:len(text)-1], "'", "")
	}
	return text
}
