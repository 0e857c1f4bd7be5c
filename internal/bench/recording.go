//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// recording returns a file with a synthetic router's stream of the given number of routes, as
// length-prefixed messages. Making them costs far more than receiving them, so it is done once,
// before anything is measured.
func (b *bench) recording(ctx context.Context, routes int) (string, error) {
	name := filepath.Join(b.dir, fmt.Sprint("recording", routes))
	if _, err := os.Stat(name); err == nil {
		return name, nil
	}
	file, err := os.CreateTemp(b.dir, "recording")
	if err != nil {
		return "", fmt.Errorf("recording: %w", err)
	}
	w := bufio.NewWriterSize(file, 1<<20)
	// Sync keeps the writing to disk out of the measurements.
	if err := errors.Join(record(ctx, routes, w), w.Flush(), file.Sync(), file.Close()); err != nil {
		return "", fmt.Errorf("recording: %w", err)
	}
	return name, os.Rename(file.Name(), name)
}

func record(ctx context.Context, routes int, w *bufio.Writer) error {
	client, stop, err := dialOwnRouter(synthetic.Config{Name: routerName(0), Peers: peers, Routes: routes}, target.Quirks{})
	if err != nil {
		return err
	}
	defer stop()
	stream, err := subscribeToRIB(ctx, client)
	if err != nil {
		return err
	}
	return untilSync(stream, func(response *gnmi.SubscribeResponse) error {
		_, err := protodelim.MarshalTo(w, response)
		return err
	})
}

// dialOwnRouter returns a client of a router in this process.
func dialOwnRouter(size synthetic.Config, quirks target.Quirks) (client gnmi.GNMIClient, stop func(), err error) {
	_, server, err := serveRouter(size, target.Config{Quirks: quirks})
	if err != nil {
		return nil, nil, err
	}
	conn, err := grpc.NewClient(server.Addr(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		server.Stop()
		return nil, nil, fmt.Errorf("gRPC client: %w", err)
	}
	return gnmi.NewGNMIClient(conn), func() { conn.Close(); server.Stop() }, nil
}

// subscribeToRIB asks for the paths that the gateway does.
func subscribeToRIB(ctx context.Context, client gnmi.GNMIClient) (gnmi.GNMI_SubscribeClient, error) {
	routes := openconfig.Models(model.Env{Options: model.Options{Routes: true}})[0].Feeds[1]
	return subscribe(ctx, client, requestFor(routes.Plan().Bulk, 0))
}

// requestFor asks for a sample of some paths at each interval, or for their changes if that is zero.
func requestFor(groups []telemetry.PathGroup, interval time.Duration) *gnmi.SubscribeRequest {
	list, mode := &gnmi.SubscriptionList{Encoding: gnmi.Encoding_PROTO}, gnmi.SubscriptionMode_SAMPLE
	if interval == 0 {
		mode = gnmi.SubscriptionMode_ON_CHANGE
	}
	for _, group := range groups {
		for _, path := range group.Paths() {
			list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: &gnmi.Path{Elem: path.Elem}, Mode: mode, SampleInterval: uint64(interval)})
		}
	}
	return &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}}
}

func subscribe(ctx context.Context, client gnmi.GNMIClient, request *gnmi.SubscribeRequest) (gnmi.GNMI_SubscribeClient, error) {
	stream, err := client.Subscribe(ctx)
	if err == nil {
		err = stream.Send(request)
	}
	if err != nil {
		return nil, fmt.Errorf("subscription: %w", err)
	}
	return stream, nil
}

// untilSync hands over each response, up to and including the sync.
func untilSync(stream gnmi.GNMI_SubscribeClient, handle func(*gnmi.SubscribeResponse) error) error {
	for {
		response, err := stream.Recv()
		if err != nil {
			return fmt.Errorf("gNMI stream: %w", err)
		}
		if err := handle(response); err != nil || response.GetSyncResponse() {
			return err
		}
	}
}
