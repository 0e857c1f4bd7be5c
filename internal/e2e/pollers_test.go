package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const plugins = "/usr/lib/nagios/plugins/"

func expectOutput(t *testing.T, output string, code, wantCode int, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if code != wantCode || !regexp.MustCompile(pattern).MatchString(output) {
			t.Errorf("want exit code %d and %s, got %d:\n%s", wantCode, pattern, code, output)
		}
	}
}

func (s *site) testPollers(t *testing.T) {
	port := fmt.Sprint(s.addr.Port())
	centreon := func(router, plugin, mode string, wantCode int, patterns ...string) {
		t.Helper()
		args := []string{
			"--plugin=" + plugin, "--mode=" + mode, "--hostname=127.0.0.1", "--snmp-port=" + port, "--snmp-version=2c",
			"--snmp-community=public@" + router, "--verbose",
		}
		if router == "cisco" {
			args = append(args, "--statefile-dir="+t.TempDir())
		}
		output, code := run(t, plugins+"centreon_plugins.pl", args...)
		expectOutput(t, output, code, wantCode, patterns...)
	}
	// check_bgpstate asks whois about a peer that is neither idle nor established. The lab has none.
	bgpstate := func(router string, patterns ...string) {
		t.Helper()
		output, code := run(t, plugins+"check_bgpstate", "-c", "public@"+router, "-p", port, "127.0.0.1")
		expectOutput(t, output, code, 0, patterns...)
	}
	const ok, critical = 0, 2
	const generic, cisco, juniper = "apps::protocols::bgp::4::plugin", "network::cisco::standard::snmp::plugin", "network::juniper::mseries::plugin"
	await := func(state string) {
		for _, router := range []string{"r1", "cisco", "juniper"} {
			s.v2c(t, "public@"+router).await(peerState+".127.0.0.3", state)
		}
	}

	await(established)
	s.v2c(t, "public@r2").await(peerState+".127.0.0.3", established)
	centreon("r1", generic, "bgppeerstate", ok, `Peer '127.0.0.2' AS:'64501' .* 'established'`, `Peer '127.0.0.3' AS:'23456' .* 'established'`)
	centreon("r2", generic, "bgppeerstate", critical, `^CRITICAL: Peer '127.0.0.99' AS:'64499' .* 'idle'`)
	centreon("cisco", cisco, "bgp", ok, `peers detected: 3`, `remoteAddr: \[::1\]:\d+, remoteAs: 4200000003\] state: established`)
	centreon("juniper", juniper, "bgp-peer-state", ok, `remote IP '127.0.0.3:\d+', type 'ipv4', AS '4200000003'\] state is 'established'`)
	bgpstate("r1", `sessions up: 2, down: 0, shutdown: 0`)

	// The far end shuts the session, so for r1 it is enabled and down.
	if err := s.R3.ShutPeer("127.0.0.1"); err != nil {
		t.Fatal(err)
	}
	await(idle)
	centreon("r1", generic, "bgppeerstate", critical, `^CRITICAL: Peer '127.0.0.3' .* 'idle' Admin State: 'start'`)
	centreon("cisco", cisco, "bgp", critical, `^CRITICAL: Peer .*remoteAddr: 127.0.0.3:.* state: idle`)
	centreon("juniper", juniper, "bgp-peer-state", critical, `^CRITICAL: .*remote IP '127.0.0.3:.* state is 'idle'`)
	bgpstate("r1", `sessions up: 1, down: 0, shutdown: 1`)

	if err := s.R3.EnablePeer("127.0.0.1"); err != nil {
		t.Fatal(err)
	}
	await(established)
}

func (s *site) testExporter(t *testing.T) {
	dir := t.TempDir()
	module, _ := run(t, s.binary, "mib", "bgp4v2", "--config", s.configFile())
	writeFile(t, filepath.Join(dir, "BGP4V2-MIB"), module)
	for _, name := range []string{"SNMPv2-SMI", "SNMPv2-TC", "SNMPv2-CONF", "INET-ADDRESS-MIB", "SNMP-FRAMEWORK-MIB"} {
		if err := os.Symlink(testenv.Shared(t, "mibs", name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	writeFile(t, filepath.Join(dir, "generator.yml"),
		"modules:\n  bgp:\n    walk: [bgp4V2PeerTable, bgp4V2PrefixGaugesTable]\n    auth: {community: public@r1}\n")
	generator := command(t, "prometheus-snmp-generator", "generate")
	generator.Dir, generator.Env = dir, append(generator.Env, "MIBDIRS="+dir)
	if output, err := generator.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	address := freeTCP(t)
	testenv.Start(t, command(t, "prometheus-snmp-exporter", "--config.file="+filepath.Join(dir, "snmp.yml"), "--web.listen-address="+address))
	var metrics string
	testenv.Eventually(t, func() (err error) {
		metrics, err = fetch(fmt.Sprintf("http://%s/snmp?module=bgp&target=%v", address, s.addr))
		return err
	})
	expectOutput(t, metrics, 0, 0,
		`bgp4V2PeerState\{bgp4V2PeerInstance="1",bgp4V2PeerRemoteAddr="127.0.0.3".*\} 6\n`,
		`bgp4V2PeerRemoteAs\{.*RemoteAddr="0000:0000:0000:0000:0000:0000:0000:0001".*\} 4.200000003e\+09\n`,
		`bgp4V2PrefixInPrefixesAccepted\{.*RemoteAddr="127.0.0.3".*\} 3\n`)
}

func freeTCP(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func fetch(url string) (string, error) {
	response, err := http.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", response.Status, body)
	}
	return string(body), err
}

// A libreNMS is what LibreNMS asks of one kind of device: a walk of the remote AS
// finds the peers, and then come columns for each peer and for each of its families.
type libreNMS struct {
	objectID, root, remoteAS string
	peerColumns              string
	familyColumns            string
	// r3 is the index of r1's IPv4 session with r3, and as what it shows there.
	r3, as string
}

func (s *site) testLibreNMS(t *testing.T) {
	const v2Columns = "2.1.3 2.1.12 2.1.13 2.1.14 3.1.1 3.1.2 3.1.4 4.1.1 4.1.2 7.1.1 7.1.2 7.1.3 7.1.4"
	const v2Families, v2Index, as = "8.1.3 8.1.4 8.1.5", "1.1.4.127.0.0.3", "Gauge32: 4200000003"
	for router, asks := range map[string]libreNMS{
		"r1":        {"32473", peerEntry, "9", "2 3 5 10 11 12 13 14 16 24", "", "127.0.0.3", "INTEGER: 23456"},
		"extreme":   {"1916", peerEntry, "9", "2 3 5 10 11 12 13 14 16 24", "", "127.0.0.3", "INTEGER: 23456"},
		"arista":    {"30065.1", "1.3.6.1.4.1.30065.4.1.1", "2.1.10", v2Columns, v2Families, v2Index, as},
		"dell-os10": {"674.11000.5000.100.2", "1.3.6.1.4.1.674.11000.5000.200.1.1", "2.1.10", v2Columns, v2Families, v2Index, as},
		"frr":       {"", "1.3.6.1.3.5.1.1", "2.1.10", "2.1.3 2.1.12 2.1.13 2.1.14 3.1.1 4.1.1", "", "1.1.127.0.0.3", as},
		"cisco": {"9.1", "1.3.6.1.4.1.9.9.187.1.2", "5.1.11", "5.1.3 5.1.4 5.1.6 5.1.13 5.1.14 5.1.15 5.1.16 5.1.17 5.1.19 5.1.27 5.1.28",
			"7.1.3 8.1.1 8.1.2 8.1.6 8.1.7 8.1.8", "1.4.127.0.0.3", as},
		"juniper": {"2636", "1.3.6.1.4.1.2636.5.1.1.2", "1.1.1.13", "1.1.1.2 1.1.1.3 1.1.1.7 1.1.1.11 1.1.1.14 2.1.1.1 4.1.1.1 4.1.1.2 6.1.1.1 6.1.1.2 6.1.1.3 6.1.1.4",
			"", "0.1.127.0.0.1.1.127.0.0.3", as},
	} {
		m := s.v2c(t, "public@"+router)
		m.await("1.3.6.1.2.1.1.2.0", "OID: .1.3.6.1.4.1."+asks.objectID)
		m.await(bgpLocalAs, "INTEGER: 64501")
		column := asks.root + "." + asks.remoteAS + "."
		peers := m.do("snmpbulkwalk", strings.TrimSuffix(column, "."))
		if got := peers[column+asks.r3]; got != asks.as {
			t.Errorf("%s: discovery found %v", router, peers)
		}
		oids := []string{sysUpTime, "1.3.6.1.2.1.1.1.0", "1.3.6.1.2.1.1.5.0"}
		for c := range strings.FieldsSeq(asks.familyColumns) {
			oids = append(oids, asks.root+"."+c+"."+asks.r3+".1.1")
		}
		for peer := range peers {
			for c := range strings.FieldsSeq(asks.peerColumns) {
				oids = append(oids, asks.root+"."+c+"."+strings.TrimPrefix(peer, column))
			}
			got := m.do("snmpget", oids...)
			for _, oid := range oids {
				if got[oid] == "" || strings.HasPrefix(got[oid], noSuchAnswers) {
					t.Errorf("%s: %s is %q", router, oid, got[oid])
				}
			}
			oids = nil
		}
	}
}
