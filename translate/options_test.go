package translate_test

import (
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func TestCheck(t *testing.T) {
	rooted := func(root snmpserver.OID, mibs ...string) translate.Options {
		return translate.Options{BGP4V2Root: root, MIBs: mibs}
	}
	for name, test := range map[string]struct {
		options translate.Options
		want    string
	}{
		"defaults":             {translate.Options{}, ""},
		"all":                  {serving(allMIBs...), ""},
		"one name twice":       {serving("bgp4", "bgp4"), ""},
		"frr beside moved":     {rooted(oid("1.3.6.1.3.5.2"), "frr", "bgp4v2"), ""},
		"unknown MIB":          {serving("bgp5"), `"bgp5": use one of arista, bgp4, bgp4v2, bgp4v2-00, cisco, dell-os10, extreme, frr, juniper`},
		"notifications only":   {serving("rfc1657"), `unknown MIB "rfc1657"`},
		"unknown persona":      {translate.Options{Persona: "nokia"}, `"nokia": use one of arista, cisco`},
		"frr and bgp4v2":       {serving("frr", "bgp4v2"), "bgp4v2 at 1.3.6.1.3.5.1 overlaps frr"},
		"inside another":       {rooted(oid("1.3.6.1.2.1.15.9")), "overlaps bgp4"},
		"around another":       {rooted(oid("1.3.6.1.4.1.9"), "cisco", "bgp4v2"), "overlaps cisco"},
		"around system":        {rooted(oid("1.3.6.1.2")), "overlaps the system group"},
		"the gateway's own":    {rooted(oid("1.3.6.1.4.1.32473.1")), "overlaps the gateway's own"},
		"root that cannot be":  {rooted(snmpserver.OID{7, 7}), "cannot begin with 7.7"},
		"root that is too big": {rooted(oid("1.3" + strings.Repeat(".9", 63))), "more than 64"},
	} {
		err := test.options.Check()
		if (err == nil) != (test.want == "") || err != nil && !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
		if _, made := newCatalog().Router(test.options, translate.Identity{}, nil); (made == nil) != (err == nil) {
			t.Errorf("%s: Router gives %v, and Check %v", name, made, err)
		}
	}
}

func TestCheckNotificationMIBs(t *testing.T) {
	if err := translate.CheckNotificationMIBs([]string{"rfc1657", "frr", "bgp4v2"}); err != nil {
		t.Error(err)
	}
	if err := translate.CheckNotificationMIBs([]string{"rfc4273"}); err == nil || !strings.Contains(err.Error(), "rfc1657") {
		t.Errorf("got %v, want the valid names", err)
	}
}

func TestCatalogSharesOnlyEqualTables(t *testing.T) {
	catalog := newCatalog()
	firstModule := func(o translate.Options) any {
		r, err := catalog.Router(o, translate.Identity{}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return r.Declared()[0]
	}
	o := serving("bgp4v2-00")
	first := firstModule(o)
	if firstModule(o) != first {
		t.Error("equal options have tables of their own")
	}
	if o.Enterprise = 99; firstModule(o) == first {
		t.Error("different roots share tables")
	}
}
