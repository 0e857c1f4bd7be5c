package router_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/cache"
	"github.com/openconfig/gnmi/ctree"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"
	"google.golang.org/grpc/test/bufconn"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

const relayInterval = 10 * time.Second

// A relay is OpenConfig's own subscribe server over its cache, with a router that follows
// it. That server accepts SAMPLE, and sends only changes.
type relay struct {
	*router.Router
	t     *testing.T
	cache *cache.Cache
	// stalled keeps changes from the streams, and frozen also leaves new RPCs unanswered.
	stalled, frozen atomic.Bool
}

func startRelay(t *testing.T) *relay {
	r := &relay{t: t, cache: cache.New([]string{"edge"})}
	service, err := subscribe.NewServer(r.cache)
	if err != nil {
		t.Fatal(err)
	}
	r.cache.SetClient(func(leaf *ctree.Leaf) {
		if !r.stalled.Load() {
			service.Update(leaf)
		}
	})
	r.set("/system/state/hostname", "edge")
	r.set("/system/state/boot-time", time.Now().Add(-24*time.Hour).UnixNano())
	r.set("/system/state/current-datetime", time.Now().Format(time.RFC3339))
	r.set(root+"/global/state/as", 64500)
	for _, neighbor := range []string{one, two} {
		r.set(neighbor+"/state/session-state", "ESTABLISHED")
		r.set(neighbor+"/state/peer-as", 64501)
		r.set(neighbor+"/state/last-established", time.Now().Add(-time.Hour).UnixNano())
	}

	server, listener := grpc.NewServer(grpc.StreamInterceptor(r.intercept)), bufconn.Listen(1<<16)
	gnmi.RegisterGNMIServer(server, service)
	edge, err := config.NewTarget("edge", settings{"insecure": "true", "prefix-target": "edge", "sample-interval": relayInterval.String()})
	if err != nil {
		t.Fatal(err)
	}
	r.Router = router.New(edge, router.Options{
		Log:  slog.New(slog.DiscardHandler),
		Dial: func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) },
	})
	var running sync.WaitGroup
	running.Go(func() { _ = server.Serve(listener) })
	running.Go(func() { r.Run(t.Context()) })
	t.Cleanup(func() {
		server.Stop()
		running.Wait()
	})
	time.Sleep(relayInterval / 2)
	r.expect("up, 0 reconnects: established established")
	return r
}

func (r *relay) intercept(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
	if r.frozen.Load() {
		<-stream.Context().Done()
		return nil
	}
	return handle(service, stream)
}

// set changes a leaf, or deletes a path if the value is nil.
func (r *relay) set(path string, value any) {
	// The cache skips a delete that is no later than the data.
	time.Sleep(time.Millisecond)
	n := &gnmi.Notification{Timestamp: time.Now().UnixNano(), Prefix: &gnmi.Path{Target: "edge"}}
	if at := target.MustPath(path).Proto(); value == nil {
		n.Delete = []*gnmi.Path{at}
	} else {
		n.Update = []*gnmi.Update{{Path: at, Val: target.Value(value)}}
	}
	if err := r.cache.GnmiUpdate(n); err != nil {
		r.t.Fatal(err)
	}
}

func (r *relay) expect(want string) {
	r.t.Helper()
	status := r.Status()
	got := fmt.Sprintf("%s, %d reconnects:", map[bool]string{true: "up", false: "lost"}[status.State == router.Up], status.Reconnects)
	if snapshot := r.Snapshot().Peers; snapshot != nil {
		for peers, i := snapshot.Peers(), 0; i < peers.Len(); i++ {
			got += fmt.Sprint(" ", peers.At(i).State)
		}
	}
	if got != want {
		r.t.Fatalf("got %q, want %q; last error %v", got, want, status.LastError)
	}
}

func TestQuietRelayKeepsItsStream(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		r := startRelay(t)
		for range 40 {
			time.Sleep(relayInterval)
			r.expect("up, 0 reconnects: established established")
			if age := time.Since(r.Status().LastData); age > 2*relayInterval {
				t.Fatalf("the data counts as %v old", age)
			}
		}
		// One peer's changes must not make the other, which is never repeated, look gone.
		for range 20 {
			r.set(one+"/state/session-state", "ACTIVE")
			time.Sleep(relayInterval)
			r.expect("up, 0 reconnects: active established")
			r.set(one+"/state/session-state", "ESTABLISHED")
			r.set("/system/state/current-datetime", time.Now().Format(time.RFC3339))
			time.Sleep(4 * relayInterval)
			r.expect("up, 0 reconnects: established established")
		}
	})
}

func TestFaultyRelayIsNoticed(t *testing.T) {
	type fault struct {
		cause func(*relay)
		want  string
	}
	eachInBubble(t, map[string]fault{
		"frozen":           {func(r *relay) { r.frozen.Store(true) }, "lost, 1 reconnects: established established"},
		"a session falls":  {func(r *relay) { r.set(one+"/state/session-state", "IDLE") }, "up, 1 reconnects: idle established"},
		"a peer goes":      {func(r *relay) { r.set(two, nil) }, "up, 1 reconnects: established"},
		"a leaf goes":      {func(r *relay) { r.set(two+"/state/peer-as", nil) }, "up, 1 reconnects: established established"},
		"a peer comes":     {func(r *relay) { r.set(target.Neighbor("default", "192.0.2.3")+"/state/session-state", "IDLE") }, "up, 1 reconnects: established established idle"},
		"cache is emptied": {func(r *relay) { r.cache.Reset("edge") }, "lost, 1 reconnects: established established"},
	}, func(t *testing.T, f fault) {
		r := startRelay(t)
		time.Sleep(10 * relayInterval)
		r.stalled.Store(true)
		f.cause(r)
		time.Sleep(4 * relayInterval)
		r.expect(f.want)
	})
}
