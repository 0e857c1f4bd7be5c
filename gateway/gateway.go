// Package gateway is the whole of gnmi2snmp as a library: it builds the parts
// from a config file, routes each SNMP request to a router, and reloads.
package gateway

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/gnmi2snmp/gnmi2snmp/internal/admin"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/notify"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/passthrough"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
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

// An environment is what a gateway takes from its host, unless a test gives it another.
type environment struct {
	// dial connects to routers, and network to the receivers of notifications.
	dial    func(ctx context.Context, address string) (net.Conn, error)
	network notify.Network
	// store takes the place of the state-dir.
	store state.Store
	// offline opens no SNMP or HTTP socket, and reads the inventories only at a reload.
	offline bool
}

// A Gateway is a running gnmi2snmp. Its methods are safe for concurrent use.
type Gateway struct {
	configFile, version, hostname string
	started                       time.Time
	tuneHost                      bool
	gate                          telemetry.Gate
	env                           environment
	log                           *slog.Logger
	logLevel                      slog.LevelVar

	catalog    *translate.Catalog
	agent      *snmpserver.Server
	admin      *admin.Server
	saved      *savedState
	outbox     *outbox.Outbox
	localAddrs localAddrs
	pauses     *pauseDetector
	engine     state.Engine
	// passThrough runs the routers' own agents.
	passThrough *passthrough.Pool
	// cluster is nil for a gateway on its own.
	cluster *clusterHost
	// inventories makes every change of the fleet, by calling applyTargets.
	inventories *inventory.Set

	// current is the fleet that requests are answered from. It is nil until Start has made one.
	current      atomic.Pointer[fleet]
	destinations atomic.Pointer[[]destination]
	ready        atomic.Bool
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
	return start(configFile, options, environment{network: &notify.HostNetwork{}})
}

func start(configFile string, options Options, env environment) (*Gateway, error) {
	cfg, err := config.Load(configFile)
	if err != nil {
		return nil, err
	}
	g := &Gateway{configFile: configFile, version: options.Version, tuneHost: options.TuneHost, env: env, started: time.Now()}
	g.gate = telemetry.NewGate(syncsPerProcessor * runtime.GOMAXPROCS(0))
	g.hostname, _ = os.Hostname() // Without one, the gateway's own sysName is empty.
	g.log = newLogger(cmp.Or(options.Log, io.Discard), cfg.Log.Format, &g.logLevel)
	g.setLogLevel(cfg)
	if g.saved, err = openSavedState(cfg, env.store, g.log); err != nil {
		return nil, err
	}
	writer := g.saved.Writer
	if cfg.Cluster != nil {
		if g.cluster, err = g.newClusterHost(*cfg.Cluster); err != nil {
			return nil, errors.Join(err, g.saved.close())
		}
		writer = g.cluster.member.Writer()
	}
	var engineTime func() int32
	g.engine, engineTime = g.bootEngine(cfg)
	g.agent = snmpserver.New(snmpserver.Options{EngineTime: engineTime, Logger: g.log, DedicatedThread: g.tuneHost})
	g.passThrough = passthrough.NewPool(g.log, g.agent.Serves)
	g.catalog = translate.NewCatalog(g.agent.Stats)
	g.admin = admin.NewServer(adminSource{g}, g.log)
	g.localAddrs = localAddrs{log: g.log, standby: rate.Sometimes{Interval: standbyLogInterval}}
	g.pauses = startPauseDetector(g.resumed)
	g.destinations.Store(&[]destination{})
	g.outbox = outbox.New(outbox.Options{Writer: writer, Network: env.network, EngineTime: g.agent.EngineTime, Envelope: g.envelope, Log: g.log})
	g.inventories = inventory.NewSet(g.applyTargets, g.saved.inventories, g.log)
	g.inventories.Unwatched = env.offline
	if err := g.inventories.Configure(cfg); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	g.log.Info("gateway started", "version", g.version, "targets", len(g.current.Load().names), "snmp", g.SNMPAddrs())
	return g, nil
}

func newLogger(w io.Writer, format string, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if format == "json" {
		return slog.New(slog.NewJSONHandler(printable.JSONWriter{Writer: w}, options))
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
	if cfg.StateDir != old.StateDir || cfg.Log.Format != old.Log.Format ||
		!bytes.Equal(cfg.SNMP.EngineID, old.SNMP.EngineID) || !reflect.DeepEqual(cfg.Cluster, old.Cluster) {
		g.log.Warn("state-dir, log.format, snmp.engine-id and cluster take effect at the next start")
	}
	g.setLogLevel(cfg)
	g.log.Info("config reloaded", "targets", len(g.current.Load().names))
	return nil
}

// SNMPAddrs returns the shared SNMP addresses, with the port chosen for a port 0.
func (g *Gateway) SNMPAddrs() []netip.AddrPort { return g.agent.Addr(sharedEndpoint) }

// HTTPAddr returns the address of the status page, or nil if it is off.
func (g *Gateway) HTTPAddr() net.Addr { return g.admin.Addr() }

// Close stops the gateway, after handing its routers over if it is in a cluster. It gives
// queued notifications a short while to leave, saves the state with those that have not,
// and waits for all its goroutines.
func (g *Gateway) Close() error {
	g.mu.Lock()
	already := g.closed
	g.closed = true
	g.mu.Unlock()
	if already {
		return nil
	}
	g.inventories.Close()
	if g.cluster != nil {
		g.cluster.member.Leave()
	}
	g.pauses.stop()
	err := errors.Join(g.agent.Close(), g.admin.Close())
	g.passThrough.Run()
	if f := g.current.Load(); f != nil && g.cluster == nil {
		stopRemoved(f, nil)
	}
	left := g.outbox.Close()
	keptInEtcd := g.cluster != nil && g.cluster.member.Close()
	err = errors.Join(err, g.saved.close())
	switch {
	case left == 0:
	case keptInEtcd, g.cluster == nil && g.saved.durable && g.saved.Err() == nil:
		g.log.Info("notifications are kept for the next start", "notifications", left)
	default:
		g.log.Warn("notifications are lost, since the state is not saved", "notifications", left)
	}
	return err
}
