package state

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"path/filepath"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

const (
	engineFile = "engine"
	// engineIDSize leaves room for a router's suffix (RFC 3411 §5).
	engineIDSize     = 17
	engineSuffixSize = 8
	maxEngineIDSize  = 32
)

// An Engine is the identity of the gateway's SNMP engine for one run.
type Engine struct {
	ID    []byte
	Boots int32
}

// NewEngine returns an engine that has never run before.
func NewEngine(enterprise uint32) Engine {
	// RFC 3411 §5: the enterprise with its top bit set, then format 5, octets.
	id := append(binary.BigEndian.AppendUint32(nil, 1<<31|enterprise), 5)
	random := make([]byte, engineIDSize-len(id))
	_, _ = rand.Read(random) // It never fails.
	return Engine{ID: append(id, random...), Boots: 1}
}

// Of returns the engine of a router that has an SNMP address of its own.
func (e Engine) Of(router string) Engine {
	// What does not fit of a configured ID goes into the suffix.
	kept := min(len(e.ID), maxEngineIDSize-engineSuffixSize)
	sum := sha256.Sum256(slices.Concat(e.ID[kept:], []byte(router)))
	return Engine{ID: slices.Concat(e.ID[:kept], sum[:engineSuffixSize]), Boots: e.Boots}
}

// BootEngine adds one to the stored engine's boots, writes that to disk and returns the
// engine. After an error it returns a usable engine with a new ID, since the old ID
// with a count that was used before would let messages be replayed.
func (d *Dir) BootEngine(enterprise uint32) (Engine, error) {
	var stored statepb.Engine
	path := filepath.Join(d.path, engineFile)
	readErr := readMessage(path, &stored)
	if isAbsent(readErr) {
		readErr = nil
	} else if readErr != nil {
		stored.Reset()
		readErr = setAside(path, readErr)
	}
	engine := Engine{ID: stored.GetId(), Boots: stored.GetBoots() + 1}
	if len(engine.ID) != engineIDSize || engine.Boots < 2 || engine.Boots == math.MaxInt32 {
		engine = NewEngine(enterprise)
	}
	next := &statepb.Engine{Version: messageVersion, Id: engine.ID, Boots: engine.Boots}
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.replace(engineFile, func(path string) error { return writeMessage(path, next) }); err != nil {
		return NewEngine(enterprise), errors.Join(readErr, err)
	}
	return engine, readErr
}
