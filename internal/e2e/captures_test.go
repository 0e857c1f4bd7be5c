package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// replay runs "gnmi2snmp replay" and returns its address.
func replay(t *testing.T, binary, file string) string {
	t.Helper()
	p := testenv.Start(t, exec.Command(binary, "replay", file, "--listen", "127.0.0.1:0"))
	p.Output.Await(t, "Replaying")
	return regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(p.Output.String())
}

// replayAll returns a gateway with a target for each file, named after it.
func replayAll(t *testing.T, files []string) *gateway {
	t.Helper()
	binary, config := testenv.Binary(t), "routes: true\nhttp: {listen: '127.0.0.1:0'}\ntargets:\n"
	for _, file := range files {
		config += fmt.Sprintf("  %s: {address: %q}\n", filepath.Base(file), replay(t, binary, file))
	}
	return startGateway(t, binary, config)
}

// Most published files have no OpenConfig BGP. They must give no answer rather than
// an empty one, and disturb nothing.
func TestPublishedFilesReplayWithoutHarm(t *testing.T) {
	t.Parallel()
	const withBGP = "arista-neighbors-subscribe-2021.gnmic.json"
	dir := testenv.Shared(t, "captures", "originals")
	files := append(glob(t, dir, "*.protojson.json"), glob(t, dir, "*.gnmic.json")...)
	g := replayAll(t, files)

	router := expectations{
		{peerEntry + ".11.172.18.255.42", "Counter32", "8"},
		{peerEntry + ".15.172.18.255.42", "Counter32", "1"},
		{peerState + ".198.51.100.21", "absent", ""},
	}
	vrf := expectations{
		{peerTime + ".198.51.100.21", "since", "1626302991"},
		{"1.3.6.1.3.5.1.1.8.1.4.1.1.4.198.51.100.21.1.1", "Gauge32", "5"},
	}
	for view, expected := range map[string]expectations{"": router, "@Tenant_A_WEB_Zone": vrf} {
		if err := expected.check(dialView(t, g.addr, "public@"+withBGP+view)); err != nil {
			t.Error(err)
		}
	}

	for _, file := range slices.DeleteFunc(files, func(file string) bool { return filepath.Base(file) == withBGP }) {
		g.Output.Await(t, "target="+filepath.Base(file)+` error="path: trying other ways to subscribe: accepted, but gave no data`)
		if got, err := g.v3(t, filepath.Base(file)).try("snmpget", bgpLocalAs); err == nil {
			t.Errorf("%s answers %v", filepath.Base(file), got)
		}
	}
}
