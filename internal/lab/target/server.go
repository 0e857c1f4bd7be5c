package target

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/test/bufconn"
)

// maxRecords is how many of the latest subscriptions and Sets a server remembers.
const maxRecords = 1000

// pipeSize is how many bytes an in-memory connection buffers in each direction.
const pipeSize = 256 << 10

// Config describes a server. The zero value serves plaintext to anyone, on a
// free port of 127.0.0.1.
type Config struct {
	Listen string
	// InMemory serves only the clients of [Server.Dial], and opens no socket, so
	// the server can run in a testing/synctest bubble. Listen is then only a name.
	InMemory bool
	TLS      *tls.Config // see [CA.ServerTLS]
	Auth     Auth
	// GoAwayAfter is the age at which a connection gets a graceful GOAWAY. Its open
	// RPCs go on. Zero is never.
	GoAwayAfter time.Duration
	Quirks      Quirks
	// Set applies a Set RPC. If it is nil, a [Tree] source stores the leaves
	// and any other source refuses them.
	Set SetFunc
}

// A Server is a gNMI router. Its methods are safe for concurrent use.
type Server struct {
	source Source
	config Config
	gate   gate

	// lifecycle is a lock that is held while starting or stopping. It is a channel
	// because the time of a synctest bubble stands still while one waits for a mutex.
	lifecycle chan struct{}
	stop      func() // nil while stopped

	mu            sync.Mutex
	addr          string
	pipes         *bufconn.Listener // nil unless the server is in memory
	quirks        Quirks
	streams       map[*stream]bool
	subscriptions []Subscription
	capabilities  []time.Time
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
	defaultAddr := "127.0.0.1:0"
	if config.InMemory {
		defaultAddr = "127.0.0.1:57400"
	}
	s := &Server{
		source:    source,
		config:    config,
		lifecycle: make(chan struct{}, 1),
		addr:      cmp.Or(config.Listen, defaultAddr),
		quirks:    config.Quirks,
		streams:   map[*stream]bool{},
	}
	if err := s.Start(); err != nil {
		return nil, err
	}
	return s, nil
}

// Addr returns the server's host and port, which stay the same after Stop and Start.
func (s *Server) Addr() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addr
}

// Start brings a stopped server back, at the same address.
func (s *Server) Start() error {
	s.lifecycle <- struct{}{}
	defer func() { <-s.lifecycle }()
	if s.stop != nil {
		return errors.New("gNMI server is already running")
	}
	raw, err := s.listen()
	if err != nil {
		return fmt.Errorf("gNMI listener: %w", err)
	}
	options := []grpc.ServerOption{grpc.WaitForHandlers(true), grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionAge: s.config.GoAwayAfter})}
	if s.config.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.config.TLS)))
	}
	server, listener := grpc.NewServer(options...), newListener(raw, &s.gate)
	gnmi.RegisterGNMIServer(server, service{Server: s})
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // It ends when Stop closes the listener.
	s.stop = func() {
		listener.Close()
		server.Stop()
		serving.Wait()
	}
	return nil
}

func (s *Server) listen() (net.Listener, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.config.InMemory {
		s.pipes = bufconn.Listen(pipeSize)
		return s.pipes, nil
	}
	tcp, err := net.Listen("tcp", s.addr)
	if err == nil {
		s.addr = tcp.Addr().String()
	}
	return tcp, err
}

// Dial connects to the server, in memory or over TCP, whatever address it is
// given. It fails while the server is stopped.
func (s *Server) Dial(ctx context.Context, _ string) (net.Conn, error) {
	s.mu.Lock()
	addr, pipes := s.addr, s.pipes
	s.mu.Unlock()
	if pipes == nil {
		return (&net.Dialer{}).DialContext(ctx, "tcp", addr)
	}
	conn, err := pipes.DialContext(ctx)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: "memory", Err: cmp.Or(ctx.Err(), error(syscall.ECONNREFUSED))}
	}
	return conn, nil
}

// Stop resets every connection, as a router that is killed would, and returns
// once all RPCs have ended. It also ends a Hang. A second Stop does nothing.
func (s *Server) Stop() {
	s.lifecycle <- struct{}{}
	defer func() { <-s.lifecycle }()
	if s.stop != nil {
		s.stop()
		s.stop = nil
	}
	s.Resume()
}

// Hang freezes the server. Connections stay open and new ones are accepted, but
// no byte is read or written, so that even HTTP/2 pings go unanswered.
func (s *Server) Hang() { s.gate.close() }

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

// Capabilities returns the times of the latest 1,000 Capabilities RPCs, oldest first.
func (s *Server) Capabilities() []time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.capabilities)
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
			return sub.GetMode() == mode && Join(list.GetPrefix(), sub.GetPath()).contains(fragment)
		})
	}
}

// appendRecord appends to a list that holds the latest maxRecords entries.
func appendRecord[T any](records []T, record T) []T {
	records = append(records, record)
	return records[max(0, len(records)-maxRecords):]
}
