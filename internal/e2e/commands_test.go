package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// TestDemo runs each command that the demo suggests.
func TestDemo(t *testing.T) {
	t.Parallel()
	binary := testenv.Binary(t)
	cmd := exec.Command(binary, "demo", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")
	cmd.Dir = t.TempDir()
	demo := testenv.Start(t, cmd)
	demo.Output.Await(t, "Notifications follow")
	printed := demo.Output.String()
	expectOutput(t, printed, 0, 0, `127.0.0.3 +default +4200000003 +established`, `127.0.0.13 +blue +4200000003`,
		`127.0.0.99 +default +64499 +idle`, `0.0.0.0/0 +default +127.0.0.3`, `Port-Channel1 +up +20000 `)

	suggested := regexp.MustCompile(`(?m)^  (snmp[^#\n]+)`).FindAllStringSubmatch(printed, -1)
	for _, line := range suggested {
		words := strings.Fields(line[1])
		output, code := run(t, words[0], words[1:]...)
		expectOutput(t, output, code, 0, `= INTEGER: \d`)
	}
	demo.Output.Await(t, `bgpBackwardTransNotification from "r1": peer 127.0.0.3 is idle (last error: Cease: Administrative Shutdown)`)

	page := regexp.MustCompile(`http://\S+`).FindString(printed)
	output, code := run(t, binary, "status", "--address", page)
	expectOutput(t, output, code, 0, `r2 +up .* 2/3`)
	output, code = run(t, binary, "status", "--address", page, "r2")
	expectOutput(t, output, code, 0, `127.0.0.99 +default +idle`, `LAB-7100, 4.32.1F`, `interfaces +up`, `platform +up`,
		`Ethernet3 +3 +up .* 1 Gbit/s .* 10.0.3.2/24`, `Ethernet4 +4 +disabled`, `CPU 1 +34%`, `2.0 GiB of 8.0 GiB`, `CPU1 +CPU +Supervisor1`)
	secrets := strings.NewReplacer("COMMUNITY", "public", "AUTH_PASSWORD", "demo-auth", "PRIV_PASSWORD", "demo-priv")
	polls := regexp.MustCompile(`Poll with +(.*)`).FindAllStringSubmatch(output, -1)
	for _, line := range polls {
		words := strings.Fields(secrets.Replace(line[1]))
		output, code := run(t, words[0], words[1:]...)
		expectOutput(t, output, code, 0, `IpAddress: 127.0.0.99`)
	}
	if code := demo.Stop(syscall.SIGINT); code != 0 || len(suggested) != 8 || len(polls) != 2 {
		t.Errorf("exit code %d after %d and %d commands", code, len(suggested), len(polls))
	}
}

func TestCheck(t *testing.T) {
	t.Parallel()
	binary, dir := testenv.Binary(t), t.TempDir()
	file := filepath.Join(dir, "c.yaml")
	const valid = "snmp: {communities: [{community: c}]}\ntargets-file: t.csv\n"
	for _, c := range []struct {
		config, inventory, want string
		code                    int
	}{
		{valid, "name\na\nb\n", `is valid; targets: 2`, 0},
		{valid + "sample-intervall: 3s\n", "name\na\n", `c.yaml:3: .*sample-interval\b`, 1},
		{valid, "name,port\na,1\nb,x\n", `t.csv:3: .*port`, 1},
	} {
		writeFile(t, file, c.config)
		writeFile(t, filepath.Join(dir, "t.csv"), c.inventory)
		output, code := run(t, binary, "check", "--config", file)
		expectOutput(t, output, code, c.code, c.want)
	}
}

func TestProbe(t *testing.T) {
	t.Parallel()
	binary, tree := testenv.Binary(t), plainTree("192.0.2.1")
	tree.Set(target.Neighbor("red", "192.0.2.2")+"/state/description", "\x1b[2Jwiped")
	tree.Set("/system/state/hostname", "edge")
	picky := targettest.Serve(t, tree, target.Config{
		Auth: target.Auth{Username: "u", Password: "gnmi-secret"}, Quirks: target.Quirks{Origins: []string{"openconfig"}},
	}).Addr()

	output, code := run(t, binary, "probe", "-a", picky, "--insecure", "-u", "u", "-p", "gnmi-secret")
	expectOutput(t, output, code, 0, `origin +openconfig`, `Instance red`, `192.0.2.1 +AS 64501 +established`,
		`bgpPeerLocalAddr +0.0.0.0 +1 of 1 +transport/state/local-address`)
	if strings.Contains(output, "secret") || strings.Contains(output, "\x1b") {
		t.Errorf("a secret or an escape in:\n%q", output)
	}
	_, stanza, _ := strings.Cut(output, "For the config file\n")
	g := startGateway(t, binary, strings.ReplaceAll(stanza, "${ROUTER_PASSWORD}", "gnmi-secret"))
	g.v2c(t, "public@edge").await(peerState+".192.0.2.1", established)

	noBGP := targettest.Serve(t, tree, target.Config{Quirks: target.Quirks{RefusedPaths: []string{"bgp"}}}).Addr()
	for want, flags := range map[string][]string{
		// Go's resolver refuses this domain without asking any server (RFC 7686).
		`DNS is at fault`:                   {"-a", "router.onion:1"},
		`(?s)TCP is at fault.*port`:         {"-a", freeTCP(t)},
		`(?s)TLS is at fault.*--insecure`:   {"-a", picky},
		`(?s)credentials is at fault.*pass`: {"-a", picky, "--insecure", "-u", "u", "-p", "wrong"},
		`(?s)path is at fault.*OpenConfig`:  {"-a", noBGP, "--insecure"},
	} {
		output, code := run(t, binary, append([]string{"probe"}, flags...)...)
		expectOutput(t, output, code, 1, want)
	}
}

func TestProbeOfARouterWithoutBGP(t *testing.T) {
	t.Parallel()
	binary := testenv.Binary(t)
	source, err := synthetic.New(synthetic.Config{Name: "switch", Interfaces: 102})
	if err != nil {
		t.Fatal(err)
	}
	router := targettest.Serve(t, source, target.Config{Quirks: target.Quirks{RefusedPaths: []string{"bgp"}}})
	output, code := run(t, binary, "probe", "-a", router.Addr(), "--insecure", "--interfaces", "--platform")
	expectOutput(t, output, code, 0, `peers +none`, `Ethernet2 +2 +up +10000 +1 +link 2`, `and 2 more`,
		`version +4.32.1F`, `CPU 1 +34%`, `2048 of 8192 MiB`, `(?s)switch:.*interfaces: true.*platform: true`)
}

func TestRecordThenReplay(t *testing.T) {
	t.Parallel()
	binary, file := testenv.Binary(t), filepath.Join(t.TempDir(), "capture.jsonl")
	tree := plainTree("192.0.2.1")
	tree.Update(target.BGP("default")+"/rib", target.Leaves{
		"attr-sets/attr-set[index=1]/state/med": 7,
		"afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast/loc-rib/routes/route[prefix=10.0.0.0/8][origin=192.0.2.1][path-id=0]/state/attr-index": 1,
	})
	output, code := run(t, binary, "record", "-a", targettest.Serve(t, tree, target.Config{}).Addr(), "--insecure", "--routes", "-o", file)
	capture, err := os.ReadFile(file)
	if code != 0 || err != nil || strings.Contains(string(capture), "secret") {
		t.Fatalf("exit code %d, %v: %s\n%s", code, err, output, capture)
	}
	m := startGateway(t, binary, fmt.Sprintf("targets: {r: {address: %q, routes: true}}\n", replay(t, binary, file))).v2c(t, "public@r")
	m.await(peerEntry+".9.192.0.2.1", "INTEGER: 64501")
	m.await(pathEntry+".7.10.0.0.0.8.192.0.2.1", "INTEGER: 7")
}

func TestSystemdHearsOfReadinessAndReloads(t *testing.T) {
	t.Parallel()
	g := &gateway{dir: t.TempDir(), addr: testenv.FreeUDP(t, "127.0.0.1")}
	g.writeConfig(t, "targets: {r: {address: '127.0.0.1:1'}}\n")
	socket, err := net.ListenPacket("unixgram", filepath.Join(g.dir, "n"))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	heard := &testenv.Buffer{}
	go func() {
		for message := make([]byte, 200); ; {
			n, _, err := socket.ReadFrom(message)
			if err != nil {
				return
			}
			fmt.Fprintln(heard, strings.Fields(string(message[:n]))[0])
		}
	}()
	cmd := exec.Command(testenv.Binary(t), "run", "--config", g.configFile())
	cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+socket.LocalAddr().String())
	p := testenv.Start(t, cmd)
	heard.Await(t, "READY=1\n")
	if err := p.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	heard.Await(t, "READY=1\nRELOADING=1\nREADY=1\n")
	p.Stop(syscall.SIGTERM)
	heard.Await(t, "STOPPING=1")
}
