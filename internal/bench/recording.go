//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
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
	client, stop, err := dialOwnRouter(routes)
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
func dialOwnRouter(routes int) (client gnmi.GNMIClient, stop func(), err error) {
	_, server, err := serveRouter(0, routes, nil)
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
	list := &gnmi.SubscriptionList{Encoding: gnmi.Encoding_PROTO}
	routes := openconfig.Models(model.Env{Options: model.Options{Routes: true}})[0].Feeds[1]
	for _, group := range routes.Plan().Bulk {
		for _, path := range group.Paths() {
			list.Subscription = append(list.Subscription, &gnmi.Subscription{Path: &gnmi.Path{Elem: path.Elem}, Mode: gnmi.SubscriptionMode_ON_CHANGE})
		}
	}
	return subscribe(ctx, client, &gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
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

// stockClient receives a RIB through the generated gNMI client, with the defaults
// of gRPC and Go, and keeps nothing. It prints how many messages came.
func stockClient(ctx context.Context, dir, address string) error {
	secure, err := credentials.NewClientTLSFromFile(filepath.Join(dir, caFile), "")
	if err != nil {
		return fmt.Errorf("CA: %w", err)
	}
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(secure))
	if err != nil {
		return fmt.Errorf("gRPC client: %w", err)
	}
	defer conn.Close()
	stream, err := subscribeToRIB(ctx, gnmi.NewGNMIClient(conn))
	if err != nil {
		return err
	}
	fmt.Println("subscribed")
	messages := 0
	if err := untilSync(stream, func(*gnmi.SubscribeResponse) error { messages++; return nil }); err != nil {
		return err
	}
	fmt.Println(messages)
	<-ctx.Done() // Its CPU clock has yet to be read.
	return nil
}
