package state

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

// readFormat1 returns the records for a state file of the first release, which is one message.
func readFormat1(path string) (Batch, error) {
	var stored statepb.State
	if err := readMessage(path, &stored); err != nil {
		return nil, err
	}
	all := Batch{}
	for _, router := range stored.GetRouters() {
		all.add(router.GetName(), device.RecordsOf(router))
	}
	for _, inventory := range stored.GetInventories() {
		var id InventoryID
		copy(id[:], inventory.GetSource())
		all.add(Own, Records{id.Key(): inventory.GetContent()})
	}
	return all, nil
}
