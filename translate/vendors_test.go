package translate_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func TestCiscosIPv4Tables(t *testing.T) {
	const tables = "1.3.6.1.4.1.9.9.187.1.2."
	v := newLab(
		fullPeer("default", "10.0.0.2"), barePeer("default", "10.0.0.3"), fullPeer("default", "2001:db8::2"),
		fullPeer("default", "10.0.0.4", func(p *bgp.Peer) { p.Families[2].Limit, p.Families[2].WarnPercent = 0, 80 }),
	).open(t, serving("cisco"), "")

	expectRows(t, v, tables+"1.1.1", "10.0.0.2 = counter 89", "10.0.0.3 = counter 0", "10.0.0.4 = counter 89")
	expectRows(t, v, tables+"1.1.3", "10.0.0.2 = gauge 1200")
	expect(t, v, tables+"1.1.%s.10.0.0.2", values{"2": "counter 20", "4": "counter 5", "7": "'Cease: Administrative Shutdown'", "8": "int 0"})
	expect(t, v, tables+"%s", values{"3.1.3.10.0.0.2.2.1": "'IPv6 Unicast'"})
	for _, table := range []string{"4.1.%s", "8.1.%s.1.4"} {
		expect(t, v, tables+table+".10.0.0.2.1.1", values{"1": "counter 80", "3": "gauge 1000", "4": "gauge 75", "5": "gauge 75"})
		expect(t, v, tables+table+".10.0.0.2.2.1", values{"3": "gauge 200", "4": "noSuchInstance"})
		expect(t, v, tables+table+".10.0.0.4.2.1", values{"1": "counter 9", "3": "noSuchInstance", "4": "noSuchInstance"})
	}
}

func TestDellCountsHundredths(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLab(fullPeer("default", "10.0.0.2"))
		expect(t, l.open(t, serving("dell-os10"), ""), "1.3.6.1.4.1.674.11000.5000.200.1.1.4.1.%s.1.1.4.10.0.0.2",
			values{"1": "gauge 360000", "2": "gauge 360000"})

		time.Sleep(500 * 24 * time.Hour)
		expectRows(t, l.open(t, serving("dell-os10"), ""), "1.3.6.1.4.1.674.11000.5000.200.1.1.4.1.1", "1.1.4.10.0.0.2 = gauge 4294967295")
	})
}

func TestMergedVRFsHaveOneLocalIdentifier(t *testing.T) {
	const localIdentifier = "1.3.6.1.3.5.1.1.2.1.8"
	l := newLab(fullPeer("default", "10.0.0.2"), fullPeer("blue", "10.0.1.2", func(p *bgp.Peer) { p.LocalID = [4]byte{192, 0, 2, 101} }))
	merged := translate.Options{Merged: true}
	expectRows(t, l.open(t, merged, ""), localIdentifier, "1.1.4.10.0.0.2 = hex c0000264", "1.1.4.10.0.1.2 = hex c0000264")
	expectRows(t, l.open(t, merged, "blue"), localIdentifier, "1.1.4.10.0.1.2 = hex c0000265")
}

func TestJuniperRowStaysWhenTheLocalAddressGoes(t *testing.T) {
	const state, local = "1.3.6.1.4.1.2636.5.1.1.2.1.1.1.2", "1.3.6.1.4.1.2636.5.1.1.2.1.1.1.7"
	l, r := newLab(fullPeer("default", "10.0.0.2"), barePeer("default", "10.0.0.3")), newRouter(t, serving("juniper"))
	// One router serves both views, so the second has the layout that the first cached.
	before := l.view(r, "")
	defer before.Close()
	expectRows(t, before, state, "0.1.0.0.0.0.1.10.0.0.3 = int 1", "0.1.10.0.0.1.1.10.0.0.2 = int 6")

	l.update(barePeer("default", "10.0.0.2"))
	after := l.view(r, "")
	defer after.Close()
	expectRows(t, after, state, "0.1.0.0.0.0.1.10.0.0.3 = int 1", "0.1.10.0.0.1.1.10.0.0.2 = int 1")
	expect(t, after, local+".%s", values{"0.1.10.0.0.1.1.10.0.0.2": "hex 0a000001"})
}

// The columns are those of CISCO-PROCESS-MIB and CISCO-ENHANCED-MEMPOOL-MIB.
func TestCiscoHasItsOwnProcessorsAndMemory(t *testing.T) {
	const load, pool = "1.3.6.1.4.1.9.9.109.1.1.1.1.8", "1.3.6.1.4.1.9.9.221.1.1.1.1.%s.1.1"
	v := viewOfDevice(t, newRouter(t, translate.Options{Persona: "cisco"}), withPlatform(), "")
	expectRows(t, v, load, "7 = gauge 12", "2147483647 = gauge 100")
	expect(t, v, pool, values{"3": "'Physical memory'", "6": "int 1", "7": "gauge 2147483648", "8": "gauge 4294967295"})
	for column, want := range map[string]uint64{"18": 2 << 30, "20": 6 << 30} {
		if got := v.Get(oid(fmt.Sprintf(pool, column))); got.Type != snmpserver.TypeCounter64 || got.Number != want {
			t.Errorf("column %s is %s, want %d", column, show(got), want)
		}
	}
	expectRows(t, viewOfDevice(t, newRouter(t, translate.Options{Persona: "arista"}), withPlatform(), ""), load)
}
