// Package device holds what is known of one router, whatever model it was read in.
//
// A router's feeds each write one Part into its Store, which publishes them together
// as an immutable Snapshot. Readers never wait.
package device

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

// A Snapshot is a router's state at one moment. A part that is not served is nil.
type Snapshot struct {
	Peers      *bgp.Snapshot
	Routes     *bgp.RIB
	Interfaces *netif.Snapshot
	Platform   *Hardware
	// Expected has the parts that are still loading, or that the router has given before.
	Expected Parts
}

// Events is what has happened to a router since its Store was last asked.
type Events struct {
	// Peers is the state that followed the Transitions, or nil if there are none.
	Peers       *bgp.Snapshot
	Transitions []bgp.Transition
	// Save is true if the SavedState has changed in a way that is worth saving at once.
	Save bool
}

// SavedState is what the gateway keeps of a router between runs.
type SavedState struct {
	BGP bgp.SavedState
	// Lost is true if the last notification about the router said that it was lost.
	Lost bool
}

// WasSynced reports whether an earlier run has served the router.
func (s SavedState) WasSynced() bool { return !s.BGP.FirstSeen.IsZero() }

// Earliest returns the earliest of the times that are not zero, or else the zero time.
func Earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
