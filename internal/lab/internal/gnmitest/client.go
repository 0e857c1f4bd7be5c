// Package gnmitest is the plain gNMI client with which the lab tests itself.
package gnmitest

import (
	"context"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"github.com/openconfig/ygot/ytypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// A Client is one connection, which lasts as long as its test.
type Client struct {
	gnmi.GNMIClient
	// Context is that of the RPCs. Its deadline only ends a test that hangs.
	Context context.Context
	t       testing.TB
}

// Dial connects in plaintext, unless the options say otherwise.
func Dial(t testing.TB, addr string, options ...grpc.DialOption) *Client {
	t.Helper()
	options = append([]grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}, options...)
	conn, err := grpc.NewClient(addr, options...)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(func() { cancel(); conn.Close() })
	return &Client{gnmi.NewGNMIClient(conn), ctx, t}
}

// Serve starts a server for the length of a test, and connects to it.
func Serve(t testing.TB, source target.Source, config target.Config) (*target.Server, *Client) {
	t.Helper()
	server := targettest.Serve(t, source, config)
	return server, Dial(t, server.Addr())
}

// Once returns a request for the paths' present values.
func Once(paths ...string) *gnmi.SubscriptionList {
	list := request(gnmi.SubscriptionMode_TARGET_DEFINED, 0, paths)
	list.Mode = gnmi.SubscriptionList_ONCE
	return list
}

// OnChange returns a request for the paths' changes.
func OnChange(paths ...string) *gnmi.SubscriptionList {
	return request(gnmi.SubscriptionMode_ON_CHANGE, 0, paths)
}

// Sample returns a request for samples of the paths.
func Sample(interval time.Duration, paths ...string) *gnmi.SubscriptionList {
	return request(gnmi.SubscriptionMode_SAMPLE, interval, paths)
}

func request(mode gnmi.SubscriptionMode, interval time.Duration, paths []string) *gnmi.SubscriptionList {
	list := &gnmi.SubscriptionList{Encoding: gnmi.Encoding_JSON_IETF}
	for _, path := range paths {
		list.Subscription = append(list.Subscription, &gnmi.Subscription{
			Path: target.MustPath(path).Proto(), Mode: mode, SampleInterval: uint64(interval),
		})
	}
	return list
}

// A Stream is one Subscribe RPC.
type Stream struct {
	gnmi.GNMI_SubscribeClient
	t testing.TB
}

// Open starts a subscription.
func (c *Client) Open(list *gnmi.SubscriptionList) *Stream {
	c.t.Helper()
	rpc, err := c.Subscribe(c.Context)
	if err != nil {
		c.t.Fatal(err)
	}
	err = rpc.Send(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: list}})
	if err != nil && !errors.Is(err, io.EOF) {
		c.t.Fatal(err)
	}
	return &Stream{rpc, c.t}
}

// Next returns the next response.
func (s *Stream) Next() *gnmi.SubscribeResponse {
	s.t.Helper()
	response, err := s.Recv()
	if err != nil {
		s.t.Fatal(err)
	}
	return response
}

// UntilSync returns the notifications before the next sync.
func (s *Stream) UntilSync() []*gnmi.Notification {
	s.t.Helper()
	var notifications []*gnmi.Notification
	for response := s.Next(); !response.GetSyncResponse(); response = s.Next() {
		notifications = append(notifications, response.GetUpdate())
	}
	return notifications
}

// Unmarshal applies notifications to root with ygot, which refuses any leaf
// that is not in the model or has the wrong type.
func Unmarshal(t testing.TB, root *ygen.Root, notifications ...*gnmi.Notification) {
	t.Helper()
	schema := &ytypes.Schema{Root: root, SchemaTree: ygen.SchemaTree, Unmarshal: ygen.Unmarshal}
	if err := ytypes.UnmarshalNotifications(schema, notifications); err != nil {
		t.Fatal(err)
	}
}

// Read returns the present values of the paths, checked against the model.
func (c *Client) Read(paths ...string) *ygen.Root {
	c.t.Helper()
	root := &ygen.Root{}
	Unmarshal(c.t, root, c.Open(Once(paths...)).UntilSync()...)
	if err := ygot.ValidateGoStruct(root); err != nil {
		c.t.Fatal(err)
	}
	return root
}

// BGP returns an instance's BGP, or nil.
func BGP(root *ygen.Root, instance string) *ygen.NetworkInstance_Protocol_Bgp {
	return root.GetNetworkInstance(instance).GetProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, target.ProtocolName).GetBgp()
}
