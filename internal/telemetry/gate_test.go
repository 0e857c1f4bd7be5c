package telemetry_test

import (
	"context"
	"net"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

func TestGateMakesARouterWaitForAnother(t *testing.T) {
	type dialer = func(context.Context, string) (net.Conn, error)
	for name, c := range map[string]struct {
		other func(*testing.T) dialer
		wait  time.Duration
	}{
		"that answers": {other: func(t *testing.T) dialer {
			tree := target.NewTree()
			tree.Set(leaf("peers"), "x")
			server := targettest.InMemory(t, tree, target.Config{})
			return func(ctx context.Context, _ string) (net.Conn, error) { return server.Dial(ctx, server.Addr()) }
		}},
		"that refuses": {other: func(*testing.T) dialer {
			return func(context.Context, string) (net.Conn, error) { return nil, syscall.ECONNREFUSED }
		}},
		"that hangs": {wait: time.Second, other: func(*testing.T) dialer {
			return func(context.Context, string) (net.Conn, error) {
				silent, _ := net.Pipe()
				return silent, nil
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
				f.options.Gate = telemetry.NewGate(1)
				options, handler := f.options, &fixture{t: t}
				options.Dial, handler.main = c.other(t), handler.newFeed()
				var other sync.WaitGroup
				other.Go(func() { telemetry.NewSession(options, f.plans, handler).Run(t.Context()) })
				t.Cleanup(other.Wait)
				f.pass(0)

				f.runFor(5 * time.Second)
				equal(t, "the first request", f.asked("peers")[0], c.wait)
			})
		})
	}
}
