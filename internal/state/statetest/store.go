// Package statetest has a store in memory whose commits a test can delay, fail or cut off.
package statetest

import (
	"context"
	"errors"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// A Store is a [state.Store] for one run of a gateway. It is safe for concurrent use.
type Store struct {
	*state.Memory

	mu       sync.Mutex
	onCommit func(context.Context, state.Batch) error
	crashed  bool
}

// New returns an empty store.
func New() *Store { return &Store{Memory: &state.Memory{}} }

// OnCommit sets a function, or nil, that is called before each commit. It may sleep, and
// its error fails the commit.
func (s *Store) OnCommit(before func(context.Context, state.Batch) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onCommit = before
}

// Crash fails every commit from now on, also one that has begun. It returns the store
// that the next run finds.
func (s *Store) Crash() *Store {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.crashed, s.onCommit = true, nil
	return &Store{Memory: s.Memory}
}

// Commit makes all the changes, or none.
func (s *Store) Commit(ctx context.Context, changes state.Batch) error {
	s.mu.Lock()
	before := s.onCommit
	s.mu.Unlock()
	if before != nil {
		if err := before(ctx, changes); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.crashed {
		return errors.New("the process has crashed")
	}
	return s.Memory.Commit(ctx, changes)
}
