//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// playSignal lets one subscriber have the tape. Until then it has its peers but
// no routes, which is the idle state that a load is compared with.
const playSignal = syscall.SIGUSR1

// A replay is a router that sends its RIB from a tape, with no encoding, so that
// it takes little of the cores that it shares with the gateway. It passes all
// other RPCs on to a made-up router.
type replay struct {
	gnmi.UnimplementedGNMIServer
	tape   []byte
	play   <-chan os.Signal
	router gnmi.GNMIClient
}

func (b *bench) startReplay(ctx context.Context, routes, niceness int) (*role, error) {
	tape, err := b.tape(ctx, routes)
	if err != nil {
		return nil, err
	}
	return b.startRole(ctx, niceness, "replay", tape)
}

func serveReplay(ctx context.Context, dir, tapeFile string) error {
	tape, tapeErr := os.ReadFile(tapeFile)
	secure, tlsErr := routerTLS(dir)
	if err := errors.Join(tapeErr, tlsErr); err != nil {
		return err
	}
	router, stop, err := dialOwnRouter(0)
	if err != nil {
		return err
	}
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return fmt.Errorf("gNMI listener: %w", err)
	}
	play := make(chan os.Signal, 1)
	signal.Notify(play, playSignal)
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(secure)), grpc.ForceServerCodecV2(tapeCodec{encoding.GetCodecV2(protocodec.Name)}))
	gnmi.RegisterGNMIServer(server, replay{tape: tape, play: play, router: router})
	context.AfterFunc(ctx, server.Stop)
	fmt.Println(listener.Addr())
	return server.Serve(listener)
}

func (r replay) Capabilities(ctx context.Context, request *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	return r.router.Capabilities(ctx, request)
}

func (r replay) Subscribe(rpc gnmi.GNMI_SubscribeServer) error {
	request, err := rpc.Recv()
	if err != nil {
		return err
	}
	if target.Asks(gnmi.SubscriptionMode_ON_CHANGE, "bgp/rib")(request.GetSubscribe()) {
		return r.sendTape(rpc)
	}
	stream, err := subscribe(rpc.Context(), r.router, request)
	for err == nil {
		var response *gnmi.SubscribeResponse
		if response, err = stream.Recv(); err == nil {
			err = rpc.Send(response)
		}
	}
	return err
}

func (r replay) sendTape(rpc gnmi.GNMI_SubscribeServer) error {
	select {
	case <-r.play:
	case <-rpc.Context().Done():
		return rpc.Context().Err()
	}
	for rest := r.tape; len(rest) > 0; {
		message, n := protowire.ConsumeBytes(rest)
		if n < 0 {
			return fmt.Errorf("tape: %w", protowire.ParseError(n))
		}
		if err := rpc.SendMsg(mem.SliceBuffer(message)); err != nil {
			return err
		}
		rest = rest[n:]
	}
	<-rpc.Context().Done()
	return nil
}

// tapeCodec sends bytes as they are.
type tapeCodec struct{ encoding.CodecV2 }

func (c tapeCodec) Marshal(v any) (mem.BufferSlice, error) {
	if encoded, ok := v.(mem.SliceBuffer); ok {
		return mem.BufferSlice{encoded}, nil
	}
	return c.CodecV2.Marshal(v)
}
