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
	// saveInterval is the longest time between two saves. A change is saved at once,
	// but after each save comes a pause: savePause, or pauseFactor times as long as
	// the save took if that is more.
	saveInterval = time.Minute
	savePause    = 200 * time.Millisecond
	pauseFactor  = 20
	// retention is how long the state of a removed router is kept, since an
	// inventory may have left it out by mistake.
	retention = 24 * time.Hour
)

// A stateSaver keeps the state file up to date.
type stateSaver struct {
	log *slog.Logger
	// dir is nil if nothing is kept.
	dir     *state.Dir
	dirty   chan struct{}
	stop    context.CancelFunc
	running sync.WaitGroup

	mu sync.Mutex
	// retained is what is saved.
	retained state.State
}

// openStateSaver fails only if another gateway has the directory. Any other trouble
// with the disk is logged and does not stop polling.
func openStateSaver(cfg *config.Config, log *slog.Logger) (*stateSaver, state.Engine, error) {
	s := &stateSaver{log: log, dirty: make(chan struct{}, 1), stop: func() {}}
	s.retained.Routers = map[string]device.Records{}
	if cfg.StateDir == "" {
		log.Info("there is no state-dir, so each start takes a new SNMP engine ID and forgets what it saw")
		return s, state.NewEngine(cfg.Enterprise), nil
	}
	var err error
	if s.dir, err = state.Open(cfg.StateDir); errors.Is(err, state.ErrInUse) {
		return nil, state.Engine{}, err
	} else if err != nil {
		log.Error("nothing will be kept for the next start", "error", err)
		return s, state.NewEngine(cfg.Enterprise), nil
	}
	engine, err := s.dir.BootEngine(cfg.Enterprise)
	if err != nil {
		log.Warn("taking a new SNMP engine ID", "error", err)
	}
	if s.retained, err = s.dir.Load(); err != nil {
		log.Warn("starting without the state file", "error", err)
	}
	return s, engine, nil
}

// restore returns the saved state of a router that is about to start.
func (s *stateSaver) restore(name string) device.Records {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.retained.Routers[name])
}

// update takes the records of a router that have changed.
func (s *stateSaver) update(name string, changes device.Records) {
	s.mu.Lock()
	defer s.mu.Unlock()
	records := device.Records{}
	maps.Copy(records, s.retained.Routers[name])
	device.Apply(records, changes)
	s.retained.Routers[name] = records
	s.changed()
}

func (s *stateSaver) changed() {
	select {
	case s.dirty <- struct{}{}:
	default:
	}
}

// start begins to save the state of whichever fleet is current.
func (s *stateSaver) start(current func() *fleet) {
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(func() {
		var failure error
		for ctx.Err() == nil {
			select {
			case <-s.dirty:
			case <-time.After(saveInterval):
			case <-ctx.Done():
			}
			began := time.Now()
			failure = s.save(current(), failure)
			select {
			case <-time.After(max(savePause, pauseFactor*time.Since(began))):
			case <-ctx.Done():
			}
		}
		_ = s.save(current(), failure) // It is logged.
	})
}

// save writes the state file. last is the error of the previous save, so that a run
// of failures is logged only once.
func (s *stateSaver) save(f *fleet, last error) error {
	saved := state.State{Routers: s.routers(f), Inventories: f.inventories}
	if s.dir == nil {
		return nil
	}
	err := s.dir.Save(saved)
	switch {
	case err != nil && last == nil:
		s.log.Error("state cannot be saved; polling carries on", "error", err)
	case err == nil && last != nil:
		s.log.Info("state is saved again")
	}
	return err
}

// routers drops the removed routers that are too old, and returns the others.
func (s *stateSaver) routers(f *fleet) map[string]device.Records {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.retained.Routers, func(name string, records device.Records) bool {
		if f.find(name) != nil {
			return false
		}
		r, _ := device.Join(records)
		return time.Since(time.Unix(0, r.GetContact())) > retention
	})
	return maps.Clone(s.retained.Routers)
}

// close saves for the last time.
func (s *stateSaver) close() error {
	s.stop()
	s.running.Wait()
	if s.dir == nil {
		return nil
	}
	return s.dir.Close()
}
