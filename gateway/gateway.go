// Package gateway is the whole of gnmi2snmp as a library: it builds the parts
// from a config file, routes each SNMP request to a router, and reloads.
package gateway

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/admin"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// Options are what a gateway needs besides its config file.
type Options struct {
	// Log takes the log, in the level and format of the config. Nil discards it.
	Log io.Writer
	// Version is shown in sysDescr and on the status page.
	Version string
	// TuneHost lets the gateway act as if the process were its own: it keeps a thread
	// for SNMP requests, yields the CPU to that thread while routes load, and returns
	// freed memory to the system at once. docs/performance.md has the details.
	TuneHost bool
}

// A Gateway is a running gnmi2snmp. Its methods are safe for concurrent use.
type Gateway struct {
	configFile, version, hostname string
	started                       time.Time
	tuneHost                      bool
	log                           *slog.Logger
	logLevel                      slog.LevelVar

	catalog  *translate.Catalog
	agent    *snmpserver.Server
	admin    *admin.Server
	notifier *notifier
	saver    *stateSaver
	engine   state.Engine
	// inventories makes every change of the fleet, by calling applyTargets.
	inventories *inventory.Set

	// current is the fleet that requests are answered from. It is nil until Start has made one.
	current atomic.Pointer[fleet]
	ready   atomic.Bool
	// reloadErr is the outcome of the last reload, and nil before the first.
	reloadErr atomic.Pointer[error]

	mu     sync.Mutex // guards closed, and orders Reload and Close; requests never take it
	closed bool
}

// Check reports what is wrong with a config file and the targets file that it
// names, and returns the number of targets in them. It contacts nothing.
func Check(configFile string) (targets int, err error) {
	cfg, err := config.Load(configFile)
	if err != nil {
		return 0, err
	}
	all, err := inventory.Targets(cfg)
	return len(all), err
}

// Start runs a gateway until it is closed. When it returns, the SNMP addresses
// are bound; each router begins to answer once it is synced.
func Start(configFile string, options Options) (*Gateway, error) {
	cfg, err := config.Load(configFile)
	if err != nil {
		return nil, err
	}
	g := &Gateway{configFile: configFile, version: options.Version, tuneHost: options.TuneHost, started: time.Now()}
	g.hostname, _ = os.Hostname() // Without one, the gateway's own sysName is empty.
	g.log = newLogger(cmp.Or(options.Log, io.Discard), cfg.Log.Format, &g.logLevel)
	g.setLogLevel(cfg)
	if g.saver, g.engine, err = openStateSaver(cfg, g.log); err != nil {
		return nil, err
	}
	g.agent = snmpserver.New(snmpserver.Options{Logger: g.log, DedicatedThread: g.tuneHost})
	g.catalog = translate.NewCatalog(g.agent.Stats)
	g.admin = admin.NewServer(adminSource{g}, g.log)
	g.notifier = newNotifier(g.agent.EngineTime, g.log)
	g.inventories = inventory.NewSet(g.applyTargets, g.saver.retained.Inventories, g.log)
	if err := g.inventories.Configure(cfg); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	g.saver.start(g.current.Load)
	f := g.current.Load()
	g.notifier.coldStart(f)
	g.log.Info("gateway started", "version", g.version, "targets", len(f.names), "snmp", g.SNMPAddrs())
	return g, nil
}

func newLogger(w io.Writer, format string, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

func (g *Gateway) setLogLevel(cfg *config.Config) {
	// The level was checked when the file was read.
	_ = g.logLevel.UnmarshalText([]byte(cfg.Log.Level))
}

// Reload reads the config file and the inventories again. After an error, which
// is also logged, the gateway goes on as it was.
func (g *Gateway) Reload() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		return net.ErrClosed
	}
	old := g.current.Load().config
	cfg, err := config.Load(g.configFile)
	if err == nil {
		err = g.inventories.Configure(cfg)
	}
	g.reloadErr.Store(&err)
	if err != nil {
		g.log.Error("reload refused; the last good config stays in force", "error", err)
		return err
	}
	if cfg.StateDir != old.StateDir || cfg.Log.Format != old.Log.Format {
		g.log.Warn("state-dir and log.format take effect at the next start")
	}
	g.setLogLevel(cfg)
	g.log.Info("config reloaded", "targets", len(g.current.Load().names))
	return nil
}

// SNMPAddrs returns the shared SNMP addresses, with the port chosen for a port 0.
func (g *Gateway) SNMPAddrs() []netip.AddrPort { return g.agent.Addr(sharedEndpoint) }

// HTTPAddr returns the address of the status page, or nil if it is off.
func (g *Gateway) HTTPAddr() net.Addr { return g.admin.Addr() }

// Close stops the gateway. It gives queued notifications a short while to leave, saves
// the state, and waits for all its goroutines.
func (g *Gateway) Close() error {
	g.mu.Lock()
	already := g.closed
	g.closed = true
	g.mu.Unlock()
	if already {
		return nil
	}
	g.inventories.Close()
	err := errors.Join(g.agent.Close(), g.admin.Close())
	if f := g.current.Load(); f != nil {
		stopRemoved(f, nil)
	}
	g.notifier.close()
	return errors.Join(err, g.saver.close())
}
