// Package translate serves a router's BGP state as SNMP MIBs.
//
// A Catalog makes a Router for each router, which opens a view over a snapshot
// for each PDU and turns transitions into notifications, and a Gateway for the
// gateway's own view. Reading a view allocates nothing.
//
// To serve OpenConfig state from a program of your own, use a Source.
package translate
