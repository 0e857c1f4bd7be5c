package config

import (
	"maps"
	"slices"
)

// nmsDefaults has the keys that each value of nms stands for. docs/nms.md gives the reasons.
var nmsDefaults = map[string]map[string]string{
	"none": nil,
	"librenms": {
		"interfaces": "true", "platform": "true", "link-local": "embedded",
		"persona": "cisco", "vrfs": "merged",
	},
	"observium": {
		"interfaces": "true", "platform": "true", "link-local": "embedded",
		"persona": "cisco", "vrfs": "merged",
	},
	"zabbix": {"interfaces": "true", "platform": "true", "link-local": "embedded"},
}

func nmsName(text string) (string, error) {
	return oneOf[string](slices.Sorted(maps.Keys(nmsDefaults))...)(text)
}

// applyNMS gives t the keys that its nms stands for, except those in own, which holds the
// target's keys, and those at the top level.
func (r *reader) applyNMS(c *Config, t *router, own *node) {
	implied := &node{kind: mapNode}
	for key, value := range nmsDefaults[t.nms] {
		if !own.has(key) && !c.topLevelKeys[key] {
			implied.put(key, scalar(own.line, value))
		}
	}
	if len(implied.fields) > 0 {
		r.read(implied, t.sharedKeys())
	}
}
