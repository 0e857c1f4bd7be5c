//go:build linux

package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

const (
	soakRouters = 20
	soakRoutes  = 10_000 // of each
	// The churn intervals apply to each router, and the others to the whole fleet.
	routeChurn     = 100 * time.Millisecond
	sessionChurn   = time.Second
	restartEvery   = 3 * time.Second
	reloadEvery    = 5 * time.Second
	pollEvery      = 50 * time.Millisecond
	routeWalkEvery = time.Second
	linkEvery      = 50 * time.Millisecond

	soakSettings = "routes: true\ninterfaces: true\nplatform: true"
)

// A soak is a gateway whose routers keep changing. Every router stays served, since none is away
// for as long as stale-after, so every poll must succeed.
type soak struct {
	*gateway
	bench     *bench
	routers   []*synthetic.Router
	servers   []*target.Server
	addresses []string

	polls, walks, traps, restarts, reloads atomic.Int64
}

func (b *bench) soak(ctx context.Context, span time.Duration, out io.Writer) error {
	secure, err := routerTLS(b.dir)
	if err != nil {
		return err
	}
	s := &soak{bench: b}
	defer s.stop()
	if err := s.start(ctx, secure); err != nil {
		return err
	}
	fmt.Fprintf(out, "%s\n%d routers of %d peers, %d interfaces and %s routes, for %v.\n\n", describeMachine(), soakRouters, peers, ports, count(soakRoutes), span)

	running, finish := context.WithCancel(ctx)
	defer finish()
	group, running := errgroup.WithContext(running)
	s.disturb(running, group)
	var readings [][]float64
	group.Go(func() (err error) {
		defer finish()
		readings, err = s.observe(running, span, out)
		return err
	})
	if err := group.Wait(); ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return s.withOutput(err)
	}
	fmt.Fprintf(out, "\nChecked %d requests and %d route walks; %d traps, %d router restarts, %d reloads.\n\n",
		s.polls.Load(), s.walks.Load(), s.traps.Load(), s.restarts.Load(), s.reloads.Load())
	if s.traps.Load() == 0 {
		return errors.New("no trap came")
	}
	return verdict(readings, out)
}

func (s *soak) start(ctx context.Context, secure *tls.Config) (err error) {
	for i := range soakRouters {
		router, server, err := serveRouter(synthetic.Config{Name: routerName(i), Peers: peers, Interfaces: ports, Routes: soakRoutes}, target.Config{TLS: secure})
		if err != nil {
			return err
		}
		s.routers, s.servers, s.addresses = append(s.routers, router), append(s.servers, server), append(s.addresses, server.Addr())
	}
	if s.gateway, err = s.bench.startGateway(ctx, s.addresses, soakSettings); err != nil {
		return err
	}
	return errors.Join(s.awaitAll(ctx, soakRouters, gatewayTable(soakRoutes).last()), s.awaitAll(ctx, soakRouters, firstInterface()))
}

func (s *soak) stop() {
	if s.gateway != nil {
		s.gateway.stop()
	}
	for _, server := range s.servers {
		server.Stop()
	}
}

// disturb starts everything that goes on until ctx ends.
func (s *soak) disturb(ctx context.Context, group *errgroup.Group) {
	every := func(interval time.Duration, step func(n int) error) {
		group.Go(func() error {
			for n := 0; sleep(ctx, interval) == nil; n++ {
				if err := step(n); err != nil && ctx.Err() == nil {
					return err
				}
			}
			return nil
		})
	}
	for _, router := range s.routers {
		group.Go(func() error { router.Churn(ctx, routeChurn, sessionChurn); return nil })
	}
	group.Go(func() error { s.countTraps(ctx); return nil })
	every(restartEvery, s.restart)
	every(reloadEvery, s.reload)
	every(linkEvery, s.moveLink)
	every(pollEvery, s.poll)
	want := gatewayTable(soakRoutes).lines()
	every(routeWalkEvery, func(n int) error {
		output, _, err := s.bench.runManager(ctx, bulkWalk(s.address, selecting(n%soakRouters), medColumn))
		s.walks.Add(1)
		// A few routes are withdrawn at any moment, and a walk spans several moments.
		return errors.Join(err, checkWalk(output, want, soakRoutes/50))
	})
}

func (s *soak) countTraps(ctx context.Context) {
	context.AfterFunc(ctx, func() { s.receiver.Close() })
	for buffer := make([]byte, 1<<16); ; s.traps.Add(1) {
		if _, _, err := s.receiver.ReadFrom(buffer); err != nil {
			return
		}
	}
}

// moveLink takes a link down on each router in turn, then up again, and goes on to the next link.
func (s *soak) moveLink(n int) error {
	turn := n / soakRouters
	return s.routers[n%soakRouters].SetLink(turn/2%ports, turn%2 == 1)
}

func (s *soak) restart(n int) error {
	server := s.servers[n%soakRouters]
	server.Stop()
	s.restarts.Add(1)
	return server.Start()
}

// reload gives one extra router another address each time. Their number stays the same, so that
// changes in size do not hide a leak.
func (s *soak) reload(n int) error {
	addresses := append(slices.Clone(s.addresses), s.addresses[n%soakRouters])
	if err := s.configure(s.address, addresses, soakSettings); err != nil {
		return err
	}
	s.signal(syscall.SIGHUP)
	s.reloads.Add(1)
	return nil
}

// poll reads one router's peers and an interface. Every tenth time it uses v3, with
// a discovery.
func (s *soak) poll(n int) error {
	i := n / 10 % soakRouters
	s.client.UseCommunity(selecting(i))
	if n%10 == 0 {
		if err := s.client.UseUser(userName, password, routerName(i)); err != nil {
			return err
		}
	}
	queries := append([]poll.Query{peerBulk(), firstInterface()}, peerGets()...)
	if err := s.client.Load(queries, len(queries)); err != nil {
		return fmt.Errorf("poll of %s: %w", routerName(i), err)
	}
	s.polls.Add(int64(len(queries)))
	return nil
}
