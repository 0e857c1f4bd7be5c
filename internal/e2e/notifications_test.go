package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func (s *site) testSetAndNotifications(t *testing.T) {
	own := manager{t, userFlags, s.own.String()}
	engine := strings.TrimPrefix(own.get(engineID), "hex ")
	if shared := s.v3(t, "").get(engineID); shared == "hex "+engine {
		t.Error("a router's own address has the gateway's engine ID")
	}
	receiver := startReceiver(t, engine)
	ways := map[string]string{
		"TRAP SNMP v1": "version: 1, community: c", "TRAP2 SNMP v2c": "community: c", "INFORM SNMP v2c": "community: c, inform: true",
		"TRAP2 SNMP v3": "user: nms", "INFORM SNMP v3": "user: nms, inform: true",
	}
	config := s.config() + "notify:\n"
	for _, way := range ways {
		config += fmt.Sprintf("  - {address: %q, targets: [r1], mibs: [bgp4, rfc1657, bgp4v2, extreme], %s}\n", receiver.addr, way)
	}
	s.writeConfig(t, config)
	if err := s.Process.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	s.Output.Await(t, "config reloaded")

	const peer = "127.0.0.3"
	stop, start := []string{peerAdmin + "." + peer, "i", "1"}, []string{peerAdmin + "." + peer, "i", "2"}
	for community, refusal := range map[string]string{"public@r1": "noAccess", "private@r2": "noAccess"} {
		if _, err := s.v2c(t, community).try("snmpset", stop...); err == nil || !strings.Contains(err.Error(), refusal) {
			t.Errorf("%s: got %v, want %s", community, err, refusal)
		}
	}
	heard := func(last string, times int) []trap {
		var traps []trap
		testenv.Eventually(t, func() error {
			traps = slices.DeleteFunc(receiver.traps("1.3.6.1."), func(tr trap) bool {
				return !strings.HasSuffix(tr.name, last) || !strings.Contains(fmt.Sprint(tr.values), peer+":")
			})
			if want := times * 4 * len(ways); len(traps) != want {
				return fmt.Errorf("%d notifications, want %d:\n%s", len(traps), want, receiver.Output)
			}
			return nil
		})
		return traps
	}

	writer := s.v2c(t, "private@r1")
	writer.do("snmpset", stop...)
	writer.await(peerAdmin+"."+peer, "INTEGER: 1")
	s.v2c(t, "public@r3").await(peerState+".127.0.0.1", idle)
	kinds := map[string]bool{}
	for _, tr := range heard(".2", 1) {
		kinds[tr.kind] = true
		text := fmt.Sprint(tr.values)
		const sentCode, sentSubcode = ".3.1.6.1.1.4." + peer + ":Gauge32: 6 ", ".3.1.7.1.1.4." + peer + ":Gauge32: 2 "
		if !strings.Contains(text, "hex 0602") && (!strings.Contains(text, sentCode) || !strings.Contains(text, sentSubcode)) {
			t.Errorf("%s %s has no Cease: %s", tr.kind, tr.name, text)
		}
		if !strings.Contains(tr.source, "["+s.own.Addr().String()+"]:") || tr.values["1.3.6.1.2.1.1.5.0"] != hexOf("r1") {
			t.Errorf("%s %s from %s does not name its router: %s", tr.kind, tr.name, tr.source, text)
		}
	}
	if got, want := slices.Sorted(maps.Keys(kinds)), slices.Sorted(maps.Keys(ways)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}

	writer.do("snmpset", append(start, peerEntry+".20."+peer, "i", "45", peerEntry+".21."+peer, "i", "15")...)
	heard(".1", 1)
	writer.await(peerEntry+".20."+peer, "INTEGER: 45")
	if sets := s.R1.Server.Sets(); len(sets) != 2 || len(sets[1].GetUpdate()) != 3 {
		t.Errorf("want one gNMI Set for each PDU, got %v", sets)
	}
	if log := s.Output.String(); strings.Count(log, "SNMP SET") != 4 || strings.Contains(log, "private") || strings.Contains(log, "-secret") {
		t.Errorf("want four audit lines and no secret:\n%s", log)
	}
}

func TestTenThousandPeersGoDownAtOnce(t *testing.T) {
	const peers = 10_000
	binary := testenv.Binary(t)
	source, err := synthetic.New(synthetic.Config{Name: "big", Peers: peers})
	if err != nil {
		t.Fatal(err)
	}
	receiver := startReceiver(t)
	// The second receiver is dead, and must hold up nothing.
	g := startGateway(t, binary, fmt.Sprintf(`
targets:
  big: {address: %q, mibs: [bgp4], sample-interval: 1h, timeout: 10m}
notify:
  - {address: %q, community: c, inform: true}
  - {address: %q, community: c, inform: true}
`, targettest.Serve(t, source, target.Config{}).Addr(), testenv.FreeUDP(t, "127.0.0.1"), receiver.addr))
	g.Output.Await(t, "router is synced")

	source.SetAllSessions(false)
	source.SetAllSessions(true)
	testenv.Eventually(t, func() error {
		if n := strings.Count(receiver.Output.String(), ".1.3.6.1.2.1.15.0."); n < 2*peers {
			return fmt.Errorf("%d informs", n)
		}
		return nil
	})
	testenv.Eventually(t, func() error {
		histories := receiver.histories()
		for i := range peers {
			// An inform is sent again if its acknowledgement is late.
			if history := histories[synthetic.PeerAddress(i).String()]; string(slices.Compact([]byte(history))) != "DU" {
				return fmt.Errorf("peer %d: %q, want down and then up", i, history)
			}
		}
		return nil
	})
}
