package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	embedded "github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// The files of a case are described in testdata/README.md.
func TestStreamsGiveTheirWalks(t *testing.T) {
	t.Parallel()
	checkStreams(t, filepath.Join(testenv.Root(t), "testdata"), ownKeys)
}

func TestCapturesGiveTheExpectedValues(t *testing.T) {
	t.Parallel()
	checkStreams(t, testenv.Shared(t, "captures"), ownKeys)
}

func TestFaultsGiveTheExpectedValues(t *testing.T) {
	t.Parallel()
	checkStreams(t, testenv.Shared(t, "faults"), func(_ *testing.T, base string) string {
		if filepath.Base(base) == "vrf-peer-group" {
			return "routes: true\nvrfs: merged"
		}
		return "routes: true"
	})
}

// ownKeys returns the config keys in a case's own file, which need not exist.
func ownKeys(t *testing.T, base string) string {
	t.Helper()
	keys, err := os.ReadFile(base + ".yaml")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	return string(keys)
}

// checkStreams serves each stream in dir through a gateway of its own, and checks its values.
func checkStreams(t *testing.T, dir string, keys func(t *testing.T, base string) string) {
	t.Helper()
	cases := map[string]string{}
	for _, file := range glob(t, dir, "*.jsonl") {
		base := strings.TrimSuffix(file, ".jsonl")
		cases[filepath.Base(base)] = base
	}
	testenv.Together(t, cases, func(t *testing.T, base string) {
		responses, err := capture.ReadFile(base + ".jsonl")
		if err != nil {
			t.Fatal(err)
		}
		checkViews(t, serveSource(t, target.NewReplay(responses), keys(t, base)), base+".expect")
	})
}

func checkViews(t *testing.T, agent netip.AddrPort, expectFile string) {
	t.Helper()
	for vrf, expected := range readExpectations(t, expectFile) {
		client := dialView(t, agent, "public@router"+vrf)
		// Routes are published some time after the peers, so a mismatch is tried again.
		deadline := time.Now().Add(15 * time.Second)
		for err := expected.check(client); err != nil; err = expected.check(client) {
			if time.Now().After(deadline) {
				t.Fatalf("in the view router%s:\n%v", vrf, err)
			}
			time.Sleep(50 * time.Millisecond)
		}
	}
}

func glob(t *testing.T, dir, pattern string) []string {
	t.Helper()
	matches, err := filepath.Glob(filepath.Join(dir, pattern))
	if err != nil || len(matches) == 0 {
		t.Fatalf("no %s in %s: %v", pattern, dir, err)
	}
	return matches
}

const streamConfig = `
insecure: true
sync-grace: 200ms
snmp: {listen: ['127.0.0.1:0'], communities: [{community: public}]}
targets:
  router:
    address: %q
    %s
`

// serveSource serves a source to a gateway in this process, and returns the gateway's
// SNMP address. keys are more config keys for the router.
func serveSource(t *testing.T, source target.Source, keys string) netip.AddrPort {
	t.Helper()
	router := targettest.Serve(t, source, target.Config{})
	configFile, log := filepath.Join(t.TempDir(), "gnmi2snmp.yaml"), &testenv.Buffer{}
	writeFile(t, configFile, fmt.Sprintf(streamConfig, router.Addr(), strings.ReplaceAll(keys, "\n", "\n    ")))
	g, err := embedded.Start(configFile, embedded.Options{Log: log})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := g.Close(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			t.Logf("the gateway's log:\n%s", log)
		}
	})
	return g.SNMPAddrs()[0]
}

// dialView returns a client once the view answers, which it does after the router's sync.
func dialView(t *testing.T, agent netip.AddrPort, community string) *gosnmp.GoSNMP {
	t.Helper()
	client := &gosnmp.GoSNMP{
		Target: agent.Addr().String(), Port: agent.Port(),
		Version: gosnmp.Version2c, Community: community, Timeout: 100 * time.Millisecond,
	}
	if err := client.Connect(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	testenv.Eventually(t, func() error {
		_, err := client.Get([]string{sysUpTime})
		return err
	})
	client.Timeout = 5 * time.Second
	return client
}
