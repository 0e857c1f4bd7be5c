package config

import (
	"errors"
	"slices"
)

var errGnmic = errors.New(`this looks like gnmic's config, not the gateway's. To use its routers, copy its "targets" ` +
	`and its connection keys, such as username, password, port and tls-ca, into a config that has an "snmp" section; ` +
	`leave out each target's name, subscriptions, outputs and tags`)

// isGnmicKey reports whether gnmic has a key, at the top or in a target, for something
// that the gateway does not do.
func isGnmicKey(key string) bool {
	return slices.Contains([]string{
		"subscriptions", "outputs", "inputs", "processors", "actions", "loader", "clustering", "api-server", "api",
		"gnmi-server", "tunnel-server", "log-file", "debug", "format", "tags", "event-tags", "buffer-size", "retry", "gzip",
	}, key)
}

// isGnmicConfig reports whether a document is gnmic's, whose "log" is a flag.
func isGnmicConfig(root *node) bool {
	return !root.has("snmp") && slices.ContainsFunc(root.fields, func(f field) bool {
		return isGnmicKey(f.key) || f.key == "log" && f.value.kind == scalarNode
	})
}
