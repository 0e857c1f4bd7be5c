package translate_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

const system = "1.3.6.1.2.1.1.%s.0"

func TestSystemGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLab()
		v := l.open(t, translate.Options{Version: "v1.2", Enterprise: 99}, "")
		expect(t, v, system, values{
			"1": "'BGP state of edge1, served by gnmi2snmp v1.2'", "2": "oid 1.3.6.1.4.1.99.1.3.1", "3": "ticks 8640000",
			"4": "''", "5": "'edge1.example.net'", "6": "''", "7": "int 4", "8": "ticks 0",
		})
		expect(t, v, "1.3.6.1.2.1.1.9.1.%s", values{
			"2.1": "oid 1.3.6.1.2.1.15", "2.2": "oid 1.3.6.1.3.5.1", "2.3": "oid 1.3.6.1.6.3.1", "3.2": "'BGP4V2-MIB'", "4.2": "ticks 0",
		})

		l.store.Update(l.now, bgp.Change{})
		expect(t, l.open(t, translate.Options{}, ""), system, values{"5": "'edge1'"})

		// 500 days are 4320000000 ticks.
		time.Sleep(499 * 24 * time.Hour)
		expect(t, l.open(t, translate.Options{}, ""), system, values{"3": "ticks 25032704"})
	})
}

func TestConfiguredIdentityOutranksThePersona(t *testing.T) {
	r, err := newCatalog().Router(translate.Options{Persona: "cisco"}, translate.Identity{
		Target: "edge1", SysName: "name", SysDescr: "descr", SysContact: "noc", SysLocation: "Rack 4", SysObjectID: oid("1.2.3"),
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	v := newLab().view(r, "")
	defer v.Close()
	expect(t, v, system, values{"1": "'descr'", "2": "oid 1.2.3", "4": "'noc'", "5": "'name'", "6": "'Rack 4'"})
}

// TestPersonas applies the rules by which LibreNMS, Observium and Checkmk know a vendor.
func TestPersonas(t *testing.T) {
	for persona, want := range map[string]struct{ objectID, descr, root string }{
		"arista":    {"30065.1", "Arista Networks EOS", "1.3.6.1.4.1.30065.4.1"},
		"cisco":     {"9.1", "Cisco IOS XR", "1.3.6.1.4.1.9.9.187"},
		"juniper":   {"2636", "Juniper Networks, Inc. kernel JUNOS", "1.3.6.1.4.1.2636.5.1.1"},
		"extreme":   {"1916.2", "Extreme", "1.3.6.1.4.1.1916.1.51"},
		"dell-os10": {"674.11000.5000.100.2", "Dell", "1.3.6.1.4.1.674.11000.5000.200.1"},
		"frr":       {"44641", "VyOS", "1.3.6.1.3.5.1"},
	} {
		v := vrfLab().open(t, translate.Options{Persona: persona}, "")
		if descr := string(v.Get(oid("1.3.6.1.2.1.1.1.0")).Octets); !strings.HasPrefix(descr, want.descr) || !strings.Contains(descr, "gnmi2snmp") {
			t.Errorf("%s has the sysDescr %q", persona, descr)
		}
		if id := v.Get(oid("1.3.6.1.2.1.1.2.0")).OID; !under(id, oid("1.3.6.1.4.1."+want.objectID)) {
			t.Errorf("%s has the sysObjectID %v", persona, id)
		}
		expect(t, v, "1.3.6.1.2.1.1.9.1.2.%s", values{"1": "oid 1.3.6.1.2.1.15", "2": "oid " + want.root})
	}
}

func TestAgentCounters(t *testing.T) {
	catalog := translate.NewCatalog(func() snmpserver.Stats {
		return snmpserver.Stats{
			InPkts: 1<<32 + 1, OutPkts: 2, InBadVersions: 3, InBadCommunityNames: 4, InBadCommunityUses: 5, InASNParseErrs: 6, SilentDrops: 7,
			UnknownSecurityModels: 8, InvalidMsgs: 9, UnknownPDUHandlers: 10, UnavailableContexts: 11, UnknownContexts: 12,
			UnsupportedSecLevels: 13, NotInTimeWindows: 14, UnknownUserNames: 15, UnknownEngineIDs: 16, WrongDigests: 17, DecryptionErrors: 18,
		}
	})
	v := catalog.Gateway(translate.Options{}, time.Now(), "gw", nil, nil).Open(request())
	defer v.Close()
	expect(t, v, "1.3.6.1.2.1.11.%s.0", values{
		"1": "counter 1", "2": "counter 2", "3": "counter 3", "4": "counter 4", "5": "counter 5", "6": "counter 6", "30": "int 2", "31": "counter 7",
	})
	expect(t, v, "1.3.6.1.6.3.%s.0", values{
		"10.2.1.1": "'engine'", "10.2.1.2": "int 7", "10.2.1.3": "int 60", "10.2.1.4": "int 65507",
		"11.2.1.1": "counter 8", "11.2.1.2": "counter 9", "11.2.1.3": "counter 10", "12.1.4": "counter 11", "12.1.5": "counter 12",
		"15.1.1.1": "counter 13", "15.1.1.2": "counter 14", "15.1.1.3": "counter 15", "15.1.1.4": "counter 16",
		"15.1.1.5": "counter 17", "15.1.1.6": "counter 18",
	})
}

func TestEngineTimeNeverExceedsARoutersUptime(t *testing.T) {
	for seconds, want := range map[int32]string{86000: "int 86000", 90000: "noSuchInstance"} {
		req := request()
		req.Engine.Time = seconds
		v := newRouter(t, translate.Options{}).Open(req, newLab().store.Snapshot(), nil, 0)
		expect(t, v, "1.3.6.1.6.3.10.2.1.%s.0", values{"2": "int 7", "3": want})
		v.Close()
	}
}

func TestGatewayView(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		names := []string{"ab", "z", strings.Repeat("x", 101), "aa"}
		health := []translate.Health{
			{State: translate.RouterUp, LastData: time.Now().Add(-5 * time.Second), Peers: 3, Established: 2, Routes: 100, Reconnects: 4},
			{State: translate.RouterConnecting, LastError: "refused"}, {State: translate.RouterUp}, {State: translate.RouterStale},
		}
		g := newCatalog().Gateway(translate.Options{}, time.Now().Add(-time.Minute), "gw", names, func(i int) translate.Health { return health[i] })
		v := g.Open(request())
		defer v.Close()
		expect(t, v, system, values{"2": "oid 1.3.6.1.4.1.32473.1.3.2", "3": "ticks 6000", "5": "'gw'", "7": "int 72"})
		expectRows(t, v, "1.3.6.1.4.1.32473.1.1.3.1.3", "1.122 = int 2", "2.97.97 = int 3", "2.97.98 = int 1")
		expect(t, v, "1.3.6.1.4.1.32473.1.1.%s", values{"1.0": "gauge 4", "2.0": "gauge 2", "3.1.4.1.122": "'refused'", "3.1.5.1.122": "noSuchInstance"})
		expect(t, v, "1.3.6.1.4.1.32473.1.1.3.1.%s.2.97.98",
			values{"2": "'ab'", "4": "''", "5": "gauge 5", "6": "gauge 3", "7": "gauge 2", "8": "gauge 100", "9": "counter 4"})
		expectRows(t, v, "1.3.6.1.2.1.15")

		expectNotifications(t, []translate.Notification{g.ColdStart(), g.HealthChanged(translate.Health{Name: "z", State: translate.RouterDown, LastError: "EOF"})},
			"1.3.6.1.6.3.1.1.5.1 at 6000", "1.3.6.1.2.1.1.5.0 = 'gw'",
			"1.3.6.1.4.1.32473.1.0.2 at 6000", "1.3.6.1.4.1.32473.1.1.3.1.2.1.122 = 'z'", "1.3.6.1.4.1.32473.1.1.3.1.3.1.122 = int 4",
			"1.3.6.1.4.1.32473.1.1.3.1.4.1.122 = 'EOF'", "1.3.6.1.2.1.1.5.0 = 'gw'")
	})
}

func TestRouterStateNames(t *testing.T) {
	for state, want := range map[translate.RouterState]string{
		0: "unknown", translate.RouterUp: "up", translate.RouterConnecting: "connecting", translate.RouterStale: "stale", translate.RouterDown: "down",
	} {
		if state.String() != want {
			t.Errorf("state %d is %q, want %q", uint8(state), state, want)
		}
	}
}
