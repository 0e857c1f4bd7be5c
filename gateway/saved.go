package gateway

import (
	"bytes"
	"context"
	"log/slog"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

const (
	// retention is how long the state of a removed router is kept, since an
	// inventory may have left it out by mistake.
	retention = 24 * time.Hour
	// removedKey is the record that says when a router was removed.
	removedKey = "removed"
)

// savedState is the store, and what the gateway keeps there about its fleet.
type savedState struct {
	*state.Writer
	// dir is nil without a state-dir.
	dir *state.Dir
	// durable is false if the store ends with the process.
	durable bool

	// What follows is used only by Start and applyTargets.
	inventories inventory.Saved
	// absent has the routers that are stored but not running, with the time of their
	// removal. That is zero for those that the last run had at its end.
	absent map[string]time.Time
}

// openSavedState uses a store, or the config's if that is nil. It fails if another gateway
// has the directory. Any other trouble with the disk does not stop polling.
func openSavedState(cfg *config.Config, store state.Store, log *slog.Logger) (s *savedState, err error) {
	s = &savedState{absent: map[string]time.Time{}, durable: store != nil || cfg.StateDir != ""}
	switch {
	case store != nil:
	case cfg.StateDir == "":
		log.Info("there is no state-dir, so each start forgets what it saw and what it had yet to notify")
		store = &state.Memory{}
	default:
		if s.dir, err = state.Open(cfg.StateDir, log); err != nil {
			return nil, err
		}
		store = s.dir
	}
	s.Writer = state.NewWriter(store, log)
	if err := s.readFleet(context.Background()); err != nil {
		log.Warn("starting without the saved state", "error", err)
	}
	return s, nil
}

func (s *savedState) readFleet(ctx context.Context) error {
	names, err := s.Routers(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		records, err := s.Load(ctx, name)
		if err != nil {
			return err
		}
		if name == state.Own {
			s.inventories = state.Inventories(records)
			continue
		}
		// A router without that record gets the zero time.
		s.absent[name], _ = time.Parse(time.RFC3339, string(records[removedKey]))
	}
	return nil
}

// saveFleet stores how f differs from the old fleet, which may be nil.
func (s *savedState) saveFleet(old, f *fleet) {
	s.saveInventories(f.inventories)
	if old != nil {
		for name := range old.routers {
			if f.find(name) == nil {
				s.absent[name] = time.Time{}
			}
		}
	}
	for name, removed := range s.absent {
		if f.find(name) != nil {
			delete(s.absent, name)
			s.Write(name, state.Records{removedKey: nil}, nil)
		} else if removed.IsZero() {
			s.absent[name] = time.Now()
			s.Write(name, state.Records{removedKey: time.Now().UTC().AppendFormat(nil, time.RFC3339)}, nil)
		}
	}
}

func (s *savedState) saveInventories(inventories inventory.Saved) {
	changes := state.Records{}
	for id := range s.inventories {
		if _, kept := inventories[id]; !kept {
			changes[id.Key()] = nil
		}
	}
	for id, content := range inventories {
		if saved, ok := s.inventories[id]; !ok || !bytes.Equal(content, saved) {
			changes[id.Key()] = content
		}
	}
	// The write is made even if it changes nothing, so that a start tests the store.
	if len(changes) == 0 {
		changes[removedKey] = nil
	}
	s.inventories = inventories
	s.Write(state.Own, changes, nil)
}

// close saves for the last time.
func (s *savedState) close() error {
	s.Close()
	if s.dir == nil {
		return nil
	}
	return s.dir.Close()
}

// resume queues the notifications that the last run left.
func (g *Gateway) resume() {
	names, err := g.saved.Routers(context.Background())
	for i := 0; err == nil && i < len(names); i++ {
		err = g.outbox.Resume(context.Background(), names[i])
	}
	if err != nil {
		g.log.Warn("starting without the saved notifications", "error", err)
	}
}

// restore returns the saved state of a router that is about to start.
func (g *Gateway) restore(name string) state.Records {
	records, err := g.outbox.Records(context.Background(), name)
	if err != nil {
		g.log.Warn("starting without the router's saved state", "target", name, "error", err)
	}
	delete(records, removedKey)
	return records
}

// forgetRemoved deletes the state of the routers that were removed long ago. Their
// notifications stay until they are delivered.
func (g *Gateway) forgetRemoved() {
	for name, removed := range g.saved.absent {
		if removed.IsZero() || time.Since(removed) <= retention {
			continue
		}
		deletions := state.Records{removedKey: nil}
		for key := range g.restore(name) {
			deletions[key] = nil
		}
		g.saved.Write(name, deletions, nil)
		delete(g.saved.absent, name)
	}
}
