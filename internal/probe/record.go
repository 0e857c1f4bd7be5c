package probe

import (
	"context"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

// Record writes a capture of what the gateway would receive from a target, with
// secrets removed: the initial data, a sync, and what follows for a duration.
// Ending ctx after the sync only makes the capture shorter. It returns the number
// of notifications that were left out because they are not valid protobuf.
func Record(ctx context.Context, w io.Writer, target config.Target, duration time.Duration) (skipped int, _ error) {
	out := capture.NewWriter(w)
	// Several streams write at once.
	var mu sync.Mutex
	write := func(n *gnmiwire.Notification) error {
		mu.Lock()
		defer mu.Unlock()
		notification := &gnmi.Notification{}
		if proto.Unmarshal(n.Bytes(), notification) != nil {
			// The rest of the capture is still of use.
			skipped++
			return nil
		}
		return out.Write(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: notification}})
	}
	r := router.New(target, router.Options{Log: slog.New(slog.DiscardHandler), OnNotification: write})
	err := r.Once(ctx, func(ctx context.Context) error {
		mu.Lock()
		err := out.Write(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}})
		mu.Unlock()
		if err == nil {
			select {
			case <-ctx.Done():
			case <-time.After(duration):
			}
		}
		return err
	})
	return skipped, explain(err, target)
}
