package config

import "testing"

func TestNMSStandsForOtherKeys(t *testing.T) {
	const feeds = "interfaces: true, platform: true, link-local: embedded"
	for name, test := range map[string]struct{ top, own, same string }{
		"librenms":                  {"", "nms: librenms", feeds + ", persona: cisco, vrfs: merged"},
		"observium":                 {"", "nms: observium", feeds + ", persona: cisco, vrfs: merged"},
		"zabbix, from the top":      {"nms: zabbix", "", feeds},
		"the router's own nms":      {"nms: librenms", "nms: zabbix", feeds},
		"none":                      {"nms: librenms", "nms: none", ""},
		"the router's keys outrank": {"nms: zabbix", "link-local: zoned, platform: false", "interfaces: true"},
		"top-level keys outrank":    {"vrfs: separate\npersona: arista", "nms: librenms", feeds + ", persona: arista"},
		"mibs outrank its persona":  {"mibs: [bgp4]", "nms: librenms", feeds + ", persona: cisco, vrfs: merged, mibs: [bgp4]"},
	} {
		t.Run(name, func(t *testing.T) {
			want := mustParse(t, "targets: {r1: {"+test.same+"}}"+minimal)
			got := mustParse(t, test.top+"\ntargets: {r1: {"+test.own+"}}"+minimal)
			wantEqual(t, want.Targets, got.Targets)
		})
	}
}

func TestUnknownNMS(t *testing.T) {
	_, err := Parse("c.yaml", []byte("nms: nagios"+minimal))
	wantError(t, err, "librenms")
}
