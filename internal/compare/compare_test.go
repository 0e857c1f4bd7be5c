package compare_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/compare"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	bgpLocalAs   = "1.3.6.1.2.1.15.2.0"
	bgpPeerEntry = "1.3.6.1.2.1.15.3.1."
	description  = "1.3.6.1.3.5.1.1.2.1.14.1.1.4.192.0.2.1"
)

// twoPeers returns a router and an agent that agree.
func twoPeers() (*target.Tree, values) {
	tree, agent := target.NewTree(), values{bgpLocalAs: snmpserver.Integer(64500)}
	tree.Set(target.BGP("default")+"/global/state/as", 64500)
	for peer, as := range map[string]uint32{"192.0.2.1": 64501, "192.0.2.2": 4200000000} {
		tree.Update(target.Neighbor("default", peer), target.Leaves{
			"state/session-state": "ESTABLISHED", "state/peer-as": as, "state/messages/received/UPDATE": 200_000,
			"state/last-established": uint64(time.Now().Add(-time.Hour).UnixNano()),
		})
		agent[bgpPeerEntry+"2."+peer] = snmpserver.Integer(6)
		agent[bgpPeerEntry+"9."+peer] = snmpserver.Integer(int32(as))
		agent[bgpPeerEntry+"10."+peer] = snmpserver.Counter32(200_000)
		agent[bgpPeerEntry+"16."+peer] = snmpserver.Gauge32(3600)
	}
	return tree, agent
}

func TestPlantedDifferences(t *testing.T) {
	type plant struct {
		set    values
		remove string
		want   []string
	}
	manyRoutes := values{}
	for i := range 250 {
		manyRoutes[fmt.Sprintf("1.3.6.1.2.1.15.6.1.4.10.0.%d.0.24.192.0.2.1", i)] = snmpserver.Integer(1)
	}
	testenv.Together(t, map[string]plant{
		"none": {},
		"counters and times move, and an AS is 23456": {set: values{
			bgpPeerEntry + "10.192.0.2.1": snmpserver.Counter32(290_000), bgpPeerEntry + "10.192.0.2.2": snmpserver.Counter32(199_000),
			bgpPeerEntry + "16.192.0.2.1": snmpserver.Gauge32(3660), bgpPeerEntry + "9.192.0.2.2": snmpserver.Integer(23456),
		}},
		"values": {set: values{
			bgpLocalAs: snmpserver.Integer(23456), bgpPeerEntry + "2.192.0.2.1": snmpserver.Integer(1),
			bgpPeerEntry + "10.192.0.2.2": snmpserver.Counter32(7),
		}, want: []string{
			"value-differs bgpLocalAs 23456 64500", "value-differs bgpPeerState 192.0.2.1 1 6", "value-differs bgpPeerInUpdates 192.0.2.2 7 200000",
		}},
		"a cell is missing": {remove: "2.192.0.2.2", want: []string{"value-differs bgpPeerState 192.0.2.2 none 6"}},
		"rows": {set: values{bgpPeerEntry + "2.192.0.2.3": snmpserver.Integer(1)}, remove: ".192.0.2.1", want: []string{
			"row-only-in-agent bgpPeerTable 192.0.2.3", "row-only-in-gateway bgpPeerTable 192.0.2.1",
		}},
		"no peers": {remove: "15.3.1.", want: []string{"row-only-in-gateway bgpPeerTable 192.0.2.1", "row-only-in-gateway bgpPeerTable 192.0.2.2"}},
		"columns": {set: values{bgpPeerEntry + "20.192.0.2.1": snmpserver.Integer(90), bgpPeerEntry + "99.192.0.2.1": text("key")}, want: []string{
			"only-agent-fills bgpPeerHoldTimeConfigured 1 row", "only-agent-fills 1.3.6.1.2.1.15.3.1.99 1 row",
		}},
		"a long table": {set: manyRoutes, want: []string{"only-agent-fills bgp4PathAttrTable 100 rows or more"}},
		"an index without the address's length": {set: values{
			"1.3.6.1.3.5.1.1.2.1.13.1.1.192.0.2.1": snmpserver.Integer(6), "1.3.6.1.3.5.1.1.2.1.13.1.1.4.192.0.2.2": snmpserver.Integer(6),
		}, want: []string{"index-changes bgp4V2PeerTable 192.0.2.1 1.1.192.0.2.1 1.1.4.192.0.2.1"}},
	}, func(t *testing.T, p plant) {
		tree, agent := twoPeers()
		maps.DeleteFunc(agent, func(name string, _ snmpserver.Value) bool {
			return p.remove != "" && (strings.HasSuffix(name, "."+strings.Trim(p.remove, ".")) || strings.Contains(name, p.remove) && strings.HasSuffix(p.remove, "."))
		})
		maps.Copy(agent, p.set)
		expect(t, lines(runWith(t, tree, agent, "")), p.want...)
	})
}

func TestSessionThatIsYoungerOnTheAgent(t *testing.T) {
	tree, agent := twoPeers()
	agent[bgpPeerEntry+"16.192.0.2.1"] = snmpserver.Gauge32(30)
	if got := lines(runWith(t, tree, agent, "")); len(got) != 1 || !strings.HasPrefix(got[0], "value-differs bgpPeerFsmEstablishedTime 192.0.2.1 30 36") {
		t.Errorf("got %q", got)
	}
}

func TestInterfacesArePairedByName(t *testing.T) {
	router, err := synthetic.New(synthetic.Config{Name: "r1", Peers: 1, Interfaces: 4})
	if err != nil {
		t.Fatal(err)
	}
	agent := values{"1.3.6.1.2.1.2.1.0": snmpserver.Integer(4), "1.3.6.1.2.1.4.1.0": snmpserver.Integer(1)}
	// The agent has the first two the other way round, and another in place of the fourth.
	for index, name := range map[int32]string{2: "Ethernet1", 1: "Ethernet2", 3: "Ethernet3", 9: "Null0"} {
		cell := func(column string) string { return fmt.Sprintf("1.3.6.1.2.1.%s.%d", column, index) }
		agent[cell("2.2.1.1")], agent[cell("2.2.1.8")] = snmpserver.Integer(index), snmpserver.Integer(1)
		agent[cell("2.2.1.10")], agent[cell("31.1.1.1.1")] = snmpserver.Counter32(uint32(index)), text(name)
		agent[cell("31.1.1.1.15")] = snmpserver.Gauge32(10_000)
	}
	agent["1.3.6.1.2.1.2.2.1.8.2"] = snmpserver.Integer(2)
	expect(t, lines(runWith(t, router, agent, "interfaces: true")),
		"index-changes ifTable Ethernet1 2 1", "index-changes ifTable Ethernet2 1 2", "value-differs ifOperStatus Ethernet1 2 1",
		"row-only-in-agent ifTable Null0", "row-only-in-agent ifXTable Null0",
		"row-only-in-gateway ifTable Ethernet4", "row-only-in-gateway ifXTable Ethernet4")
}

func TestReportHoldsNoSecret(t *testing.T) {
	testenv.Together(t, map[string]string{
		"the agent's community": "was " + agenttest.Community,
		"a user's password":     "goldensyrup\x00",
		"a mention":             "password hunter2",
		"an escape":             "a long description \x1b[2Jhunter",
	}, func(t *testing.T, secret string) {
		tree, agent := twoPeers()
		agent[description], agent[bgpPeerEntry+"99.192.0.2.1"] = text(secret), text("hunter2")
		report := runWith(t, tree, agent, "")
		asJSON, _ := json.Marshal(report)
		all := printed(t, report) + string(asJSON)
		for _, part := range []string{agenttest.Community, "goldensyrup", "67 6f 6c", "hunter2", "\x1b"} {
			if strings.Contains(all, part) || !strings.Contains(all, "bgp4V2PeerDescription") {
				t.Errorf("%q, or no description, in:\n%s", part, all)
			}
		}
	})
}

func TestErrors(t *testing.T) {
	loop := values{bgpPeerEntry + "2.192.0.2.1": snmpserver.Integer(6), bgpPeerEntry + "2.192.0.2.2": snmpserver.Integer(6)}.list()
	type failure struct {
		agent      agenttest.List
		keys, want string
	}
	testenv.Together(t, map[string]failure{
		"wrong community": {loop, "agent-community: wrong-one\nagent-timeout: 150ms", "no answer"},
		"no credential":   {loop, "", "neither agent-community nor agent-user"},
		"no MIBs":         {nil, oldAgent, "has none of the MIBs"},
		"a loop":          {append(loop, loop...), oldAgent, "walks in a loop"},
	}, func(t *testing.T, f failure) {
		tree, _ := twoPeers()
		_, err := compare.Run(t.Context(), configure(t, tree, agenttest.Serve(t, f.agent).Address(), f.keys), "r1", io.Discard)
		if err == nil || !strings.Contains(err.Error(), f.want) || strings.Contains(err.Error(), "wrong-one") {
			t.Errorf("got %v, want %q", err, f.want)
		}
	})
}

// The agent is slow, and the session falls while it is walked.
func TestLongWalk(t *testing.T) {
	testenv.Slow(t)
	tree, agent := twoPeers()
	agent[bgpPeerEntry+"2.192.0.2.1"] = snmpserver.Integer(1)
	delete(agent, bgpPeerEntry+"16.192.0.2.1")
	delete(agent, bgpPeerEntry+"16.192.0.2.2")
	requests, list := 0, agent.list()
	var mu sync.Mutex
	slow := agenttest.Serve(t, snmpserver.HandlerFunc(func(*snmpserver.Request) (snmpserver.View, error) {
		mu.Lock()
		defer mu.Unlock()
		if requests++; requests == 2 {
			tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
			time.Sleep(2500 * time.Millisecond)
		}
		return list, nil
	}))
	var progress strings.Builder
	report, err := compare.Run(t.Context(), configure(t, tree, slow.Address(), oldAgent+"\nagent-timeout: 9s"), "r1", &progress)
	if err != nil || !strings.Contains(progress.String(), "values read from the agent; now at bgpLocalAs") {
		t.Fatalf("%v, with the progress %q", err, &progress)
	}
	expect(t, lines(report))
}
