package probe

import (
	"context"
	"io"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// Record writes a capture of what the gateway would receive from a target, with
// secrets removed: the initial data, a sync, and what follows for a duration.
// Ending ctx after the sync only makes the capture shorter. It returns the number
// of notifications that were left out because they are not valid protobuf.
func Record(ctx context.Context, w io.Writer, target config.Target, duration time.Duration) (skipped int, err error) {
	out := capture.NewWriter(w)
	v := &visit{target: target}
	v.tap = func(n *gnmiwire.Notification) error {
		notification := &gnmi.Notification{}
		if proto.Unmarshal(n.Bytes(), notification) != nil {
			skipped++
			return nil //nolint:nilerr // The rest of the capture is still of use.
		}
		return out.Write(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: notification}})
	}
	synced := false
	v.whole = func(ctx context.Context) {
		if err := out.Write(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}}); err != nil {
			v.end(err)
			return
		}
		synced = true
		select {
		case <-ctx.Done():
		case <-time.After(duration):
		}
	}
	if err := v.run(ctx); err != nil && (!synced || ctx.Err() == nil) {
		return skipped, explain(err, target)
	}
	return skipped, nil
}
