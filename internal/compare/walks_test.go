package compare_test

import (
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/compare"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// readWalk reads a real router's walk, as snmpsim or snmpwalk wrote it.
func readWalk(t *testing.T, file string) values {
	content, err := os.ReadFile(testenv.Shared(t, "walks", file))
	if err != nil {
		t.Fatal(err)
	}
	tags := map[string]string{"INTEGER": "2", "STRING": "4", "Hex-STRING": "4x", "IpAddress": "64", "Counter32": "65", "Gauge32": "66", "Timeticks": "67"}
	walk := values{}
	for _, m := range regexp.MustCompile(`(?m)^\.?([\d.]+)(?:\|(\w+)\|| = ([\w-]+): ["(]?)([^"\n)]*)`).FindAllStringSubmatch(string(content), -1) {
		tag, isHex := strings.CutSuffix(m[2]+tags[m[3]], "x")
		typ, _ := strconv.Atoi(tag)
		value := snmpserver.Value{Type: snmpserver.Type(typ)}
		n, _ := strconv.ParseInt(m[4], 10, 64)
		switch {
		case isHex:
			value.Octets, _ = hex.DecodeString(strings.ReplaceAll(m[4], " ", ""))
		case value.Type == snmpserver.TypeOctetString:
			value.Octets = []byte(m[4])
		case value.Type == snmpserver.TypeOID:
			value.OID = agenttest.OID(m[4])
		case value.Type == snmpserver.TypeIPAddress:
			value = snmpserver.IPAddress(netip.MustParseAddr(m[4]).As4())
		default:
			value.Number = uint64(n)
		}
		walk[m[1]] = value
	}
	return walk
}

// A dialect has the columns of a MIB, from its module, that the test streams as OpenConfig.
type dialect struct {
	mib, prefix, table, state, remoteAS, established string
}

func draft(mib, prefix, root string) dialect {
	return dialect{mib, prefix, prefix + "Table", root + ".1.2.1.13.", root + ".1.2.1.10.", root + ".1.4.1.1."}
}

// peers returns the address in each index of the peer table, which it ends in all these MIBs.
func (d dialect) peers(walk values) map[string]netip.Addr {
	peers := map[string]netip.Addr{}
	for name := range walk {
		if index, ok := strings.CutPrefix(name, d.state); ok {
			arcs, size := agenttest.OID("1.3."+index), 4
			if len(arcs) > 16 {
				size = 16
			}
			var octets []byte
			for _, arc := range arcs[len(arcs)-size:] {
				octets = append(octets, byte(arc))
			}
			peers[index], _ = netip.AddrFromSlice(octets)
		}
	}
	return peers
}

// stream returns a router with the peers of a walk.
func (d dialect) stream(walk values) *target.Tree {
	tree := target.NewTree()
	states := []string{1: "IDLE", "CONNECT", "ACTIVE", "OPENSENT", "OPENCONFIRM", "ESTABLISHED"}
	for index, peer := range d.peers(walk) {
		as, up := uint32(walk[d.remoteAS+index].Number), time.Duration(walk[d.established+index].Number)*time.Second
		if as == 23456 {
			as = 4200000001
		}
		if d.mib == "dell-os10" {
			up /= 100
		}
		tree.Update(target.Neighbor("default", peer.String()), target.Leaves{
			"state/session-state": states[walk[d.state+index].Number], "state/peer-as": as,
			"state/last-established": uint64(time.Now().Add(-up).UnixNano()),
		})
	}
	return tree
}

func TestRealRoutersWalks(t *testing.T) {
	testenv.Slow(t)
	const cbgp, jnx = "1.3.6.1.4.1.9.9.187.1.2.5.1.", "1.3.6.1.4.1.2636.5.1.1.2."
	bgp4 := dialect{"bgp4", "bgpPeer", "bgpPeerTable", bgpPeerEntry + "2.", bgpPeerEntry + "9.", bgpPeerEntry + "16."}
	cisco := dialect{"cisco", "cbgpPeer2", "cbgpPeer2Table", cbgp + "3.", cbgp + "11.", cbgp + "19."}
	juniper := dialect{"juniper", "jnxBgpM2Peer", "jnxBgpM2PeerTable", jnx + "1.1.1.2.", jnx + "1.1.1.13.", jnx + "4.1.1.1."}
	arista := draft("arista", "aristaBgp4V2Peer", "1.3.6.1.4.1.30065.4.1")
	for file, d := range map[string]dialect{
		"arista_ceos436_bgp4.snmpwalk": bgp4, "pfsense_frr-bgp.snmprec": bgp4, "slxos_slx9150.snmprec": bgp4,
		"arista_ceos436_bgp4v2.snmpwalk": arista, "arista_eos.snmprec": arista,
		"dell-os10.snmprec": draft("dell-os10", "os10bgp4V2Peer", "1.3.6.1.4.1.674.11000.5000.200.1"),
		"vyos_bgp.snmprec":  draft("frr", "bgp4V2Peer", "1.3.6.1.3.5.1"),
		"iosxe.snmprec":     cisco, "iosxr_asr9001.snmprec": cisco, "junos_mx.snmprec": juniper, "junos_vmx.snmprec": juniper,
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			d.check(t, readWalk(t, file))
		})
	}
}

func (d dialect) check(t *testing.T, walk values) {
	keys, tree, peers := "mibs: ["+d.mib+"]", d.stream(walk), d.peers(walk)
	before := runWith(t, tree, walk, keys)
	t.Log(printed(t, before))
	// The stream has less than the walk, but in what it has the two must agree. Only a session that is up has a time.
	for _, diff := range before.Differences {
		column := strings.TrimPrefix(diff.Object, d.prefix)
		if slices.Contains([]string{"State", "RemoteAs"}, column) || column == "FsmEstablishedTime" && walk[d.state+diff.Index].Number == 6 ||
			diff.Object == d.table && diff.Kind != compare.IndexChanges {
			t.Errorf("false difference: %+v", diff)
		}
	}

	for name, value := range walk {
		if value.Type == snmpserver.TypeCounter32 && value.Number < 10_000 && !strings.Contains(name, ".187.1.2.4.") && !strings.Contains(name, ".187.1.2.8.") {
			walk[name] = snmpserver.Counter32(uint32(value.Number) + 500)
		}
	}
	index := slices.Min(slices.Collect(maps.Keys(peers)))
	state := walk[d.state+index].Number
	walk[d.state+index] = snmpserver.Integer(4)
	tree.Set(target.Neighbor("default", "198.51.100.77")+"/state/session-state", "ESTABLISHED")
	got := slices.DeleteFunc(added(before, runWith(t, tree, walk, keys)), func(line string) bool {
		// The new peer is missing from the agent's other tables too, and the times of sessions that are down run on.
		return strings.Contains(line, "198.51.100.77") && !strings.Contains(line, " "+d.table+" ") || strings.Contains(line, "FsmEstablishedTime")
	})
	expect(t, got, fmt.Sprintf("value-differs %sState %v 4 %d", d.prefix, peers[index], state), "row-only-in-gateway "+d.table+" 198.51.100.77")
}
