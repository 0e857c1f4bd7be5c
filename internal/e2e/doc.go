// Package e2e holds the tests of the built binary: real routers and captures on
// one side, and net-snmp and real pollers on the other.
package e2e
