package target

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
)

// maxRecords is how many of the latest subscriptions and Sets a server remembers.
const maxRecords = 1000

// Config describes a server. The zero value serves plaintext to anyone, on a
// free port of 127.0.0.1.
type Config struct {
	Listen string
	TLS    *tls.Config // see [CA.ServerTLS]
	Auth   Auth
	Quirks Quirks
	// Set applies a Set RPC. If it is nil, a [Tree] source stores the leaves
	// and any other source refuses them.
	Set SetFunc
}

// A Server is a gNMI router. Its methods are safe for concurrent use.
type Server struct {
	source Source
	config Config
	gate   gate

	power sync.Mutex // held while starting or stopping
	halt  func()     // nil while stopped

	mu            sync.Mutex
	addr          string
	quirks        Quirks
	streams       map[*stream]bool
	subscriptions []Subscription
	sets          []*gnmi.SetRequest
}

// A Subscription is the record of one Subscribe RPC.
type Subscription struct {
	Time     time.Time
	Request  *gnmi.SubscriptionList
	Metadata metadata.MD
	Refused  error // nil if it was accepted, or met with silence
}

// Serve starts a server. The caller must Stop it.
func Serve(source Source, config Config) (*Server, error) {
	if tree, ok := source.(*Tree); ok && config.Set == nil {
		config.Set = tree.Configure
	}
	s := &Server{
		source:  source,
		config:  config,
		addr:    cmp.Or(config.Listen, "127.0.0.1:0"),
		quirks:  config.Quirks,
		streams: map[*stream]bool{},
	}
	if err := s.Start(); err != nil {
		return nil, err
	}
	return s, nil
}

// Addr returns the server's host and port, which outlast a Stop.
func (s *Server) Addr() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addr
}

// Start brings a stopped server back, at the same address.
func (s *Server) Start() error {
	s.power.Lock()
	defer s.power.Unlock()
	if s.halt != nil {
		return errors.New("gNMI server is already running")
	}
	tcp, err := net.Listen("tcp", s.Addr())
	if err != nil {
		return fmt.Errorf("gNMI listener: %w", err)
	}
	s.mu.Lock()
	s.addr = tcp.Addr().String()
	s.mu.Unlock()

	options := []grpc.ServerOption{grpc.WaitForHandlers(true)}
	if s.config.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.config.TLS)))
	}
	server, listener := grpc.NewServer(options...), newListener(tcp, &s.gate)
	gnmi.RegisterGNMIServer(server, service{Server: s})
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // It ends when halt closes the listener.
	s.halt = func() {
		listener.Close()
		server.Stop()
		serving.Wait()
	}
	return nil
}

// Stop resets every connection, as a router that is killed would, and returns
// once all RPCs have ended. It also ends a Hang. A second Stop does nothing.
func (s *Server) Stop() {
	s.power.Lock()
	defer s.power.Unlock()
	if s.halt != nil {
		s.halt()
		s.halt = nil
	}
	s.Resume()
}

// Hang freezes the server. Connections stay open and new ones are accepted, but
// no byte is read or written, so that even HTTP/2 pings go unanswered.
func (s *Server) Hang() { s.gate.shut() }

// Resume ends a Hang. Whatever was held back is then delivered.
func (s *Server) Resume() { s.gate.open() }

// SetQuirks changes the behaviour of the RPCs that start from now on.
func (s *Server) SetQuirks(q Quirks) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.quirks = q
}

func (s *Server) currentQuirks() Quirks {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.quirks
}

// Subscriptions returns the latest 1,000 Subscribe requests, oldest first.
func (s *Server) Subscriptions() []Subscription {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.subscriptions)
}

// Sets returns the latest 1,000 Set requests, oldest first, refused ones included.
func (s *Server) Sets() []*gnmi.SetRequest {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sets)
}

// Streams returns the number of Subscribe RPCs that are open.
func (s *Server) Streams() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.streams)
}

// Inject sends a message, as it is, on every open STREAM subscription, after
// the initial data and in order with the source's changes. It returns how many
// there are.
func (s *Server) Inject(response *gnmi.SubscribeResponse) int {
	return s.InjectTo(func(*gnmi.SubscriptionList) bool { return true }, response)
}

// InjectTo is Inject for the subscriptions that match; see [Asks].
func (s *Server) InjectTo(match func(*gnmi.SubscriptionList) bool, response *gnmi.SubscribeResponse) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := 0
	for stream := range s.streams {
		if stream.list.GetMode() == gnmi.SubscriptionList_STREAM && match(stream.list) {
			stream.enqueue(event{raw: response})
			n++
		}
	}
	return n
}

// Asks matches a subscription that has a path in the given mode which contains
// a fragment, such as "bgp/neighbors".
func Asks(mode gnmi.SubscriptionMode, fragment string) func(*gnmi.SubscriptionList) bool {
	return func(list *gnmi.SubscriptionList) bool {
		return slices.ContainsFunc(list.GetSubscription(), func(sub *gnmi.Subscription) bool {
			return sub.GetMode() == mode && Join(list.GetPrefix(), sub.GetPath()).mentions(fragment)
		})
	}
}

func remember[T any](records []T, record T) []T {
	records = append(records, record)
	return records[max(0, len(records)-maxRecords):]
}
