package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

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

func sharedFiles(t *testing.T, patterns ...string) (files []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, err := filepath.Glob(filepath.Join(testenv.Shared(t, "captures"), pattern))
		if err != nil || len(matches) == 0 {
			t.Fatalf("no %s: %v", pattern, err)
		}
		files = append(files, matches...)
	}
	return files
}

func TestCapturesGiveTheExpectedValues(t *testing.T) {
	t.Parallel()
	files := sharedFiles(t, "*.jsonl")
	g := replayAll(t, files)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			expect, err := os.ReadFile(strings.TrimSuffix(file, "jsonl") + "expect")
			if err != nil {
				t.Fatal(err)
			}
			m := g.v2c(t, "public@"+filepath.Base(file))
			for line := range strings.Lines(string(expect)) {
				fields := strings.Split(strings.TrimRight(line, "\n"), "\t")
				checkExpected(t, m, fields[0], fields[1], fields[2])
			}
		})
	}
}

func checkExpected(t *testing.T, m manager, oid, kind, value string) {
	t.Helper()
	before := time.Now().Unix()
	got := m.get(oid)
	var ok bool
	switch kind {
	case "hex":
		ok = got == strings.TrimSpace("hex "+value)
	case "absent":
		ok = strings.HasPrefix(got, noSuchAnswers)
	case "since":
		then, _ := strconv.ParseInt(value, 10, 64)
		at := then + numberIn(t, got)
		ok = strings.HasPrefix(got, "Gauge32") && at >= before-1 && at <= time.Now().Unix()
	default:
		ok = got == kind+": "+value
	}
	if !ok {
		t.Errorf("%s is %q, want %s %s", oid, got, kind, value)
	}
}

// Most published files have no OpenConfig BGP. They must give no answer rather than
// an empty one, and disturb nothing.
func TestPublishedFilesReplayWithoutHarm(t *testing.T) {
	t.Parallel()
	const withBGP = "arista-neighbors-subscribe-2021.gnmic.json"
	files := sharedFiles(t, "originals/*.protojson.json", "originals/*.gnmic.json")
	g := replayAll(t, files)

	router, vrf := g.v2c(t, "public@"+withBGP), g.v2c(t, "public@"+withBGP+"@Tenant_A_WEB_Zone")
	checkExpected(t, router, peerEntry+".11.172.18.255.42", "Counter32", "8")
	checkExpected(t, router, peerEntry+".15.172.18.255.42", "Counter32", "1")
	checkExpected(t, router, peerState+".198.51.100.21", "absent", "")
	checkExpected(t, vrf, peerTime+".198.51.100.21", "since", "1626302991")
	checkExpected(t, vrf, "1.3.6.1.3.5.1.1.8.1.4.1.1.4.198.51.100.21.1.1", "Gauge32", "5")

	for _, file := range slices.DeleteFunc(files, func(file string) bool { return filepath.Base(file) == withBGP }) {
		g.Output.Await(t, "target="+filepath.Base(file)+` error="path: trying other ways to subscribe: accepted, but gave no data`)
		if got, err := g.v3(t, filepath.Base(file)).try("snmpget", bgpLocalAs); err == nil {
			t.Errorf("%s answers %v", filepath.Base(file), got)
		}
	}
}
