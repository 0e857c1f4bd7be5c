package cluster

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	redialTime = 250 * time.Millisecond
	// callTimeout bounds a call to another member, except one for an SNMP request.
	callTimeout = 2 * time.Second
	// window is large enough that gRPC need not probe the path with a ping for each call.
	window = 1 << 20
)

var errSilent = errors.New("it does not answer")

// A remote is another member. The member's mutex guards all but its name and address.
type remote struct {
	name, address string
	stop          context.CancelFunc

	// client is nil while there is no connection that has given a report, and err says why.
	client *client
	err    error
	// heardAt is the time of its last report, or else of its joining.
	heardAt          time.Time
	leaving, hasEtcd bool
	// onTime is ended by markLate.
	onTime   context.Context
	markLate context.CancelFunc
}

// setRemotes needs the mutex.
func (m *Member) setRemotes(addresses map[string]string) {
	for name, r := range m.remotes {
		if addresses[name] != r.address {
			m.log.Info("member has left", "member", name)
			r.stop()
			r.markLate()
			delete(m.remotes, name)
			m.dropHoldings(name)
		}
	}
	for name, address := range addresses {
		if m.remotes[name] == nil && name != m.config.Member {
			m.log.Info("member has joined", "member", name, "address", address)
			ctx, stop := context.WithCancel(m.running.ctx)
			r := &remote{name: name, address: address, stop: stop, heardAt: time.Now()}
			r.onTime, r.markLate = context.WithCancel(context.Background())
			m.remotes[name] = r
			m.running.Go(func() { m.watchLoop(ctx, r) })
		}
	}
}

func (m *Member) updatePresences(now time.Time) {
	m.presences = make(map[string]presence, len(m.remotes)+1)
	m.presences[m.config.Member] = presence{reachable: true, leaving: m.leaving, hasEtcd: m.session != nil}
	for name, r := range m.remotes {
		silence := now.Sub(r.heardAt)
		// This member's own pause is no sign that the other is gone.
		reachable := min(silence, now.Sub(*m.wokeAt.Load())) < silentTime
		p := presence{reachable: reachable, late: silence > lateTime || r.client == nil, leaving: r.leaving, hasEtcd: r.hasEtcd}
		if m.presences[name] = p; p.late {
			r.markLate()
		}
	}
}

func (m *Member) watchLoop(ctx context.Context, r *remote) {
	for {
		err := m.watch(ctx, r)
		m.withLock(func() {
			if r.err == nil && ctx.Err() == nil && !r.leaving {
				m.log.Warn("member cannot be reached", "member", r.name, "address", r.address, "error", err)
			}
			r.client, r.err = nil, err
		})
		if !sleep(ctx, redialTime) {
			return
		}
	}
}

// watch takes a remote's reports over one connection, which other calls use too.
func (m *Member) watch(ctx context.Context, r *remote) error {
	conn, err := grpc.NewClient("passthrough:///"+r.address, grpc.WithTransportCredentials(m.credentials), grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)), grpc.WithDisableRetry(),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window))
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(silentTime, cancel)
	defer silence.Stop()

	client := newClient(ctx, clusterpb.NewMemberClient(conn))
	reports, err := client.Watch(ctx, &clusterpb.WatchRequest{Cluster: m.config.Name, Member: r.name})
	for err == nil {
		var report *clusterpb.Report
		if report, err = reports.Recv(); err == nil {
			silence.Reset(silentTime)
			m.takeReport(r, client, report)
		}
	}
	if ctx.Err() != nil {
		return errSilent
	}
	return errors.New(status.Convert(err).Message())
}

func (m *Member) takeReport(r *remote, client *client, report *clusterpb.Report) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.remotes[r.name] != r {
		return
	}
	if r.client == nil {
		// The first report of a connection has all holdings.
		m.dropHoldings(r.name)
	}
	if r.err != nil {
		m.log.Info("member is reached", "member", r.name)
	}
	if r.onTime.Err() != nil {
		r.onTime, r.markLate = context.WithCancel(context.Background())
	}
	r.client, r.err, r.heardAt, r.leaving, r.hasEtcd = client, nil, time.Now(), report.GetLeaving(), report.GetConnected()
	for _, router := range report.GetDropped() {
		m.dropHolding(router, r.name)
	}
	for _, h := range report.GetHoldings() {
		router, condition := h.GetRouter(), Condition(min(h.GetCondition(), uint32(Synced)))
		m.dropHolding(router, r.name)
		m.holdings[router] = append(m.holdings[router], holding{r.name, condition, h.GetNotifies(), h.GetFenced(), h.GetVersion()})
	}
}

func (m *Member) dropHoldings(member string) {
	for router := range m.holdings {
		m.dropHolding(router, member)
	}
}

func (m *Member) dropHolding(router, member string) {
	if rest := slices.DeleteFunc(m.holdings[router], func(h holding) bool { return h.member == member }); len(rest) > 0 {
		m.holdings[router] = rest
	} else {
		delete(m.holdings, router)
	}
}

// fetchRecords returns another member's copy of a router's records.
func (m *Member) fetchRecords(ctx context.Context, router string) (_ state.Records, version int64, err error) {
	var client *client
	m.withLock(func() {
		at := m.situationOf(router)
		if source, found := at.recordSource(); found {
			client = m.remotes[source.member].client
		}
	})
	if client == nil {
		return nil, 0, errNoSource
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	response, err := client.GetRecords(ctx, &clusterpb.RouterRequest{Router: router})
	if err != nil {
		return nil, 0, err
	}
	records := make(state.Records, len(response.GetRecords()))
	for _, record := range response.GetRecords() {
		records[string(record.GetKey())] = notNil(record.GetValue())
	}
	return records, response.GetVersion(), nil
}
