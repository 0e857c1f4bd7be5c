// Package cluster shares a fleet of routers among gateways. docs/cluster.md tells what
// users see of it.
//
// etcd has the list of members, each router's notifier, and the records that only that
// notifier may write. Each member tells the others itself which routers it streams, and how
// well. From these two, every member decides alone what to do about each router, and whom
// to ask about it. It therefore carries on in the same way when etcd is out of reach.
package cluster

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

const (
	// passInterval is how often a member decides, and reports to the others.
	passInterval = 250 * time.Millisecond
	// A member that has not reported for lateTime is asked last, and after silentTime it
	// counts as gone.
	lateTime   = 2 * passInterval
	silentTime = 4 * time.Second
	// leaseTime is how long etcd keeps a member that has stopped renewing.
	leaseTime = 5 * time.Second
	// pauseTime is how long a member may stand still before it must assume that others have
	// taken its place. It is shorter than silentTime, and than what is left of any lease.
	pauseTime = 3 * time.Second
	// listenTime is how long a member only listens, after it has joined or stood still.
	// startTime is how long it waits for etcd before it starts without.
	listenTime = 2 * time.Second
	startTime  = 5 * time.Second
	// A member that stops goes on answering for at least drainTime, in which a load balancer
	// finds that it is not ready. leaveTime bounds its handover.
	drainTime = 5 * time.Second
	leaveTime = 30 * time.Second
)

// A Host is the gateway in which a member runs. Its methods are called concurrently.
type Host interface {
	// Start streams a router, which raises no events yet. It returns nil for an unknown name.
	Start(router string, saved state.Records) Router
	// Answer is snmpserver's Server.Answer for the routers that are streamed here.
	Answer(ctx context.Context, query []byte) ([]byte, error)
	// Describe and Detail return nil for a router that is not streamed here.
	Describe(router string) *adminpb.Target
	Detail(router string) *adminpb.TargetDetail
	// Remember stores the members' addresses by name, for a start without etcd.
	Remember(members map[string]string)
}

// A Router is one that the host streams. Condition and Prefer must not block. The other
// methods are called one at a time.
type Router interface {
	Condition() Condition
	// Prefer says whether this member should answer for the router, or ask another.
	Prefer(preferred bool)
	// Follow takes the times and indexes of the notifier's records.
	Follow(saved state.Records)
	// Notify sends what the member's Writer has queued for the router, and then raises all
	// events that the records do not account for.
	Notify(ctx context.Context, saved state.Records)
	// Silence stops the events and the sending, and returns when the Writer has committed all.
	Silence(ctx context.Context)
	Stop()
}

// Options are what a member needs.
type Options struct {
	Config config.Cluster
	Host   Host
	// Remembered is what Host.Remember was last given.
	Remembered map[string]string
	Log        *slog.Logger
}

// A Member is this gateway's part in a cluster. It is safe for concurrent use.
type Member struct {
	config      config.Cluster
	host        Host
	log         *slog.Logger
	remembered  map[string]string
	address     string
	listener    net.Listener
	server      *grpc.Server
	credentials credentials.TransportCredentials
	writer      *state.Writer
	// saves takes a channel to close once etcd has been given all that is unsaved.
	saves chan chan struct{}

	// running has the goroutines that end at Close, and acting those that end at Leave.
	running, acting goroutines

	// passedAt is when the last pass began, and wokeAt when the last pause ended.
	passedAt, wokeAt atomic.Pointer[time.Time]
	// These count the requests that were passed to other members.
	forwarded, rerouted, unanswered atomic.Uint64

	mu sync.Mutex
	// session is nil while etcd is out of reach, and etcdErr then says why. saveErr is the
	// outcome of the last attempt to write records.
	session          *session
	etcdErr, saveErr error
	// listenUntil is when decisions may be made again.
	listenUntil time.Time
	// leaving is true once Leave is called, and left once it has stopped the routers.
	leaving, left bool
	// settled is true once each wanted router has synced or failed.
	settled bool

	// routers is the fleet, sorted. assignedAmong has the members among which it was last
	// shared, and is nil if that must be done again.
	routers, assignedAmong []string
	slots                  map[string]*slot
	// unsaved has the slots with records that etcd lacks, and busy counts those being acted on.
	unsaved map[*slot]bool
	busy    int

	remotes map[string]*remote
	// presences is replaced and never changed.
	presences map[string]presence
	// holdings has what the remotes have reported, by router.
	holdings map[string][]holding
	watchers map[chan *clusterpb.Report]bool
}

// goroutines is a group that ends together.
type goroutines struct {
	sync.WaitGroup
	ctx    context.Context
	cancel context.CancelFunc
}

func (g *goroutines) start(run func(context.Context)) { g.Go(func() { run(g.ctx) }) }

func (g *goroutines) stop() {
	g.cancel()
	g.Wait()
}

// New binds the member's address. The others learn of it at Join.
func New(options Options) (m *Member, err error) {
	m = &Member{
		config: options.Config, host: options.Host, log: options.Log, remembered: options.Remembered,
		saves: make(chan chan struct{}), etcdErr: errNotJoined,
		slots: map[string]*slot{}, unsaved: map[*slot]bool{}, remotes: map[string]*remote{},
		holdings: map[string][]holding{}, watchers: map[chan *clusterpb.Report]bool{},
	}
	if err := m.listen(); err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	m.running.ctx, m.running.cancel = context.WithCancel(context.Background())
	m.acting.ctx, m.acting.cancel = context.WithCancel(context.Background())
	m.passedAt.Store(new(time.Now()))
	m.wokeAt.Store(&time.Time{})
	m.writer = state.NewWriter(store{m}, m.log)
	return m, nil
}

// Writer stores the records of the routers that this member notifies for, and no others.
func (m *Member) Writer() *state.Writer { return m.writer }

// SetRouters replaces the fleet. It keeps names, which must be sorted.
func (m *Member) SetRouters(names []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.routers, m.assignedAmong, m.settled = names, nil, false
}

// Join starts the member, and does not wait for etcd.
func (m *Member) Join() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.listenUntil = time.Now().Add(startTime)
	m.passedAt.Store(new(time.Now()))
	m.setRemotes(m.remembered)
	// Serve fails only when it is stopped.
	m.running.Go(func() { _ = m.server.Serve(m.listener) })
	m.running.start(m.keepMembership)
	m.running.start(m.passLoop)
	m.running.start(m.saveLoop)
	m.running.start(m.sweepLoop)
}

// Leave hands the routers over while it goes on answering, and stops those that nobody takes.
func (m *Member) Leave() {
	m.mu.Lock()
	m.leaving = true
	m.mu.Unlock()
	for began := time.Now(); m.isHandingOver(began); time.Sleep(passInterval / 2) {
		if time.Since(began) > leaveTime {
			m.log.Warn("leaving the cluster before all routers are handed over")
			break
		}
	}
	m.mu.Lock()
	m.left = true
	m.mu.Unlock()
	m.acting.stop()

	var stopping sync.WaitGroup
	m.mu.Lock()
	for _, s := range m.slots {
		if s.router != nil {
			stopping.Go(s.router.Stop)
		}
	}
	m.mu.Unlock()
	stopping.Wait()
}

func (m *Member) isHandingOver(began time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	hasHeir := false
	for name := range m.remotes {
		hasHeir = hasHeir || m.presences[name].reachable && !m.presences[name].leaving
	}
	return hasHeir && (m.busy > 0 || m.countHeld() > 0 || time.Since(began) < drainTime)
}

func (m *Member) countHeld() (held int) {
	for _, s := range m.slots {
		if s.router != nil {
			held++
		}
	}
	return held
}

// Close follows Leave, and the last use of the Writer. It gives up the lease, and reports
// whether etcd has all records.
func (m *Member) Close() (saved bool) {
	m.writer.Close()
	m.awaitSave(context.Background(), etcdTimeout)
	m.server.Stop()
	m.listener.Close()
	m.running.stop()
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.unsaved) == 0
}

// Notifies reports whether this member may send a router's notifications now.
func (m *Member) Notifies(router string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.notifierSlot(router) != nil
}

// notifierSlot returns nil unless this member is the router's notifier. During a pause it is
// not, and the next pass makes that final.
func (m *Member) notifierSlot(router string) *slot {
	if s := m.slots[router]; s != nil && s.notifies && !m.paused() {
		return s
	}
	return nil
}

func (m *Member) paused() bool { return time.Since(*m.passedAt.Load()) > pauseTime }

// Awake is false just after the process has stood still, while its streams catch up. It
// never waits.
func (m *Member) Awake() bool { return !m.paused() && time.Since(*m.wokeAt.Load()) > listenTime }

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
