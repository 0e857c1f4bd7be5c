package target

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// Auth is the credentials that a server demands. The zero value demands none.
type Auth struct {
	Username, Password string
	// Basic wants them in an HTTP Basic authorization header, instead of
	// gNMI's username and password metadata.
	Basic bool
	// Token is a bearer token to demand instead.
	Token string
}

func (a Auth) check(ctx context.Context) error {
	has := func(key, value string) bool {
		return slices.Contains(metadata.ValueFromIncomingContext(ctx, key), value)
	}
	var ok bool
	switch {
	case a.Token != "":
		ok = has("authorization", "Bearer "+a.Token)
	case a.Basic:
		ok = has("authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(a.Username+":"+a.Password)))
	default:
		ok = a.Username == "" || has("username", a.Username) && has("password", a.Password)
	}
	if !ok {
		return status.Error(codes.Unauthenticated, "authentication failed")
	}
	return nil
}

// service keeps the RPC methods out of the API of Server.
type service struct {
	gnmi.UnimplementedGNMIServer
	*Server
}

func (s service) Capabilities(ctx context.Context, _ *gnmi.CapabilityRequest) (*gnmi.CapabilityResponse, error) {
	s.mu.Lock()
	s.capabilities = appendRecord(s.capabilities, time.Now())
	s.mu.Unlock()
	if err := s.config.Auth.check(ctx); err != nil {
		return nil, err
	}
	q := s.currentQuirks()
	encodings := []gnmi.Encoding{gnmi.Encoding_JSON, gnmi.Encoding_PROTO, gnmi.Encoding_JSON_IETF}
	switch {
	case q.RefuseCapabilities:
		return nil, status.Error(codes.Unimplemented, "Capabilities is not supported")
	case q.Advertised != nil:
		encodings = q.Advertised
	case q.Encodings != nil:
		encodings = q.Encodings
	}
	response := &gnmi.CapabilityResponse{GNMIVersion: "0.10.0", SupportedEncodings: encodings}
	modules := q.Modules
	if modules == nil {
		modules = []string{"openconfig-network-instance", "openconfig-bgp", "openconfig-rib-bgp", "openconfig-system"}
	}
	for _, model := range modules {
		response.SupportedModels = append(response.SupportedModels, &gnmi.ModelData{Name: model, Organization: "OpenConfig working group"})
	}
	return response, nil
}

func (s service) Subscribe(rpc gnmi.GNMI_SubscribeServer) error {
	request, err := rpc.Recv()
	if err != nil {
		return err
	}
	stream := newStream(rpc, request.GetSubscribe(), s.currentQuirks())
	defer stream.cancel(nil)
	defer s.unregister(stream)

	switch err := s.register(stream); {
	case errors.Is(err, errSilence):
		<-stream.ctx.Done()
		return context.Cause(stream.ctx)
	case err != nil:
		return err
	case stream.isSyncOnly():
		return cmp.Or(stream.sendSync(), stream.sleep(math.MaxInt64/2))
	}
	return s.source.serve(stream)
}

// register records a subscription, and counts it as open unless it is refused.
func (s *Server) register(stream *stream) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := s.check(stream)
	record := Subscription{Time: time.Now(), Request: stream.list}
	record.Metadata, _ = metadata.FromIncomingContext(stream.ctx)
	if err == nil || errors.Is(err, errSilence) {
		s.streams[stream] = true
	} else {
		record.Refused = err
	}
	s.subscriptions = appendRecord(s.subscriptions, record)
	return err
}

func (s *Server) check(stream *stream) error {
	if err := s.config.Auth.check(stream.ctx); err != nil {
		return err
	}
	q := &stream.quirks
	if q.MaxRPCs > 0 && len(s.streams) >= q.MaxRPCs {
		return status.Errorf(codes.OutOfRange, "more than %d subscriptions", q.MaxRPCs)
	}
	if i := len(s.subscriptions) - q.RPCsPerMinute; q.RPCsPerMinute > 0 && i >= 0 && time.Since(s.subscriptions[i].Time) < time.Minute {
		return status.Errorf(codes.ResourceExhausted, "more than %d RPCs a minute", q.RPCsPerMinute)
	}
	return q.check(stream.list)
}

func (s *Server) unregister(stream *stream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.streams, stream)
}
