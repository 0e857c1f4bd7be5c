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
	// System is there whichever parts are served.
	System     System
	Peers      *bgp.Snapshot
	Routes     *bgp.RIB
	Interfaces *netif.Snapshot
	Platform   *Hardware
	// Product comes with the platform, and outlasts it.
	Product Product
	// Given has the standalone parts that the router has served, in this run or an earlier
	// one. Expected also has those that are still loading.
	Given, Expected Parts
}

// System is what all parts need to know of the router.
type System struct {
	// Hostname is empty if the router gave none.
	Hostname string
	// Boot is when the router started, or else when we first saw it.
	Boot time.Time
	// HasBootTime is true if the router has ever said when it started.
	HasBootTime bool
}

// Events is what has happened to a router since its Store was last asked.
type Events struct {
	// Peers is the state that followed the Transitions, or nil if there are none.
	Peers       *bgp.Snapshot
	Transitions []bgp.Transition
	Links       []netif.Link
	// Reachability is true if the router has stopped answering, or has then resumed.
	Reachability bool
	// Changed holds the records that have changed. They must be saved in one transaction
	// with the notifications of these events.
	Changed Records
}

// Empty reports whether nothing has happened.
func (e Events) Empty() bool {
	return len(e.Transitions) == 0 && len(e.Links) == 0 && len(e.Changed) == 0 && !e.Reachability
}

// Earliest returns the earliest of the times that are not zero, or else the zero time.
func Earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
