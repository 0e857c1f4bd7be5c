package outbox_test

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/internal/notify/notifytest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state/statetest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A fixture is an outbox with its store, and with a receiver at every address. A
// notification is a word such as "r/a/1": its router, its subject and a number.
type fixture struct {
	*outbox.Outbox
	queues  []*outbox.Queue
	store   *statetest.Store
	writer  *state.Writer
	network *notifytest.Network

	mu sync.Mutex
	// silent is the address of a receiver that is down.
	silent string
	heard  map[string][]string
}

const nms, otherNMS = "192.0.2.1:162", "192.0.2.2:162"

func informs(address string, size int) outbox.Destination {
	return outbox.Destination{QueueSize: size, SenderConfig: notify.SenderConfig{
		Address: address, Version: "2c", Community: "c", Inform: true, Timeout: time.Second, Retries: 1000,
	}}
}

func newFixture(destinations ...outbox.Destination) *fixture {
	f := &fixture{store: statetest.New(), heard: map[string][]string{}}
	f.start(destinations...)
	return f
}

func (f *fixture) start(destinations ...outbox.Destination) {
	log := slog.New(slog.DiscardHandler)
	f.writer, f.network = state.NewWriter(f.store, log), notifytest.New(f.receive)
	f.network.Latency = 10 * time.Millisecond
	f.Outbox = outbox.New(outbox.Options{
		Writer: f.writer, Network: f.network, Log: log,
		Envelope: func(string, outbox.Origin, string) (notify.Notification, bool) { return notify.Notification{}, true },
	})
	f.queues = f.Configure(destinations)
	routers, _ := f.store.Routers(context.Background())
	for _, router := range routers {
		if err := f.Resume(context.Background(), router); err != nil {
			panic(err)
		}
	}
}

func (f *fixture) stop() {
	f.Close()
	f.writer.Close()
}

func (f *fixture) receive(d notifytest.Datagram) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if d.To == f.silent {
		return false
	}
	f.heard[d.To] = append(f.heard[d.To], string(d.Packet.Variables[2].Value.([]byte)))
	return true
}

func (f *fixture) silence(address string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.silent = address
}

// add makes one event of each argument, for every destination. The words of an event are
// joined by "+".
func (f *fixture) add(events ...string) {
	for _, event := range events {
		parts := strings.Split(event, "/")
		var entries []outbox.Entry
		for _, q := range f.queues {
			e := outbox.Entry{Queue: q, Subject: parts[1]}
			for word := range strings.SplitSeq(event, "+") {
				binding := snmpserver.VarBind{Name: snmpserver.OID{1, 3, 2}, Value: snmpserver.OctetString([]byte(word))}
				e.Contents = append(e.Contents, outbox.Content{Trap: snmpserver.OID{1, 3, 1}, VarBinds: []snmpserver.VarBind{binding}})
			}
			entries = append(entries, e)
		}
		f.Add(parts[0], nil, entries)
		synctest.Wait()
	}
}

// heardAt waits a minute, and returns the words with a prefix that a receiver has heard.
func (f *fixture) heardAt(address, prefix string) []string {
	time.Sleep(time.Minute)
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(f.heard[address]), func(word string) bool { return !strings.HasPrefix(word, prefix) })
}

func (f *fixture) expect(t *testing.T, address, prefix, want string) {
	t.Helper()
	if got := strings.Join(f.heardAt(address, prefix), " "); got != want {
		t.Errorf("%s heard %q, want %q", address, got, want)
	}
}

func TestLongestBacklogLosesItsOldestFlaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(informs(nms, 8), informs(otherNMS, 100))
		defer f.stop()
		f.silence(nms)
		f.add("q/a/1", "q/a/2", "q/a/3", "r/a/1", "r/a/2", "r/a/3", "r/a/4", "r/a/5", "r/a/6")
		f.expect(t, otherNMS, "r", "r/a/1 r/a/2 r/a/3 r/a/4 r/a/5 r/a/6")
		f.silence("")
		f.expect(t, nms, "q", "q/a/1 q/a/2 q/a/3")
		// The first was in flight.
		f.expect(t, nms, "r", "r/a/1 r/a/4 r/a/5 r/a/6")
		if got := f.queues[0].Stats(); got != (outbox.Stats{Sent: 7, Dropped: 2}) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestLastWordsOutrankTheSizeOfTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(informs(nms, 10))
		defer f.stop()
		f.silence(nms)
		for i := range 100 {
			f.add(fmt.Sprintf("r/%d/1", i))
		}
		f.add("q/a/1", "q/a/2", "q/a/3")
		f.silence("")
		f.expect(t, nms, "q", "q/a/1 q/a/2 q/a/3")
		if got := f.queues[0].Stats(); got != (outbox.Stats{Sent: 103}) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestInformLeavesTheStoreAtItsLastRetry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := informs(nms, 10)
		d.Retries = 2
		f := newFixture(d)
		defer f.stop()
		f.silence(nms)
		f.add("r/a/1")
		for _, want := range []int{1, 1, 0} {
			time.Sleep(1100 * time.Millisecond)
			if records, _ := f.store.Load(t.Context(), "r"); len(records) != want {
				t.Errorf("%d records, want %d", len(records), want)
			}
		}
		if got := f.queues[0].Stats(); got != (outbox.Stats{Failed: 1}) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestDestinationIsKnownByItsAddress(t *testing.T) {
	traps := informs(nms, 10)
	traps.Inform = false
	for name, change := range map[string]func(*fixture){
		"reload":  func(f *fixture) { f.Configure([]outbox.Destination{informs(otherNMS, 10), traps}) },
		"restart": func(f *fixture) { f.stop(); f.silence(""); f.start(informs(otherNMS, 10), traps) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFixture(informs(nms, 10))
				defer f.stop()
				f.silence(nms)
				f.add("r/a/1", "r/a/2")
				change(f)
				f.silence("")
				f.expect(t, nms, "", "r/a/1 r/a/2")
				f.expect(t, otherNMS, "", "")
			})
		})
	}
}

func TestRemovedDestinationLeavesNothingStored(t *testing.T) {
	for name, remove := range map[string]func(*fixture){
		"reload":  func(f *fixture) { f.Configure(nil) },
		"restart": func(f *fixture) { f.stop(); f.start() },
	} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(informs(nms, 10))
			f.silence(nms)
			f.add("r/a/1", "r/a/2")
			remove(f)
			f.stop()
			if routers, _ := f.store.Routers(t.Context()); len(routers) > 0 {
				t.Errorf("%s: the store has %v", name, routers)
			}
		})
	}
}

func TestReleasedRouterIsLeftToItsNextNotifier(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(informs(nms, 10))
		defer f.stop()
		f.silence(nms)
		f.add("r/a/1", "r/a/2", "q/a/1")
		if err := f.Release(t.Context(), "r"); err != nil {
			t.Fatal(err)
		}
		f.silence("")
		f.expect(t, nms, "", "q/a/1")
		if err := f.Resume(t.Context(), "r"); err != nil {
			t.Fatal(err)
		}
		f.add("r/a/3")
		f.expect(t, nms, "r", "r/a/1 r/a/2 r/a/3")
	})
}

func TestChangesDoNotPileUpWhileTheStoreFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(informs(nms, 10))
		defer f.stop()
		f.store.OnCommit(func(_ context.Context, changes state.Batch) error {
			if len(changes["r"]) > 1 {
				t.Errorf("%d changes are pending", len(changes["r"]))
			}
			return context.DeadlineExceeded
		})
		for i := range 100 {
			f.add(fmt.Sprint("r/a/", i))
			time.Sleep(time.Second)
		}
		if got := f.queues[0].Stats(); got != (outbox.Stats{Sent: 100}) {
			t.Errorf("got %+v", got)
		}
	})
}

// Whatever happens short of a full queue, each subject's notifications arrive in order, and
// only a crash makes one arrive twice.
func TestNothingIsLostOrReordered(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		steps := rapid.SliceOfN(rapid.SampledFrom([]string{"r/a/", "r/b/", "q/a/", "wait", "down", "up", "stop", "crash", "reload"}), 0, 30).Draw(t, "steps")
		commitTime := rapid.SampledFrom([]time.Duration{0, 7 * time.Millisecond, 40 * time.Millisecond}).Draw(t, "commit time")
		rapid.SyncTest(t, func(t *rapid.T) {
			d, want := informs(nms, 100), map[string][]string{}
			f := newFixture(d)
			defer f.stop()
			for i, step := range steps {
				f.store.OnCommit(func(context.Context, state.Batch) error { time.Sleep(commitTime); return nil })
				switch step {
				case "wait":
					time.Sleep(15 * time.Millisecond)
				case "down":
					f.silence(nms)
				case "up":
					f.silence("")
				case "crash":
					f.network.Cut()
					f.store = f.store.Crash()
					fallthrough
				case "stop":
					f.stop()
					f.start(d)
				case "reload":
					d.Retries++
					f.queues = f.Configure([]outbox.Destination{d})
				default:
					words := []string{fmt.Sprint(step, i), fmt.Sprint(step, i, "b")}
					f.add(strings.Join(words, "+"))
					// Until the commit, it is the router's state that brings the event back after a crash.
					_ = f.writer.Flush(context.Background())
					want[step] = append(want[step], words...)
				}
			}
			f.silence("")
			for _, subject := range slices.Sorted(maps.Keys(want)) {
				got := f.heardAt(nms, subject)
				if slices.Contains(steps, "crash") {
					got = slices.Compact(got)
				}
				if !slices.Equal(got, want[subject]) {
					t.Errorf("heard %v, want %v", got, want[subject])
				}
			}
		})
	})
}
