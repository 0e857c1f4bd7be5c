package telemetry

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
)

// Set sends updates as one gNMI Set, which the router applies whole or not at all
// (gNMI §3.4.3). The origin of each path is its module, as in a PathGroup, and each
// value is JSON_IETF. Until a Set has worked on the link, one that is refused is sent
// again in the other encodings.
func (l *Link) Set(ctx context.Context, updates []*gnmi.Update) (firstErr error) {
	for _, update := range updates {
		l.variant.rewrite(update.Path)
	}
	for _, encoding := range l.setEncodings() {
		err := l.set(ctx, updates, encoding)
		if err == nil {
			l.setEncoding.Store(&encoding)
		}
		if !mayBeAboutEncoding(err) {
			return err
		}
		if firstErr == nil || isAboutEncoding(firstErr) && !isAboutEncoding(err) {
			firstErr = err
		}
	}
	return firstErr
}

// setEncodings returns the encodings to try for a Set. Many routers that stream typed
// values do not take them in a Set, so those come last.
func (l *Link) setEncodings() []string {
	switch known := l.setEncoding.Load(); {
	case known != nil:
		return []string{*known}
	case l.variant.encoding == "json":
		return []string{"json", "json_ietf", "proto"}
	default:
		return []string{"json_ietf", "json", "proto"}
	}
}

func isAboutEncoding(err error) bool { return mentions(err, "encoding", "json", "type") }

func mayBeAboutEncoding(err error) bool {
	return hasCode(err, codes.Unimplemented, codes.InvalidArgument) || isRefusal(err) && isAboutEncoding(err)
}

func (l *Link) set(ctx context.Context, updates []*gnmi.Update, encoding string) error {
	request := &gnmi.SetRequest{Prefix: l.prefix(), Update: slices.Clone(updates)}
	for i, update := range updates {
		request.Update[i] = &gnmi.Update{Path: update.Path, Val: inEncoding(update.Val, encoding)}
	}
	options := &l.session.options
	l.session.rpcs.add(time.Now())
	// gRPC names the peer only if the RPC got as far as a connection.
	var sentTo peer.Peer
	_, err := gnmi.NewGNMIClient(l.conn).Set(options.authorize(ctx), request, grpc.Peer(&sentTo))
	if err == nil {
		return nil
	}
	switch err := options.rpcErrorOf(err); {
	case sentTo.Addr == nil:
		return fmt.Errorf("gNMI Set: %w: %w", ErrNotConnected, err)
	case hasCode(err, codes.DeadlineExceeded, codes.Canceled, codes.Unavailable):
		return fmt.Errorf("gNMI Set: %w: %w", ErrOutcomeUnknown, err)
	default:
		return fmt.Errorf("gNMI Set: %w", err)
	}
}

// inEncoding converts a JSON_IETF value, or returns it as it is if it cannot.
func inEncoding(value *gnmi.TypedValue, encoding string) *gnmi.TypedValue {
	text := string(value.GetJsonIetfVal())
	if text == "" || encoding == "json_ietf" {
		return value
	}
	if encoding == "json" {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(text)}}
	}
	if text == "true" || text == "false" {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_BoolVal{BoolVal: text == "true"}}
	}
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_UintVal{UintVal: n}}
	}
	if s, err := strconv.Unquote(text); err == nil {
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_StringVal{StringVal: s}}
	}
	return value
}
