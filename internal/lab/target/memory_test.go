package target_test

import (
	"context"
	"errors"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
)

func TestInMemoryServerHangsStopsAndStarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := targettest.InMemory(t, target.NewTree(), target.Config{})
		expect := func(when string, want codes.Code) {
			t.Helper()
			conn, err := grpc.NewClient("passthrough:///router", grpc.WithContextDialer(server.Dial), grpc.WithTransportCredentials(insecure.NewCredentials()))
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			if _, err := gnmi.NewGNMIClient(conn).Capabilities(ctx, &gnmi.CapabilityRequest{}); status.Code(err) != want {
				t.Errorf("%s: got %v, want %v", when, err, want)
			}
		}
		expect("running", codes.OK)
		server.Hang()
		expect("hanging", codes.DeadlineExceeded)
		server.Stop()
		if _, err := server.Dial(t.Context(), ""); !errors.Is(err, syscall.ECONNREFUSED) {
			t.Errorf("stopped: Dial gave %v", err)
		}
		if err := server.Start(); err != nil {
			t.Fatal(err)
		}
		expect("started again", codes.OK)
	})
}
