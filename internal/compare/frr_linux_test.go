package compare_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const frrConfig = `agentx
router bgp 64500
 bgp router-id 192.0.2.1
 no bgp ebgp-requires-policy
 neighbor lab peer-group
 neighbor lab passive
 neighbor lab timers 20 60
 neighbor lab disable-connected-check
 neighbor 127.0.0.2 remote-as 64502
 neighbor 127.0.0.2 peer-group lab
 neighbor 127.0.0.3 remote-as 4200000003
 neighbor 127.0.0.3 peer-group lab
`

// An frr is bgpd behind snmpd, on loopback.
type frr struct {
	dir        string
	agent, bgp netip.AddrPort
}

func startFRR(t *testing.T) frr {
	bgpd := testenv.Program(t, "/usr/lib/frr/bgpd")
	f := frr{dir: t.TempDir(), agent: testenv.FreeUDP(t, "127.0.0.1"), bgp: testenv.FreeUDP(t, "127.0.0.1")}
	socket := "agentXSocket unix:" + filepath.Join(f.dir, "agentx") + "\n"
	agenttest.Snmpd(t, f.agent, "agentx_config", socket+`master agentx
rocommunity v2c 127.0.0.1
com2sec onlyV1 127.0.0.1 v1
group onlyV1 v1 onlyV1
view everything included .1
access onlyV1 "" v1 noauth exact everything none none
createUser old SHA maplesyrup AES goldensyrup
rouser old priv`)
	for name, content := range map[string]string{"bgpd": frrConfig, "frr.conf": socket} {
		if err := os.WriteFile(filepath.Join(f.dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.Command(bgpd, "-M", "snmp", "-S", "-Z", "-n", "-l", "127.0.0.1", "-p", strconv.Itoa(int(f.bgp.Port())), "-P", "0",
		"-f", filepath.Join(f.dir, "bgpd"), "-i", filepath.Join(f.dir, "pid"), "--vty_socket", f.dir)
	cmd.Env = agenttest.NetSNMPEnv(f.dir)
	testenv.Start(t, cmd)
	return f
}

// peer starts a GoBGP speaker that dials FRR.
func (f frr) peer(t *testing.T, address string, as uint32) {
	speaker := server.NewBgpServer()
	go speaker.Serve()
	t.Cleanup(speaker.Stop)
	err := speaker.StartBgp(t.Context(), &api.StartBgpRequest{Global: &api.Global{Asn: as, RouterId: "192.0.2" + address[len("127.0.0"):], ListenPort: -1}})
	if err == nil {
		err = speaker.AddPeer(t.Context(), &api.AddPeerRequest{Peer: &api.Peer{
			Conf:      &api.PeerConf{NeighborAddress: "127.0.0.1", PeerAsn: 64500},
			Transport: &api.Transport{LocalAddress: address, RemotePort: uint32(f.bgp.Port())},
			Timers:    &api.Timers{Config: &api.TimersConfig{ConnectRetry: 1}},
		}})
	}
	if err != nil {
		t.Fatal(err)
	}
}

type neighbor struct {
	RemoteAs, ConnectionsEstablished, PortLocal, PortForeign             int64
	BgpState, HostLocal                                                  string
	BgpTimerUpEstablishedEpoch, BgpTimerHoldTimeMsecs, ConnectRetryTimer uint64
	MessageStats                                                         struct{ UpdatesRecv, UpdatesSent uint64 }
}

// neighbors asks bgpd's command line, which owes nothing to its SNMP module.
func (f frr) neighbors() (all map[string]neighbor, err error) {
	conn, err := net.Dial("unix", filepath.Join(f.dir, "bgpd.vty"))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	fmt.Fprint(conn, "show bgp neighbors json\x00")
	reply, err := bufio.NewReader(conn).ReadBytes(0)
	if err != nil {
		return nil, err
	}
	return all, json.Unmarshal(reply[:len(reply)-1], &all)
}

// stream returns FRR's sessions as OpenConfig, once both are up.
func (f frr) stream(t *testing.T) *target.Tree {
	tree := target.NewTree()
	tree.Update(target.BGP("default")+"/global/state", target.Leaves{"as": 64500, "router-id": "192.0.2.1"})
	testenv.Eventually(t, func() error {
		all, err := f.neighbors()
		if all["127.0.0.2"].BgpState != "Established" || all["127.0.0.3"].BgpState != "Established" {
			return fmt.Errorf("the sessions are %+v: %w", all, err)
		}
		for address, n := range all {
			tree.Update(target.Neighbor("default", address), target.Leaves{
				"state/session-state": strings.ToUpper(n.BgpState), "state/enabled": true, "state/peer-as": n.RemoteAs,
				"state/established-transitions": n.ConnectionsEstablished, "state/last-established": n.BgpTimerUpEstablishedEpoch * 1e9,
				"state/messages/received/UPDATE": n.MessageStats.UpdatesRecv, "state/messages/sent/UPDATE": n.MessageStats.UpdatesSent,
				"transport/state/local-address": n.HostLocal, "transport/state/local-port": n.PortLocal, "transport/state/remote-port": n.PortForeign,
				"timers/state/negotiated-hold-time": n.BgpTimerHoldTimeMsecs / 1000, "timers/state/connect-retry": n.ConnectRetryTimer,
				"timers/state/hold-time": 60, "timers/state/keepalive-interval": 20,
			})
		}
		return nil
	})
	return tree
}

func TestFRRsAgent(t *testing.T) {
	testenv.Slow(t)
	f := startFRR(t)
	testenv.Eventually(t, func() error { _, err := f.neighbors(); return err })
	f.peer(t, "127.0.0.2", 64502)
	f.peer(t, "127.0.0.3", 4200000003)
	tree := f.stream(t)

	// OpenConfig has no leaf for a peer's identifier, and the stream lacks one timer.
	want := []string{
		"value-differs bgpPeerIdentifier 127.0.0.2 192.0.2.2 0.0.0.0", "value-differs bgpPeerIdentifier 127.0.0.3 192.0.2.3 0.0.0.0",
		"only-agent-fills bgpPeerMinRouteAdvertisementInterval 2 rows",
	}
	for version, keys := range map[string]string{"1": "agent-community: v1\nagent-timeout: 1s", "2c": "agent-community: v2c", "3": "agent-user: old"} {
		report := run(t, configure(t, tree, f.agent, keys))
		if expect(t, lines(report), want...); report.AgentVersion != version || report.Compared < 36 {
			t.Errorf("%d values were compared in version %s, want %s", report.Compared, report.AgentVersion, version)
		}
		t.Log(printed(t, report))
	}

	tree.Set(target.Neighbor("default", "127.0.0.2")+"/state/peer-as", 64999)
	tree.Delete(target.Neighbor("default", "127.0.0.3"))
	tree.Set(target.Neighbor("default", "127.0.0.4")+"/state/session-state", "IDLE")
	got := slices.DeleteFunc(lines(run(t, configure(t, tree, f.agent, "agent-community: v2c"))), func(line string) bool { return slices.Contains(want, line) })
	expect(t, got, "value-differs bgpPeerRemoteAs 127.0.0.2 64502 64999", "row-only-in-agent bgpPeerTable 127.0.0.3", "row-only-in-gateway bgpPeerTable 127.0.0.4")
}
