// Package targettest runs a gNMI server for the length of a test.
package targettest

import (
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// Serve is [target.Serve], with a server that stops when the test ends.
func Serve(t testing.TB, source target.Source, config target.Config) *target.Server {
	t.Helper()
	server, err := target.Serve(source, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Stop)
	return server
}

// InMemory is [Serve] without a socket, for a test in a testing/synctest bubble.
// Clients connect with [target.Server.Dial].
func InMemory(t testing.TB, source target.Source, config target.Config) *target.Server {
	t.Helper()
	config.InMemory = true
	return Serve(t, source, config)
}
