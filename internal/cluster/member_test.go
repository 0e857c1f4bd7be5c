package cluster

import (
	"context"
	"log/slog"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// idleMember runs no loops. Its fleet is the router r, and it has just heard of the others.
func idleMember(name string, others ...string) *Member {
	m := &Member{
		config: config.Cluster{Member: name}, log: slog.New(slog.DiscardHandler), session: &session{}, routers: []string{"r"},
		slots: map[string]*slot{}, unsaved: map[*slot]bool{}, remotes: map[string]*remote{}, holdings: map[string][]holding{},
	}
	m.acting.ctx, m.acting.cancel = context.WithCancel(context.Background())
	m.passedAt.Store(new(time.Now()))
	m.wokeAt.Store(&time.Time{})
	for _, other := range others {
		r := &remote{name: other, heardAt: time.Now(), client: newClient(context.Background(), describer{name: other})}
		r.onTime, r.markLate = context.WithCancel(context.Background())
		m.remotes[other] = r
	}
	m.updatePresences(time.Now())
	return m
}

// A describer gives its name as each router's address, unless it is frozen.
type describer struct {
	clusterpb.MemberClient
	name string
}

func (d describer) GetDetail(ctx context.Context, request *clusterpb.RouterRequest, _ ...grpc.CallOption) (*adminpb.TargetDetail, error) {
	if d.name == "frozen" {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return &adminpb.TargetDetail{Target: &adminpb.Target{Name: request.GetRouter(), Address: d.name}}, nil
}

func (d describer) Describe(ctx context.Context, request *clusterpb.DescribeRequest, _ ...grpc.CallOption) (*clusterpb.DescribeResponse, error) {
	detail, err := d.GetDetail(ctx, &clusterpb.RouterRequest{Router: request.GetRouters()[0]})
	if err != nil {
		return nil, err
	}
	return &clusterpb.DescribeResponse{Targets: []*adminpb.Target{detail.GetTarget()}}, nil
}

// A notingRouter keeps the records from which it notifies.
type notingRouter struct {
	Router
	saved state.Records
}

func (r *notingRouter) Notify(_ context.Context, saved state.Records) { r.saved = saved }

func TestNextHolderDescribesForAFrozenOne(t *testing.T) {
	for name, describe := range map[string]func(context.Context, *Member) *adminpb.Target{
		"Describe": func(ctx context.Context, m *Member) *adminpb.Target { return m.Describe(ctx, m.routers)["r"] },
		"Detail":   func(ctx context.Context, m *Member) *adminpb.Target { return m.Detail(ctx, "r").GetTarget() },
	} {
		synctest.Test(t, func(t *testing.T) {
			m, began := idleMember("c", "frozen", "b"), time.Now()
			m.holdings["r"] = []holding{{member: "frozen", condition: Synced, notifies: true}, {member: "b", condition: Synced}}
			time.AfterFunc(lateTime, m.remotes["frozen"].markLate)
			if got := describe(t.Context(), m); got.GetAddress() != "b" || time.Since(began) != lateTime {
				t.Errorf("%s gives %v after %v, want b's after %v", name, got, time.Since(began), lateTime)
			}
		})
	}
}

func TestMemberWithoutRoutersDrainsBeforeItLeaves(t *testing.T) {
	for want, others := range map[time.Duration][]string{drainTime: {"b"}, 0: nil} {
		synctest.Test(t, func(t *testing.T) {
			m, began := idleMember("a", others...), time.Now()
			if m.Leave(); time.Since(began) != want || m.Serving() {
				t.Errorf("with the members %v, it leaves after %v, want %v and not ready", others, time.Since(began), want)
			}
		})
	}
}

func TestMemberThatReachesOnlyEtcdIsReadyOnlyWithAllRouters(t *testing.T) {
	m := idleMember("a", "b", "c")
	if !m.Serving() {
		t.Error("it is not ready while it reaches the others")
	}
	if m.updatePresences(time.Now().Add(silentTime)); m.Serving() {
		t.Error("it is ready without the router")
	}
	if m.slots["r"] = (&slot{router: &notingRouter{}}); !m.Serving() {
		t.Error("it is not ready with the router")
	}
}

func TestClaimStartsFromTheNewerRecords(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), etcdAt(testenv.Etcd(t))
	written, copied := state.Records{"peer/1": {1}, "outbox/1": {1}}, state.Records{"peer/1": {2}, "outbox/2": {2}}
	for router, c := range map[string]struct {
		lead int64
		want state.Records
	}{"etcd is behind": {1, copied}, "the copy is behind": {-1, written}} {
		claimWith := func(records state.Records, version int64) *slot {
			s, m := &slot{name: router, router: &notingRouter{}, records: records, version: version}, idleMember("a")
			m.session = connect(t, cfg)
			m.passedAt.Store(new(time.Now().Add(time.Hour))) // A slow etcd is no pause.
			must(t, m.claim(ctx, s, false))
			m.save(ctx)
			must(t, m.saveErr, m.session.unlock(ctx, router))
			return s
		}
		next := claimWith(copied, claimWith(written, 1).version+c.lead)
		stored, err := connect(t, cfg).load(ctx, router)
		must(t, err)
		takeVersion(stored)
		saved := next.router.(*notingRouter).saved
		if !reflect.DeepEqual(next.records, c.want) || !reflect.DeepEqual(stored, c.want) || !reflect.DeepEqual(saved, withoutOutbox(c.want)) {
			t.Errorf("%s: the member has %v, its router %v and etcd %v, want %v", router, next.records, saved, stored, c.want)
		}
	}
}
