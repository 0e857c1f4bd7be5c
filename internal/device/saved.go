// Package device holds what is known of one router.
package device

import "github.com/gnmi2snmp/gnmi2snmp/internal/bgp"

// SavedState is what the gateway keeps of a router between runs.
type SavedState struct {
	BGP bgp.SavedState
	// Lost is true if the last notification about the router said that it was lost.
	Lost bool
}
