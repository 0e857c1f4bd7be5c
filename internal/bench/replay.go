//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// playSignal starts sending the recording to one subscriber. Until then the subscriber has peers
// but no routes, which is the idle state that a load is compared with.
const playSignal = syscall.SIGUSR1

// sampleLifetime is how long a sample that was encoded for one router is reused for the others.
// It is below any sample interval, so each router's counters advance every round.
const sampleLifetime = time.Second

// A replay is any number of identical routers. They send bytes that were encoded beforehand, so
// that they take little CPU from the gateway. The RIB comes from a recording, and all else from one
// synthetic router.
type replay struct {
	gnmi.UnimplementedGNMIServer
	recording []byte
	play      <-chan os.Signal
	router    gnmi.GNMIClient

	mu      sync.Mutex
	samples map[string]sample // by request, of which the gateway has a few kinds
}

// A sample is the encoded responses to a subscription. The last is the sync.
type sample struct {
	taken    time.Time
	messages []mem.SliceBuffer
}

// maxListeners is how many addresses the routers share, so that they need no second file
// descriptor each. There are enough for all connections to fit the listeners' backlogs.
const maxListeners = 100

// A routerSet says how many routers a process serves, and what each has.
type routerSet struct {
	Count, Peers, Interfaces int
	// Routes is the size of the recording that a single router sends.
	Routes int
	// SingleLeaves sends each leaf in a message of its own, and NoTimers leaves out the peers' timers.
	SingleLeaves, NoTimers bool
	Niceness               int
}

// ordinary returns a number of routers with the usual number of peers.
func ordinary(count int) routerSet { return routerSet{Count: count, Peers: peers} }

// startRouters returns a process whose first line has the routers' addresses.
func (b *bench) startRouters(ctx context.Context, set routerSet) (_ *role, err error) {
	recording := os.DevNull
	if set.Routes > 0 {
		if recording, err = b.recording(ctx, set.Routes); err != nil {
			return nil, err
		}
	}
	encoded, _ := json.Marshal(set) // It cannot fail for numbers.
	return b.startRole(ctx, set.Niceness, "replay", string(encoded), recording)
}

func serveReplay(ctx context.Context, dir, encodedSet, recordingFile string) error {
	var set routerSet
	recording, recordingErr := os.ReadFile(recordingFile)
	secure, tlsErr := routerTLS(dir)
	if err := errors.Join(json.Unmarshal([]byte(encodedSet), &set), recordingErr, tlsErr); err != nil {
		return err
	}
	quirks := target.Quirks{SingleLeaves: set.SingleLeaves}
	if set.NoTimers {
		quirks.Missing = []string{"timers"}
	}
	router, stop, err := dialOwnRouter(synthetic.Config{Name: routerName(0), Peers: set.Peers, Interfaces: set.Interfaces}, quirks)
	if err != nil {
		return err
	}
	defer stop()
	play := make(chan os.Signal, 1)
	signal.Notify(play, playSignal)
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(secure)), grpc.ForceServerCodecV2(recordingCodec{encoding.GetCodecV2(protocodec.Name)}))
	defer server.Stop()
	gnmi.RegisterGNMIServer(server, &replay{recording: recording, play: play, router: router, samples: map[string]sample{}})
	context.AfterFunc(ctx, server.Stop)

	var serving errgroup.Group
	var addresses []string
	for range min(set.Count, maxListeners) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return fmt.Errorf("gNMI listener: %w", err)
		}
		serving.Go(func() error { return server.Serve(listener) })
		addresses = append(addresses, listener.Addr().String())
	}
	fmt.Println(strings.Join(slices.Repeat(addresses, set.Count)[:set.Count], " "))
	return serving.Wait()
}

func (r *replay) Capabilities(ctx context.Context, request *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	return r.router.Capabilities(ctx, request)
}

func (r *replay) Subscribe(rpc gnmi.GNMI_SubscribeServer) error {
	request, err := rpc.Recv()
	if err != nil {
		return err
	}
	list := request.GetSubscribe()
	if target.Asks(gnmi.SubscriptionMode_ON_CHANGE, "bgp/rib")(list) {
		return r.sendRecording(rpc)
	}
	if err := r.sendSample(rpc, request, true); err != nil {
		return err
	}
	// Nothing happens to the sessions, so only sampled paths have more to send.
	list.Subscription = slices.DeleteFunc(list.Subscription, func(s *gnmi.Subscription) bool { return s.Mode != gnmi.SubscriptionMode_SAMPLE })
	var due <-chan time.Time
	if len(list.Subscription) > 0 {
		due = time.Tick(time.Duration(list.Subscription[0].SampleInterval))
	}
	for err == nil {
		select {
		case <-due:
			err = r.sendSample(rpc, request, false)
		case <-rpc.Context().Done():
			err = rpc.Context().Err()
		}
	}
	return err
}

func (r *replay) sendSample(rpc gnmi.GNMI_SubscribeServer, request *gnmi.SubscribeRequest, withSync bool) error {
	messages, err := r.sample(rpc.Context(), request)
	if err != nil {
		return err
	}
	if !withSync {
		messages = messages[:len(messages)-1]
	}
	for _, message := range messages {
		if err := rpc.SendMsg(message); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) sample(ctx context.Context, request *gnmi.SubscribeRequest) ([]mem.SliceBuffer, error) {
	key, err := proto.MarshalOptions{Deterministic: true}.Marshal(request)
	if err != nil {
		return nil, fmt.Errorf("request: %w", err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.samples[string(key)]; time.Since(s.taken) < sampleLifetime {
		return s.messages, nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := subscribe(ctx, r.router, request)
	if err != nil {
		return nil, err
	}
	var messages []mem.SliceBuffer
	if err := untilSync(stream, func(response *gnmi.SubscribeResponse) error {
		message, err := proto.Marshal(response)
		messages = append(messages, message)
		return err
	}); err != nil {
		return nil, err
	}
	r.samples[string(key)] = sample{time.Now(), messages}
	return messages, nil
}

func (r *replay) sendRecording(rpc gnmi.GNMI_SubscribeServer) error {
	select {
	case <-r.play:
	case <-rpc.Context().Done():
		return rpc.Context().Err()
	}
	for rest := r.recording; len(rest) > 0; {
		message, n := protowire.ConsumeBytes(rest)
		if n < 0 {
			return fmt.Errorf("recording: %w", protowire.ParseError(n))
		}
		if err := rpc.SendMsg(mem.SliceBuffer(message)); err != nil {
			return err
		}
		rest = rest[n:]
	}
	<-rpc.Context().Done()
	return nil
}

// recordingCodec sends bytes as they are.
type recordingCodec struct{ encoding.CodecV2 }

func (c recordingCodec) Marshal(v any) (mem.BufferSlice, error) {
	if encoded, ok := v.(mem.SliceBuffer); ok {
		return mem.BufferSlice{encoded}, nil
	}
	return c.CodecV2.Marshal(v)
}
