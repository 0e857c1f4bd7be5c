package zabbix

import (
	"errors"
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
)

const (
	genericTemplate = "Network Generic Device by SNMP"
	bgpTemplate     = "gnmi2snmp BGP by SNMP"
	gatewayTemplate = "gnmi2snmp gateway by SNMP"
)

// r1 has only nms. r3 shows that our template also reads zoned addresses and another root, and
// has the stock templates for fast ports, CPU and memory.
const gatewayConfig = `
insecure: true
targets:
  r1: {address: "%s", nms: zabbix}
  r2: {address: "%s", stale-after: 0s}
  r3: {address: "%s", persona: arista, interfaces: true, platform: true}
snmp:
  listen: [127.0.0.1]
  communities: [{community: public}]
`

func TestZabbix(t *testing.T) {
	binary := isolate(t)
	if binary == "" {
		return
	}
	z := newZabbix(t)
	routers, err := lab.Start(t.Context(), lab.Config{LinkLocal: true})
	if err != nil {
		t.Fatal(err)
	}
	defer routers.Close()
	r1, r2, r3 := routers.R1, routers.R2, routers.R3
	config := fmt.Sprintf(gatewayConfig, r1.Server.Addr(), r2.Server.Addr(), r3.Server.Addr())
	start(t, exec.Command(binary, "run", "--config", write(t, "gnmi2snmp.yaml", config)))

	z.importTemplates()
	z.addHost("r1", object{"{$SNMP_COMMUNITY}": "public@r1"}, genericTemplate, bgpTemplate)
	z.addHost("r3", object{"{$SNMP_COMMUNITY}": "public@r3", "{$BGP4V2.ROOT}": "1.3.6.1.4.1.30065.4.1"}, bgpTemplate,
		"Generic by SNMP", "Interfaces by SNMP", "HOST-RESOURCES-MIB CPU by SNMP", "HOST-RESOURCES-MIB memory by SNMP")
	z.addHost("gateway", nil, gatewayTemplate)
	z.startServer()

	checkDiscovery(z)

	// A session that is shut is a problem only at its other end.
	if err := errors.Join(r1.SetLink("Ethernet3", false), r3.ShutPeer("::1"), r3.ShutPeer("fe80::1%Ethernet3")); err != nil {
		t.Fatal(err)
	}
	z.awaitProblems(
		"r1: BGP peer ::1 (AS4200000003 r3, IPv6 transit) is down",
		"r1: BGP peer "+toR3+" (AS4200000003 r3, unnumbered) is down",
		"r1: Interface Ethernet3: Link down",
	)
	if ever := call[[]item](z, "event.get", object{"value": 1, "search": object{"name": "BGP peer"}, "selectHosts": []string{"host"}}); len(ever) != 2 {
		t.Errorf("the problems of peers so far are %v, want only those of r1", ever)
	}

	if err := errors.Join(r1.SetLink("Ethernet3", true), r3.EnablePeer("::1"), r3.EnablePeer("fe80::1%Ethernet3")); err != nil {
		t.Fatal(err)
	}
	z.awaitProblems()

	r2.Server.Stop()
	z.awaitProblems("gateway: Router r2 is down")
}

// The zone of an interface, like the number of a VRF, is 2 + FNV-1a(name) mod (2³¹ − 2).
const (
	toR2 = "fe80:0:6d0c:41cd::2"
	toR3 = "fe80:0:b09:c409::2"
	blue = "50066897"
)

// checkDiscovery waits for items of each kind, and then until every item has a value.
func checkDiscovery(z *zabbix) {
	want := map[string]string{
		"r1: Interface Ethernet3: Operational status":            "1",
		"r1: Interface Ethernet3: Speed":                         "1000000000",
		"r1: Interface Ethernet3.100: Operational status":        "1",
		"r1: Interface Port-Channel1: Operational status":        "1",
		"r1: BGP peer 127.0.0.2: State":                          "6",
		"r1: BGP peer ::1: State":                                "6",
		"r1: BGP peer " + toR2 + ": State":                       "6",
		"r1: BGP peer " + toR3 + ": State":                       "6",
		"r1: BGP peer 127.0.0.13 in VRF " + blue + ": State":     "6",
		"r1: BGP peer 127.0.0.3: IPv4 unicast prefixes accepted": "3",
		"r3: BGP peer fe80::1%185189385: State":                  "6",
		"r3: CPU utilization":                                    "23",
		"r3: Physical memory: Memory utilization":                "25",
		"gateway: Routers up":                                    "3",
		"gateway: Router r1: Peers":                              "6",
	}
	z.await("discovery", func() error {
		rules := z.items("discoveryrule.get")
		if i := slices.IndexFunc(rules, func(rule item) bool { return rule.Error != "" }); i >= 0 {
			z.check(rules)
			return fmt.Errorf("%s: %s", rules[i].label(), rules[i].Error)
		}
		values := z.values()
		for name := range want {
			if _, found := values[name]; !found {
				z.check(rules)
				return fmt.Errorf("no %q among %q", name, slices.Sorted(maps.Keys(values)))
			}
		}
		return nil
	})
	z.reload()
	z.await("a value for every item", func() error {
		var errs []error
		lacking := slices.DeleteFunc(z.items("item.get"), func(i item) bool { return i.LastClock != "0" && i.Error == "" })
		for _, i := range lacking {
			errs = append(errs, fmt.Errorf("%s has no value: %s", i.label(), i.Error))
		}
		z.check(lacking)
		return errors.Join(errs...)
	})
	values := z.values()
	z.t.Logf("%d items have a value", len(values))
	for name, value := range want {
		if values[name] != value {
			z.t.Errorf("%s is %q, want %q", name, values[name], value)
		}
	}
}
