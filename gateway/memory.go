package gateway

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	// saveInterval is the longest between two saves. A change is saved at once,
	// but each save is followed by a rest of savePause, or of saveShare times as
	// long as it took.
	saveInterval = time.Minute
	savePause    = 200 * time.Millisecond
	saveShare    = 20
	// orphanLifetime is how long a router is remembered that is no target, since an
	// inventory may leave it out by mistake.
	orphanLifetime = 24 * time.Hour
)

// memory keeps the state file up to date.
type memory struct {
	log *slog.Logger
	// dir is nil if nothing is kept.
	dir   *state.Dir
	dirty chan struct{}
	stop  context.CancelFunc
	saver sync.WaitGroup

	mu sync.Mutex
	// before is the state of the last run, with the routers that no target has.
	before state.State
}

// openMemory fails only if another gateway has the directory. Any other trouble
// with the disk is logged and does not stop polling.
func openMemory(cfg *config.Config, log *slog.Logger) (*memory, state.Engine, error) {
	m := &memory{log: log, dirty: make(chan struct{}, 1), stop: func() {}}
	m.before.Routers = map[string]device.SavedState{}
	if cfg.StateDir == "" {
		log.Info("there is no state-dir, so each start takes a new SNMP engine ID and forgets what it saw")
		return m, state.NewEngine(cfg.Enterprise), nil
	}
	var err error
	if m.dir, err = state.Open(cfg.StateDir); errors.Is(err, state.ErrInUse) {
		return nil, state.Engine{}, err
	} else if err != nil {
		log.Error("nothing will be kept for the next start", "error", err)
		return m, state.NewEngine(cfg.Enterprise), nil
	}
	engine, err := m.dir.BootEngine(cfg.Enterprise)
	if err != nil {
		log.Warn("taking a new SNMP engine ID", "error", err)
	}
	if m.before, err = m.dir.Load(); err != nil {
		log.Warn("starting without the state file", "error", err)
	}
	return m, engine, nil
}

func (m *memory) recall(name string) device.SavedState {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.before.Routers[name]
}

func (m *memory) recallInventory(source state.Source) []byte { return m.before.Inventories[source] }

func (m *memory) changed() {
	select {
	case m.dirty <- struct{}{}:
	default:
	}
}

// start begins to save the state of whichever fleet is current.
func (m *memory) start(current func() *fleet) {
	var ctx context.Context
	ctx, m.stop = context.WithCancel(context.Background())
	m.saver.Go(func() {
		var failure error
		for ctx.Err() == nil {
			select {
			case <-m.dirty:
			case <-time.After(saveInterval):
			case <-ctx.Done():
			}
			began := time.Now()
			failure = m.save(current(), failure)
			select {
			case <-time.After(max(savePause, saveShare*time.Since(began))):
			case <-ctx.Done():
			}
		}
		_ = m.save(current(), failure) // It is logged.
	})
}

// save logs a failure only if the save before, which ended in last, did not fail.
func (m *memory) save(f *fleet, last error) error {
	s := state.State{Routers: m.orphans(), Inventories: f.inventories}
	if m.dir == nil {
		return nil
	}
	for name, member := range f.members {
		s.Routers[name] = member.router.Saved()
	}
	err := m.dir.Save(s)
	switch {
	case err != nil && last == nil:
		m.log.Error("state cannot be saved; polling carries on", "error", err)
	case err == nil && last != nil:
		m.log.Info("state is saved again")
	}
	return err
}

// claim notes that a target has taken over what was remembered of its router.
func (m *memory) claim(name string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.before.Routers, name)
}

// shelve keeps the memory of a router that is no target any more, in case it is again.
func (m *memory) shelve(name string, r device.SavedState) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.before.Routers[name] = r
}

// orphans forgets the unclaimed routers that are too old, and returns the others.
func (m *memory) orphans() map[string]device.SavedState {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.before.Routers, func(_ string, r device.SavedState) bool { return time.Since(r.BGP.Contact) > orphanLifetime })
	return maps.Clone(m.before.Routers)
}

// close saves for the last time.
func (m *memory) close() error {
	m.stop()
	m.saver.Wait()
	if m.dir == nil {
		return nil
	}
	return m.dir.Close()
}
