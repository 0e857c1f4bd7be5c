//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bench/poll"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
)

// The credentials of every agent, and the size of every router.
const (
	community = "bench"
	userName  = "bench"
	password  = "bench-password"
	peers     = 50
)

// An agent is an SNMP server's process, with a v2c client of it.
type agent struct {
	*process
	address netip.AddrPort
	client  *poll.Client
}

// startAgent runs a server, and waits until it answers.
func (b *bench) startAgent(ctx context.Context, address netip.AddrPort, env []string, program string, args ...string) (*agent, error) {
	client, err := poll.Dial(address, community)
	if err != nil {
		return nil, err
	}
	cmd := command(ctx, program, args...)
	cmd.Env = append([]string{}, env...) // Not nil, so that no GOGC or the like is inherited.
	a := &agent{address: address, client: client}
	if a.process, err = b.start(cmd); err != nil {
		client.Close()
		return nil, err
	}
	if err := a.awaitAnswer(ctx, poll.Get(sysUpTime())); err != nil {
		a.stop()
		return nil, err
	}
	return a, nil
}

func (a *agent) awaitAnswer(ctx context.Context, q poll.Query) error {
	return a.await(ctx, func() error { return a.client.Ask(q, 200*time.Millisecond) })
}

func (a *agent) stop() {
	a.client.Close()
	a.process.stop()
}

// A gateway is the built binary. Its routers are named by [routerName], and its
// client starts out with the first selected.
type gateway struct {
	*agent
	http netip.AddrPort
	dir  string // with its config and state
	// receiver gets its traps.
	receiver net.PacketConn
}

func (g *gateway) file() string { return filepath.Join(g.dir, "config.yaml") }

func (g *gateway) stop() {
	g.agent.stop()
	g.receiver.Close()
}

func routerName(i int) string { return fmt.Sprint("r", i) }

func selecting(i int) string { return community + "@" + routerName(i) }

// startGateway returns when each of the routers, given by address, is served.
// settings are top-level lines of YAML.
func (b *bench) startGateway(ctx context.Context, routers []string, settings string) (*gateway, error) {
	dir, dirErr := os.MkdirTemp(b.dir, "gateway")
	snmp, snmpErr := freeAddress()
	web, webErr := freeAddress()
	receiver, receiverErr := net.ListenPacket("udp", "127.0.0.1:0")
	err := errors.Join(dirErr, snmpErr, webErr, receiverErr)
	if err != nil {
		return nil, err
	}
	g := &gateway{http: web, dir: dir, receiver: receiver}
	if err = g.configure(snmp, routers, settings); err == nil {
		g.agent, err = b.startAgent(ctx, snmp, nil, b.binary, "run", "--config", g.file())
	}
	if err != nil {
		receiver.Close()
		return nil, err
	}
	if err := g.awaitAll(ctx, len(routers), peerGets()[0]); err != nil {
		g.stop()
		return nil, err
	}
	return g, nil
}

// awaitAll waits until each of the first routers answers a query.
func (g *gateway) awaitAll(ctx context.Context, routers int, q poll.Query) error {
	for i := routers - 1; i >= 0; i-- {
		g.client.UseCommunity(selecting(i))
		if err := g.awaitAnswer(ctx, q); err != nil {
			return fmt.Errorf("%s: %w", routerName(i), err)
		}
	}
	return nil
}

func (g *gateway) configure(snmp netip.AddrPort, routers []string, settings string) error {
	var text strings.Builder
	fmt.Fprintf(&text, `%s
state-dir: state
tls-ca: ../%s
http: {listen: "%s"}
snmp:
  listen: ["%s"]
  communities: [{community: %s}]
  users: [{name: %s, auth: sha, auth-password: %s, priv: aes, priv-password: %[7]s}]
notify: [{address: "%[8]s", community: %[5]s}]
targets:
`, settings, caFile, g.http, snmp, community, userName, password, g.receiver.LocalAddr())
	for i, address := range routers {
		fmt.Fprintf(&text, "  %s: {address: %q}\n", routerName(i), address)
	}
	return os.WriteFile(g.file(), []byte(text.String()), 0o600)
}

// metrics returns some figures of one scrape. Their names are as for [field].
func (g *gateway) metrics(names ...string) (values []float64, err error) {
	client := http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true}}
	response, err := client.Get(fmt.Sprintf("http://%s/metrics", g.http))
	if err != nil {
		return nil, fmt.Errorf("metrics: %w", err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	for _, name := range names {
		value, missing := field(text, name)
		values, err = append(values, value), errors.Join(err, missing)
	}
	return values, err
}

// withRouter runs a case against a gateway that has one router, without routes.
func (b *bench) withRouter(ctx context.Context, set routerSet, measure func(*gateway) ([]row, error)) ([]row, error) {
	f, err := b.startFleet(ctx, set)
	if err != nil {
		return nil, err
	}
	defer f.stop()
	return measure(f.gateway)
}

func sysUpTime() poll.Varbind { return poll.Varbind{Name: poll.MIB2(1, 3, 0), Type: poll.TimeTicks} }

func bgpPeerRemoteAddr() poll.OID { return poll.MIB2(15, 3, 1, 7) }

// peerColumn returns bgpPeerRemoteAddr, which differs by peer and outlasts a flap.
func peerColumn() (column []poll.Varbind) {
	for i := range peers {
		address := synthetic.PeerAddress(i).AsSlice()
		column = append(column, poll.Varbind{Name: bgpPeerRemoteAddr().Append(address...), Type: poll.IPAddress, Value: address})
	}
	return column
}

// firstInterface returns a GET of the first interface's ifDescr.
func firstInterface() poll.Query {
	return poll.Get(poll.Varbind{Name: poll.MIB2(2, 2, 1, 2, 1), Type: poll.OctetString, Value: []byte(synthetic.InterfaceName(0))})
}

// peerGets returns a GET for each peer.
func peerGets() (queries []poll.Query) {
	for _, v := range peerColumn() {
		queries = append(queries, poll.Get(v))
	}
	return queries
}

func peerBulk() poll.Query { return poll.Bulk(bgpPeerRemoteAddr(), peerColumn()) }
