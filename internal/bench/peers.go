//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
)

// Where Debian installs them.
const (
	snmpdProgram = "/usr/sbin/snmpd"
	bgpdProgram  = "/usr/lib/frr/bgpd"
)

// netSNMPEnv keeps a net-snmp program away from the machine's own files.
func netSNMPEnv(dir string) []string {
	return []string{"MIBS=", "SNMPCONFPATH=" + dir, "SNMP_PERSISTENT_DIR=" + filepath.Join(dir, "persistent")}
}

// startSnmpd returns snmpd and its directory.
func (b *bench) startSnmpd(ctx context.Context) (snmpd *agent, dir string, err error) {
	address, err := freeAddress()
	if err != nil {
		return nil, "", err
	}
	dir, daemon, err := b.snmpdCommand(address)
	if err != nil {
		return nil, "", err
	}
	snmpd, err = b.startAgent(ctx, address, netSNMPEnv(dir), daemon[0], daemon[1:]...)
	return snmpd, dir, err
}

// snmpdCommand makes a directory for snmpd, which gets the options of Debian's service, and
// does not log each request.
func (b *bench) snmpdCommand(address netip.AddrPort) (dir string, daemon []string, err error) {
	if dir, err = os.MkdirTemp(b.dir, "snmpd"); err != nil {
		return "", nil, err
	}
	file := filepath.Join(dir, "agent")
	config := fmt.Sprintf(`agentaddress udp:%s
rocommunity %s 127.0.0.1
createUser %s SHA %s AES %[4]s
rouser %[3]s priv
dontLogTCPWrappersConnects yes
master agentx
agentXSocket unix:%[5]s/agentx
`, address, community, userName, password, dir)
	daemon = []string{snmpdProgram, "-f", "-LOw", "-C", "-c", file, "-I", "-smux,mteTrigger,mteTriggerConf"}
	return dir, daemon, os.WriteFile(file, []byte(config), 0o600)
}

// startBgpd returns FRR's bgpd, without zebra, and its BGP address, once it
// answers through snmpd. allowas-in is for the synthetic paths that hold its AS.
func (b *bench) startBgpd(ctx context.Context, snmpd *agent, dir string) (*process, netip.AddrPort, error) {
	file := filepath.Join(dir, "bgpd")
	config := fmt.Sprintf(`agentx
router bgp %d
 bgp router-id %s
 no bgp ebgp-requires-policy
 neighbor %s remote-as %d
 neighbor %[3]s passive
 neighbor %[3]s disable-connected-check
 address-family ipv4 unicast
  neighbor %[3]s allowas-in 10
`, synthetic.AS, synthetic.RouterID, speakerAddress, synthetic.PeerAS(0))
	address, err := freeAddress()
	if err := errors.Join(err, os.WriteFile(file, []byte(config), 0o600),
		os.WriteFile(filepath.Join(dir, "frr.conf"), []byte("agentXSocket unix:"+dir+"/agentx\n"), 0o600)); err != nil {
		return nil, address, err
	}
	cmd := command(ctx, bgpdProgram, "-M", "snmp", "-S", "-Z", "-n", "-l", address.Addr().String(), "-p", strconv.Itoa(int(address.Port())),
		"-P", "0", "-f", file, "-i", file+".pid", "--vty_socket", dir)
	cmd.Env = netSNMPEnv(dir)
	bgpd, err := b.start(cmd)
	if err != nil {
		return nil, address, err
	}
	bgpLocalAs := poll.Get(poll.Varbind{Name: poll.MIB2(15, 2, 0), Type: poll.Integer, Value: poll.Number(synthetic.AS)})
	if err := bgpd.await(ctx, func() error { return snmpd.client.Ask(bgpLocalAs, time.Second) }); err != nil {
		bgpd.stop()
		return nil, address, err
	}
	return bgpd, address, nil
}

// bulkWalk returns the command of net-snmp's walk. It sends no request twice.
func bulkWalk(agent netip.AddrPort, as, root string) []string {
	return []string{"snmpbulkwalk", "-v2c", "-c", as, "-Cr50", "-On", "-r0", "-t10", agent.String(), root}
}

// runManager returns the output of one of net-snmp's commands, and the CPU seconds that
// some servers took meanwhile.
func (b *bench) runManager(ctx context.Context, manager []string, servers ...*process) (_ string, cpu float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	var output, complaints strings.Builder
	cmd := command(ctx, manager[0], manager[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = netSNMPEnv(b.dir), &output, &complaints
	if cpu, err = cpuOf(cmd.Run, servers...); err != nil {
		return "", 0, fmt.Errorf("%s: %w: %s", manager[0], err, &complaints)
	}
	return output.String(), cpu, nil
}

func programVersion(program string) string {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	output, _ := command(ctx, program, "--version").Output() // One that is missing prints no version.
	if version := regexp.MustCompile(`\d+(\.\d+)+`).Find(output); version != nil {
		return string(version)
	}
	return "not installed"
}
