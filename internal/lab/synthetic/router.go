// Package synthetic makes up routers for tests of scale. Their leaves are
// computed as they are sent, so a router costs a few bytes a peer and nothing
// for its routes, and one process can serve thousands.
package synthetic

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/hardware"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// The identity of every made-up router, and the limits of its size.
const (
	AS       = 64500
	RouterID = "192.0.2.1"

	MaxPeers      = 1 << 20
	MaxRoutes     = 5_000_000
	MaxInterfaces = 1 << 20
)

// Config is the size of a router.
type Config struct {
	Name       string // the hostname
	Peers      int    // with none, the router has no BGP
	Interfaces int
	// Routes is the number of IPv4 routes in the Adj-RIB-In (post-policy) of peer 0. They are
	// those of [RouteAt], from 0 on.
	Routes int
}

// A Router is a [target.Source]. Its methods are safe for concurrent use.
type Router struct {
	target.Source
	feed target.Feed

	mu  sync.Mutex
	now state
}

// A state is a router at one moment. It is not modified once published.
type state struct {
	name     string
	boot     time.Time
	sessions []session
	table    table
	hardware hardware.Device
}

// New returns a router that booted a day ago, with every session established
// for an hour.
func New(config Config) (*Router, error) {
	if min(config.Peers, config.Routes, config.Interfaces) < 0 || config.Peers > MaxPeers || config.Routes > MaxRoutes || config.Interfaces > MaxInterfaces {
		return nil, fmt.Errorf("a made-up router has at most %d peers, %d routes and %d interfaces", MaxPeers, MaxRoutes, MaxInterfaces)
	}
	if config.Peers == 0 && (config.Routes > 0 || config.Interfaces == 0) {
		return nil, errors.New("a made-up router needs a peer, unless it has only interfaces")
	}
	now := time.Now()
	r := &Router{now: state{
		name:     config.Name,
		boot:     now.Add(-24 * time.Hour),
		sessions: slices.Repeat([]session{{up: true, transitions: 1, changed: now.Add(-time.Hour)}}, config.Peers),
		table:    table{routes: config.Routes},
	}}
	r.now.hardware = hardware.New("SN-"+config.Name, r.now.boot, ports(config.Interfaces))
	r.Source = &r.feed
	r.feed.Publish(r.now.data, target.Batches())
	return r, nil
}

// PeerAddress returns the address of peer i: 10.0.0.1 for the first, and so on up.
func PeerAddress(i int) netip.Addr {
	n := i + 1
	return netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})
}

// PeerAS returns the AS of peer i. Every fourth needs four bytes.
func PeerAS(i int) uint32 {
	if i%4 == 3 {
		return 4200000000 + uint32(i)
	}
	return 64512 + uint32(i%1000)
}

// SetSession takes the session with peer i up or down. One that goes down has
// sent a notification that its hold timer expired. The routes come and go with
// peer 0.
func (r *Router) SetSession(i int, up bool) { r.setSessions(i, i+1, up) }

// SetAllSessions takes every session up or down at once.
func (r *Router) SetAllSessions(up bool) { r.setSessions(0, MaxPeers, up) }

func (r *Router) setSessions(from, to int, up bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	next, now := r.now, time.Now()
	next.sessions = slices.Clone(next.sessions)
	var moved []int
	for i := from; i < min(to, len(next.sessions)); i++ {
		if next.sessions[i].up != up {
			next.sessions[i].move(now)
			moved = append(moved, i)
		}
	}
	r.now = next
	r.feed.Publish(next.data, next.movement(moved))
}

// ChurnRoutes withdraws the next ten routes with their attribute set, and
// announces again the ten that the previous call withdrew, under a new index.
func (r *Router) ChurnRoutes() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.now.table.groups() < 2 || !r.now.sessions[0].up {
		return
	}
	r.now.table.step++
	r.feed.Publish(r.now.data, r.now.table.lastStep)
}

// Churn keeps the router changing until ctx ends. It calls ChurnRoutes every
// routeInterval. Every sessionInterval it restores the session that it last
// took down and takes down the next, sparing peer 0. Zero turns either off.
func (r *Router) Churn(ctx context.Context, routeInterval, sessionInterval time.Duration) {
	r.mu.Lock()
	others := len(r.now.sessions) - 1
	r.mu.Unlock()
	routes, sessions, down := time.Tick(routeInterval), time.Tick(sessionInterval), 0
	for {
		select {
		case <-ctx.Done():
			return
		case <-routes:
			r.ChurnRoutes()
		case <-sessions:
			if down > 0 {
				r.SetSession(down, true)
			}
			if others > 0 {
				down = down%others + 1
				r.SetSession(down, false)
			}
		}
	}
}

func (s state) data(want target.Filter) iter.Seq[target.Batch] {
	return target.Concat(target.Batches(s.system()), s.bgp, s.hardware.Data)(want)
}

func (s state) bgp(want target.Filter) iter.Seq[target.Batch] {
	return func(yield func(target.Batch) bool) {
		if len(s.sessions) == 0 || !yield(s.global()) {
			return
		}
		if want.Overlaps(neighborsPath) {
			now := time.Now()
			for i := range s.sessions {
				if !yield(s.neighbor(i, now)) {
					return
				}
			}
		}
		if s.sessions[0].up {
			s.table.all(want)(yield)
		}
	}
}

// movement returns the change in which the given sessions moved to their state in s.
func (s state) movement(moved []int) target.Data {
	return func(want target.Filter) iter.Seq[target.Batch] {
		return func(yield func(target.Batch) bool) {
			for _, i := range moved {
				if !yield(s.neighbor(i, s.sessions[i].changed)) {
					return
				}
			}
			switch {
			case len(moved) == 0 || moved[0] != 0 || s.table.routes == 0:
			case s.sessions[0].up:
				s.table.all(want)(yield)
			default:
				yield(withdrawAll())
			}
		}
	}
}
