package router_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

func TestLifecycle(t *testing.T) {
	t.Parallel()
	eachInBubble(t, map[string]func(*testing.T){
		"killed, then back without a peer": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{}, settings{"stale-after": "2s"})
			r.await(r.served, whole)
			killed := time.Now()
			r.server.Stop()
			r.awaitChange(whole, "no answer")
			if held := time.Since(killed); held < 2*time.Second {
				t.Errorf("state was held for only %v", held)
			}
			if err := r.Edit(t.Context(), []bgp.Edit{{}}); !errors.Is(err, router.ErrNotConnected) {
				t.Errorf("edit while down: %v", err)
			}
			tree.Delete(two)
			r.restart()
			r.awaitChange("no answer", "edge AS64500"+peerOne)
			r.await(r.told, "lost, regained, 192.0.2.2 idle")
		},
		"hung, with a flap meanwhile": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{}, nil)
			r.await(r.served, whole)
			r.server.Hang()
			r.awaitState(router.Stale)
			if got := r.served(); got != whole {
				t.Errorf("while stale: %q", got)
			}
			tree.Update(one, target.Leaves{"state/established-transitions": 2, "state/last-established": time.Now().UnixNano()})
			r.server.Resume()
			r.awaitChange(whole, "edge AS64500 [192.0.2.1 established 4200000001 hold 60 for 0s 5]"+peerTwo)
			r.await(r.told, "192.0.2.1 idle, 192.0.2.1 established")
		},
		"reconnect is quick and silent": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{Quirks: target.Quirks{Encodings: only(gnmi.Encoding_JSON)}}, nil)
			r.await(r.served, whole)
			r.server.Stop()
			r.awaitState(router.Stale)
			before := len(r.server.Subscriptions())
			r.restart()
			r.awaitState(router.Up)
			for _, sub := range r.server.Subscriptions()[before:] {
				if sub.Refused != nil {
					t.Errorf("the encoding was not remembered: %v", sub.Refused)
				}
			}
			// Transitions keep their order, so this one shows that none came before it.
			tree.Set(two+"/state/session-state", "IDLE")
			r.await(r.told, "192.0.2.2 idle")
		},
		"flap between two samples": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{}, settings{"mode": "sample"})
			r.await(r.served, whole)
			tree.Set(one+"/state/established-transitions", 3)
			r.await(r.told, "192.0.2.1 idle, 192.0.2.1 established")
		},
		"no BGP, then some": func(t *testing.T) {
			tree := target.NewTree()
			r := start(t, tree, target.Config{}, nil)
			r.awaitError("gave no data")
			tree.Update(one, target.Leaves{"state/session-state": "ESTABLISHED"})
			r.awaitChange("no answer", " AS0 [192.0.2.1 established 0 hold 0 for 0s]")
		},
		"last peer gone without a delete": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{Quirks: target.Quirks{NoDeletes: true}}, nil)
			r.await(r.served, whole)
			tree.Delete(one, two)
			r.awaitChange(whole, "edge AS64500")
		},
		"passing fault keeps the variant": func(t *testing.T) {
			r := start(t, newTree(), target.Config{}, nil)
			r.await(r.served, whole)
			before := r.Status().Subscription.String()
			r.server.SetQuirks(target.Quirks{Fault: faults("neighbors", 3, codes.Internal)})
			r.server.Stop()
			r.awaitState(router.Stale)
			r.restart()
			if r.awaitState(router.Up); r.Status().Subscription.String() != before {
				t.Errorf("went from %q to %q", before, r.Status().Subscription.String())
			}
		},
		"passing fault of an RPC costs no path": func(t *testing.T) {
			r := start(t, newTree(), target.Config{Quirks: target.Quirks{Fault: faults("peer-groups", 1, codes.Aborted)}}, nil)
			r.await(r.served, whole)
		},
		"bad password with a vague code": func(t *testing.T) {
			r := start(t, newTree(), target.Config{Quirks: target.Quirks{Fault: func(*gnmi.SubscriptionList) error {
				return errors.New("authentication failed")
			}}}, settings{"sample-interval": "30s"})
			if r.awaitError("credentials: "); len(r.server.Subscriptions()) > 2 {
				t.Errorf("%d attempts to log in", len(r.server.Subscriptions()))
			}
		},
		"router's refusal is shown": func(t *testing.T) {
			r := start(t, newTree(), target.Config{Quirks: target.Quirks{RefuseWildcardKeys: true, RefuseOmittedKeys: true}}, settings{"timeout": "3s"})
			r.awaitError("path: no encoding, origin or mode delivers neighbors: InvalidArgument")
			if n := len(r.server.Subscriptions()); n >= 60 {
				t.Errorf("%d RPCs in one search", n)
			}
		},
		"new settings keep the state": func(t *testing.T) {
			r := start(t, newTree(), target.Config{}, settings{"sample-interval": "1h"})
			r.await(r.served, whole)
			r.Configure(r.target(settings{"sample-interval": "1h", "sys-location": "here"}))
			r.Configure(r.target(settings{"encoding": "json"}))
			r.await(func() string {
				if got := r.served(); got != whole {
					t.Fatalf("while resubscribing: %q", got)
				}
				return fmt.Sprint(r.Status().Reconnects, strings.Contains(r.Status().Subscription.String(), "encoding json"))
			}, "1 true")
		},
	}, func(t *testing.T, run func(*testing.T)) { run(t) })
}

// faults fails the first n RPCs that mention a part of a path.
func faults(part string, n int64, code codes.Code) func(*gnmi.SubscriptionList) error {
	var failed atomic.Int64
	return func(request *gnmi.SubscriptionList) error {
		if strings.Contains(request.String(), part) && failed.Add(1) <= n {
			return status.Error(code, "busy")
		}
		return nil
	}
}

func (r *rig) restart() {
	r.t.Helper()
	if err := r.server.Start(); err != nil {
		r.t.Fatal(err)
	}
}

func TestFlappingRouterDoesNotFloodTheLog(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		r := start(t, newTree(), target.Config{}, nil)
		for i := range 15 {
			r.Configure(r.target(settings{"sync-grace": "10ms", "max-peers": fmt.Sprint(10 + i)}))
			r.await(func() string { return fmt.Sprint(r.Status().Reconnects >= uint64(i), r.Status().State) }, fmt.Sprint(true, router.Up))
		}
		if lines := strings.Count(r.log.String(), "\n"); lines < 10 || lines > 11 {
			t.Errorf("%d lines for 15 syncs, want the burst of 10", lines)
		}
	})
}

func TestStaleAfterCountsFromTheLoss(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		r := start(t, addRoutes(newTree()), target.Config{}, settings{"routes": "true", "stale-after": "10m", "sample-interval": "30s"})
		r.await(r.routes, fromPost)
		r.server.Stop()
		time.Sleep(10*time.Minute - time.Second)
		if r.served() != whole || r.routes() != fromPost {
			t.Errorf("just before: %q and %q", r.served(), r.routes())
		}
		time.Sleep(2 * time.Second)
		if r.served() != "no answer" || r.routes() != "no tables" || r.told() != "lost" {
			t.Errorf("just after: %q and %q, told %q", r.served(), r.routes(), r.told())
		}
	})
}

func TestOnceHasOnlyWhatIsServed(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		tree := addRoutes(newTree())
		tree.Update(adjRoute("adj-rib-in-post", "192.0.2.3"), target.Leaves{"state/attr-index": 99, "state/best-path": false})
		r := &rig{t: t, server: targettest.InMemory(t, tree, target.Config{})}
		r.Router = router.New(r.target(settings{"routes": "true"}), router.Options{Log: slog.New(slog.DiscardHandler), Dial: r.server.Dial})
		used := errors.New("used")
		err := r.Once(t.Context(), func(context.Context) error { return used })
		if !errors.Is(err, used) || r.served() != whole || r.Snapshot().Routes.Received != 2 {
			t.Errorf("got %v with %q and %q", err, r.served(), r.routes())
		}
	})
}
