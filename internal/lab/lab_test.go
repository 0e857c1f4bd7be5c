package lab

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/internal/gnmitest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreCurrent(),
		goleak.IgnoreAnyFunction("github.com/eapache/channels.(*InfiniteChannel).infiniteBuffer"))
}

const (
	idle        = ygen.Bgp_SessionState_IDLE
	established = ygen.Bgp_SessionState_ESTABLISHED
	ipv4        = ygen.Bgp_AFI_SAFI_TYPE_IPV4_UNICAST
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// A view reads a router over gNMI.
type view struct {
	*gnmitest.Client
	t *testing.T
}

func viewOf(t *testing.T, r *Router) view { return view{gnmitest.Dial(t, r.Server.Addr()), t} }

func (v view) neighbor(address string) *ocNeighbor {
	return gnmitest.BGP(v.Read(target.Neighbor("default", address)), "default").GetNeighbor(address)
}

func (v view) await(address string, want ygen.E_Bgp_SessionState) (n *ocNeighbor) {
	v.t.Helper()
	testenv.Eventually(v.t, func() error {
		if n = v.neighbor(address); n.SessionState != want {
			return fmt.Errorf("%s is %v, not %v", address, n.SessionState, want)
		}
		return nil
	})
	return n
}

// sessions returns the state of each of the router's peers, by instance and address.
func (v view) sessions() map[string]string {
	states := map[string]string{}
	for name, instance := range v.Read("/network-instances/network-instance/protocols/protocol/bgp/neighbors").NetworkInstance {
		for address, n := range instance.GetProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, "BGP").GetBgp().Neighbor {
			states[name+" "+address] = n.SessionState.String()
		}
	}
	return states
}

func TestLab(t *testing.T) {
	testenv.Slow(t)
	if !canListen(netip.MustParseAddr("127.0.0.2")) {
		t.Skip("the full lab needs all of 127.0.0.0/8")
	}
	l, err := Start(t.Context(), Config{})
	check(t, err)
	defer l.Close()

	// The subtests share one lab and run in this order, because a lab takes seconds to start.
	t.Run("at the start", func(t *testing.T) { testStart(t, l) })
	t.Run("attributes", func(t *testing.T) { testAttributes(t, l) })
	t.Run("tables", func(t *testing.T) { testTables(t, l) })
	t.Run("interfaces", func(t *testing.T) { testInterfaces(t, l) })
	t.Run("refused Sets", func(t *testing.T) { testRefusedSets(t, l) })
	t.Run("shutdown by Set", func(t *testing.T) { testShutdown(t, l) })
	t.Run("removal", func(t *testing.T) { testRemoval(t, l) })
}

func testStart(t *testing.T, l *Lab) {
	r1, r2, r3 := viewOf(t, l.R1), viewOf(t, l.R2), viewOf(t, l.R3)
	want := map[string]string{"default 127.0.0.2": "ESTABLISHED", "default 127.0.0.3": "ESTABLISHED", "blue 127.0.0.13": "ESTABLISHED"}
	if canListen(netip.IPv6Loopback()) {
		want["default ::1"] = "ESTABLISHED"
	}
	equal(t, "r1", r1.sessions(), want)
	equal(t, "r2", r2.sessions(), map[string]string{
		"default 127.0.0.1": "ESTABLISHED", "default 127.0.0.3": "ESTABLISHED", "default 127.0.0.99": "IDLE",
	})
	equal(t, "hostname", *r3.Read("/system").System.Hostname, "r3")

	near, far := r1.neighbor("127.0.0.3"), r3.neighbor("127.0.0.1")
	equal(t, "identity", []any{*near.PeerAs, *near.NeighborRouterId}, []any{uint32(4200000003), "192.0.2.3"})
	equal(t, "ports", []uint16{*near.Transport.LocalPort, *far.Transport.RemotePort}, []uint16{l.R1.port, l.R1.port})
	equal(t, "dialling port", near.Transport.RemotePort, far.Transport.LocalPort)
	equal(t, "hold time", *near.Timers.NegotiatedHoldTime, uint16(30))
	equal(t, "transitions", *near.EstablishedTransitions, uint64(1))
	prefixes := near.GetAfiSafi(ipv4).Prefixes
	equal(t, "received, installed, sent", []uint32{*prefixes.Received, *prefixes.Installed, *prefixes.Sent}, []uint32{3, 3, 2})
	if age := time.Since(time.Unix(0, int64(*near.LastEstablished))); age < 0 || age > time.Minute {
		t.Errorf("established %v ago", age)
	}
	if m := near.Messages.Received; *m.OPEN != 1 || *m.UPDATE == 0 || *near.Cisco.AllMsgRxCount != 1+*m.UPDATE+*m.KEEPALIVE {
		t.Errorf("received %d OPEN, %d UPDATE, %d in all", *m.OPEN, *m.UPDATE, *near.Cisco.AllMsgRxCount)
	}
	if !slices.Contains(r1.neighbor("127.0.0.2").SupportedCapabilities, ygen.Bgp_BGP_CAPABILITY_ADD_PATHS) {
		t.Error("r2 did not offer add-path")
	}
}

func (v view) set(address string, leaves target.Leaves) error {
	request := &gnmi.SetRequest{Prefix: target.MustPath(target.Neighbor("default", address)).Proto()}
	for _, path := range slices.Sorted(maps.Keys(leaves)) {
		request.Update = append(request.Update, &gnmi.Update{Path: target.MustPath(path).Proto(), Val: target.Value(leaves[path])})
	}
	_, err := v.Set(v.Context, request)
	return err
}

func testRefusedSets(t *testing.T, l *Lab) {
	r1 := viewOf(t, l.R1)
	for leaf, value := range (target.Leaves{"timers/config/hold-time": 2, "timers/config/connect-retry": -1, "config/peer-as": 1}) {
		err := r1.set("127.0.0.3", target.Leaves{"config/enabled": false, leaf: value})
		equal(t, leaf, status.Code(err), codes.InvalidArgument)
	}
	equal(t, "unknown peer", status.Code(r1.set("127.0.0.77", target.Leaves{"config/enabled": false})), codes.NotFound)
	equal(t, "state", r1.neighbor("127.0.0.3").SessionState, established)
}

func testShutdown(t *testing.T, l *Lab) {
	r1, r3 := viewOf(t, l.R1), viewOf(t, l.R3)
	check(t, r1.set("127.0.0.3", target.Leaves{"timers/config/hold-time": 24, "timers/config/keepalive-interval": 8}))
	before := r1.neighbor("127.0.0.3")
	equal(t, "after new timers", []any{before.SessionState, *before.Timers.HoldTime}, []any{established, uint16(24)})

	changes := r3.Open(gnmitest.OnChange(target.Neighbor("default", "127.0.0.1") + "/state/session-state"))
	changes.UntilSync()
	check(t, r1.set("127.0.0.3", target.Leaves{"config/enabled": false}))
	equal(t, "r3's first change", changes.Next().GetUpdate().GetUpdate()[0].GetVal().GetStringVal(), "IDLE")

	near, far := r1.neighbor("127.0.0.3"), r3.neighbor("127.0.0.1")
	equal(t, "states", []any{near.SessionState, *near.Enabled, far.SessionState, *far.Enabled}, []any{idle, false, idle, true})
	for end, m := range map[string]*ocSent{"r1 sent": near.Messages.Sent, "r3 received": (*ocSent)(far.Messages.Received)} {
		equal(t, end, []any{m.LastNotificationErrorCode, m.LastNotificationErrorSubcode, *m.NOTIFICATION},
			[]any{ygen.Bgp_BGP_ERROR_CODE_CEASE, ygen.Bgp_BGP_ERROR_SUBCODE_ADMINISTRATIVE_SHUTDOWN, uint64(1)})
	}
	if *near.LastEstablished <= *before.LastEstablished || *near.Cisco.AllMsgRxCount < *before.Cisco.AllMsgRxCount {
		t.Error("last-established did not move, or a counter fell")
	}
	equal(t, "r3's routes", len(r1.received("default", "127.0.0.3")), 0)

	check(t, l.R1.EnablePeer("127.0.0.3"))
	near, far = r1.await("127.0.0.3", established), r3.await("127.0.0.1", established)
	equal(t, "transitions", []uint64{*near.EstablishedTransitions, *far.EstablishedTransitions}, []uint64{2, 2})
	equal(t, "r3's negotiated hold time", *far.Timers.NegotiatedHoldTime, uint16(24))
}

func testRemoval(t *testing.T, l *Lab) {
	r2, r3 := viewOf(t, l.R2), viewOf(t, l.R3)
	peer, err := l.R3.RemovePeer("127.0.0.2")
	check(t, err)
	if n := r3.neighbor("127.0.0.2"); n != nil {
		t.Errorf("the removed peer is still there: %+v", n)
	}
	subcode := r2.await("127.0.0.3", idle).Messages.Received.LastNotificationErrorSubcode
	equal(t, "subcode", subcode, ygen.Bgp_BGP_ERROR_SUBCODE_PEER_DE_CONFIGURED)
	check(t, l.R3.AddPeer(peer))
	r2.await("127.0.0.3", established)

	if l.R3.AddPeer(peer) == nil || l.R3.ShutPeer("127.0.0.77") == nil {
		t.Error("a second peer at one address, or shutting an unknown one, is no error")
	}
}

func TestLinkLocalSessions(t *testing.T) {
	testenv.Slow(t)
	if !canListen(netip.MustParseAddr("127.0.0.2")) {
		t.Skip("the full lab needs all of 127.0.0.0/8")
	}
	l, err := Start(t.Context(), Config{LinkLocal: true})
	check(t, err)
	defer l.Close()
	r1, r3 := viewOf(t, l.R1), viewOf(t, l.R3)
	near := r1.neighbor("fe80::2%Ethernet3")
	equal(t, "r1's end", []any{near.SessionState, *near.PeerAs, *near.Transport.LocalAddress}, []any{established, l.R3.AS, "fe80::1"})

	check(t, l.R3.ShutPeer("fe80::1%Ethernet3"))
	r1.await("fe80::2%Ethernet3", idle)
	equal(t, "the other link", r1.neighbor("fe80::2%Port-Channel1").SessionState, established)
	check(t, r3.set("fe80::1%Ethernet3", target.Leaves{"config/enabled": true}))
	r1.await("fe80::2%Ethernet3", established)
}

func testInterfaces(t *testing.T, l *Lab) {
	r2 := viewOf(t, l.R2)
	root := r2.Read("/interfaces", "/components", "/system")
	equal(t, "LAG members", root.GetInterface("Port-Channel1").Aggregation.Member, []string{"Ethernet1", "Ethernet2"})
	equal(t, "prefix length", *root.GetInterface("Ethernet3").GetSubinterface(100).Ipv4.GetAddress("10.0.100.2").PrefixLength, uint8(24))
	equal(t, "serial number", *root.GetComponent("Chassis").SerialNo, "SN-r2")
	equal(t, "system", []any{*root.System.Hostname, *root.System.SoftwareVersion, len(root.System.Cpus.Cpu)}, []any{"r2", "4.32.1F", 2})

	changes := r2.Open(gnmitest.OnChange("/interfaces/interface[name=Ethernet3]/state/oper-status"))
	changes.UntilSync()
	check(t, l.R2.SetLink("Ethernet3", false))
	equal(t, "change", changes.Next().GetUpdate().GetUpdate()[0].GetVal().GetStringVal(), "DOWN")
	if l.R2.SetLink("Ethernet9", false) == nil {
		t.Error("unplugging an unknown interface is no error")
	}
}

func TestOnlyOneLoopbackAddress(t *testing.T) {
	testenv.Slow(t)
	l, err := start(t.Context(), Config{}, func(a netip.Addr) bool { return (a.Is6() || a.String() == "127.0.0.1") && canListen(a) })
	check(t, err)
	defer l.Close()
	equal(t, "r2", viewOf(t, l.R2).sessions(), map[string]string{"default 127.0.0.1": "ESTABLISHED", "default 127.0.0.99": "IDLE"})
	if canListen(netip.IPv6Loopback()) {
		equal(t, "r3", viewOf(t, l.R3).sessions(), map[string]string{"default ::1": "ESTABLISHED"})
	}
}
