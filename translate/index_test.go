package translate_test

import (
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// The numbers of the lab's VRFs, and the octets of the zone eth0: 2 plus the
// name's FNV-1a hash modulo 2^31-2.
const (
	blue, empty, red = "50066897", "413646576", "1089765598"
	eth0             = "103.177.151.38"
)

const (
	bgp4RemoteAS    = "1.3.6.1.2.1.15.3.1.9"
	v2RemoteAS      = "1.3.6.1.3.5.1.1.2.1.10"
	ciscoRemoteAS   = "1.3.6.1.4.1.9.9.187.1.2.5.1.11"
	juniperRemoteAS = "1.3.6.1.4.1.2636.5.1.1.2.1.1.1.13"
	juniperNumber   = "1.3.6.1.4.1.2636.5.1.1.2.1.1.1.14"
)

func inAS(as uint32) func(*bgp.Peer) { return func(p *bgp.Peer) { p.RemoteAS = as } }

func TestAddressesInIndexes(t *testing.T) {
	const global, linkLocal = "32.1.13.184.0.0.0.0.0.0.0.0.0.0.0.2", "254.128.0.0.0.0.0.0.0.0.0.0.0.0.0.2." + eth0
	l := newLab(barePeer("default", "fe80::2%eth0", inAS(3)), barePeer("default", "2001:db8::2", inAS(2)), barePeer("default", "10.0.0.2", inAS(1)))
	v := l.open(t, serving(allMIBs...), "")
	expectRows(t, v, bgp4RemoteAS, "10.0.0.2 = int 1")
	expectRows(t, v, v2RemoteAS, "1.1.4.10.0.0.2 = gauge 1", "1.2.16."+global+" = gauge 2", "1.4.20."+linkLocal+" = gauge 3")
	expectRows(t, v, ciscoRemoteAS, "1.4.10.0.0.2 = gauge 1", "2.16."+global+" = gauge 2", "4.20."+linkLocal+" = gauge 3")
	expectRows(t, l.open(t, serving("frr"), ""), v2RemoteAS, "1.1.10.0.0.2 = gauge 1", "1.2."+global+" = gauge 2", "1.4."+linkLocal+" = gauge 3")
}

// vrfLab has 10.0.0.2 in the default instance and in blue, and 10.0.0.3 in blue and red.
func vrfLab() *lab {
	return newLab(
		fullPeer("default", "10.0.0.2", inAS(1)), fullPeer("blue", "10.0.0.2", inAS(2)),
		fullPeer("blue", "10.0.0.3", inAS(3)), fullPeer("red", "10.0.0.3", inAS(4)), fullPeer("red", "10.0.0.4", inAS(5)),
	)
}

func TestSeparateVRFs(t *testing.T) {
	v := vrfLab().open(t, serving(allMIBs...), "")
	expectRows(t, v, bgp4RemoteAS, "10.0.0.2 = int 1")
	expectRows(t, v, ciscoRemoteAS, "1.4.10.0.0.2 = gauge 1")
	expectRows(t, v, v2RemoteAS, "1.1.4.10.0.0.2 = gauge 1", blue+".1.4.10.0.0.2 = gauge 2", blue+".1.4.10.0.0.3 = gauge 3",
		red+".1.4.10.0.0.3 = gauge 4", red+".1.4.10.0.0.4 = gauge 5")
	expect(t, v, juniperRemoteAS+".%s", values{"0.1.10.0.0.1.1.10.0.0.2": "gauge 1", red + ".1.10.0.0.1.1.10.0.0.4": "gauge 5"})
}

func TestViewOfOneVRF(t *testing.T) {
	for _, merged := range []bool{false, true} {
		o := translate.Options{MIBs: allMIBs, Merged: merged}
		v := vrfLab().open(t, o, "blue")
		expect(t, v, "1.3.6.1.2.1.%s.0", values{"15.2": "int 64600", "15.4": "ip 192.0.2.101", "1.5": "'edge1.example.net'"})
		expectRows(t, v, bgp4RemoteAS, "10.0.0.2 = int 2", "10.0.0.3 = int 3")
		expectRows(t, v, v2RemoteAS, "1.1.4.10.0.0.2 = gauge 2", "1.1.4.10.0.0.3 = gauge 3")
		expectRows(t, v, juniperRemoteAS, "0.1.10.0.0.1.1.10.0.0.2 = gauge 2", "0.1.10.0.0.1.1.10.0.0.3 = gauge 3")

		expectRows(t, vrfLab().open(t, o, "default"), v2RemoteAS, "1.1.4.10.0.0.2 = gauge 1")
		v = vrfLab().open(t, o, "empty")
		expectRows(t, v, bgp4RemoteAS)
		expect(t, v, "1.3.6.1.2.1.15.%s.0", values{"2": "int 64500"})
	}
}

func TestMergedVRFs(t *testing.T) {
	v := vrfLab().open(t, translate.Options{MIBs: allMIBs, Merged: true}, "")
	expectRows(t, v, bgp4RemoteAS, "10.0.0.2 = int 1", "10.0.0.3 = int 3", "10.0.0.4 = int 5")
	expectRows(t, v, v2RemoteAS, "1.1.4.10.0.0.2 = gauge 1", "1.1.4.10.0.0.3 = gauge 3", "1.1.4.10.0.0.4 = gauge 5")
	expect(t, v, juniperRemoteAS+".%s", values{"0.1.10.0.0.1.1.10.0.0.4": "gauge 5"})
}

func TestJuniperOrderAndNumbers(t *testing.T) {
	from := func(local string) func(*bgp.Peer) { return func(p *bgp.Peer) { p.LocalAddress = address(local) } }
	l, r := newLab(barePeer("default", "10.0.0.2", from("10.0.0.9")), barePeer("default", "10.0.0.4", from("10.0.0.8"))), newRouter(t, serving("juniper"))
	check := func(want ...string) {
		t.Helper()
		v := l.view(r, "")
		defer v.Close()
		expectRows(t, v, juniperNumber, want...)
	}
	// The numbers are the low 31 bits of the FNV-1a hash of instance and address.
	check("0.1.10.0.0.8.1.10.0.0.4 = gauge 977513044", "0.1.10.0.0.9.1.10.0.0.2 = gauge 943957806")
	l.update(barePeer("default", "10.0.0.2", from("10.0.0.1")), barePeer("default", "10.0.0.3", from("10.0.0.9")))
	check("0.1.10.0.0.1.1.10.0.0.2 = gauge 943957806", "0.1.10.0.0.8.1.10.0.0.4 = gauge 977513044", "0.1.10.0.0.9.1.10.0.0.3 = gauge 960735425")
}

func TestJuniperNumbersThatCollide(t *testing.T) {
	v := newLab(fullPeer("default", "249.182.139.15"), fullPeer("default", "111.111.226.171")).open(t, serving("juniper"), "")
	expectRows(t, v, juniperNumber, "0.1.10.0.0.1.1.111.111.226.171 = gauge 234570767", "0.1.10.0.0.1.1.249.182.139.15 = gauge 234570768")
}
