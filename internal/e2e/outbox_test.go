package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestMassFailureOutlivesTheGateway(t *testing.T) {
	for signal, mayRepeat := range map[syscall.Signal]int{syscall.SIGTERM: 0, syscall.SIGKILL: 64} {
		t.Run(signal.String(), func(t *testing.T) {
			peers := make([]string, 5000)
			for i := range peers {
				peers[i] = fmt.Sprintf("10.0.%d.%d", i/250, i%250+1)
			}
			tree, receiver := plainTree(peers...), startReceiver(t)
			// With so long a timeout no inform is retried, so any repeat is due to the restart.
			g := startGateway(t, testenv.Binary(t), fmt.Sprintf("mibs: [bgp4]\ntargets: {r: {address: %q}}\nnotify: [{address: %q, community: c, inform: true, timeout: 1m}]\n",
				targettest.Serve(t, tree, target.Config{}).Addr(), receiver.addr))
			g.v2c(t, "public@r").await(peerState+"."+peers[len(peers)-1], established)
			for _, peer := range peers {
				setIdle(tree, peer)
			}
			time.Sleep(1500 * time.Millisecond)
			g.Stop(signal)
			before := len(receiver.histories())
			g.start(t)
			g.v2c(t, "public@r").await(peerState+"."+peers[len(peers)-1], idle)
			testenv.Eventually(t, func() error {
				time.Sleep(250 * time.Millisecond)
				if heard := len(receiver.histories()); heard < len(peers) {
					return fmt.Errorf("heard of %d peers", heard)
				}
				return nil
			})
			g.Stop(syscall.SIGTERM)
			counts := map[string]int{}
			for _, history := range receiver.histories() {
				counts[history]++
			}
			t.Logf("%d arrived before the restart; in all %v", before, counts)
			if counts["D"]+counts["DD"] != len(peers) || counts["DD"] > mayRepeat {
				t.Errorf("heard %v", counts)
			}
		})
	}
}

// The directory is from the first release, which saw both sessions established.
func TestUpgradeFromTheFirstRelease(t *testing.T) {
	t.Parallel()
	const steady, falls = "192.0.2.1", "192.0.2.2"
	tree, receiver := plainTree(steady, falls), startReceiver(t)
	setIdle(tree, falls)
	g := &gateway{binary: testenv.Binary(t), dir: t.TempDir(), addr: testenv.FreeUDP(t, "127.0.0.1")}
	if err := os.CopyFS(filepath.Join(g.dir, "state"), os.DirFS("../state/testdata/format1")); err != nil {
		t.Fatal(err)
	}
	g.writeConfig(t, fmt.Sprintf("targets: {r: {address: %q}}\nnotify: [{address: %q, community: c}]\n",
		targettest.Serve(t, tree, target.Config{}).Addr(), receiver.addr))
	g.start(t)
	receiver.awaitHistories(t, map[string]string{falls: "D"})
	g.v3(t, "r").await(engineBoots, "INTEGER: 2")
}

func TestConfiguredEngineID(t *testing.T) {
	t.Parallel()
	const id = "80007ed905c0ffee"
	receiver := startReceiver(t, id)
	g := &gateway{binary: testenv.Binary(t), dir: t.TempDir(), addr: testenv.FreeUDP(t, "127.0.0.1")}
	config := strings.Replace(fmt.Sprintf(baseConfig, g.addr), "state-dir: state", "", 1)
	long := fmt.Sprintf("targets: {%s: {address: '127.0.0.1:1'}}\n", strings.Repeat("r", 33))
	writeFile(t, g.configFile(), config+long)
	if output, code := run(t, g.binary, "check", "--config", g.configFile()); code != 0 || !strings.Contains(output, "set state-dir or snmp.engine-id") || !strings.Contains(output, "over 32 octets") {
		t.Errorf("check gave %d: %s", code, output)
	}

	writeFile(t, g.configFile(), config+fmt.Sprintf("  engine-id: %s\ntargets: {r: {address: '127.0.0.1:1'}}\nnotify: [{address: %q, user: nms}]\n", id, receiver.addr))
	if output, _ := run(t, g.binary, "check", "--config", g.configFile()); strings.Contains(output, "warning") {
		t.Errorf("check gave: %s", output)
	}
	// snmptrapd drops a trap whose boots or time are behind those that it has seen.
	for starts := 1; starts <= 2; starts++ {
		g.start(t)
		g.v3(t, "").await(engineID, "hex "+id)
		testenv.Eventually(t, func() error {
			if n := len(receiver.traps("1.3.6.1.6.3.1.1.5.1")); n != starts {
				return fmt.Errorf("%d coldStarts for %d starts", n, starts)
			}
			return nil
		})
		g.Stop(syscall.SIGTERM)
	}
}
