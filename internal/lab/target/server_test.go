package target_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/value"
	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/internal/gnmitest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

const (
	anyBGP    = "/network-instances/network-instance[name=*]/protocols/protocol[identifier=BGP][name=*]/bgp"
	neighbors = anyBGP + "/neighbors"
	states    = neighbors + "/neighbor/state/session-state"

	// quiet is how long a test listens to be sure that nothing comes.
	quiet = 150 * time.Millisecond
)

var (
	peerA = target.Neighbor("default", "192.0.2.1")
	peerB = target.Neighbor("blue", "2001:db8::2")
)

func twoPeers() *target.Tree {
	tree := target.NewTree()
	tree.Update(peerA, target.Leaves{"state/session-state": "ESTABLISHED", "state/peer-as": 64501})
	tree.Update(peerB, target.Leaves{"state/session-state": "IDLE"})
	tree.Set("/system/state/hostname", "r1")
	return tree
}

// lines describes notifications by their full paths, with the two peers abbreviated.
func lines(notifications ...*gnmi.Notification) []string {
	short := strings.NewReplacer(peerA, "A", peerB, "B")
	var lines []string
	for _, n := range notifications {
		for _, path := range n.GetDelete() {
			lines = append(lines, "delete "+short.Replace(target.Join(n.GetPrefix(), path).String()))
		}
		for _, u := range n.GetUpdate() {
			var v any
			if u.GetVal() != nil {
				v, _ = value.ToScalar(u.GetVal())
			}
			lines = append(lines, fmt.Sprint(short.Replace(target.Join(n.GetPrefix(), u.GetPath()).String()), "=", v))
		}
	}
	return lines
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func expectNext(t *testing.T, s *gnmitest.Stream, want ...string) {
	t.Helper()
	expect(t, lines(s.Next().GetUpdate()), want...)
}

func TestOnceFiltersAndEnds(t *testing.T) {
	_, client := gnmitest.Serve(t, twoPeers(), target.Config{})
	for path, want := range map[string][]string{
		states: {"B/state/session-state=IDLE", "A/state/session-state=ESTABLISHED"},
		"/network-instances/network-instance/protocols/protocol/bgp/*/neighbor/state/peer-as": {"A/state/peer-as=64501"},
		target.BGP("blue"): {"B/state/session-state=IDLE"},
		target.BGP("red"):  nil,
		"/system":          {"/system/state/hostname=r1"},
	} {
		s := client.Open(gnmitest.Once(path))
		expect(t, lines(s.UntilSync()...), want...)
		if _, err := s.Recv(); !errors.Is(err, io.EOF) {
			t.Errorf("%s: after the sync came %v", path, err)
		}
	}
}

func TestOnChange(t *testing.T) {
	tree := twoPeers()
	_, client := gnmitest.Serve(t, tree, target.Config{})
	s := client.Open(gnmitest.OnChange(states))
	s.UntilSync()

	tree.Set(peerA+"/state/peer-as", 1)
	tree.Update("", target.Leaves{peerA + "/state/session-state": "IDLE", peerB + "/state/session-state": "ACTIVE"})
	tree.Delete(peerB)
	expectNext(t, s, "B/state/session-state=ACTIVE", "A/state/session-state=IDLE")
	expectNext(t, s, "delete B")
	expect(t, lines(client.Open(gnmitest.Once(states)).UntilSync()...), "A/state/session-state=IDLE")
}

func TestSampleRepeatsAndOnlyDeletesComeBetween(t *testing.T) {
	tree := twoPeers()
	_, client := gnmitest.Serve(t, tree, target.Config{})
	fast, slow := client.Open(gnmitest.Sample(5*time.Millisecond, "/system")), client.Open(gnmitest.Sample(time.Hour, "/system"))
	fast.UntilSync()
	slow.UntilSync()
	expectNext(t, fast, "/system/state/hostname=r1")

	tree.Set("/system/state/hostname", "r2")
	for lines(fast.Next().GetUpdate())[0] != "/system/state/hostname=r2" {
		continue
	}
	expectNext(t, fast, "/system/state/hostname=r2")
	tree.Delete("/system/state")
	expectNext(t, slow, "delete /system/state")
}

func TestOneRPCNeverGoesBackInTime(t *testing.T) {
	const path, last = "/system/state/boot-time", 2000
	tree := target.NewTree()
	tree.Set(path, 0)
	_, client := gnmitest.Serve(t, tree, target.Config{})
	list := gnmitest.Sample(time.Millisecond, path)
	list.Subscription = append(list.Subscription, gnmitest.OnChange(path).Subscription...)
	s := client.Open(list)
	for i := range last {
		tree.Set(path, i+1)
	}
	for seen := s.UntilSync()[0].GetUpdate()[0].GetVal().GetUintVal(); seen < last; {
		got := s.Next().GetUpdate().GetUpdate()[0].GetVal().GetUintVal()
		if got != seen && got != seen+1 {
			t.Fatalf("%d came after %d", got, seen)
		}
		seen = got
	}
}

func TestReplaceSendsTheDifference(t *testing.T) {
	tree := twoPeers()
	_, client := gnmitest.Serve(t, tree, target.Config{})
	s := client.Open(gnmitest.OnChange("/"))
	s.UntilSync()
	tree.Replace([]target.Leaf{
		{Path: target.MustPath(peerA + "/state/session-state"), Value: target.Value("ESTABLISHED")},
		{Path: target.MustPath("/system/state/hostname"), Value: target.Value("r2")},
	})
	expectNext(t, s, "delete /network-instances/network-instance[name=blue]", "delete A/state/peer-as", "/system/state/hostname=r2")
}

func TestInject(t *testing.T) {
	server, client := gnmitest.Serve(t, twoPeers(), target.Config{})
	sampled, changes := client.Open(gnmitest.Sample(time.Hour, neighbors)), client.Open(gnmitest.OnChange(states))
	sampled.UntilSync()
	changes.UntilSync()
	if n := server.InjectTo(target.Asks(gnmi.SubscriptionMode_SAMPLE, "bgp/neighbors"), update("/a", 1)); n != 1 {
		t.Errorf("InjectTo reached %d streams", n)
	}
	server.Inject(update("/b", 2))
	expectNext(t, sampled, "/a=1")
	expectNext(t, sampled, "/b=2")
	expectNext(t, changes, "/b=2")
	if records, open := len(server.Subscriptions()), server.Streams(); records != 2 || open != 2 {
		t.Errorf("%d records and %d open streams, want 2 of each", records, open)
	}
}

func update(path string, v any) *gnmi.SubscribeResponse {
	n := &gnmi.Notification{Update: []*gnmi.Update{{Path: target.MustPath(path).Proto(), Val: target.Value(v)}}}
	return &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}
}

func TestStopAndStart(t *testing.T) {
	server, client := gnmitest.Serve(t, twoPeers(), target.Config{})
	s, addr := client.Open(gnmitest.OnChange(states)), server.Addr()
	s.UntilSync()
	mute, err := net.Dial("tcp", addr) // A client stuck in its handshake must not hold Stop up.
	if err != nil {
		t.Fatal(err)
	}
	defer mute.Close()

	server.Hang()
	server.Stop()
	if _, err := s.Recv(); status.Code(err) != codes.Unavailable {
		t.Errorf("after Stop: %v", err)
	}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	expect(t, lines(gnmitest.Dial(t, addr).Open(gnmitest.Once("/system")).UntilSync()...), "/system/state/hostname=r1")
}

func TestHangAndResume(t *testing.T) {
	tree := twoPeers()
	server, client := gnmitest.Serve(t, tree, target.Config{})
	s := client.Open(gnmitest.OnChange(states))
	s.UntilSync()

	server.Hang()
	tree.Delete(peerA)
	ctx, cancel := context.WithTimeout(t.Context(), quiet)
	defer cancel()
	if _, err := client.Capabilities(ctx, &gnmi.CapabilityRequest{}); status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("while hanging: %v", err)
	}
	server.Resume()
	expectNext(t, s, "delete A")
}

func TestAuth(t *testing.T) {
	plain := []string{"username", "Aladdin", "password", "open sesame"}
	basic := []string{"authorization", "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="} // RFC 7617, section 2
	for _, test := range []struct {
		auth      target.Auth
		good, bad []string
	}{
		{target.Auth{Username: "Aladdin", Password: "open sesame"}, plain, []string{"username", "Aladdin", "password", "x"}},
		{target.Auth{Username: "Aladdin", Password: "open sesame", Basic: true}, basic, plain},
		{target.Auth{Token: "abc"}, []string{"authorization", "Bearer abc"}, nil},
	} {
		_, client := gnmitest.Serve(t, twoPeers(), target.Config{Auth: test.auth})
		base := client.Context
		for want, pairs := range map[codes.Code][]string{codes.OK: test.good, codes.Unauthenticated: test.bad} {
			client.Context = metadata.AppendToOutgoingContext(base, pairs...)
			_, capabilities := client.Capabilities(client.Context, &gnmi.CapabilityRequest{})
			_, set := client.Set(client.Context, &gnmi.SetRequest{})
			_, subscribe := client.Open(gnmitest.Once("/")).Recv()
			if status.Code(capabilities) != want || status.Code(set) != want || status.Code(subscribe) != want {
				t.Errorf("%+v with %q: %v, %v, %v; want %v", test.auth, pairs, capabilities, set, subscribe, want)
			}
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestMutualTLS(t *testing.T) {
	ca, other := must(target.NewCA()), must(target.NewCA())
	config := must(ca.ServerTLS())
	config.ClientAuth = tls.RequireAndVerifyClientCert
	server, _ := gnmitest.Serve(t, twoPeers(), target.Config{TLS: config})

	own := []tls.Certificate{must(ca.Issue("gateway")).TLS}
	for name, client := range map[string]*tls.Config{
		"good":                {RootCAs: ca.Pool(), Certificates: own},
		"no certificate":      {RootCAs: ca.Pool()},
		"foreign certificate": {RootCAs: ca.Pool(), Certificates: []tls.Certificate{must(other.Issue()).TLS}},
		"foreign CA":          {RootCAs: other.Pool(), Certificates: own},
	} {
		c := gnmitest.Dial(t, server.Addr(), grpc.WithTransportCredentials(credentials.NewTLS(client)))
		if _, err := c.Capabilities(c.Context, &gnmi.CapabilityRequest{}); (err == nil) != (name == "good") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func jsonIETF(text string) *gnmi.TypedValue {
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(text)}}
}

func TestSet(t *testing.T) {
	tree := target.NewTree()
	server, client := gnmitest.Serve(t, tree, target.Config{Quirks: target.Quirks{InstanceName: "master"}})
	request := &gnmi.SetRequest{
		Prefix: target.MustPath(target.Neighbor("master", "192.0.2.1")).Proto(),
		Update: []*gnmi.Update{
			{Path: target.MustPath("config/enabled").Proto(), Val: jsonIETF("false")},
			{Path: target.MustPath("timers").Proto(), Val: jsonIETF(`{"oc:config": {"hold-time": 9}}`)},
			{Path: target.MustPath("timers/config/connect-retry").Proto(), Val: jsonIETF("[")},
		},
	}
	if _, err := client.Set(client.Context, request); status.Code(err) != codes.InvalidArgument || tree.Get(peerA+"/config/enabled") != nil {
		t.Fatalf("a Set with malformed JSON gave %v, or was partly applied", err)
	}
	request.Update[2].Val = target.Value(5)
	if results := must(client.Set(client.Context, request)).GetResponse(); len(results) != 3 || len(server.Sets()) != 2 {
		t.Errorf("%d results, %d records", len(results), len(server.Sets()))
	}
	server.SetQuirks(target.Quirks{})
	expect(t, lines(client.Open(gnmitest.Once("/")).UntilSync()...),
		"A/config/enabled=false", "A/state/enabled=false",
		"A/timers/config/connect-retry=5", "A/timers/config/hold-time=9",
		"A/timers/state/connect-retry=5", "A/timers/state/hold-time=9")
}

func TestReplayDeliversEachUpdateOnce(t *testing.T) {
	const junos = "/network-instances/network-instance[instance-name=master]/protocols/protocol/bgp"
	mixed := update("/system/state/hostname", "r1")
	mixed.GetUpdate().Update = append(mixed.GetUpdate().Update, update("/interfaces/mtu", 1500).GetUpdate().Update...)
	_, client := gnmitest.Serve(t, target.NewReplay([]*gnmi.SubscribeResponse{
		update(peerA+"/state/session-state", "IDLE"),
		mixed,
		update(junos+"/rib/attr-sets/attr-set[index=1]/state/med", 5),
		update("/oc:bgp/global/state/as", 64500),
		update(peerA+"/state/session-state", "ESTABLISHED"),
	}), target.Config{})
	got := func(list *gnmi.SubscriptionList) []string { return lines(client.Open(list).UntilSync()...) }

	expect(t, got(gnmitest.Sample(time.Second, neighbors, anyBGP+"/global")),
		"A/state/session-state=IDLE", "/interfaces/mtu=1500", "/oc:bgp/global/state/as=64500", "A/state/session-state=ESTABLISHED")
	expect(t, got(gnmitest.Sample(time.Second, anyBGP+"/peer-groups", "/system/state")), "/system/state/hostname=r1")
	expect(t, got(gnmitest.OnChange(states)))
	expect(t, got(gnmitest.OnChange(anyBGP+"/rib/attr-sets")), junos+"/rib/attr-sets/attr-set[index=1]/state/med=5")
}
