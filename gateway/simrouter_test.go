package gateway

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// The states of a simulated peer, numbered as in the MIBs.
const (
	absent      = 0
	idle        = 1
	active      = 3
	established = 6
)

// A simPeer is a peer of a simulated router, with the record of all that it ever did.
type simPeer struct {
	vrf, address string
	truth        []simFact

	// What the router knows of it. It loses this when it reboots or the peer is deleted.
	ups           uint64
	moved, zeroed time.Time
}

type simFact struct {
	since time.Time
	state int
}

func (p *simPeer) state() int { return p.truth[len(p.truth)-1].state }

// simTraits are the ways in which routers differ.
type simTraits struct {
	streamsChanges, counts, leafByLeaf bool
	// deletesSamples sends a delete on the sampled stream too. deletesLeaves deletes the state
	// leaf on the stream of changes, and not the peer.
	deletesSamples, deletesLeaves bool
	// resetsOnFlap starts a peer's message counts over at each change of state.
	resetsOnFlap bool
	// hasStubs gives each session the same few updates, so that their count shows nothing.
	hasStubs bool
}

// The kinds of stream.
const (
	sampledPeers = iota
	changedPeers
	otherPaths
)

// A simRouter is a gNMI server whose streams each have a delay of their own.
type simRouter struct {
	gnmi.UnimplementedGNMIServer
	simTraits
	name     string
	peers    []*simPeer
	listener *bufconn.Listener
	server   *grpc.Server

	mu    sync.Mutex
	boots []time.Time
	clock time.Duration
	// stepped is true once the clock has been set, after which timestamps prove less.
	stepped bool
	offline bool
	conns   []net.Conn
	streams []*simStream
	// lag and stalledUntil hold for each kind of stream.
	lag          [3]time.Duration
	stalledUntil [3]time.Time
	// cutAfter, if positive, is the number of messages after which the next sync is cut off.
	cutAfter int
}

type simStream struct {
	kind  int
	queue chan simMessage
}

type simMessage struct {
	due      time.Time
	response *gnmi.SubscribeResponse
}

func (r *simRouter) serve() {
	r.listener, r.server = bufconn.Listen(1<<13), grpc.NewServer(grpc.ReadBufferSize(0), grpc.WriteBufferSize(0))
	gnmi.RegisterGNMIServer(r.server, r)
	go r.server.Serve(r.listener) //nolint:errcheck // It ends when the server is stopped.
}

func (r *simRouter) do(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *simRouter) dial(ctx context.Context) (conn net.Conn, err error) {
	var offline bool
	if r.do(func() { offline = r.offline }); offline {
		return nil, errors.New("connection refused")
	}
	if conn, err = r.listener.DialContext(ctx); err == nil {
		r.do(func() { r.conns = append(r.conns, conn) })
	}
	return conn, err
}

// The methods below need the mutex, but for Subscribe.

// cut breaks all connections, with what was still on its way.
func (r *simRouter) cut() {
	for _, conn := range r.conns {
		conn.Close()
	}
	r.conns, r.streams = nil, nil
}

func (r *simRouter) reboot() {
	r.cut()
	r.boots = append(r.boots, time.Now())
	for _, p := range r.peers {
		if p.state() != absent {
			r.setState(p, idle)
		}
		p.ups, p.moved, p.zeroed = 0, time.Time{}, time.Now()
	}
}

func (r *simRouter) setState(p *simPeer, state int) {
	now, old := time.Now(), p.state()
	if state == old {
		return
	}
	p.truth = append(p.truth, simFact{now, state})
	if old == absent {
		p.ups, p.moved, p.zeroed = 0, time.Time{}, now
	}
	if state == established || old == established {
		if p.moved = now; state == established {
			p.ups++
		}
		if r.resetsOnFlap {
			p.zeroed = now
		}
	}
	for _, s := range r.streams {
		switch {
		case s.kind == changedPeers && state != absent:
			r.sendPeer(s, p)
		case s.kind == changedPeers && r.deletesLeaves:
			r.send(s, &gnmi.Notification{Prefix: p.path(), Delete: []*gnmi.Path{simPath("state", "session-state")}})
		case state == absent && (s.kind == changedPeers || s.kind == sampledPeers && r.deletesSamples):
			r.send(s, &gnmi.Notification{Delete: []*gnmi.Path{p.path()}})
		}
	}
}

func simPath(names ...string) *gnmi.Path {
	path := &gnmi.Path{}
	for _, name := range names {
		path.Elem = append(path.Elem, &gnmi.PathElem{Name: name})
	}
	return path
}

func simBGP(vrf string, more ...string) *gnmi.Path {
	path := simPath(append([]string{"network-instances", "network-instance", "protocols", "protocol", "bgp"}, more...)...)
	path.Elem[1].Key, path.Elem[3].Key = map[string]string{"name": vrf}, map[string]string{"identifier": "BGP", "name": "BGP"}
	return path
}

func (p *simPeer) path() *gnmi.Path {
	path := simBGP(p.vrf, "neighbors", "neighbor")
	path.Elem[6].Key = map[string]string{"neighbor-address": p.address}
	return path
}

func simLeaf(value any, names ...string) *gnmi.Update {
	return &gnmi.Update{Path: simPath(names...), Val: target.Value(value)}
}

func (r *simRouter) send(s *simStream, n *gnmi.Notification) {
	n.Timestamp = time.Now().Add(r.clock).UnixNano()
	s.queue <- simMessage{time.Now().Add(r.lag[s.kind]), &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}}
}

func (r *simRouter) sendPeer(s *simStream, p *simPeer) {
	leaves := []*gnmi.Update{simLeaf(map[int]string{idle: "IDLE", active: "ACTIVE", established: "ESTABLISHED"}[p.state()], "state", "session-state")}
	if s.kind == sampledPeers {
		updates := uint64(time.Since(p.zeroed) / time.Second)
		if r.hasStubs {
			updates = 2
		}
		leaves = append(leaves, simLeaf(updates, "state", "messages", "received", "UPDATE"))
		if r.counts {
			// The counter comes before the state, which is the harder order.
			leaves = slices.Insert(leaves, 0, simLeaf(p.ups, "state", "established-transitions"))
		}
		if !p.moved.IsZero() {
			leaves = append(leaves, simLeaf(p.moved.Add(r.clock).UnixNano(), "state", "last-established"))
		}
	}
	size := len(leaves)
	if r.leafByLeaf {
		size = 1
	}
	for chunk := range slices.Chunk(leaves, size) {
		r.send(s, &gnmi.Notification{Prefix: p.path(), Update: chunk})
	}
}

func (r *simRouter) sendAll(s *simStream) {
	if s.kind == otherPaths {
		boot := r.boots[len(r.boots)-1].Add(r.clock)
		r.send(s, &gnmi.Notification{Update: []*gnmi.Update{simLeaf(boot.UnixNano(), "system", "state", "boot-time")}})
	}
	for _, p := range r.peers {
		if p.state() != absent && s.kind != otherPaths {
			r.sendPeer(s, p)
		}
	}
	if s.kind != changedPeers {
		r.send(s, &gnmi.Notification{Prefix: simBGP("default"), Update: []*gnmi.Update{simLeaf(64500, "global", "state", "as")}})
	}
}

func (r *simRouter) Subscribe(rpc gnmi.GNMI_SubscribeServer) error {
	request, err := rpc.Recv()
	if err != nil {
		return err
	}
	first := request.GetSubscribe().GetSubscription()[0]
	last := first.GetPath().GetElem()[len(first.GetPath().GetElem())-1].GetName()
	s := &simStream{kind: otherPaths, queue: make(chan simMessage, 512)}
	switch {
	case !slices.Contains([]string{"network-instances", "system"}, first.GetPath().GetElem()[0].GetName()):
		return status.Error(codes.NotFound, "no such path")
	case first.GetMode() == gnmi.SubscriptionMode_ON_CHANGE && !r.streamsChanges:
		return status.Error(codes.Unimplemented, "ON_CHANGE is not supported")
	case first.GetMode() == gnmi.SubscriptionMode_ON_CHANGE:
		s.kind = changedPeers
	case last == "neighbors":
		s.kind = sampledPeers
	}
	cutAfter, once := 0, request.GetSubscribe().GetMode() == gnmi.SubscriptionList_ONCE
	r.do(func() {
		r.sendAll(s)
		s.queue <- simMessage{response: &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}}}
		if !once {
			r.streams = append(r.streams, s)
		}
		if s.kind == sampledPeers {
			cutAfter, r.cutAfter = r.cutAfter, 0
		}
	})
	var sampler sync.WaitGroup
	ctx, cancel := context.WithCancel(rpc.Context())
	defer sampler.Wait()
	defer cancel()
	defer r.do(func() { r.streams = slices.DeleteFunc(r.streams, func(other *simStream) bool { return other == s }) })
	if s.kind != changedPeers && !once {
		sampler.Go(func() {
			for simSleep(ctx, time.Duration(first.GetSampleInterval())) {
				r.do(func() { r.sendAll(s) })
			}
		})
	}
	for sent := 1; !once || len(s.queue) > 0; sent++ {
		if err := r.deliver(ctx, rpc, s); err != nil {
			return err
		}
		if sent == cutAfter {
			simSleep(ctx, time.Millisecond)
			r.do(r.cut)
		}
	}
	return nil
}

func (r *simRouter) deliver(ctx context.Context, rpc gnmi.GNMI_SubscribeServer, s *simStream) error {
	var m simMessage
	select {
	case m = <-s.queue:
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		var wait time.Duration
		r.do(func() { wait = max(time.Until(m.due), time.Until(r.stalledUntil[s.kind])) })
		if wait <= 0 {
			return rpc.Send(m.response)
		}
		if !simSleep(ctx, wait) {
			return ctx.Err()
		}
	}
}

func simSleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
