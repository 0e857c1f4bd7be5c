package config

import (
	"fmt"
	"slices"
)

// MaxContextName is the length of the longest SNMPv3 context name (RFC 3411 §3.3.3).
const MaxContextName = 32

// Warnings returns what is valid in a config and its targets, but will not work as one
// might expect.
func (c *Config) Warnings(targets []Target) (warnings []string) {
	if len(c.SNMP.Users) == 0 {
		return nil
	}
	if c.StateDir == "" && c.SNMP.EngineID == nil {
		warnings = append(warnings, "the SNMPv3 engine ID changes at each start, which breaks open sessions and v3 traps; set state-dir or snmp.engine-id")
	}
	long := slices.DeleteFunc(slices.Clone(targets), func(t Target) bool { return len(t.Name) <= MaxContextName || len(t.Agent.Listen) > 0 })
	if len(long) > 0 {
		name := fmt.Sprintf("%q", long[0].Name)
		if len(long) > 1 {
			name += fmt.Sprintf(" and %d more", len(long)-1)
		}
		warnings = append(warnings, fmt.Sprintf("%s: a name over %d octets is no valid SNMPv3 context, so some managers cannot poll it "+
			"and its notifications have an empty context; shorten it, or set listen", name, MaxContextName))
	}
	return warnings
}
