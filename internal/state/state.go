package state

import (
	"crypto/sha256"
	"maps"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

const stateFile = "state"

// An InventoryID stands for an inventory's path or URL, without revealing it.
type InventoryID [sha256.Size]byte

// InventoryIDOf returns the ID of a path or URL.
func InventoryIDOf(location string) InventoryID { return sha256.Sum256([]byte(location)) }

// State is what the gateway could not learn again after a restart.
type State struct {
	Routers map[string]device.Records
	// Inventories holds the last good content of each, without secrets.
	Inventories map[InventoryID][]byte
}

// Load returns the stored state. It is empty, and usable, if there is none or an error.
func (d *Dir) Load() (State, error) {
	var stored statepb.State
	err := d.read(stateFile, &stored)
	s := State{Routers: map[string]device.Records{}, Inventories: map[InventoryID][]byte{}}
	for _, r := range stored.GetRouters() {
		s.Routers[r.GetName()] = device.RecordsOf(r)
	}
	for _, inventory := range stored.GetInventories() {
		var source InventoryID
		copy(source[:], inventory.GetSource())
		s.Inventories[source] = inventory.GetContent()
	}
	return s, err
}

// Save replaces the stored state. After an error, the state before is intact.
func (d *Dir) Save(s State) error {
	stored := &statepb.State{Version: formatVersion}
	for _, name := range slices.Sorted(maps.Keys(s.Routers)) {
		r, _ := device.Join(s.Routers[name]) // The records are our own.
		r.Name = name
		stored.Routers = append(stored.Routers, r)
	}
	for source, content := range s.Inventories {
		stored.Inventories = append(stored.Inventories, &statepb.Inventory{Source: source[:], Content: content})
	}
	return d.write(stateFile, stored)
}
