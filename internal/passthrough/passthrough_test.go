package passthrough

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

type share struct {
	agenttest.List
	subtrees []snmpserver.OID
}

func (s share) OpenShare(*snmpserver.Request) (snmpserver.WritableView, []snmpserver.OID) {
	return s.List, s.subtrees
}

// A fixture is a gateway, the agent behind it and a manager in front of it.
type fixture struct {
	agent       *Agent
	front, back agenttest.Agent
	manager     *gosnmp.GoSNMP
	log         testenv.Buffer
}

func start(t *testing.T, ours share, theirs snmpserver.Handler, timeout time.Duration) *fixture {
	f := &fixture{front: agenttest.Serve(t, ours), back: agenttest.Serve(t, theirs)}
	f.agent = NewPool(slog.New(slog.NewTextHandler(&f.log, nil)), nil).
		Agent("r1", config.OwnAgent{Address: f.back.Address().String(), Community: agenttest.Community, Timeout: timeout})
	t.Cleanup(f.agent.client.Close)
	f.serve(ours, 0)
	f.manager = dial(t, f.front.Address())
	return f
}

func (f *fixture) serve(ours share, maxMessageSize int) {
	f.front.Replace(snmpserver.HandlerFunc(func(req *snmpserver.Request) (snmpserver.View, error) {
		return f.agent.Open(req, ours), nil
	}), maxMessageSize)
}

func dial(t *testing.T, to netip.AddrPort) *gosnmp.GoSNMP {
	m := &gosnmp.GoSNMP{Target: "127.0.0.1", Port: to.Port(), Version: gosnmp.Version2c, Community: agenttest.Community, Timeout: time.Minute}
	if err := m.Connect(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	return m
}

// ask returns the reply to a request, or "silence" once the gateway has dropped it.
func (f *fixture) ask(t *testing.T, kind gosnmp.PDUType, names ...string) string {
	request := &gosnmp.SnmpPacket{Version: gosnmp.Version2c, Community: agenttest.Community, PDUType: kind, MaxRepetitions: 10}
	for _, name := range names {
		request.Variables = append(request.Variables, gosnmp.SnmpPDU{Name: name, Type: gosnmp.Null})
	}
	message, _ := request.MarshalMsg()
	before := f.front.Stats()
	if _, err := f.manager.Conn.Write(message); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, func() error {
		if now := f.front.Stats(); now.OutPkts+now.UnavailableContexts == before.OutPkts+before.UnavailableContexts {
			return fmt.Errorf("%v is neither answered nor dropped", names)
		}
		return nil
	})
	if f.front.Stats().OutPkts == before.OutPkts {
		return "silence"
	}
	buffer := make([]byte, 1<<16)
	n, _ := f.manager.Conn.Read(buffer)
	reply, err := f.manager.SnmpDecodePacket(buffer[:n])
	return summary(reply, err)
}

func summary(reply *gosnmp.SnmpPacket, err error) string {
	if err != nil {
		return err.Error()
	} else if reply.Error != gosnmp.NoError {
		return fmt.Sprintf("%v@%d", reply.Error, reply.ErrorIndex)
	}
	return show(reply.Variables)
}

func show(variables []gosnmp.SnmpPDU) string {
	var parts []string
	for _, v := range variables {
		if v.Value == nil {
			v.Value = v.Type
		}
		parts = append(parts, fmt.Sprintf("%s=%v", v.Name[1:], v.Value))
	}
	return strings.Join(parts, " ")
}

// numbered returns the names in the order given, each with the same value.
func numbered(value int32, names ...string) (list agenttest.List) {
	for _, name := range names {
		list = append(list, snmpserver.VarBind{Name: agenttest.OID(name), Value: snmpserver.Integer(value)})
	}
	return list
}

func smallShare() share {
	return share{numbered(1, "1.3.2.1.0", "1.3.2.2.0"), []snmpserver.OID{{1, 3, 2}}}
}

func drawArcs(t *rapid.T, shortest, longest int) snmpserver.OID {
	return append(snmpserver.OID{1, 3}, rapid.SliceOfN(rapid.Uint32Range(1, 4), shortest, longest).Draw(t, "arcs")...)
}

// drawList returns objects four arcs deep, each with an index.
func drawList(t *rapid.T, mark byte) agenttest.List {
	name := rapid.Custom(func(t *rapid.T) snmpserver.OID {
		return append(drawArcs(t, 4, 4), rapid.OneOf(rapid.Uint32Max(2), rapid.Uint32()).Draw(t, "index"))
	})
	var list agenttest.List
	for _, name := range rapid.SliceOfNDistinct(name, rapid.IntRange(0, 40).Draw(t, "least"), 80, snmpserver.OID.String).Draw(t, "names") {
		value := snmpserver.Counter64(uint64(mark))
		if size := rapid.IntRange(-50, 120).Draw(t, "size"); size > 0 {
			value = snmpserver.OctetString(slices.Repeat([]byte{mark}, size))
		}
		list = append(list, snmpserver.VarBind{Name: name, Value: value})
	}
	return agenttest.Sorted(list...)
}

func drawSubtrees(t *rapid.T) (subtrees []snmpserver.OID) {
	for range rapid.IntRange(0, 8).Draw(t, "subtrees") {
		root := drawArcs(t, 1, 3)
		if !slices.ContainsFunc(subtrees, func(other snmpserver.OID) bool { return hasPrefix(root, other) || hasPrefix(other, root) }) {
			subtrees = append(subtrees, root)
		}
	}
	slices.SortFunc(subtrees, slices.Compare)
	return subtrees
}

func (s share) union(theirs agenttest.List) agenttest.List {
	isOurs := func(b snmpserver.VarBind) bool {
		return slices.ContainsFunc(s.subtrees, func(root snmpserver.OID) bool { return strings.HasPrefix(b.Name.String(), root.String()+".") })
	}
	ours := slices.DeleteFunc(slices.Clone(s.List), func(b snmpserver.VarBind) bool { return !isOurs(b) })
	return agenttest.Sorted(append(ours, slices.DeleteFunc(slices.Clone(theirs), isOurs)...)...)
}

// The oracle is a server that has the sorted union in memory.
func TestAnswersEqualThoseOfTheSortedUnion(t *testing.T) {
	testenv.Slow(t)
	f, oracle := start(t, share{}, agenttest.List{}, 9*time.Second), agenttest.Serve(t, agenttest.List{})
	managers := []*gosnmp.GoSNMP{f.manager, dial(t, oracle.Address())}
	testenv.Property(t, func(t *rapid.T) {
		ours, theirs := share{drawList(t, 'g'), drawSubtrees(t)}, drawList(t, 'a')
		union, size := ours.union(theirs), rapid.IntRange(484, 2000)
		f.back.Replace(theirs, size.Draw(t, "agent's limit"))
		limit := size.Draw(t, "gateway's limit")
		f.serve(ours, limit)
		oracle.Replace(union, limit)

		var names []string
		for range rapid.IntRange(1, 6).Draw(t, "bindings") {
			name := drawArcs(t, 0, 5)
			if all := slices.Concat(ours.List, theirs); len(all) > 0 && rapid.Bool().Draw(t, "exists") {
				name = rapid.SampledFrom(all).Draw(t, "instance").Name
			}
			names = append(names, name.String())
		}
		repetitions, nonRepeaters := rapid.Uint32Range(1, 200).Draw(t, "repetitions"), rapid.Uint8Max(2).Draw(t, "non-repeaters")
		var answers, bulks [2]string
		for i, m := range managers {
			for _, m.Version = range []gosnmp.SnmpVersion{gosnmp.Version1, gosnmp.Version2c} {
				all, err := m.WalkAll("1.3")
				answers[i] += fmt.Sprintln(show(all), err, summary(m.Get(names)), summary(m.GetNext(names)))
			}
			m.MaxRepetitions = repetitions
			all, err := m.BulkWalkAll("1.3")
			if len(all) != len(union) {
				t.Fatalf("a bulk walk gives %d instances of %d: %v", len(all), len(union), err)
			}
			answers[i] += show(all)
			bulks[i] = summary(m.GetBulk(names, nonRepeaters, repetitions))
		}
		if answers[0] != answers[1] {
			t.Fatalf("got  %s\nwant %s", answers[0], answers[1])
		}
		// A GETBULK may end early, but not within its first row.
		if !strings.HasPrefix(bulks[1], bulks[0]) || strings.Count(bulks[0], "=") < min(len(names), strings.Count(bulks[1], "=")) {
			t.Fatalf("got  %s\nwant %s", bulks[0], bulks[1])
		}
	})
}

func TestOnePDUAsksTheAgentOnce(t *testing.T) {
	f := start(t, smallShare(), numbered(2, "1.3.1.1.0", "1.3.1.2.0", "1.3.2.1.0", "1.3.3.1.0", "1.3.3.2.0"), 9*time.Second)
	const want = "1.3.1.1.0=2 1.3.2.1.0=1 1.3.3.1.0=2"
	for kind, names := range map[gosnmp.PDUType][]string{
		gosnmp.GetRequest:     {"1.3.1.1.0", "1.3.2.1.0", "1.3.3.1.0"},
		gosnmp.GetNextRequest: {"1.3.1", "1.3.1.2.0", "1.3.2.2.0"},
		gosnmp.GetBulkRequest: {"1.3.1", "1.3.2", "1.3.3"},
	} {
		before := f.back.Stats().InPkts
		if got := f.ask(t, kind, names...); !strings.HasPrefix(got, want) || f.back.Stats().InPkts != before+1 {
			t.Errorf("%v: got %s after %d requests", kind, got, f.back.Stats().InPkts-before)
		}
	}
}

func TestSilentAgent(t *testing.T) {
	var alive atomic.Bool
	f := start(t, smallShare(), snmpserver.HandlerFunc(func(*snmpserver.Request) (snmpserver.View, error) {
		if !alive.Load() {
			return nil, snmpserver.ErrUnavailableContext
		}
		return numbered(2, "1.3.1.1.0", "1.3.3.1.0"), nil
	}), 150*time.Millisecond)
	for _, step := range []struct {
		kind       gosnmp.PDUType
		name, want string
		asksAgent  bool
	}{
		{gosnmp.GetRequest, "1.3.1.1.0", "silence", true},
		{gosnmp.GetBulkRequest, "1.3.3", "silence", true},
		{gosnmp.GetRequest, "1.3.2.1.0", "1.3.2.1.0=1", false},
		{gosnmp.GetBulkRequest, "1.3.2", "1.3.2.1.0=1 1.3.2.2.0=1", false},
		{gosnmp.GetBulkRequest, "1.3.2.2.0", "1.3.3=Null", false},
		{gosnmp.SetRequest, "1.3.1.1.0", "NotWritable@1", false},
	} {
		before := f.agent.Status().Failed
		packets := f.back.Stats().InPkts
		got := f.ask(t, step.kind, step.name)
		if got != step.want || step.asksAgent && f.agent.Status().Failed == before || !step.asksAgent && f.back.Stats().InPkts != packets {
			t.Errorf("%v %s: got %s, want %s; the agent had %d requests", step.kind, step.name, got, step.want, f.back.Stats().InPkts-packets)
		}
	}
	alive.Store(true)
	testenv.Eventually(t, func() error {
		if got := f.ask(t, gosnmp.GetRequest, "1.3.1.1.0"); got != "1.3.1.1.0=2" || f.agent.Status().Failure != nil {
			return fmt.Errorf("got %s", got)
		}
		return nil
	})
	if log := f.log.String(); strings.Count(log, "agent fails") != 1 || !strings.Contains(log, "answers again") || strings.Contains(log, agenttest.Community) {
		t.Errorf("the log:\n%s", log)
	}
}

// A walk that crosses into a failing agent's part does not ask it, and so cannot end the failure.
func TestAgentThatFailedARequestIsSoonTriedAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for the next contact")
	}
	f := start(t, smallShare(), agenttest.List{{Name: agenttest.OID("1.3.6.1.2.1.1.3.0"), Value: snmpserver.TimeTicks(1)}}, time.Minute)
	f.agent.pool.Run(f.agent)
	defer f.agent.pool.Run()
	for f.agent.Started().IsZero() {
		time.Sleep(10 * time.Millisecond)
	}
	f.agent.note(errFailing)
	for end := time.Now().Add(contactInterval / 2); f.agent.isFailing(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("the agent is not tried before its next regular contact")
		}
	}
}

func TestAgentOutOfOrderEndsTheWalk(t *testing.T) {
	f := start(t, smallShare(), numbered(2, "1.3.3.1.1", "1.3.3.1.3", "1.3.3.1.2", "1.3.3.1.4"), 9*time.Second)
	if got := f.ask(t, gosnmp.GetBulkRequest, "1.3.3"); got != "1.3.3.1.1=2 1.3.3.1.3=2" {
		t.Errorf("got %s", got)
	}
	if got := f.ask(t, gosnmp.GetNextRequest, "1.3.3.1.3"); got != "silence" || !strings.Contains(f.log.String(), "out of order") {
		t.Errorf("got %s, and the log:\n%s", got, f.log.String())
	}
}

// exhaust takes every place that an agent is given.
func exhaust(a *Agent) {
	if a.acquire() {
		exhaust(a)
	}
}

func TestShedRequestIsCountedAndGetsNoAnswer(t *testing.T) {
	f := start(t, smallShare(), numbered(2, "1.3.3.1.0"), 9*time.Second)
	exhaust(f.agent)
	if got := f.ask(t, gosnmp.GetNextRequest, "1.3.2.2.0"); got != "silence" || f.agent.Status().Shed != 1 || f.agent.inFlight != maxPerAgent {
		t.Errorf("got %s, with %+v and %d in flight", got, f.agent.Status(), f.agent.inFlight)
	}
}

func TestHangingAgentsLeaveRoomForOthers(t *testing.T) {
	pool := NewPool(slog.New(slog.DiscardHandler), nil)
	agent := func() *Agent { return pool.Agent("r", config.OwnAgent{}) }
	for range 100 {
		exhaust(agent())
	}
	others, live := 0, agent()
	live.note(nil)
	exhaust(live)
	if live.inFlight != maxPerAgent {
		t.Errorf("an agent that answers has %d requests in flight", live.inFlight)
	}
	for agent().acquire() {
		others++
	}
	if others < maxTotal-maxContended-100-maxPerAgent || pool.inFlight != maxTotal {
		t.Errorf("%d other agents were asked, and %d requests are in flight", others, pool.inFlight)
	}
}

func TestClockIgnoresJitterAndFollowsARestart(t *testing.T) {
	a := NewPool(slog.New(slog.DiscardHandler), nil).Agent("r", config.OwnAgent{})
	a.setClock(snmpserver.TimeTicks(360_000), time.Now())
	first := a.Started()
	a.setClock(snmpserver.TimeTicks(360_050), first.Add(time.Hour))
	if !a.Started().Equal(first) || time.Since(first).Round(10*time.Minute) != time.Hour {
		t.Errorf("started %v ago, and then %v ago", time.Since(first), time.Since(a.Started()))
	}
	if a.setClock(snmpserver.TimeTicks(100), time.Now()); time.Since(a.Started()) > time.Minute {
		t.Errorf("after a restart, started %v ago", time.Since(a.Started()))
	}
}

type routerShare struct {
	router   *translate.Router
	snapshot device.Snapshot
}

func (s *routerShare) OpenShare(req *snmpserver.Request) (snmpserver.WritableView, []snmpserver.OID) {
	return s.router.SharedView(req, &s.snapshot, device.Standalone)
}

func TestOwnPartAllocatesNothing(t *testing.T) {
	testenv.CountsAllocations(t)
	router, err := translate.NewCatalog(func() snmpserver.Stats { return snmpserver.Stats{} }).Router(translate.Options{}, translate.Identity{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	agent, ours := NewPool(slog.New(slog.DiscardHandler), nil).Agent("r", config.OwnAgent{}), &routerShare{router: router}
	req, snmpInPkts := &snmpserver.Request{}, agenttest.OID("1.3.6.1.2.1.11.1.0")
	allocations := testing.AllocsPerRun(100, func() {
		v := agent.Open(req, ours)
		defer v.Close()
		if _, next, _ := v.After(snmpInPkts).Next(); next.Type != snmpserver.TypeCounter32 || v.Get(snmpInPkts).Type != snmpserver.TypeCounter32 {
			t.Fatal("the snmp group is not served")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// The walk ends at the first name outside the group, which must not need the agent.
func TestWalkOfAWholeGroupEndsWithoutTheAgent(t *testing.T) {
	router, err := translate.NewCatalog(func() snmpserver.Stats { return snmpserver.Stats{} }).Router(translate.Options{}, translate.Identity{Target: "r"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	ours := &routerShare{router, device.Snapshot{Interfaces: &netif.Snapshot{}, Platform: &device.Hardware{}}}
	v := NewPool(slog.New(slog.DiscardHandler), nil).Agent("r", config.OwnAgent{}).Open(&snmpserver.Request{}, ours)
	defer v.Close()
	for last, want := range map[string]string{"1.3.6.1.2.1.2.2.1.22.9": "1.3.6.1.2.1.3", "1.3.6.1.2.1.25.2.3.1.7.9": "1.3.6.1.2.1.25.3"} {
		if next, _, _ := v.After(agenttest.OID(last)).Next(); !slices.Equal(next, agenttest.OID(want)) {
			t.Errorf("after %s: got %v, want %s", last, next, want)
		}
	}
}
