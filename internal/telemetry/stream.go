package telemetry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// rawCodec hands over received messages undecoded, in pooled buffers.
type rawCodec struct{ encoding.CodecV2 }

func (rawCodec) Unmarshal(data mem.BufferSlice, into any) error {
	buffer, ok := into.(*mem.Buffer)
	if !ok {
		return fmt.Errorf("cannot receive into %T", into)
	}
	*buffer = data.MaterializeToBuffer(mem.DefaultBufferPool())
	return nil
}

// A signal is a channel that one goroutine closes, once.
type signal struct {
	c      chan struct{}
	raised bool
}

func (s *signal) raise() {
	if !s.raised {
		s.raised = true
		close(s.c)
	}
}

// A stream is one Subscribe RPC, with the goroutine that receives it.
type stream struct {
	cancel context.CancelFunc
	began  time.Time

	// answered is raised by the first notification or sync, useful when the
	// receiver says so, and done when the goroutine has ended and set err.
	answered, useful, synced, done signal
	err                            error
	// heard is the time of the last response, and fed that of the last that
	// was useful, both as durations since began.
	heard, fed atomic.Int64
}

// A loadError is the error of a Receiver or of Commit, and no fault of an RPC.
type loadError struct{ error }

func (e loadError) Unwrap() error { return e.error }

func (l *Link) open(ctx context.Context, request *gnmi.SubscriptionList, receive Receiver) *stream {
	ctx, cancel := context.WithCancel(ctx)
	st := &stream{cancel: cancel, began: time.Now()}
	for _, s := range []*signal{&st.answered, &st.useful, &st.synced, &st.done} {
		s.c = make(chan struct{})
	}
	l.session.rpcs.note(st.began)
	go func() {
		defer st.done.raise()
		defer cancel()
		st.err = st.run(ctx, l, request, receive)
	}()
	return st
}

// close ends the RPC. The receiver is not called after it returns.
func (st *stream) close() {
	st.cancel()
	<-st.done.c
}

func (st *stream) run(ctx context.Context, l *Link, request *gnmi.SubscriptionList, receive Receiver) error {
	options := &l.session.options
	rpc, err := l.conn.NewStream(options.authorize(ctx), &grpc.StreamDesc{ServerStreams: true, ClientStreams: true},
		gnmi.GNMI_Subscribe_FullMethodName, grpc.ForceCodecV2(rawCodec{encoding.GetCodecV2(protocodec.Name)}))
	if err != nil {
		return options.rpcErrorOf(err)
	}
	// The sending side stays open: some routers end the RPC when it is closed.
	// EOF means that the RPC has failed, and receiving tells why.
	err = rpc.SendMsg(&gnmi.SubscribeRequest{Request: &gnmi.SubscribeRequest_Subscribe{Subscribe: request}})
	if err != nil && !errors.Is(err, io.EOF) {
		return options.rpcErrorOf(err)
	}
	var buffer mem.Buffer
	// The receiver takes a pointer, so one of these for each message would be allocated.
	var response gnmiwire.Response
	for courtesy := (yielder{enabled: options.Yield}); ; courtesy.afterMessage() {
		if err := rpc.RecvMsg(&buffer); errors.Is(err, io.EOF) {
			return errEnded
		} else if err != nil {
			return options.rpcErrorOf(err)
		}
		if response, err = gnmiwire.ParseResponse(buffer.ReadOnlyData()); err == nil {
			err = st.handle(options, &response, receive)
		}
		response = gnmiwire.Response{}
		buffer.Free()
		if err != nil {
			return err
		}
	}
}

func (st *stream) handle(options *Options, response *gnmiwire.Response, receive Receiver) error {
	now := int64(time.Since(st.began))
	st.heard.Store(now)
	switch response.Kind {
	case gnmiwire.Empty:
		return nil
	case gnmiwire.Failure:
		return options.rpcErrorOf(status.Error(codes.Code(max(response.Code, uint32(codes.Unknown))), string(response.Message)))
	case gnmiwire.Sync:
		st.synced.raise()
	case gnmiwire.Data:
		useful, err := receive(&response.Notification)
		if err != nil {
			return loadError{err}
		}
		if useful {
			st.fed.Store(now)
			st.useful.raise()
		}
	}
	st.answered.raise()
	return nil
}

// await waits for one of the stream's signals. It fails if the stream ends first,
// or brings no data for as long as patience.
func (st *stream) await(event *signal, patience time.Duration) error {
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for {
		select {
		case <-event.c:
			return nil
		case <-st.done.c:
			if st.has(event) {
				return nil
			}
			return st.err
		case <-timer.C:
			left := patience - st.since(&st.fed)
			if left <= 0 {
				return fmt.Errorf("%w in %v", errSilent, patience.Round(time.Millisecond))
			}
			timer.Reset(left)
		}
	}
}

func (st *stream) has(event *signal) bool {
	select {
	case <-event.c:
		return true
	default:
		return false
	}
}

func (st *stream) since(mark *atomic.Int64) time.Duration {
	return time.Since(st.began) - time.Duration(mark.Load())
}

// awaitEnd reads a ONCE subscription to its end, since some routers send the sync
// too early. Others never end the RPC, so quiet after the sync will do.
func (st *stream) awaitEnd(patience, quiet time.Duration) error {
	if err := st.await(&st.synced, patience); err != nil && (!errors.Is(err, errEnded) || !st.has(&st.answered)) {
		return err
	}
	if st.await(&st.done, quiet) == nil && !errors.Is(st.err, errEnded) {
		return st.err
	}
	return nil
}

// watch waits until the stream fails or falls silent. Empty responses count as
// signs of life, but not for ever.
func (st *stream) watch(silence time.Duration) error {
	const keepaliveOnlyFactor = 10
	for {
		left := min(silence-st.since(&st.heard), keepaliveOnlyFactor*silence-st.since(&st.fed))
		if left <= 0 {
			return fmt.Errorf("no data for %v", st.since(&st.fed).Round(100*time.Millisecond))
		}
		select {
		case <-st.done.c:
			return st.err
		case <-time.After(left):
		}
	}
}
