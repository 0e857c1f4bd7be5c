package admin

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"reflect"
	"strconv"
	"sync"
	"syscall"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

// A Server serves a Source over HTTP, once it is configured to.
type Server struct {
	routes http.Handler
	log    *slog.Logger

	mu sync.Mutex
	// port is nil while the server is off; settings are those that it runs with.
	port     *port
	settings config.HTTP
	tls      *tls.Config
}

// NewServer returns a server that does not listen yet.
func NewServer(source Source, log *slog.Logger) *Server {
	return &Server{routes: newRoutes(withValidText(source)), log: log}
}

// Configure starts the server, changes it, or with nil stops it. The listener
// is kept unless its address changes. After an error, the old settings hold.
func (s *Server) Configure(settings *config.HTTP) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if settings == nil {
		s.stop()
		return nil
	}
	if err := s.apply(*settings); err != nil {
		return fmt.Errorf("http: %w", err)
	}
	return nil
}

func (s *Server) apply(settings config.HTTP) error {
	tlsConfig := s.tls
	if !reflect.DeepEqual(settings.TLS, s.settings.TLS) {
		var err error
		if tlsConfig, err = serverTLS(settings.TLS); err != nil {
			return err
		}
	}
	if s.port != nil && settings.Listen == s.settings.Listen {
		s.port.change(tlsConfig, s.handler(settings))
	} else {
		listener, err := s.move(settings.Listen)
		if err != nil {
			return err
		}
		s.port = openPort(listener, tlsConfig, s.handler(settings), s.log)
	}
	s.settings, s.tls = settings, tlsConfig
	return nil
}

func serverTLS(settings config.TLS) (*tls.Config, error) {
	c, err := settings.Server()
	if c == nil {
		return nil, err
	}
	c.NextProtos = []string{"h2", "http/1.1"}
	if c.ClientCAs != nil {
		// The guard demands the certificate, so that health checks need none.
		c.ClientAuth = tls.VerifyClientCertIfGiven
	}
	return c, nil
}

func (s *Server) handler(settings config.HTTP) http.Handler {
	return &guard{settings: settings, next: s.routes}
}

// move listens on a new address and closes the old one.
func (s *Server) move(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		s.stop()
		return listener, nil
	}
	if !errors.Is(err, syscall.EADDRINUSE) || !s.holdsPortOf(address) {
		return nil, err
	}
	// In a move such as from 127.0.0.1:9161 to :9161, our own listener has the port.
	old := s.port.Addr().String()
	s.stop()
	if listener, err = net.Listen("tcp", address); err == nil {
		return listener, nil
	}
	listener, backErr := net.Listen("tcp", old)
	if backErr == nil {
		s.port = openPort(listener, s.tls, s.handler(s.settings), s.log)
	}
	return nil, errors.Join(err, backErr)
}

func (s *Server) holdsPortOf(address string) bool {
	_, number, _ := net.SplitHostPort(address)
	return s.port != nil && number == strconv.Itoa(s.port.Addr().(*net.TCPAddr).Port)
}

func (s *Server) stop() {
	if s.port != nil {
		s.port.shut()
		s.port = nil
	}
}

// Addr returns the address that the server listens on, or nil if it is off.
func (s *Server) Addr() net.Addr {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.port == nil {
		return nil
	}
	return s.port.Addr()
}

// Close stops listening and ends every connection. It does not wait for a
// request that is inside the Source, so the Source's owner may hold its lock.
func (s *Server) Close() error { return s.Configure(nil) }
