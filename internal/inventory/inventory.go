// Package inventory follows the lists of routers that a config names, such as a file
// or a URL. When one cannot be read or used, its last good content stays in force.
package inventory

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// Saved holds the content of each inventory without its secrets, for the next run.
type Saved = map[state.InventoryID][]byte

// An ApplyFunc puts a config in force with all its targets, or fails and changes
// nothing. A Set makes one call at a time.
type ApplyFunc func(cfg *config.Config, targets []config.Target, saved Saved) error

// A Set is the inventories of the config in force. It is safe for concurrent use.
type Set struct {
	// Unwatched makes Configure the only reader of the inventories. It must be set before that is called.
	Unwatched bool

	apply   ApplyFunc
	lastRun Saved
	log     *slog.Logger
	status  atomic.Pointer[Status]

	mu          sync.Mutex // guards what follows, and is held during apply
	config      *config.Config
	inventories []inventory
	targets     int // how many are in force
	// stopWatching ends the goroutines in watchers, of which each inventory has one.
	stopWatching context.CancelFunc
	watchers     sync.WaitGroup
}

// Status says how the targets in force fall short of what the inventories list.
type Status struct {
	// Errors has a line for each inventory whose latest content could not be used.
	Errors []string
	// Skipped has a line for each entry that is left out of an inventory in force.
	Skipped []string
	// Pending is true while an inventory has neither content nor an error yet.
	Pending bool
}

// MaxShown is how many of the skipped entries to show at once.
const MaxShown = 20

// NewSet returns a set that is empty and pending until it is configured.
func NewSet(apply ApplyFunc, lastRun Saved, log *slog.Logger) *Set {
	s := &Set{apply: apply, lastRun: lastRun, log: log, stopWatching: func() {}}
	s.status.Store(&Status{Pending: true})
	return s
}

// Status never waits for a change that is in progress.
func (s *Set) Status() Status { return *s.status.Load() }

// Targets returns the targets of a config and of its local inventories.
func Targets(cfg *config.Config) ([]config.Target, error) {
	inventories, err := readLocal(inventoriesOf(cfg))
	if err != nil {
		return nil, err
	}
	return allTargets(cfg, inventories)
}

// Configure applies a config with its local inventories as they are now, and from then
// on applies each change of an inventory. If the config works only with the last good
// content of the local ones, that is used. After an error nothing has changed.
func (s *Set) Configure(cfg *config.Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	lastGood := inventoriesOf(cfg)
	for i := range lastGood {
		s.restore(cfg, &lastGood[i])
	}
	fresh, err := readLocal(lastGood)
	if err == nil {
		err = s.use(cfg, fresh)
	}
	canFallBack := slices.ContainsFunc(lastGood, func(inv inventory) bool { return !inv.remote && inv.content != nil })
	if err != nil && (!canFallBack || s.use(cfg, lastGood) != nil) {
		return err
	}
	for i, inv := range s.inventories {
		if !inv.remote {
			s.setError(i, err)
		}
	}
	s.publishStatus()
	if !s.Unwatched {
		s.watch()
	}
	return nil
}

// restore gives an inventory its last good content, from this run or the one before.
func (s *Set) restore(cfg *config.Config, inv *inventory) {
	inv.content, inv.usable = s.lastRun[inv.id], s.lastRun[inv.id]
	if i := slices.IndexFunc(s.inventories, func(old inventory) bool { return old.key == inv.key }); i >= 0 {
		old := s.inventories[i]
		inv.err = old.err
		// A new URL is most often the old one with another token or filter, so its
		// routers keep their streams until it has been fetched.
		if old.id == inv.id || inv.remote && old.content != nil {
			inv.content, inv.usable, inv.skipped = old.content, old.usable, old.skipped
		}
	}
	if s.config == nil && inv.remote && inv.content != nil {
		// What the last run fetched must not keep a new config from starting.
		if _, err := allTargets(cfg, []inventory{*inv}); err != nil {
			inv.content = nil
		}
	}
}

// readLocal returns a copy of inventories in which the local ones have been read.
func readLocal(inventories []inventory) (fresh []inventory, err error) {
	fresh = slices.Clone(inventories)
	for i, inv := range fresh {
		if inv.remote {
			continue
		}
		if fresh[i].content, err = inv.read(context.Background()); err != nil {
			return nil, err
		}
	}
	return fresh, nil
}

// allTargets screens each of the inventories in place, and returns the targets of all.
func allTargets(cfg *config.Config, inventories []inventory) ([]config.Target, error) {
	var listed []config.Target
	for i := range inventories {
		inv := &inventories[i]
		if inv.content == nil {
			continue
		}
		var err error
		if inv.usable, inv.skipped, err = inv.screen(inv.content, inv.usable, listed); err != nil {
			return nil, err
		}
		targets, err := inv.parse(inv.usable)
		if err != nil {
			return nil, err
		}
		listed = append(listed, targets...)
	}
	return cfg.AllTargets(listed)
}

// use applies a config with these inventories, and keeps both if that works.
func (s *Set) use(cfg *config.Config, inventories []inventory) error {
	inventories = slices.Clone(inventories)
	targets, err := allTargets(cfg, inventories)
	if err != nil {
		return err
	}
	saved := Saved{}
	for _, inv := range inventories {
		if inv.content == nil {
			continue
		}
		if saved[inv.id], err = inv.storable(inv.usable); err != nil {
			return err
		}
	}
	if err := s.apply(cfg, targets, saved); err != nil {
		return err
	}
	s.config, s.inventories, s.targets = cfg, inventories, len(targets)
	return nil
}

// watch replaces the watchers of the previous config.
func (s *Set) watch() {
	s.stopWatching()
	var ctx context.Context
	ctx, s.stopWatching = context.WithCancel(context.Background())
	for i, inv := range s.inventories {
		s.watchers.Go(func() { inv.watch(ctx, s.log, func() { s.refresh(ctx, i, inv.source) }) })
	}
}

// refresh reads the inventory at index i, and applies it if it has changed.
func (s *Set) refresh(ctx context.Context, i int, from source) {
	content, err := from.read(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() != nil {
		return // The set has another config by now, or is closed.
	}
	if inv := s.inventories[i]; err == nil && (inv.content == nil || !bytes.Equal(content, inv.content)) {
		next, before := slices.Clone(s.inventories), s.targets
		next[i].content = content
		if err = s.use(s.config, next); err == nil {
			s.log.Info("inventory changed", "inventory", inv.key, "targets", s.targets, "targets-before", before)
		}
	}
	s.setError(i, err)
	s.publishStatus()
}

// setError logs an error unless it repeats the previous one.
func (s *Set) setError(i int, err error) {
	inv := &s.inventories[i]
	if err != nil && fmt.Sprint(inv.err) != err.Error() {
		s.log.Error("inventory refused; its last good targets stay in force", "inventory", inv.key, "error", err)
	}
	inv.err = err
}

func (s *Set) publishStatus() {
	var status Status
	for _, inv := range s.inventories {
		status.Skipped = append(status.Skipped, inv.skipped...)
		if inv.err != nil {
			status.Errors = append(status.Errors, inv.err.Error())
		} else if inv.content == nil {
			status.Pending = true
		}
	}
	if before := s.status.Swap(&status); !slices.Equal(before.Skipped, status.Skipped) {
		for _, reason := range status.Skipped[:min(len(status.Skipped), MaxShown)] {
			s.log.Warn("inventory entry skipped", "reason", reason, "skipped", len(status.Skipped))
		}
	}
}

// Close waits for the watchers to end. Configure must not be called afterwards.
func (s *Set) Close() {
	s.mu.Lock()
	s.stopWatching()
	s.mu.Unlock()
	s.watchers.Wait()
}
