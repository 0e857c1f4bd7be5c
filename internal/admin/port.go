package admin

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"
)

const (
	maxConnections = 256
	// maxStreams bounds the requests on one HTTP/2 connection.
	maxStreams = 16
	// maxRequestSize bounds a request's header, and its body. It fits the longest token.
	maxRequestSize = 32 << 10

	readTimeout  = 10 * time.Second
	writeTimeout = time.Minute
	idleTimeout  = 2 * time.Minute
)

// A port is an HTTP server on one listener, whose TLS and handler can change
// while it runs.
type port struct {
	net.Listener
	server  http.Server
	serving sync.WaitGroup

	mu      sync.Mutex
	tls     *tls.Config
	handler http.Handler
	// conns maps each open connection to the socket under its TLS.
	conns map[net.Conn]net.Conn
}

func openPort(listener net.Listener, tlsConfig *tls.Config, handler http.Handler, log *slog.Logger) *port {
	p := &port{
		Listener: netutil.LimitListener(listener, maxConnections),
		tls:      tlsConfig,
		handler:  handler,
		conns:    map[net.Conn]net.Conn{},
	}
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	p.server = http.Server{
		Handler:        http.MaxBytesHandler(p, maxRequestSize),
		Protocols:      &protocols,
		HTTP2:          &http.HTTP2Config{MaxConcurrentStreams: maxStreams},
		MaxHeaderBytes: maxRequestSize,
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		ConnState:      p.track,
		// Anyone who can connect can fail a handshake, and would flood the log.
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	p.serving.Go(func() {
		if err := p.server.Serve(p); !errors.Is(err, http.ErrServerClosed) {
			log.Error("HTTP has stopped", "error", err)
		}
	})
	return p
}

// Accept returns the next connection, with the current TLS settings.
func (p *port) Accept() (net.Conn, error) {
	socket, err := p.Listener.Accept()
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	conn := socket
	if p.tls != nil {
		conn = tls.Server(socket, p.tls)
	}
	p.conns[conn] = socket
	return conn, nil
}

func (p *port) track(conn net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.conns, conn)
	}
}

func (p *port) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	handler := p.handler
	p.mu.Unlock()
	handler.ServeHTTP(w, r)
}

// change ends the open connections if the TLS settings differ, since they were admitted under
// the old ones.
func (p *port) change(tlsConfig *tls.Config, handler http.Handler) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if tlsConfig != p.tls {
		for _, socket := range p.conns {
			socket.Close()
		}
	}
	p.tls, p.handler = tlsConfig, handler
}

func (p *port) shut() {
	p.server.Close()
	p.serving.Wait()
}
