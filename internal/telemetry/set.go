package telemetry

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
)

// ErrOutcomeUnknown is wrapped by the error of a Set that the router may have applied.
var ErrOutcomeUnknown = errors.New("outcome unknown")

// Set sends updates as one gNMI Set, which the router applies whole or not at all
// (gNMI §3.4.3). The origin of each path is its module, as in a PathGroup.
func (l *Link) Set(ctx context.Context, updates []*gnmi.Update) error {
	options := &l.session.options
	for _, update := range updates {
		l.dialect.place(update.Path)
	}
	l.session.rpcs.note(time.Now())
	_, err := gnmi.NewGNMIClient(l.conn).Set(options.authorize(ctx), &gnmi.SetRequest{Prefix: l.prefix(), Update: updates})
	if err == nil {
		return nil
	}
	switch rpc := options.rpcErrorOf(err); rpc.code {
	case codes.DeadlineExceeded, codes.Canceled, codes.Unavailable:
		return fmt.Errorf("gNMI Set: %w: %w", ErrOutcomeUnknown, rpc)
	default:
		return fmt.Errorf("gNMI Set: %w", rpc)
	}
}
