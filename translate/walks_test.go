package translate_test

import (
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// readWalk returns the type of each instance in a walk of a real router.
func readWalk(t *testing.T, file string) map[string]snmpserver.Type {
	text, err := os.ReadFile(testenv.Shared(t, "walks", file))
	if err != nil {
		t.Fatal(err)
	}
	tags := map[string]int{"INTEGER": 2, "STRING": 4, "Hex-STRING": 4, `""`: 4, "IpAddress": 64, "Counter32": 65, "Gauge32": 66, "Timeticks": 67}
	types := map[string]snmpserver.Type{}
	for _, match := range regexp.MustCompile(`(?m)^\.?([\d.]+)(?:\|(\d+)| = ([^:\s]+))`).FindAllStringSubmatch(string(text), -1) {
		tag, err := strconv.Atoi(match[2])
		if err != nil {
			tag = tags[match[3]]
		}
		types[match[1]] = snmpserver.Type(tag)
	}
	return types
}

// TestRealWalks gives the gateway the peers and routes that a real router's
// indexes name, and expects that router's instances, with their types.
func TestRealWalks(t *testing.T) {
	modules := newLibrary(t)
	for file, mib := range map[string]string{
		"arista_ceos436_bgp4.snmpwalk": "bgp4", "pfsense_frr-bgp.snmprec": "bgp4", "slxos_slx9150.snmprec": "bgp4",
		"arista_ceos436_bgp4v2.snmpwalk": "arista", "arista_eos.snmprec": "arista", "dell-os10.snmprec": "dell-os10",
		"iosxe.snmprec": "cisco", "iosxr_asr9001.snmprec": "cisco", "vyos_bgp.snmprec": "frr",
		"junos_mx.snmprec": "juniper", "junos_vmx.snmprec": "juniper",
	} {
		p := publishedMIBs[slices.IndexFunc(publishedMIBs, func(p published) bool { return p.mib == mib })]
		m := modules.published(p.module)
		t.Run(file, func(t *testing.T) {
			compared := 0
			for name, typ := range readWalk(t, file) {
				// Arista has columns that its module lacks, and FRR serves index objects.
				if o, index := m.find(oid(name)); o != nil && o.Access != "noaccess" && !hasReason(o.Name) {
					compareInstance(t, p, o, index, typ)
					compared++
				}
			}
			if compared < 10 {
				t.Errorf("only %d instances were compared", compared)
			}
		})
	}
}

func compareInstance(t *testing.T, p published, o *smiObject, index snmpserver.OID, want snmpserver.Type) {
	switch {
	case p.mib == "dell-os10" && strings.Contains(o.Name, "Nlri"):
		// Dell counts paths from 0, against its own module.
		index[len(index)-1]++
	case len(o.index) > 0 && o.index[0].Name == "jnxBgpM2PeerRoutingInstance":
		// Each agent numbers its VRFs in its own way.
		index[0] = 0
	}
	parts, err := o.decodeIndex(index, p.lengths)
	if err != nil {
		t.Fatalf("%s.%v: %v", o.Name, index, err)
	}
	v := labOfIndex(parts).open(t, serving(p.mib), "")
	if o.row == "jnxBgpM2PrefixCountersEntry" {
		// The same goes for peers.
		index[0] = uint32(walk(v, oid(p.root+".2.1.1.1.14"))[0].Value.Number)
	}
	if got := v.Get(append(oid(o.OID), index...)); got.Type != want {
		t.Errorf("%s.%v is %s, and the router's has type %#x", o.Name, index, show(got), want)
	}
}

// labOfIndex returns a router with just the peer, family and route of an index.
func labOfIndex(parts map[string]snmpserver.Value) *lab {
	part := func(suffix string) (v snmpserver.Value) {
		for name, value := range parts {
			if strings.HasSuffix(name, suffix) {
				v = value
			}
		}
		return v
	}
	remote := bgp.AddressFromOctets(part("RemoteAddr").Octets).String()
	if v := part("RemoteAddr"); v.Type != snmpserver.TypeOctetString {
		remote = strings.TrimPrefix(show(snmpserver.Value{Type: snmpserver.TypeIPAddress, Number: v.Number}), "ip ")
	}
	peer := fullPeer("default", remote, func(p *bgp.Peer) {
		p.LocalAddress, p.Previous = bgp.AddressFromOctets(part("LocalAddr").Octets), bgp.OpenConfirm
		p.Families = []bgp.Family{{AFI: uint16(part("Afi").Number), SAFI: uint8(part("Safi").Number), Sent: bgp.Some[uint32](1), Limit: 1, WarnPercent: 1}}
	})
	l := newLab(peer)
	if prefix, ok := netip.AddrFromSlice(part("NlriPrefix").Octets); ok {
		destination := netip.PrefixFrom(prefix, int(part("PrefixLen").Number))
		l.add(route{instance: "default", peer: remote, prefix: destination.String(), attributes: plainAttributes()})
	}
	return l
}
