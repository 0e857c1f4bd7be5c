package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// A site is the lab with a gateway over it.
type site struct {
	*lab.Lab
	*gateway
	// own is the SNMP address of r1's own.
	own netip.AddrPort
}

var personas = []string{"arista", "cisco", "juniper", "extreme", "dell-os10", "frr"}

// config has r1 once for each persona too, named after it, and once with every MIB as "all".
func (s *site) config() string {
	r1 := s.R1.Server.Addr()
	config := fmt.Sprintf(`
sample-interval: 1s
timeout: 30s
targets:
  r1: {address: %[1]q, listen: %[4]q, allow-set: true, mibs: [bgp4, bgp4v2, extreme], advertised-routes: true}
  r2: {address: %[2]q}
  r3: {address: %[3]q}
  all: {address: %[1]q, mibs: [bgp4, bgp4v2, extreme, arista, dell-os10, cisco, juniper, bgp4v2-00], advertised-routes: true}
`, r1, s.R2.Server.Addr(), s.R3.Server.Addr(), s.own)
	for _, persona := range personas {
		config += fmt.Sprintf("  %s: {address: %q, persona: %[1]s, sample-interval: 5s}\n", persona, r1)
	}
	return config
}

// TestLab is one test, because only one lab at a time can run under the race detector.
func TestLab(t *testing.T) {
	t.Parallel()
	binary := testenv.Binary(t)
	network, err := lab.Start(t.Context(), lab.Config{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(network.Close)
	s := &site{Lab: network, own: testenv.FreeUDP(t, "127.0.0.21")}
	s.gateway = startGateway(t, binary, s.config())

	t.Run("walk has no wrong type", s.testWalk)
	t.Run("LibreNMS", s.testLibreNMS)
	t.Run("snmp_exporter", s.testExporter)
	t.Run("pollers", s.testPollers)
	t.Run("routes", s.testRoutes)
	t.Run("SET and notifications", s.testSetAndNotifications)
}

func (s *site) testWalk(t *testing.T) {
	m := s.v2c(t, "public@all")
	m.await("1.3.6.1.2.1.15.6.1.4.0.0.0.0.0.127.0.0.3", "INTEGER: 3")
	output, code := run(t, "snmpbulkwalk", "-M", testenv.Shared(t, "mibs"), "-m", "ALL", "-v2c", "-c", "public@all", m.agent, ".1")
	if code != 0 || strings.Contains(output, "Wrong Type") || strings.Contains(output, "not increasing") {
		t.Errorf("exit code %d:\n%s", code, output)
	}
	for _, module := range []string{
		"SNMPv2-MIB", "BGP4-MIB", "BGP4V2-MIB", "EXTREME-BGP4V2-MIB", "ARISTA-BGP4V2-MIB", "DELLEMC-OS10-BGP4V2-MIB", "CISCO-BGP4-MIB", "BGP4-V2-MIB-JUNIPER",
	} {
		if !strings.Contains("\n"+output, "\n"+module+"::") {
			t.Errorf("nothing of %s", module)
		}
	}
}
