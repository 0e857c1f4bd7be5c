package deploy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// The long timeout keeps a busy snmptrapd from getting an inform twice.
const memberConfig = `
state-dir: state
insecure: true
sync-grace: 100ms
interfaces: true
mibs: [bgp4]
snmp:
  communities: [{community: public}]
  users: [{name: nms, auth: sha, auth-password: password}]
notify: [{address: ` + managerAddress + `, community: public, inform: true, timeout: 10s}]
http: {listen: ":9161"}
cluster: {etcd: [` + managerAddress + `], member: %s, listen: %s, tls-ca: cert, tls-cert: cert, tls-key: key}
targets:
%s`

// A cluster is gateways on hosts of their own. One more host has all that is around them.
type cluster struct {
	t                 *testing.T
	began             time.Time
	manager           *host
	binary, cert, key string
	etcdDir, snmpDir  string
	etcd, snmptrapd   *testenv.Process
	routers           []*flappingRouter
	members           []*member
	pollers           sync.WaitGroup

	mu    sync.Mutex
	polls []poll
	// checked is how much of snmptrapd's output earlier steps have accounted for.
	checked int
}

type member struct {
	*node
	name    string
	manager *host
	// inService is true while a load balancer would send it requests.
	inService atomic.Bool
}

func newCluster(t *testing.T) *cluster {
	c := &cluster{t: t, binary: testenv.Binary(t), began: time.Now(), manager: newLAN(t, managerAddress), etcdDir: t.TempDir(), snmpDir: t.TempDir()}
	c.cert, c.key = configtest.Certificate(t)
	c.startEtcd()
	dir := t.TempDir()
	c.snmptrapd = c.manager.start("snmptrapd", "-f", "-n", "-C", "-c", write(t, dir, "conf", "disableAuthorization yes\n"),
		"--persistentDir="+dir, "-m", "", "-Lo", "-On", "-F", `%v\n`, managerAddress+":162")
	c.snmptrapd.Output.Await(t, "NET-SNMP version")
	for i := range 9 {
		c.routers = append(c.routers, newFlappingRouter(c.manager, i))
	}
	for range 3 {
		c.addMember()
	}
	for _, m := range c.members {
		m.awaitReady()
	}
	c.awaitSettled(c.members...)
	c.awaitPolls()
	return c
}

func (c *cluster) startEtcd() {
	c.etcd = c.manager.start("etcd", testenv.EtcdArgs(c.etcdDir, "http://"+managerAddress+":2379", "http://127.0.0.1:2380")...)
	c.etcd.Output.Await(c.t, "ready to serve client requests")
}

func (c *cluster) addMember() *member {
	dir, number := c.t.TempDir(), len(c.members)+1
	name, address, targets := fmt.Sprint("gw", number), fmt.Sprint("198.51.100.", 10+number), ""
	for _, r := range c.routers {
		targets += fmt.Sprintf("  %s: {address: %q}\n", r.name, r.address)
	}
	write(c.t, dir, "cert", c.cert)
	write(c.t, dir, "key", c.key)
	config := write(c.t, dir, "config.yaml", fmt.Sprintf(memberConfig, name, address, targets))
	m := &member{node: &node{host: c.manager.attach(address), address: address, binary: c.binary, config: config}, name: name, manager: c.manager}
	m.startGateway()
	c.members = append(c.members, m)
	c.pollers.Go(func() { c.pollLoop(m) })
	c.t.Cleanup(c.pollers.Wait)
	return m
}

// snmp runs a program of net-snmp on the manager, and tries once. Unlike run,
// it lets others run meanwhile.
func (c *cluster) snmp(program string, args ...string) (string, error) {
	cmd := exec.Command(testenv.Program(c.t, program), append([]string{"-m", "", "-On", "-t", "2", "-r", "0"}, args...)...)
	var output strings.Builder
	var err error
	cmd.Env, cmd.Stdout = agenttest.NetSNMPEnv(c.snmpDir), &output
	if c.manager.do(func() { err = cmd.Start() }); err == nil {
		err = cmd.Wait()
	}
	return output.String(), err
}

func (m *member) nft(rules string) {
	if _, err := m.run("nft", rules); err != nil {
		m.t.Fatal(err)
	}
}

func (m *member) signal(s syscall.Signal) {
	if err := m.gateway.Process.Signal(s); err != nil {
		m.t.Fatal(err)
	}
}

func (m *member) get(path string) ([]byte, error) {
	dial := func(_ context.Context, network, address string) (conn net.Conn, err error) {
		m.manager.do(func() { conn, err = net.DialTimeout(network, address, time.Second) })
		return conn, err
	}
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	response, err := client.Get("http://" + m.address + ":9161" + path)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s of %s: %s", path, m.name, response.Status)
	}
	return io.ReadAll(response.Body)
}

// await is slower to ask again than testenv.Eventually, to leave the gateways the CPU.
func (m *member) await(check func(*adminpb.ListTargetsResponse) error) {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		var list adminpb.ListTargetsResponse
		body, err := m.get("/api/v1/targets")
		if err = cmp.Or(err, protojson.Unmarshal(body, &list), check(&list)); err != nil {
			time.Sleep(200 * time.Millisecond)
		}
		return err
	})
}

func (m *member) awaitReady() {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		time.Sleep(50 * time.Millisecond)
		_, err := m.get("/readyz")
		return err
	})
	m.inService.Store(true)
}

func (m *member) awaitDegraded(want bool) {
	m.t.Helper()
	m.await(func(list *adminpb.ListTargetsResponse) error {
		if c := list.GetGateway().GetCluster(); (c.GetDegraded() != "") != want {
			return fmt.Errorf("%s says %v", m.name, c)
		}
		return nil
	})
}

// restart takes a member out of service only once it says that it is not ready.
func (m *member) restart() {
	m.t.Helper()
	m.signal(syscall.SIGTERM)
	testenv.Eventually(m.t, func() error {
		if _, err := m.get("/readyz"); err == nil {
			return errors.New("it is still ready")
		}
		return nil
	})
	m.inService.Store(false)
	if code := m.gateway.Stop(syscall.Signal(0)); code != 0 || strings.Contains(m.gateway.Output.String(), "before all routers are handed over") {
		m.t.Fatalf("%s exits with %d", m.name, code)
	}
	m.startGateway()
	m.awaitReady()
}

// awaitSettled waits until some members see only each other, each has a share, and every
// router is up with two holders and a notifier.
func (c *cluster) awaitSettled(members ...*member) {
	c.t.Helper()
	for _, m := range members {
		m.await(func(list *adminpb.ListTargetsResponse) error {
			status, notified := list.GetGateway().GetCluster(), 0
			unsettled := status.GetDegraded() != "" || len(status.GetMembers()) != len(members)
			for _, other := range status.GetMembers() {
				unsettled = unsettled || other.GetError() != "" || other.GetDegraded() || other.GetNotifies() == 0
				notified += int(other.GetNotifies())
			}
			if unsettled || notified != len(c.routers) || slices.ContainsFunc(list.GetTargets(), func(t *adminpb.Target) bool {
				return t.GetState() != adminpb.State_STATE_UP || len(t.GetHolders()) != 2 || t.GetNotifier() == ""
			}) {
				return fmt.Errorf("%s says %v", m.name, status)
			}
			return nil
		})
	}
}
