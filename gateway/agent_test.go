package gateway_test

import (
	"context"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func v3(user, context string) *gosnmp.GoSNMP {
	return &gosnmp.GoSNMP{
		Version: gosnmp.Version3, ContextName: context, SecurityModel: gosnmp.UserSecurityModel, MsgFlags: gosnmp.AuthNoPriv,
		SecurityParameters: &gosnmp.UsmSecurityParameters{UserName: user, AuthenticationProtocol: gosnmp.SHA, AuthenticationPassphrase: "password"},
	}
}

func TestSelectingARouter(t *testing.T) {
	t.Parallel()
	own := testenv.FreeUDP(t, "127.0.0.1")
	s := newSite(t).write("config", defaults+`
targets:
  edge: {address: %[1]q, listen: %[2]q}
  core: {address: %[1]q, vrfs: merged}
  dead: {address: '127.0.0.1:1'}
snmp:
  listen: ['127.0.0.1:0', '[::1]:0']
  communities:
    - community: public
    - {community: cores, targets: ['c*']}
    - {community: afar, allow: [192.0.2.0/24]}
  users:
    - {name: all, auth: sha, auth-password: password}
    - {name: cores, auth: sha, auth-password: password, targets: ['c*']}
`, targettest.Serve(t, newTree(64500), target.Config{}).Addr(), own).start()
	s.ask("public@edge").await(bgpLocalAs, "64500")
	s.ask("public@core").await(bgpLocalAs, "64500")
	shared, shared6 := s.SNMPAddrs()[0], s.SNMPAddrs()[1]

	type request struct {
		agent  netip.AddrPort
		client *gosnmp.GoSNMP
		want   string
	}
	testenv.Together(t, map[string]request{
		"router":             {shared, v2c("public@edge"), "192.0.2.1"},
		"VRF":                {shared, v2c("public@edge@blue"), "192.0.2.2"},
		"gateway":            {shared, v2c("public"), ""},
		"own address":        {own, v2c("public"), "192.0.2.1"},
		"VRF at own address": {own, v2c("public@blue"), "192.0.2.2"},
		"v1 over IPv6":       {shared6, &gosnmp.GoSNMP{Version: gosnmp.Version1, Community: "public@edge"}, "192.0.2.1"},
		"v3 router":          {shared, v3("all", "edge"), "192.0.2.1"},
		"v3 VRF":             {shared, v3("all", "edge@blue"), "192.0.2.2"},
		"v3 own address":     {own, v3("all", "blue"), "192.0.2.2"},
		"merged":             {shared, v2c("cores@core"), "192.0.2.1 192.0.2.2"},
		"VRF of merged":      {shared, v2c("cores@core@blue"), "192.0.2.2"},
	}, func(t *testing.T, r request) {
		r.client.Retries = 20
		if got := dial(t, r.agent, r.client).indexes(peerState); got != r.want {
			t.Errorf("got peers %q, want %q", got, r.want)
		}
	})

	const unavailable, unknown = "report .1.3.6.1.6.3.12.1.4.0", "report .1.3.6.1.6.3.12.1.5.0"
	testenv.Together(t, map[string]request{
		"wrong community":             {shared, v2c("wrong@edge"), noAnswer},
		"source not allowed":          {shared, v2c("afar@edge"), noAnswer},
		"router not allowed":          {shared, v2c("cores@edge"), noAnswer},
		"own address not allowed":     {own, v2c("cores"), noAnswer},
		"other router at own address": {own, v2c("public@core"), noAnswer},
		"unknown router":              {shared, v2c("public@nobody"), noAnswer},
		"unknown VRF":                 {shared, v2c("public@edge@red"), noAnswer},
		"router never synced":         {shared, v2c("public@dead"), noAnswer},
		"v3 router not allowed":       {shared, v3("cores", "edge"), "AuthorizationError"},
		"v3 unknown router":           {shared, v3("all", "nobody"), unknown},
		"v3 unknown VRF":              {shared, v3("all", "edge@red"), unknown},
		"v3 router never synced":      {shared, v3("all", "dead"), unavailable},
	}, func(t *testing.T, r request) {
		m := dial(t, r.agent, r.client)
		if r.want != noAnswer {
			m.await(sysName, r.want)
		} else if got := m.get(sysName); got != noAnswer {
			t.Errorf("got %q", got)
		}
	})

	// The table of routers is indexed by the length and the octets of the name.
	const routerState = "1.3.6.1.4.1.32473.1.1.3.1.3"
	s.ask("public").await(routerState+".4.100.101.97.100", "2")
	if got, want := s.ask("cores").indexes(routerState), "4.99.111.114.101"; got != want {
		t.Errorf("a community limited to core sees the routers %q", got)
	}
}

func TestSetOutcomes(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	entered, release := make(chan struct{}, 1), make(chan struct{})
	servers := map[string]*target.Server{
		"refuses": targettest.Serve(t, newTree(1), target.Config{Set: func(context.Context, []target.Leaf) error {
			return status.Error(codes.InvalidArgument, "no")
		}}),
		"slow": targettest.Serve(t, newTree(1), target.Config{Set: func(ctx context.Context, _ []target.Leaf) error {
			entered <- struct{}{}
			select {
			case <-release:
			case <-ctx.Done():
			}
			return status.Error(codes.Unavailable, "gone")
		}}),
		"stale": targettest.Serve(t, newTree(1), target.Config{}),
	}
	config := defaults + "allow-set: true\nsnmp: {listen: ['127.0.0.1:0'], communities: [{community: private, write: true}]}\ntargets:\n"
	for name, server := range servers {
		config += fmt.Sprintf("  %s: {address: %q}\n", name, server.Addr())
	}
	s := newSite(t).write("config", "%s", config).start()
	managers := map[string]manager{}
	for name := range servers {
		managers[name] = s.ask("private@" + name)
		managers[name].await(bgpLocalAs, "1")
	}
	expect := func(name string, want gosnmp.SNMPError) {
		managers[name].Timeout = time.Minute
		reply, err := managers[name].Set([]gosnmp.SnmpPDU{{Name: "1.3.6.1.2.1.15.3.1.3.192.0.2.1", Type: gosnmp.Integer, Value: 1}})
		if err != nil || reply.Error != want {
			t.Errorf("%s: got %+v, %v; want %v", name, reply, err, want)
		}
	}

	expect("refuses", gosnmp.CommitFailed)
	servers["stale"].Stop()
	s.log.Await(t, `msg="no stream from router" target=stale`)
	expect("stale", gosnmp.ResourceUnavailable)

	answered := make(chan struct{})
	go func() {
		defer close(answered)
		expect("slow", gosnmp.UndoFailed)
	}()
	<-entered
	s.ask("private@slow").await(peerState+".192.0.2.1", "6")
	close(release)
	<-answered
}

// AllocsPerRun counts for the whole process, so this cannot run beside other tests.
func TestV2cRequestAllocatesNothing(t *testing.T) {
	testenv.CountsAllocations(t)
	source, err := synthetic.New(synthetic.Config{Name: "r", Peers: 60, Routes: 100})
	if err != nil {
		t.Fatal(err)
	}
	s := newSite(t).write("config", defaults+onlyPublic+"targets: {r: {address: %q, routes: true, sample-interval: 1h}}\n",
		targettest.Serve(t, source, target.Config{}).Addr()).start()
	s.log.Await(t, "feed=routes")
	m, reply := s.ask("public@r"), make([]byte, 1500)
	for _, table := range []string{peerState, "1.3.6.1.2.1.15.6.1.5", "1.3.6.1.3.5.1.1.9.1.23"} {
		request, err := m.SnmpEncodePacket(gosnmp.GetBulkRequest, []gosnmp.SnmpPDU{{Name: table, Type: gosnmp.Null}}, 0, 50)
		if err != nil {
			t.Fatal(err)
		}
		if allocs := testing.AllocsPerRun(200, func() {
			_, _ = m.Conn.Write(request) // A failure shows as no reply.
			if n, err := m.Conn.Read(reply); n < 1000 {
				t.Fatalf("%s: reply of %d bytes: %v", table, n, err)
			}
		}); allocs != 0 {
			t.Errorf("%s: %v allocations", table, allocs)
		}
	}
}
