package e2e

import (
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestPausedGatewayDoesNotServeARouterThatDiedMeanwhile(t *testing.T) {
	t.Parallel()
	const state = peerState + ".192.0.2.1"
	binary := testenv.Binary(t)
	server := targettest.Serve(t, plainTree("192.0.2.1"), target.Config{})
	g := startGateway(t, binary, "targets: {edge: {address: '"+server.Addr()+"', stale-after: 4s}}")
	edge := g.v2c(t, "public@edge")
	edge.await(state, established)

	g.Signal(t, syscall.SIGSTOP)
	time.Sleep(time.Second)
	server.Stop()
	time.Sleep(4 * time.Second)
	g.Signal(t, syscall.SIGCONT)
	if got, err := edge.try("snmpget", state); err == nil {
		t.Errorf("answered %v", got)
	}
}
