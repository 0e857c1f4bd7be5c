package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"sync"
	"time"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/hardware"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// counterInterval is how often counters are read. GoBGP announces everything
// else as it happens.
const counterInterval = time.Second

// A Router is a BGP speaker with a gNMI server. Its methods are safe for
// concurrent use, and their effect on this router is in its gNMI state when they
// return. It converts its whole state on every change, which suits up to some
// hundreds of routes; package synthetic is for more.
//
// It never shows a session as CONNECT or ACTIVE: one that waits for its peer is
// IDLE. Some pollers look up the AS of an active peer on the Internet.
type Router struct {
	Name string
	AS   uint32
	ID   string
	// Server is the gNMI server. Stopping it leaves BGP running.
	Server *target.Server

	booted  time.Time
	tree    *target.Tree
	speaker *server.BgpServer
	port    uint16 // where the speaker listens, if it does
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu        sync.Mutex
	sessions  map[string]*session
	vrfs      map[string]bool
	model     Model
	published state
	hardware  hardware.Device
}

func newRouter(name string, as uint32, id string) *Router {
	r := &Router{
		Name:     name,
		AS:       as,
		ID:       id,
		booted:   time.Now(),
		tree:     target.NewTree(),
		cancel:   func() {},
		sessions: map[string]*session{},
		vrfs:     map[string]bool{},
	}
	r.hardware = hardware.New("SN-"+name, r.booted, interfaces(netip.MustParseAddr(id).As4()[3]))
	r.tree.SetComputed(r.hardware.Data, target.Batches())
	return r
}

// startSpeaker starts GoBGP, which cannot choose a port itself. A port that was
// free a moment ago may be taken by then, so it tries several.
func (r *Router) startSpeaker(addresses []string) (err error) {
	for range 10 {
		global := &api.Global{Asn: r.AS, RouterId: r.ID, ListenAddresses: addresses, ListenPort: -1}
		if len(addresses) > 0 {
			if r.port, err = freePort(addresses[0]); err != nil {
				return err
			}
			global.ListenPort = int32(r.port)
		}
		speaker := server.NewBgpServer()
		r.running.Go(speaker.Serve)
		if err = speaker.StartBgp(context.Background(), &api.StartBgpRequest{Global: global}); err == nil {
			r.speaker = speaker
			return nil
		}
		speaker.Stop()
	}
	return fmt.Errorf("BGP speaker: %w", err)
}

func freePort(address string) (uint16, error) {
	l, err := net.Listen("tcp", net.JoinHostPort(address, "0"))
	if err != nil {
		return 0, err
	}
	defer l.Close()
	return l.Addr().(*net.TCPAddr).AddrPort().Port(), nil
}

// serve starts to follow the speaker and to serve its state.
func (r *Router) serve(config target.Config) error {
	ctx, cancel := context.WithCancel(context.Background())
	r.cancel = cancel
	events, routes := make(chan apiutil.Peer), make(chan struct{}, 1)
	onRoutes := func([]*apiutil.Path, time.Time) {
		select {
		case routes <- struct{}{}:
		default:
		}
	}
	onPeer := func(e *apiutil.WatchEventMessage_PeerEvent, _ time.Time) {
		select {
		case events <- e.Peer:
		case <-ctx.Done():
		}
	}
	callbacks := server.WatchEventMessageCallbacks{OnPeerUpdate: onPeer, OnPathUpdate: onRoutes, OnBestPath: onRoutes}
	err := r.speaker.WatchEvent(ctx, callbacks, server.WatchPeer(), server.WatchUpdate(false, "", ""), server.WatchBestPath(false))
	if err != nil {
		return fmt.Errorf("watching BGP: %w", err)
	}
	r.running.Go(func() { r.follow(ctx, events, routes) })

	config.Listen, config.Set = "", r.set
	r.Server, err = target.Serve(r.tree, config)
	return err
}

func (r *Router) follow(ctx context.Context, events <-chan apiutil.Peer, routes <-chan struct{}) {
	counters := time.Tick(counterInterval)
	for {
		step := func() error { return nil }
		select {
		case <-ctx.Done():
			return
		case e := <-events:
			step = func() error { return r.observe(e) }
		case <-routes:
		case <-counters:
		}
		// GoBGP fails a read when a table vanishes under it. The state then stays
		// as it was until the next event or tick.
		_ = r.change(step)
	}
}

func (r *Router) close() {
	if r.Server != nil {
		r.Server.Stop()
	}
	r.cancel()
	if r.speaker != nil {
		r.speaker.Stop()
	}
	r.running.Wait()
}

// change runs step under the router's lock and publishes the resulting state.
func (r *Router) change(step func() error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := errors.Join(step(), r.publish()); err != nil {
		return fmt.Errorf("%s: %w", r.Name, err)
	}
	return nil
}

func (r *Router) publish() error {
	now, err := r.readState()
	// SR OS gives its uptime, which moves though the state does not.
	if err != nil || r.model != SROS && reflect.DeepEqual(now, r.published) {
		return err
	}
	leaves, err := now.leaves()
	if err != nil {
		return err
	}
	r.tree.Replace(leaves)
	r.published = now
	return nil
}
