package state

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

const inventoryPrefix = "inventory/"

// An InventoryID stands for an inventory's path or URL, without revealing it.
type InventoryID [sha256.Size]byte

// InventoryIDOf returns the ID of a path or URL.
func InventoryIDOf(location string) InventoryID { return sha256.Sum256([]byte(location)) }

// Key returns the key of the inventory's last good content, among the gateway's Own records.
func (id InventoryID) Key() string { return inventoryPrefix + hex.EncodeToString(id[:]) }

// Inventories returns the content of each inventory among the gateway's Own records.
func Inventories(own Records) map[InventoryID][]byte {
	inventories := map[InventoryID][]byte{}
	for key, content := range own {
		digits, ok := strings.CutPrefix(key, inventoryPrefix)
		if id, err := hex.DecodeString(digits); ok && err == nil && len(id) == sha256.Size {
			inventories[InventoryID(id)] = content
		}
	}
	return inventories
}
