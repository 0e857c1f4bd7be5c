package telemetry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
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

// An event happens at most once. Its channel is closed when it does.
type event struct {
	c    chan struct{}
	once sync.Once
}

func newEvent() *event { return &event{c: make(chan struct{})} }

func (e *event) fire() { e.once.Do(func() { close(e.c) }) }

func (e *event) fired() bool {
	select {
	case <-e.c:
		return true
	default:
		return false
	}
}

// A stream is one Subscribe RPC, with the goroutine that receives it.
type stream struct {
	// ctx ends with the RPC.
	ctx    context.Context
	cancel context.CancelFunc
	began  time.Time

	answered *event // the first notification or sync response
	useful   *event // the first notification that the receiver calls useful
	synced   *event // the sync response
	done     *event // the goroutine has set err and ended
	err      error
	// The times of the last response and of the last useful one, counted from began.
	lastResponse, lastUseful atomic.Int64
}

// open starts an RPC. The caller must close it.
func (c client) open(ctx context.Context, request *gnmi.SubscriptionList, receive Receiver) *stream {
	ctx, cancel := context.WithCancel(ctx)
	st := &stream{ctx: ctx, cancel: cancel, began: time.Now(), answered: newEvent(), useful: newEvent(), synced: newEvent(), done: newEvent()}
	c.session.rpcs.add(st.began)
	go func() {
		defer st.done.fire()
		defer cancel()
		st.err = st.run(ctx, c, request, receive)
		if isRPCLimit(st.err) && !st.answered.fired() {
			st.err = fmt.Errorf("%w: %w", errRPCLimit, st.err)
		}
	}()
	return st
}

func pathsOf(request *gnmi.SubscriptionList) (paths []*gnmi.Path) {
	for _, sub := range request.Subscription {
		paths = append(paths, sub.Path)
	}
	return paths
}

// close ends the RPC. The receiver is not called after it returns.
func (st *stream) close() {
	st.cancel()
	<-st.done.c
}

func (st *stream) run(ctx context.Context, c client, request *gnmi.SubscriptionList, receive Receiver) error {
	options := &c.session.options
	rpc, err := c.conn.NewStream(options.authorize(ctx), &grpc.StreamDesc{ServerStreams: true, ClientStreams: true},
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
	// This escapes to the heap, so it is declared once and not for each message.
	var response gnmiwire.Response
	var yielder yielder
	for {
		if err := rpc.RecvMsg(&buffer); errors.Is(err, io.EOF) {
			return errEnded
		} else if err != nil {
			return options.rpcErrorOf(err)
		}
		response, err = gnmiwire.ParseResponse(buffer.ReadOnlyData())
		if err == nil {
			err = st.handle(options, &response, receive)
		}
		response = gnmiwire.Response{}
		buffer.Free()
		if err != nil {
			return err
		}
		if options.Yield {
			yielder.afterMessage()
		}
	}
}

func (st *stream) handle(options *Options, response *gnmiwire.Response, receive Receiver) error {
	now := int64(time.Since(st.began))
	st.lastResponse.Store(now)
	switch response.Kind {
	case gnmiwire.Empty:
		return nil
	case gnmiwire.Failure:
		return options.rpcErrorOf(status.Error(codes.Code(max(response.Code, uint32(codes.Unknown))), string(response.Message)))
	case gnmiwire.Sync:
		st.synced.fire()
	case gnmiwire.Data:
		useful, err := receive(&response.Notification)
		if err != nil {
			return receiverError{err}
		}
		if useful {
			st.lastUseful.Store(now)
			st.useful.fire()
		}
	}
	st.answered.fire()
	return nil
}

// await waits for one of the stream's events. It fails if the stream ends first,
// or brings no useful data for as long as timeout.
func (st *stream) await(e *event, timeout time.Duration) error {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	for {
		select {
		case <-e.c:
			return nil
		case <-st.done.c:
			if e.fired() {
				return nil
			}
			return st.err
		case <-timer.C:
			left := timeout - st.since(&st.lastUseful)
			if left <= 0 {
				return silentFor(timeout)
			}
			timer.Reset(left)
		}
	}
}

func (st *stream) since(moment *atomic.Int64) time.Duration {
	return time.Since(st.began) - time.Duration(moment.Load())
}
