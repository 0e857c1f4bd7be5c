// Package state keeps what must outlive the process, as small records of each router.
// It does not know what they mean.
package state

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// Own is the name under which the gateway keeps records of its own. No router has it.
const Own = ""

// Records are a router's values by key. Among changes, a nil value deletes its key.
// A value is never modified.
type Records = map[string][]byte

// A Batch is changes to the records of several routers, by their names.
type Batch map[string]Records

// A Store holds records. It is safe for concurrent use.
type Store interface {
	// Routers returns the names that have records.
	Routers(ctx context.Context) ([]string, error)
	// Load returns all records of a router, in a map that the caller may change.
	Load(ctx context.Context, router string) (Records, error)
	// Commit makes each router's changes durable, all or none of them. It is called
	// again with the same changes after an error, and must not modify them.
	Commit(ctx context.Context, changes Batch) error
}

// add puts later changes on top of those in b.
func (b Batch) add(router string, changes Records) {
	if b[router] == nil {
		b[router] = make(Records, len(changes))
	}
	maps.Copy(b[router], changes)
}

// apply changes records, which may be nil, and returns them.
func apply(records, changes Records) Records {
	if records == nil {
		records = make(Records, len(changes))
	}
	for key, value := range changes {
		if value == nil {
			delete(records, key)
		} else {
			records[key] = value
		}
	}
	return records
}

// Memory is a Store that lasts as long as the process. Its zero value is empty.
type Memory struct {
	mu      sync.Mutex
	routers Batch
}

// Routers returns the names that have records.
func (m *Memory) Routers(context.Context) ([]string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.routers)), nil
}

// Load returns all records of a router.
func (m *Memory) Load(_ context.Context, router string) (Records, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.routers[router]), nil
}

// Commit never fails.
func (m *Memory) Commit(_ context.Context, changes Batch) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.routers == nil {
		m.routers = Batch{}
	}
	for router, records := range changes {
		if m.routers[router] = apply(m.routers[router], records); len(m.routers[router]) == 0 {
			delete(m.routers, router)
		}
	}
	return nil
}
