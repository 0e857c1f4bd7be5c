package translate_test

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// withPlatform returns a router that has ordinary hardware, and some of the most extreme.
func withPlatform() *device.Snapshot {
	long := strings.Repeat("long name ", 40)
	peers := newLab().store.Snapshot()
	return &device.Snapshot{
		System:  device.System{Hostname: peers.Hostname, Boot: peers.Boot},
		Peers:   peers,
		Product: device.Product{Model: "7220 IXR-D2L", Version: "25.3.2"},
		Platform: &device.Hardware{
			Processors: []device.Processor{{Index: 7, Name: "CPU 0", Load: 12}, {Index: math.MaxInt32, Name: long, Load: 100}},
			Memories:   []device.Memory{{Index: 1, Name: "Physical memory", Size: 8 << 30, Used: 2 << 30}},
			Components: []device.Component{
				{Index: 1, Name: "Chassis", Class: device.ClassChassis},
				{
					Index: math.MaxInt32, Parent: 1, Name: long, Class: device.ClassStorageDrive, Removable: true, Description: long,
					Maker: long, Model: long, Serial: long, HardwareVersion: long, FirmwareVersion: long, SoftwareVersion: long,
				},
			},
		},
	}
}

func viewOfDevice(t *testing.T, r *translate.Router, snapshot *device.Snapshot, vrf string) snmpserver.View {
	t.Helper()
	v, err := r.View(request(), snapshot, []byte(vrf))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(v.Close)
	return v
}

func TestConformanceOfPlatform(t *testing.T) {
	modules := newLibrary(t)
	v := viewOfDevice(t, newRouter(t, translate.Options{}), withPlatform(), "")
	for module, root := range map[string]string{"HOST-RESOURCES-MIB": "1.3.6.1.2.1.25", "ENTITY-MIB": "1.3.6.1.2.1.47"} {
		m, seen := modules.published(module), map[string]bool{}
		checkWalk(t, m, walk(v, oid(root)), true, seen)
		checkComplete(t, m, seen)
		for _, declared := range append(objects.Platform(), objects.HostUptime()) {
			if declared.Name == module {
				checkDescriptors(t, declared, m)
			}
		}
	}
}

func TestMemoryBeyondTwoTebibytes(t *testing.T) {
	snapshot := withPlatform()
	snapshot.Platform.Memories[0].Size, snapshot.Platform.Memories[0].Used = 6<<40, 3<<40
	expect(t, viewOfDevice(t, newRouter(t, translate.Options{}), snapshot, ""), "1.3.6.1.2.1.25.2.%s", values{
		"2.0": "noSuchInstance", "3.1.4.1": "int 4096", "3.1.5.1": "int 1610612736", "3.1.6.1": "int 805306368",
	})
}

func TestEveryViewOfARouterHasTheHostUptime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, peers := newRouter(t, translate.Options{}), newLab().store.Snapshot()
		system := device.System{Boot: peers.Boot}
		lost := &device.Snapshot{System: system, Peers: peers, Expected: 1 << device.Platform}
		for _, snapshot := range []*device.Snapshot{{System: system, Peers: peers}, lost, withPlatform()} {
			for _, vrf := range []string{"", "blue"} {
				v := viewOfDevice(t, r, snapshot, vrf)
				expect(t, v, "1.3.6.1.2.1.25.1.%s.0", values{"1": "ticks 8640000"})
				listed := slices.DeleteFunc(walk(v, oid("1.3.6.1.2.1.1.9.1.3")), func(b snmpserver.VarBind) bool {
					return string(b.Value.Octets) != "HOST-RESOURCES-MIB"
				})
				if len(listed) != 1 {
					t.Errorf("sysORTable lists HOST-RESOURCES-MIB %d times", len(listed))
				}
			}
		}
	})
}

// TestManagersFindTheVersionAndModel applies patterns that ask of sysDescr what those of
// LibreNMS, Observium and Zabbix do. Their groups must capture the listed texts.
func TestManagersFindTheVersionAndModel(t *testing.T) {
	const model, version = "7220-IXR-D2L", "25.3.2"
	for _, c := range []struct {
		persona, pattern string
		want             []string
	}{
		{"", `^(.*), version (\S+), served by gnmi2snmp`, []string{"7220 IXR-D2L", version}},
		{"arista", `^Arista Networks EOS version (\S+) running on an Arista Networks (\S+)$`, []string{version, model}},
		{"cisco", `^Cisco IOS XR Software \(Cisco ([^)]+)\), Version ([^[]+)\[\w+\]`, []string{model, version}},
		{"cisco", `Version (.+), RELEASE`, []string{version + "[Default]"}},
		{"dell-os10", `^Dell EMC Networking OS10 .*OS Version: (\S+)\. System Type: (\S+)`, []string{version, model}},
		{"extreme", `^Extreme (\S+) Switch, SLX Operating System.*Version (\S+)\.`, []string{model, version}},
		{"frr", `^VyOS (\S+)`, []string{version}},
		{"juniper", `^Juniper Networks, Inc\. (\S+) .* kernel JUNOS ([^, ]+),`, []string{model, version}},
	} {
		v := viewOfDevice(t, newRouter(t, translate.Options{Persona: c.persona, Version: "v1.2"}), withPlatform(), "")
		descr := string(v.Get(oid("1.3.6.1.2.1.1.1.0")).Octets)
		if got := regexp.MustCompile(c.pattern).FindStringSubmatch(descr); got == nil || !slices.Equal(got[1:], c.want) {
			t.Errorf("%s finds %q in %q, want %q", c.pattern, got, descr, c.want)
		}
	}
}

func TestConfiguredSysDescrOutranksTheProduct(t *testing.T) {
	r, err := newCatalog().Router(translate.Options{Persona: "cisco"}, translate.Identity{SysDescr: "mine"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, viewOfDevice(t, r, withPlatform(), ""), system, values{"1": "'mine'"})
}
