package telemetry_test

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

const (
	interval = 10 * time.Second
	timeout  = 30 * time.Second
	grace    = time.Second
)

// group returns a group whose one path is /NAME/item[id=*].
func group(name string) telemetry.PathGroup {
	return telemetry.PathGroup{Name: name, Paths: func() []*gnmi.Path {
		return []*gnmi.Path{{Origin: "module", Elem: target.MustPath("/" + name + "/item[id=*]")}}
	}}
}

func groups(names ...string) (all []telemetry.PathGroup) {
	for _, name := range names {
		all = append(all, group(name))
	}
	return all
}

func leaf(name string) string { return "/" + name + "/item[id=0]/value" }

// A fixture is a session with a router in memory, and the handler of that session.
type fixture struct {
	t       *testing.T
	tree    *target.Tree
	server  *target.Server
	options telemetry.Options
	plans   []telemetry.Plan
	main    *feed

	refuseDials atomic.Bool

	mu    sync.Mutex
	dials []time.Duration
	lost  []error
	links int
	link  *telemetry.Link
	// linkCtx ends with link.
	linkCtx context.Context
	began   time.Time
}

// inBubble runs a test under synctest. The router has one leaf in each group.
func inBubble(t *testing.T, quirks target.Quirks, test func(*testing.T, *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t, tree: target.NewTree(), began: time.Now()}
		f.main = f.newFeed()
		for _, name := range []string{"peers", "global", "system", "groups", "states", "native", "old", "ports", "lanes", "flaps", "routes", "tags"} {
			f.tree.Set(leaf(name), "x")
		}
		f.server = targettest.InMemory(t, f.tree, target.Config{Quirks: quirks})
		f.options = telemetry.Options{
			Address: f.server.Addr(), Dial: f.dial,
			Timeout: timeout, SampleInterval: interval, SyncGrace: grace, MaxMessageSize: 1 << 20,
		}
		f.plans = []telemetry.Plan{
			{Required: group("peers"), Preferred: group("global"), Sampled: groups("system", "groups"), OnChange: groups("states")},
			{Cost: 8, Required: group("old")},
		}
		test(t, f)
	})
}

// runFor starts the session, which lasts until the test ends, and lets d pass.
func (f *fixture) runFor(d time.Duration) {
	var session sync.WaitGroup
	session.Go(func() { telemetry.NewSession(f.options, f.plans, f).Run(f.t.Context()) })
	f.t.Cleanup(session.Wait)
	f.pass(d)
}

// pass lets time pass. Afterwards all other goroutines are blocked, so a test may
// read what they have recorded without the lock.
func (f *fixture) pass(d time.Duration) {
	// Taking the lock orders the test's earlier reads before the coming writes.
	f.mu.Lock()
	until := time.Now().Add(d)
	f.mu.Unlock()
	time.Sleep(time.Until(until))
	synctest.Wait()
}

func (f *fixture) dial(ctx context.Context, address string) (net.Conn, error) {
	f.mu.Lock()
	f.dials = append(f.dials, time.Since(f.began))
	f.mu.Unlock()
	if f.refuseDials.Load() {
		return nil, syscall.ECONNREFUSED
	}
	return f.server.Dial(ctx, address)
}

func (f *fixture) NewSync(int) telemetry.Sync { return f.main.newSync() }

func (f *fixture) Synced(ctx context.Context, link *telemetry.Link) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.links, f.link, f.linkCtx = f.links+1, link, ctx
}

func (f *fixture) Lost(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lost = append(f.lost, err)
}

// follow runs another feed on the latest link.
func (f *fixture) follow(plan telemetry.Plan) *feed {
	second, link, ctx := f.newFeed(), f.link, f.linkCtx
	var follower sync.WaitGroup
	follower.Go(func() {
		err := link.Follow(ctx, plan, second.newSync)
		second.mu.Lock()
		defer second.mu.Unlock()
		second.err = err
	})
	f.t.Cleanup(follower.Wait)
	return second
}

func (f *fixture) restartRouter() {
	f.server.Stop()
	if err := f.server.Start(); err != nil {
		f.t.Fatal(err)
	}
}

// asked returns the times of the requests that have a group, counted from the start.
func (f *fixture) asked(name string) (times []time.Duration) {
	for _, sub := range f.server.Subscriptions() {
		if slices.Contains(namesIn(sub.Request), name) {
			times = append(times, sub.Time.Sub(f.began))
		}
	}
	return times
}

func namesIn(request *gnmi.SubscriptionList) (names []string) {
	for _, sub := range request.Subscription {
		names = append(names, sub.Path.Elem[0].Name)
	}
	return names
}

// A feed records what its Syncs are given.
type feed struct {
	mu      *sync.Mutex
	commits []*state
	// expected has the Incomplete and AllMissing that each Sync reports.
	expected telemetry.Progress
	// size, if set, replaces the count of notifications.
	size func() int
	// err is what Follow returned.
	err error
}

func (f *fixture) newFeed() *feed { return &feed{mu: &f.mu} }

// A state is a Sync that counts notifications.
type state struct {
	feed *feed
	size int
	// delivered has the groups of each RPC that has brought data.
	delivered map[string]bool
	sub       telemetry.Subscription
	at        time.Time
}

func (f *feed) newSync() telemetry.Sync { return &state{feed: f, delivered: map[string]bool{}} }

func (f *feed) last(t *testing.T) *state {
	t.Helper()
	if len(f.commits) == 0 {
		t.Fatalf("nothing was committed; error %v", f.err)
	}
	return f.commits[len(f.commits)-1]
}

func (s *state) Receiver(paths []*gnmi.Path, _ bool) telemetry.Receiver {
	return func(*gnmiwire.Notification) (bool, error) {
		s.feed.mu.Lock()
		defer s.feed.mu.Unlock()
		s.size++
		for _, path := range paths {
			s.delivered[path.Elem[0].Name] = true
		}
		return true, nil
	}
}

func (s *state) Compare([]*gnmi.Path) (telemetry.Receiver, func() bool) {
	return func(*gnmiwire.Notification) (bool, error) { return true, nil }, func() bool { return false }
}

func (s *state) Progress() telemetry.Progress {
	s.feed.mu.Lock()
	defer s.feed.mu.Unlock()
	progress := s.feed.expected
	progress.Size = s.size
	if s.feed.size != nil {
		progress.Size = s.feed.size()
	}
	return progress
}

func (s *state) Commit(sub telemetry.Subscription) error {
	s.feed.mu.Lock()
	defer s.feed.mu.Unlock()
	s.sub, s.at, s.feed.commits = sub, time.Now(), append(s.feed.commits, s)
	return nil
}

// String gives the mode and the groups that were delivered.
func (s *state) String() string {
	var names []string
	for name := range s.delivered {
		names = append(names, name)
	}
	slices.Sort(names)
	return fmt.Sprintf("%s: %s", s.sub.Mode, strings.Join(names, " "))
}

const everything = "stream: global groups peers states system"

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func within(t *testing.T, what string, got, low, high time.Duration) {
	t.Helper()
	if got < low || got > high {
		t.Errorf("%s: got %v, want %v to %v", what, got, low, high)
	}
}

func firstContains(t *testing.T, errs []error, want string) {
	t.Helper()
	if len(errs) == 0 || !strings.Contains(errs[0].Error(), want) {
		t.Errorf("got errors %v, want the first to have %q", errs, want)
	}
}
