package admin

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	up         = adminpb.State_STATE_UP
	connecting = adminpb.State_STATE_CONNECTING
	stale      = adminpb.State_STATE_STALE
	down       = adminpb.State_STATE_DOWN
)

// A fakeGateway is a Source that tests can change.
type fakeGateway struct {
	mu      sync.Mutex
	gateway *adminpb.Gateway
	routers []*adminpb.TargetDetail
	stats   snmpserver.Stats
	unready bool
}

func (g *fakeGateway) Targets() *adminpb.ListTargetsResponse {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := &adminpb.ListTargetsResponse{Gateway: g.gateway}
	for _, r := range g.routers {
		list.Targets = append(list.Targets, r.GetTarget())
	}
	return proto.CloneOf(list)
}

func (g *fakeGateway) HeldTargets() *adminpb.ListTargetsResponse { return g.Targets() }

func (g *fakeGateway) Target(name string) (*adminpb.TargetDetail, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	i := slices.IndexFunc(g.routers, func(r *adminpb.TargetDetail) bool { return r.GetTarget().GetName() == name })
	if i < 0 {
		return nil, false
	}
	return proto.CloneOf(g.routers[i]), true
}

func (g *fakeGateway) SNMPStats() snmpserver.Stats { return g.stats }
func (g *fakeGateway) Ready() bool                 { return !g.unready }

func (g *fakeGateway) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
}

func ago(d time.Duration) *timestamppb.Timestamp { return timestamppb.New(time.Now().Add(-d)) }

func router(name string, state adminpb.State, established, peers uint32) *adminpb.TargetDetail {
	return &adminpb.TargetDetail{Target: &adminpb.Target{
		Name: name, Address: "192.0.2.1:57400", State: state, StateSince: ago(50 * time.Hour),
		Counts: &adminpb.Counts{Instances: 1, Peers: peers, Established: established},
	}}
}

// smallFleet has a router in each state, in order of name. edge has peers.
func smallFleet() *fakeGateway {
	edge, lost := router("edge", up, 1, 3), router("lost", down, 0, 0)
	edge.Target.DataAgeSeconds = new(2.5)
	edge.Target.LastError = "an error of the past"
	edge.Target.Counts.ReceivedRoutes = 1_000_000
	edge.PollCommands = []string{"snmpwalk -v2c -c 'COMMUNITY@edge' 192.0.2.161 1.3.6.1.2.1.15"}
	edge.Peers = []*adminpb.Peer{
		{Neighbor: "198.51.100.1", State: "established", Enabled: true, RemoteAs: 64501, Description: "Transit", PrefixesAccepted: new(uint64(0))},
		{Neighbor: "198.51.100.2", State: "idle", RemoteAs: 64502},
		{Neighbor: "198.51.100.3", State: "active", Enabled: true, RemoteAs: 64503, LastError: "Hold Timer Expired"},
	}
	edge.Transitions = []*adminpb.Transition{
		{Time: timestamppb.New(time.Unix(1_700_000_000, 0)), Neighbor: "198.51.100.3", From: "established", To: "idle"},
	}
	lost.Target.LastError = "connection refused"
	return &fakeGateway{
		gateway: &adminpb.Gateway{Version: "v1.2.3", Started: ago(50 * time.Hour)},
		routers: []*adminpb.TargetDetail{
			router("core", up, 5, 5), edge, lost, router("new", connecting, 0, 0), router("quiet", stale, 2, 2),
		},
	}
}

// bigFleet has 2,000 routers, of which the last is down and the first has 10,000 peers.
func bigFleet() *fakeGateway {
	g := &fakeGateway{}
	for i := range 2000 {
		g.routers = append(g.routers, router(fmt.Sprintf("r%04d", i), up, 50, 50))
	}
	g.routers[1999].Target.State = down
	for i := range 10_000 {
		g.routers[0].Peers = append(g.routers[0].Peers,
			&adminpb.Peer{Neighbor: fmt.Sprintf("2001:db8::%d", i), State: "established", Enabled: true})
	}
	return g
}

const anyPort = "127.0.0.1:0"

// serve returns a running server and its URL.
func serve(t testing.TB, source Source) (*Server, string) {
	t.Helper()
	s := NewServer(source, slog.New(slog.DiscardHandler))
	t.Cleanup(func() { s.Close() })
	configure(t, s, config.HTTP{Listen: anyPort})
	return s, "http://" + s.Addr().String()
}

func configure(t testing.TB, s *Server, settings config.HTTP) {
	t.Helper()
	if err := s.Configure(&settings); err != nil {
		t.Fatal(err)
	}
}

// newClient returns a client that keeps its connection between requests.
func newClient(t testing.TB, settings config.TLS) *http.Client {
	t.Helper()
	tlsConfig, err := settings.Client()
	if err != nil {
		t.Fatal(err)
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: tlsConfig, ForceAttemptHTTP2: true}}
	t.Cleanup(client.CloseIdleConnections)
	return client
}

// ask returns the status and body of an answer, or 0 and the error.
func ask(client *http.Client, url, authorization string) (int, string) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return 0, err.Error()
	}
	request.Header.Set("Authorization", authorization)
	response, err := client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(body)
}

// get returns the body at url, which must come with a status.
func get(t testing.TB, url string, want int) string {
	t.Helper()
	code, body := ask(newClient(t, config.TLS{}), url, "")
	if code != want {
		t.Fatalf("%s: got %d %s, want %d", url, code, body, want)
	}
	return body
}

// wantInOrder checks that text has each part, after the one before.
func wantInOrder(t testing.TB, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("%q is missing or out of order in:\n%.5000s", part, text)
		}
	}
}
