//go:build linux

package main

// The stock clients receive through the generated gNMI client, with the defaults of gRPC
// and Go, and keep nothing.

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// countSignal makes the stock client of counters print how many leaves it has had.
const countSignal = syscall.SIGUSR2

// dialStock returns a client whose connection lasts as long as the process.
func dialStock(dir, address string) (gnmi.GNMIClient, error) {
	secure, err := credentials.NewClientTLSFromFile(filepath.Join(dir, caFile), "")
	if err != nil {
		return nil, fmt.Errorf("CA: %w", err)
	}
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(secure))
	if err != nil {
		return nil, fmt.Errorf("gRPC client: %w", err)
	}
	return gnmi.NewGNMIClient(conn), nil
}

// stockRoutes receives a RIB, and prints how many messages came.
func stockRoutes(ctx context.Context, dir, address string) error {
	client, err := dialStock(dir, address)
	if err != nil {
		return err
	}
	stream, err := subscribeToRIB(ctx, client)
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

// stockCounters receives the interfaces of some routers. Its first line follows their sync.
func stockCounters(ctx context.Context, dir, sampleInterval string, addresses []string) error {
	sample, err := time.ParseDuration(sampleInterval)
	if err != nil {
		return err
	}
	var leaves atomic.Int64
	countUntilSync := func(stream gnmi.GNMI_SubscribeClient) error {
		return untilSync(stream, func(response *gnmi.SubscribeResponse) error {
			leaves.Add(int64(len(response.GetUpdate().GetUpdate())))
			return nil
		})
	}
	receivers, ctx := errgroup.WithContext(ctx)
	for _, address := range addresses {
		client, err := dialStock(dir, address)
		if err != nil {
			return err
		}
		for _, request := range interfaceRequests(sample) {
			stream, err := subscribe(ctx, client, request)
			if err == nil {
				err = countUntilSync(stream)
			}
			if err != nil {
				return err
			}
			// There is no second sync, so this goes on until the stream fails.
			receivers.Go(func() error { return countUntilSync(stream) })
		}
	}
	asked := make(chan os.Signal, 1)
	signal.Notify(asked, countSignal)
	for {
		fmt.Println(leaves.Load())
		select {
		case <-asked:
		case <-ctx.Done():
			return receivers.Wait()
		}
	}
}

// interfaceRequests returns the subscriptions that the gateway makes for a router's interfaces.
func interfaceRequests(sample time.Duration) []*gnmi.SubscribeRequest {
	counters := counterInterval(sample)
	plan := openconfig.Models(model.Env{
		Options: model.Options{Interfaces: true, CounterInterval: counters},
		Device:  device.NewStore(bgp.Options{}, nil, func() {}, slog.Default()),
	})[0].Feeds[1].Plan()
	optional := map[time.Duration][]telemetry.PathGroup{}
	for _, group := range plan.Sampled {
		optional[group.Interval] = append(optional[group.Interval], group)
	}
	return []*gnmi.SubscribeRequest{
		requestFor([]telemetry.PathGroup{plan.Required}, counters), requestFor(optional[counters], counters),
		requestFor(optional[0], sample), requestFor(plan.OnChange, 0),
	}
}
