package e2e

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func TestCompareExitStatus(t *testing.T) {
	t.Parallel()
	binary, file, tree := testenv.Binary(t), filepath.Join(t.TempDir(), "c.yaml"), target.NewTree()
	state := target.Neighbor("default", "192.0.2.1") + "/state/session-state"
	tree.Set(state, "ESTABLISHED")
	agent := agenttest.Serve(t, agenttest.List{{Name: agenttest.OID("1.3.6.1.2.1.15.3.1.2.192.0.2.1"), Value: snmpserver.Integer(6)}})
	writeFile(t, file, fmt.Sprintf(`snmp: {communities: [{community: c}]}
targets: {r1: {address: %q, insecure: true, sync-grace: 100ms, agent-address: "%v", agent-community: %s}}
`, targettest.Serve(t, tree, target.Config{}).Addr(), agent.Address(), agenttest.Community))

	output, code := run(t, binary, "compare", "--config", file, "r1")
	expectOutput(t, output, code, 0, `They agree`)
	tree.Set(state, "IDLE")
	output, code = run(t, binary, "compare", "--config", file, "r1")
	expectOutput(t, output, code, 1, `bgpPeerState +192.0.2.1 +6 +1`)
	output, code = run(t, binary, "compare", "--config", file, "--json", "r1")
	expectOutput(t, output, code, 1, `"kind": "value-differs",\s+"object": "bgpPeerState"`)
	output, code = run(t, binary, "compare", "--config", file, "r2")
	expectOutput(t, output, code, 2, `router named "r2"`)
	output, code = run(t, binary, "compare", "--jason", "r1")
	expectOutput(t, output, code, 2, `unknown flag`)
}
