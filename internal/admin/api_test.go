package admin

import (
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

func wantMessage(t *testing.T, want, got proto.Message, err error) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" || err != nil {
		t.Errorf("error %v, -want +got:\n%s", err, diff)
	}
}

func TestGRPC(t *testing.T) {
	g := smallFleet()
	s, _ := serve(t, g)
	secure := selfSigned(t)
	clientTLS, err := secure.Client()
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		server config.TLS
		client credentials.TransportCredentials
	}{{config.TLS{}, insecure.NewCredentials()}, {secure, credentials.NewTLS(clientTLS)}} {
		t.Run(test.client.Info().SecurityProtocol, func(t *testing.T) {
			configure(t, s, config.HTTP{Listen: anyPort, TLS: test.server, Token: "tok"})
			conn, err := grpc.NewClient(s.Addr().String(), grpc.WithTransportCredentials(test.client))
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			client := adminpb.NewAdminClient(conn)
			if _, err := client.ListTargets(t.Context(), nil); status.Code(err) != codes.Unauthenticated {
				t.Errorf("without the token: %v", err)
			}

			ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer tok")
			list, err := client.ListTargets(ctx, nil)
			wantMessage(t, g.Targets(), list, err)
			detail, err := client.GetTarget(ctx, &adminpb.GetTargetRequest{Name: "edge"})
			wantMessage(t, g.routers[1], detail, err)
			if _, err := client.GetTarget(ctx, &adminpb.GetTargetRequest{Name: "none"}); status.Code(err) != codes.NotFound {
				t.Errorf("an unknown router: %v", err)
			}
		})
	}
}

func TestJSON(t *testing.T) {
	g := smallFleet()
	g.routers[1].Target.Name = "ams/edge"
	_, url := serve(t, g)

	var list adminpb.ListTargetsResponse
	body := get(t, url+targetsPath, http.StatusOK)
	wantMessage(t, g.Targets(), &list, protojson.Unmarshal([]byte(body), &list))
	wantInOrder(t, body, `"state_since"`, `"bad_leaves"`)

	var detail adminpb.TargetDetail
	body = get(t, url+targetsPath+"/ams/edge", http.StatusOK)
	wantMessage(t, g.routers[1], &detail, protojson.Unmarshal([]byte(body), &detail))
	wantInOrder(t, get(t, url+targetsPath+"/none", http.StatusNotFound), `{"error":"no router is named`)
}

func TestControlCharactersAreShownAsText(t *testing.T) {
	g := smallFleet()
	g.routers[1].Peers[0].Description = "a\x1b\u009b\u202ez"
	_, url := serve(t, g)
	wantInOrder(t, get(t, url+targetsPath+"/edge", http.StatusOK), `a\u001b\u009b\u202ez`)
	wantInOrder(t, get(t, url+"/targets/edge", http.StatusOK), `a\x1b\u009b\u202ez`)
}

func TestSkippedEntriesAreShown(t *testing.T) {
	g := smallFleet()
	g.gateway.InventorySkipped, g.gateway.InventorySkipReasons = 2, []string{"entry 3: bad", "entry 7: worse"}
	_, url := serve(t, g)
	wantInOrder(t, get(t, url+"/", http.StatusOK), "entry 3: bad\nentry 7: worse")
	wantInOrder(t, get(t, url+"/metrics", http.StatusOK), "gnmi2snmp_inventory_skipped_entries 2")
	wantInOrder(t, statusText(t, StatusOptions{URL: url}), "entry 3: bad", "entry 7: worse")
}

func TestBadUTF8HidesNothing(t *testing.T) {
	g := smallFleet()
	g.gateway.InventoryErrors = []string{"a\xffb"}
	g.routers[1].Peers[0].Description = "c\xffd"
	_, url := serve(t, g)
	wantInOrder(t, get(t, url+targetsPath, http.StatusOK), "a\ufffdb")
	wantInOrder(t, get(t, url+targetsPath+"/edge", http.StatusOK), "c\ufffdd")
}

func TestMetrics(t *testing.T) {
	g := smallFleet()
	g.gateway.ConfigError = "bad"
	g.gateway.Destinations = []*adminpb.Destination{{Address: "nms:162", Sent: 3}, {Address: "nms:162", Sent: 4}}
	_, url := serve(t, g)
	body := get(t, url+"/metrics", http.StatusOK)
	for _, line := range []string{
		`config_ok 0`,
		`inventory_ok 1`,
		`state_ok 1`,
		`targets{state="up"} 2`,
		`target_up{target="edge"} 1`,
		`target_up{target="quiet"} 0`,
		`target_state{state="stale",target="quiet"} 1`,
		`target_state{state="down",target="quiet"} 0`,
		`target_data_age_seconds{target="edge"} 2.5`,
		`target_peers{target="edge"} 3`,
		`target_peers_established{target="edge"} 1`,
		`target_routes{direction="received",target="edge"} 1e+06`,
		`notifications_sent_total{destination="nms:162"} 7`,
	} {
		wantInOrder(t, body, "\ngnmi2snmp_"+line+"\n")
	}
	wantInOrder(t, body, `version="v1.2.3"`, "go_goroutines")
	if strings.Contains(body, `age_seconds{target="new"}`) {
		t.Error("data that never came has an age")
	}
	if problems, err := promlint.New(strings.NewReader(body)).Lint(); len(problems) > 0 || err != nil {
		t.Errorf("lint: %v, %v", problems, err)
	}
}

func TestEverySNMPCounterIsAMetric(t *testing.T) {
	const first = 77_000
	g := &fakeGateway{}
	stats := reflect.ValueOf(&g.stats).Elem()
	for i := range stats.NumField() {
		stats.Field(i).SetUint(first + uint64(i))
	}
	_, url := serve(t, g)
	body := get(t, url+"/metrics", http.StatusOK)
	for i := range stats.NumField() {
		if !strings.Contains(body, " "+strconv.Itoa(first+i)+"\n") {
			t.Errorf("%s is missing", stats.Type().Field(i).Name)
		}
	}
}
