package snmpserver

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Options are what a server keeps for its whole life.
type Options struct {
	// Logger takes warnings and the audit lines of SET. Nil discards them.
	Logger *slog.Logger
	// Now is the clock of engine time and rate limits. Nil means time.Now.
	Now func() time.Time
	// EngineTime gives snmpEngineTime, for an engine that outlives its servers or is
	// shared by several. Nil means the seconds since New.
	EngineTime func() int32
	// DedicatedThread keeps an OS thread for answering requests, so that they do not
	// wait while the rest of the program is busy. It has an effect only on Linux; the
	// package documentation says what it costs.
	DedicatedThread bool
}

// A Server is an SNMP agent. Its methods are safe for concurrent use.
type Server struct {
	log             *slog.Logger
	now             func() time.Time
	started         time.Time
	engineTime      func() int32
	dedicatedThread bool

	settings atomic.Pointer[settings]
	counters counters
	// salt numbers encrypted messages, so that no IV is used twice.
	salt     atomic.Uint64
	reports  *reportLimiter
	panicLog *logLimiter
	sets     *setTable
	audit    *auditLog
	reads    *readTable
	// readers has the buffers of Answer.
	readers sync.Pool

	mu sync.Mutex // guards what follows, and orders Configure and Close
	// dispatcher is nil until the first Configure.
	dispatcher *dispatcher
	listeners  map[socketKey]*listener
	keys       keyring
	closed     bool
}

// New returns a server that listens nowhere until it is configured.
func New(opts Options) *Server {
	s := &Server{
		log:             cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)),
		now:             opts.Now,
		engineTime:      opts.EngineTime,
		dedicatedThread: opts.DedicatedThread,
		reports:         newReportLimiter(),
		panicLog:        newLogLimiter(panicLogRate, panicLogBurst),
		sets:            newSetTable(),
		reads:           newReadTable(),
		readers:         sync.Pool{New: func() any { return new(reader) }},
	}
	if s.now == nil {
		s.now = time.Now
	}
	s.started = s.now()
	s.audit = newAuditLog(s.log, s.now)
	s.salt.Store(rand.Uint64())
	s.settings.Store(newSettings(Config{}))
	return s
}

// Configure puts a configuration in force, in place of any before it. After an
// error nothing has changed. An endpoint that stays loses no request.
func (s *Server) Configure(c Config) error {
	if err := c.validate(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fmt.Errorf("SNMP server: %w", net.ErrClosed)
	}
	engines, keys, err := newEngines(c, s.keys)
	if err != nil {
		return err
	}
	if s.dispatcher == nil {
		if s.dispatcher, err = startDispatcher(s); err != nil {
			return err
		}
	}
	listeners, err := s.bind(c.Endpoints)
	if err != nil {
		return err
	}
	next := newSettings(c)
	for i, e := range c.Endpoints {
		bound := e.socketKey().addr
		if l := listeners[e.socketKey()]; l != nil {
			bound = l.conn.Addr()
		}
		next.addEngine(engines[i], bound)
	}
	s.warnOfAbsent(next)
	s.keys = keys
	s.settings.Store(next)
	if err := s.replaceListeners(listeners); err != nil {
		s.log.Warn("SNMP socket failed", "error", err)
	}
	return nil
}

// Close closes the sockets, cancels the requests in progress and waits for every
// goroutine of the server.
func (s *Server) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	// The requests go first, so that their answers find the sockets open.
	s.reads.close()
	s.sets.close()
	err := s.replaceListeners(nil)
	if s.dispatcher != nil {
		err, s.dispatcher = errors.Join(err, s.dispatcher.close()), nil
	}
	s.settings.Store(newSettings(Config{}))
	s.audit.flush()
	return err
}

// replaceListeners starts those that are new and stops those that are gone.
func (s *Server) replaceListeners(next map[socketKey]*listener) error {
	var errs []error
	for key, l := range next {
		if s.listeners[key] != l {
			errs = append(errs, s.dispatcher.poller.Add(l.conn, l))
		}
	}
	for key, l := range s.listeners {
		if next[key] != l {
			errs = append(errs, s.dispatcher.remove(l))
		}
	}
	s.listeners = next
	return errors.Join(errs...)
}

// Addr returns the addresses of the endpoints with that name, in the order of
// the configuration. A port 0 is replaced by the port that was chosen.
func (s *Server) Addr(endpointName string) []netip.AddrPort {
	return slices.Clone(s.settings.Load().addrs[endpointName])
}

// Serves reports whether a request that came to this host for addr would be answered.
func (s *Server) Serves(addr netip.AddrPort) bool { return s.settings.Load().engineAt(addr) != nil }

// EngineTime returns snmpEngineTime: the seconds since New, unless the options say otherwise.
func (s *Server) EngineTime() int32 {
	if s.engineTime != nil {
		return s.engineTime()
	}
	return int32(s.now().Sub(s.started) / time.Second)
}
