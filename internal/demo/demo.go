// Package demo runs the gateway over the lab's routers, and shows what it serves.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab"
)

const (
	startTimeout = time.Minute
	// r2 shuts its session with r3 every bounceEvery, for bounceFor.
	bounceEvery = 30 * time.Second
	bounceFor   = 5 * time.Second
)

// Options says where the demo listens. Both addresses must be loopback.
type Options struct {
	SNMP, HTTP netip.AddrPort
	Version    string
}

// Run prints to out, and logs warnings to log, until ctx ends.
func Run(ctx context.Context, out, log io.Writer, options Options) error {
	for _, address := range []netip.AddrPort{options.SNMP, options.HTTP} {
		if !address.Addr().IsLoopback() {
			return fmt.Errorf("%v is not a loopback address; the demo's credentials are no secret", address)
		}
	}
	fmt.Fprintln(out, "Starting three BGP routers on loopback…")
	starting, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	network, err := lab.Start(starting, lab.Config{})
	if err != nil {
		return unlessInterrupted(ctx, fmt.Errorf("lab: %w", err))
	}
	defer network.Close()

	var receiver sync.WaitGroup
	defer receiver.Wait()
	traps, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return fmt.Errorf("trap receiver: %w", err)
	}
	defer traps.Close()

	g, err := startGateway(network, traps.LocalAddr(), log, options)
	if err != nil {
		return err
	}
	defer g.Close()
	agent := g.SNMPAddrs()[0]
	for _, router := range network.Routers() {
		if err := printRouter(starting, out, agent, router); err != nil {
			return unlessInterrupted(ctx, fmt.Errorf("polling %s: %w", router.Name, err))
		}
	}
	printInvitation(out, agent, g.HTTPAddr())

	receiver.Go(func() { printNotifications(out, traps) })
	return bounce(ctx, network.R2)
}

func unlessInterrupted(ctx context.Context, err error) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return nil
	}
	return err
}

const configTemplate = `
log: {level: warn}
insecure: true
sample-interval: 5s
sync-grace: 300ms
routes: true
advertised-routes: true
interfaces: true
counter-interval: 5s
platform: true
allow-set: true
targets:
  r1: {address: %q}
  r2: {address: %q}
  r3: {address: %q}
snmp:
  listen: [%q]
  communities:
    - community: public
    - {community: private, write: true}
  users:
    - {name: demo, auth: sha256, auth-password: demo-auth, priv: aes, priv-password: demo-priv}
notify:
  - {address: %q, community: public, mibs: [bgp4]}
http:
  listen: %q
`

func startGateway(network *lab.Lab, traps net.Addr, log io.Writer, options Options) (*gateway.Gateway, error) {
	dir, err := os.MkdirTemp("", "gnmi2snmp-demo")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)

	// A second demo, or a real gateway, may have the page's port.
	if probe, err := net.Listen("tcp", options.HTTP.String()); err == nil {
		probe.Close()
	} else {
		options.HTTP = netip.AddrPortFrom(options.HTTP.Addr(), 0)
	}
	file := filepath.Join(dir, "demo.yaml")
	config := fmt.Sprintf(configTemplate, network.R1.Server.Addr(), network.R2.Server.Addr(), network.R3.Server.Addr(),
		options.SNMP, traps, options.HTTP)
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		return nil, err
	}
	return gateway.Start(file, gateway.Options{Log: log, Version: options.Version})
}

func printInvitation(out io.Writer, agent netip.AddrPort, page net.Addr) {
	host := agent.String()
	if agent.Addr().Is6() {
		host = "udp6:" + host
	}
	fmt.Fprintf(out, `
Try these, with net-snmp:
  snmpwalk -v2c -c public@r1 %[1]s 1.3.6.1.2.1.15        # BGP4-MIB
  snmpwalk -v2c -c public@r1 %[1]s 1.3.6.1.3.5.1         # BGP4V2-MIB: IPv6, VRFs, routes
  snmpwalk -v2c -c public@r1 %[1]s 1.3.6.1.2.1.2         # interfaces
  snmpwalk -v2c -c public@r1 %[1]s 1.3.6.1.2.1.25        # processors and memory
  snmpwalk -v2c -c public@r1@blue %[1]s 1.3.6.1.2.1.15   # one VRF
  snmpwalk -v2c -c public %[1]s 1.3.6.1.4.1.32473        # the gateway's table of routers
  snmpwalk -v3 -l authPriv -u demo -a SHA-256 -A demo-auth -x AES -X demo-priv -n r3 %[1]s 1.3.6.1.2.1.15.3
  snmpset -v2c -c private@r1 %[1]s 1.3.6.1.2.1.15.3.1.3.127.0.0.3 i 1   # stop a session; 2 starts it

Status page: http://%[2]s/

Every %[3]v, r2 bounces its session with r3. Notifications follow; Ctrl-C stops.
`, host, page, bounceEvery)
}

// bounce takes r2's session with r3 down and up again until ctx ends.
func bounce(ctx context.Context, r2 *lab.Router) error {
	// Where the machine has one IPv4 loopback address, r2 has only r1 to peer with.
	peers := []string{"127.0.0.3", "127.0.0.1"}
	for wait(ctx, bounceEvery-bounceFor) {
		err := r2.ShutPeer(peers[0])
		if err != nil && len(peers) > 1 {
			peers = peers[1:]
			err = r2.ShutPeer(peers[0])
		}
		if err == nil && wait(ctx, bounceFor) {
			err = r2.EnablePeer(peers[0])
		}
		if err != nil {
			return fmt.Errorf("bouncing a session: %w", err)
		}
	}
	return nil
}

func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
