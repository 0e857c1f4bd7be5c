package config

import (
	"fmt"
	"strings"
	"testing"
)

// device is an entry as NetBox's plugin writes it. fields are custom fields and their values.
func device(name, port, ip string, fields ...string) string {
	labels := fmt.Sprintf(`"__meta_netbox_name": %q, "__meta_netbox_primary_ip": %q, "__meta_netbox_rack_u_position": 4.0`, name, ip)
	for i := 0; i < len(fields); i += 2 {
		labels += fmt.Sprintf(`, "__meta_netbox_custom_field_gnmi2snmp_%s": %q`, fields[i], fields[i+1])
	}
	return fmt.Sprintf(`{"targets": [%q], "labels": {%s}}`, name+port, labels)
}

func list(entries ...string) []byte { return []byte("[" + strings.Join(entries, ",") + "]") }

func TestBadEntriesAreSkipped(t *testing.T) {
	a, b := device("a", "", "192.0.2.1"), device("b", "", "192.0.2.2")
	const justA, both = "a=192.0.2.1:57400", "a=192.0.2.1:57400 b=192.0.2.2:57400"
	for name, c := range map[string]struct {
		entries []string
		// fresh is what is used at first, and kept what is used if a and b were good before.
		fresh, kept, reason string
	}{
		"space":        {[]string{device("b 2", "", "192.0.2.2")}, justA, both, `entry 2: "b 2": a target's name cannot hold spaces`},
		"no name":      {[]string{`{"targets": [null], "labels": {"__meta_netbox_name": null, "__meta_netbox_primary_ip": "192.0.2.2"}}`}, justA, both, "needs a name"},
		"named None":   {[]string{device("None", ":9100", "192.0.2.2")}, justA, both, "needs a name"},
		"two sites":    {[]string{device("b", "", "192.0.2.3"), b}, justA, both, "entry 3 has the same name"},
		"two ports":    {[]string{device("b", ":9100", "192.0.2.2"), device("b", ":9116", "192.0.2.2")}, both, both, `entry 3: "b": repeats entry 2`},
		"bad value":    {[]string{device("b", "", "192.0.2.9", "port", "x")}, justA, both, "port: must be"},
		"unknown key":  {[]string{device("b", "", "192.0.2.9", "prot", "1")}, justA, both, `did you mean "port"`},
		"forbidden":    {[]string{device("b", "", "192.0.2.9", "insecure", "True")}, justA, both, "only a local file"},
		"bad address":  {[]string{device("b", "", "192.0.2.256")}, justA, both, "must be a host name"},
		"taken listen": {[]string{device("b", "", "192.0.2.9", "listen", "0.0.0.0")}, justA, both, "belongs to snmp.listen"},
		"taken name":   {[]string{device("other", "", "192.0.2.9")}, justA, justA, "already a target"},
		"no object":    {[]string{`7`, `{"targets": "b"}`, `{}`}, justA, justA, "entry 2"},
	} {
		t.Run(name, func(t *testing.T) {
			config := mustParse(t, minimal)
			for want, lastGood := range map[*string][]byte{&c.fresh: nil, &c.kept: list(a, b)} {
				usable, skipped, err := config.ScreenTargetsURL(list(append([]string{a}, c.entries...)...), lastGood, []Target{{Name: "other"}})
				if err != nil || len(skipped) == 0 || !strings.Contains(skipped[0], c.reason) {
					t.Fatalf("skipped %q, error %v", skipped, err)
				}
				targets, err := config.ParseTargetsURL(usable)
				var got []string
				for _, target := range targets {
					got = append(got, target.Name+"="+target.Connection.Address)
				}
				if strings.Join(got, " ") != *want {
					t.Errorf("got %q and %v, want %q", got, err, *want)
				}
			}
		})
	}
}

func TestListWithoutAGoodEntryIsRefused(t *testing.T) {
	_, _, err := mustParse(t, minimal).ScreenTargetsURL([]byte(`[{"id": 1, "name": "a"}]`), list(device("a", "", "192.0.2.1")), nil)
	wantError(t, err, `entry 1: has no "targets"`)
}

func TestNewcomerCannotTakeAnAddress(t *testing.T) {
	old := device("old", "", "192.0.2.1", "listen", "198.51.100.1")
	_, skipped, _ := mustParse(t, minimal).ScreenTargetsURL(list(device("new", "", "192.0.2.2", "listen", "198.51.100.1"), old), list(old), nil)
	wantEqual(t, []string{`targets-url: entry 1: "new": target "new" cannot listen on 198.51.100.1:161, which belongs to target "old"`}, skipped)
}

func TestNetBoxCustomFields(t *testing.T) {
	got, err := mustParse(t, "port: 6030"+minimal).ParseTargetsURL(list(
		device("a", ":9100", "192.0.2.1", "port", "None", "persona", "None", "mibs", "[]", "insecure", "False"),
		device("b", ":9100", "", "port", "9339", "routes", "True", "mibs", "['bgp4', 'cisco']", "sample_interval", "10s")))
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, mustParse(t, `targets:
  a: {address: "192.0.2.1:6030"}
  b: {port: 9339, routes: true, mibs: [bgp4, cisco], sample-interval: 10s}`+minimal).Targets, got)
}

func TestCustomFieldNamesADeviceWithoutAName(t *testing.T) {
	got, err := mustParse(t, minimal).ParseTargetsURL(list(`{"targets": [null], "labels": {"__meta_netbox_name": "None",
		"__meta_netbox_primary_ip": "192.0.2.1", "__meta_netbox_custom_field_gnmi2snmp_name": "a"}}`))
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, mustParse(t, "targets: {a: {address: 192.0.2.1}}"+minimal).Targets, got)
}
