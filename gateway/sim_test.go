package gateway

// The simulation runs the real gateway against simulated routers, on synctest's clock. A
// seed gives the routers' traits and some epochs. An epoch is a burst of changes and faults,
// and then a calm in which the gateway must catch up. simcheck_test.go compares what the
// gateway said with the routers' own record of the truth.
//
// The seed fixes every change and fault and its time. The order of goroutines at one instant
// and the jitter of reconnects still vary, so a failure may need a few runs to repeat.

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify/notifytest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state/statetest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var (
	simSeeds = flag.Int("sim.seeds", 20, "how many seeds TestSimulation runs")
	simFirst = flag.Int("sim.first", 1, "its first seed")
)

const (
	simInterval   = 10 * time.Second
	simStaleAfter = 30 * time.Second
	simEpochs     = 2
	simCalm       = 10 * simInterval
	// simMaxCommit is below the time for which the outbox waits for a store.
	simMaxCommit = 1500 * time.Millisecond
)

func TestSimulation(t *testing.T) {
	var mu sync.Mutex
	var total simTotals
	t.Run("seed", func(t *testing.T) {
		for seed := *simFirst; seed < *simFirst+*simSeeds; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				synctest.Test(t, func(t *testing.T) {
					s := newSimulation(t, seed)
					s.run()
					mu.Lock()
					defer mu.Unlock()
					total.add(s.totals)
				})
			})
		}
	})
	t.Logf("%+v", total)
	if total.answers == 0 || total.notified == 0 {
		t.Error("nothing was checked")
	}
}

type simulation struct {
	t       *testing.T
	seed    int
	rand    *rand.Rand
	routers []*simRouter
	file    string
	log     testenv.Buffer
	totals  simTotals

	// gateway is nil while none runs.
	gateway *Gateway
	store   *statetest.Store
	network *notifytest.Network
	// These are in the config file.
	removed        map[*simRouter]bool
	retries, grace int

	// undo holds the ends of the faults that are under way.
	undo  []simUndo
	epoch simEpoch
	seen  map[*simPeer]simSeen
	// uptimes has each router's last answer.
	uptimes map[*simRouter]simUptime

	mu        sync.Mutex
	deaf      bool
	heard     map[string][]simHeard
	crashes   []time.Time
	crashedIn *statetest.Store
}

type simUndo struct {
	at time.Time
	do func()
}

func newSimulation(t *testing.T, seed int) *simulation {
	time.Sleep(time.Until(time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)))
	s := &simulation{
		t: t, seed: seed, rand: rand.New(rand.NewPCG(uint64(seed), 0)), file: filepath.Join(t.TempDir(), "config"),
		store: statetest.New(), removed: map[*simRouter]bool{}, retries: 90, grace: 1000,
		seen: map[*simPeer]simSeen{}, uptimes: map[*simRouter]simUptime{}, heard: map[string][]simHeard{},
	}
	for i := range 1 + seed%2 {
		r := &simRouter{name: fmt.Sprint("r", i), simTraits: simTraits{
			streamsChanges: s.chance(80), counts: s.chance(80), leafByLeaf: s.chance(20),
			deletesSamples: s.chance(50), deletesLeaves: s.chance(30), resetsOnFlap: s.chance(30), hasStubs: s.chance(20),
		}}
		boot := time.Now().Add(-pick(s, 10*time.Minute, 100*time.Hour))
		r.boots = []time.Time{boot}
		for j, vrf := range []string{"default", "default", "red"} {
			p := &simPeer{vrf: vrf, address: fmt.Sprintf("10.0.%d.%d", i, j+1), zeroed: boot}
			p.truth = []simFact{{boot, established}}
			if j > 0 {
				p.truth[0].state = pick(s, established, established, active, absent)
			}
			if p.state() == established {
				p.ups, p.moved = uint64(pick(s, 1, 1, 4)), boot.Add(20*time.Second)
			}
			r.peers = append(r.peers, p)
		}
		r.serve()
		s.routers = append(s.routers, r)
	}
	return s
}

func (s *simulation) chance(percent int) bool { return s.rand.IntN(100) < percent }

func pick[T any](s *simulation, choices ...T) T { return choices[s.rand.IntN(len(choices))] }

func (s *simulation) upTo(d time.Duration) time.Duration {
	return time.Duration(1 + s.rand.Int64N(int64(d)))
}

func (s *simulation) note(format string, args ...any) {
	fmt.Fprintf(&s.log, "time=%s %s\n", time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), fmt.Sprintf(format, args...))
}

func (s *simulation) run() {
	defer func() {
		s.stop()
		for _, r := range s.routers {
			r.server.Stop()
		}
		if s.t.Failed() {
			s.t.Logf("to repeat: go test ./gateway -run TestSimulation -sim.seeds 1 -sim.first %d\n%s", s.seed, &s.log)
		}
	}()
	for _, r := range s.routers {
		s.note("%s has %+v", r.name, r.simTraits)
	}
	s.writeConfig()
	s.start()
	s.wait(3 * simInterval)
	for range simEpochs {
		s.epoch = newSimEpoch(s.routers)
		faultRate := pick(s, 0, 30, 50)
		for range 4 + s.rand.IntN(16) {
			if s.chance(faultRate) {
				s.fault(pick(s, s.routers...))
			} else {
				s.change(pick(s, s.routers...))
			}
			s.wait(s.upTo(pick(s, 300*time.Millisecond, 3*time.Second, simInterval)))
		}
		for len(s.undo) > 0 {
			s.wait(time.Second)
		}
		s.wait(simCalm)
		s.checkEpoch()
	}
}

// wait lets time pass, ends the faults that are due, and polls.
func (s *simulation) wait(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); s.poll() {
		time.Sleep(min(time.Until(end), 2*time.Second))
		s.noticeCrash()
		due := s.undo
		s.undo = nil
		for _, u := range due {
			if u.at.After(time.Now()) {
				s.undo = append(s.undo, u)
			} else {
				u.do()
			}
		}
	}
}

func (s *simulation) after(d time.Duration, do func()) {
	s.undo = append(s.undo, simUndo{time.Now().Add(d), do})
}

// change moves a session, or adds or deletes a peer, and with the last of them its VRF.
func (s *simulation) change(r *simRouter) {
	p := pick(s, r.peers...)
	next := map[int]int{
		absent: pick(s, idle, idle, established), idle: pick(s, active, established, established), active: pick(s, idle, established, established), established: pick(s, idle, active),
	}[p.state()]
	if s.chance(12) && p.state() != absent && p != r.peers[0] {
		next = absent
	}
	s.epoch.cameOrWent[p] = s.epoch.cameOrWent[p] || next == absent || p.state() == absent
	s.note("%s goes to state %d", p.address, next)
	r.do(func() { r.setState(p, next) })
}

func (s *simulation) fault(r *simRouter) {
	s.totals.faults++
	s.epoch.faulty = true
	kind, e := pick(s, sampledPeers, changedPeers), &s.epoch
	switch fault := pick(s, "lag", "lag", "stall", "stall", "cut", "cut in mid-sync", "reboot", "clock step",
		"reload", "inventory", "stop", "crash", "crash in a save", "receiver outage"); fault {
	case "lag":
		lag := pick(s, 200*time.Millisecond, 2*time.Second, 6*time.Second)
		s.note("%s lags by %v on stream %d", r.name, lag, kind)
		e.delayed[r] = e.delayed[r] || kind == changedPeers
		r.do(func() { r.lag[kind] = lag })
		s.after(s.upTo(4*simInterval), func() { r.do(func() { r.lag[kind] = 0 }) })
	case "stall":
		stall := s.upTo(4 * simInterval)
		s.note("%s stalls for %v on stream %d", r.name, stall, kind)
		// A sampled stream that stalls for long is ended.
		e.delayed[r], e.unwatched[r] = true, e.unwatched[r] || kind == sampledPeers
		r.do(func() { r.stalledUntil[kind] = time.Now().Add(stall) })
		s.after(stall, func() {})
	case "cut", "cut in mid-sync", "reboot":
		s.note("%s has a %s", r.name, fault)
		e.unwatched[r], e.rebooted[r] = true, e.rebooted[r] || fault == "reboot"
		cutAfter := 1 + s.rand.IntN(4)
		r.do(func() {
			r.cut()
			r.offline = true
			if fault == "reboot" {
				r.reboot()
			} else if fault != "cut" {
				r.cutAfter = cutAfter
			}
		})
		s.after(s.upTo(pick(s, time.Second, 2*simStaleAfter)), func() { r.do(func() { r.offline = false }) })
	case "clock step":
		step := pick(s, 30*time.Second, -30*time.Second, 10*time.Minute, -10*time.Minute)
		s.note("%s steps its clock by %v", r.name, step)
		e.steppedBack[r] = e.steppedBack[r] || step < 0
		r.do(func() { r.clock, r.stepped = r.clock+step, true })
	case "receiver outage":
		s.note("the receiver is down")
		s.setDeaf(true)
		s.after(s.upTo(30*time.Second), func() { s.setDeaf(false) })
	default:
		s.gatewayFault(fault, r)
	}
}

func (s *simulation) gatewayFault(fault string, r *simRouter) {
	s.note("%s, with %s", fault, r.name)
	resubscribe, pause, delay := s.chance(50), s.upTo(pick(s, time.Second, time.Minute)), s.upTo(simMaxCommit)
	commits, before := s.rand.IntN(3), s.chance(50)
	for _, other := range s.routers {
		s.epoch.unwatched[other] = s.epoch.unwatched[other] || fault != "reload" && (fault != "inventory" || other == r) || fault == "reload" && resubscribe
	}
	switch fault {
	case "reload":
		if s.retries++; resubscribe {
			s.grace++
		}
		s.writeConfig()
	case "inventory":
		s.removed[r] = true
		s.writeConfig()
		s.after(pause, func() { delete(s.removed, r); s.writeConfig() })
	case "stop":
		s.stop()
		s.after(pause, s.start)
	case "crash":
		s.crash(s.store, s.network)
		s.noticeCrash()
	case "crash in a save":
		store, network := s.store, s.network
		store.OnCommit(func(context.Context, state.Batch) error {
			time.Sleep(delay)
			if commits--; commits < 0 && before {
				s.crash(store, network)
			} else if commits < 0 {
				time.AfterFunc(time.Nanosecond, func() { s.crash(store, network) })
			}
			return nil
		})
		s.after(3*simInterval, func() { store.OnCommit(nil); time.Sleep(simMaxCommit + time.Millisecond); s.noticeCrash() })
	}
}

// crash cuts a gateway off from its store and its receiver, as kill -9 would.
func (s *simulation) crash(store *statetest.Store, network *notifytest.Network) {
	network.Cut()
	store.Crash()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.crashes, s.crashedIn = append(s.crashes, time.Now()), store
}

// noticeCrash replaces a gateway that has crashed.
func (s *simulation) noticeCrash() {
	s.mu.Lock()
	crashed := s.crashedIn == s.store
	s.mu.Unlock()
	if crashed {
		s.note("the gateway has crashed")
		s.epoch.crashed = true
		s.stop()
		s.store = s.store.Crash()
		s.after(time.Second, s.start)
	}
}

func (s *simulation) writeConfig() {
	config := fmt.Sprintf("insecure: true\nmibs: [bgp4v2]\nsample-interval: %v\nstale-after: %v\nsync-grace: %dms\n"+
		"snmp: {communities: [{community: c}]}\nnotify: [{address: 192.0.2.50, community: c, inform: true, timeout: 2s, retries: %d}]\n"+
		"targets:\n  never: {address: 'never:1', sample-interval: 1h}\n", simInterval, simStaleAfter, s.grace, min(s.retries, 100))
	for _, r := range s.routers {
		if !s.removed[r] {
			config += fmt.Sprintf("  %s: {address: '%[1]s:1'}\n", r.name)
		}
	}
	if err := os.WriteFile(s.file, []byte(config), 0o600); err != nil {
		s.t.Fatal(err)
	}
	if s.gateway != nil {
		if err := s.gateway.Reload(); err != nil {
			s.t.Fatal(err)
		}
	}
}

func (s *simulation) start() {
	if s.noticeCrash(); s.gateway != nil {
		return
	}
	s.note("the gateway starts")
	s.store, s.network = s.store.Crash(), notifytest.New(s.receive)
	s.network.Latency = 20 * time.Millisecond
	dial := func(ctx context.Context, address string) (net.Conn, error) {
		for _, r := range s.routers {
			if strings.HasPrefix(address, r.name) {
				return r.dial(ctx)
			}
		}
		return nil, os.ErrNotExist
	}
	var err error
	if s.gateway, err = start(s.file, Options{Log: &s.log}, environment{dial: dial, network: s.network, store: s.store, offline: true}); err != nil {
		s.t.Fatal(err)
	}
}

func (s *simulation) stop() {
	if s.gateway != nil {
		s.gateway.Close()
		s.gateway = nil
	}
}

func (s *simulation) setDeaf(deaf bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deaf = deaf
}
