package gateway_test

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	routerHolders = "1.3.6.1.4.1.32473.1.1.3.1.10"
	routersUp     = "1.3.6.1.4.1.32473.1.1.2.0"
	vendorObject  = "1.3.6.1.4.1.9.2.1.58.0"
	adminStatus   = "1.3.6.1.2.1.15.3.1.3.192.0.2.1"
)

// A member streams each of its routers alone, so that all others must ask it.
type member struct {
	name, etcd, cert, key, authorities string
}

func newMember(t *testing.T, etcd, name string) member {
	cert, key := configtest.Certificate(t)
	return member{name, etcd, cert, key, cert}
}

func (m member) named(name string) member {
	m.name = name
	return m
}

func (m member) configure(s *site, targets string) *site {
	return s.write("ca", "%s", m.authorities).write("cert", "%s", m.cert).write("key", "%s", m.key).write("config", defaults+`
username: monitor
password: secret-of-routers
allow-set: true
snmp:
  listen: ["127.0.0.1:0"]
  communities: [{community: public}, {community: secret-to-write, write: true}, {community: narrow, targets: [other]}]
notify: [{address: %q, community: secret-to-notify, inform: true, timeout: 100ms, retries: 1000}]
http: {listen: "127.0.0.1:0"}
cluster: {etcd: %q, member: %s, listen: "127.0.0.1:0", replicas: 1, tls-ca: ca, tls-cert: cert, tls-key: key}
targets: {%s}
`, testenv.FreeUDP(s.t, "127.0.0.1"), m.etcd, m.name, targets)
}

// closeTogether spares the members from handing over to each other.
func closeTogether(t *testing.T, sites ...*site) {
	t.Cleanup(func() {
		var closing sync.WaitGroup
		for _, s := range sites {
			closing.Go(func() { s.Close() })
		}
		closing.Wait()
	})
}

// awaitPage waits until a page of the HTTP server matches a pattern.
func (s *site) awaitPage(path, pattern string) {
	s.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	testenv.Eventually(s.t, func() error {
		response, err := client.Get("http://" + s.HTTPAddr().String() + path)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		page, err := io.ReadAll(response.Body)
		if err == nil && !regexp.MustCompile(pattern).Match(page) {
			err = fmt.Errorf("%s does not match %s:\n%s", path, pattern, page)
		}
		return err
	})
}

func etcdctl(t *testing.T, etcd string, args ...string) string {
	t.Helper()
	output, err := exec.Command(testenv.Program(t, "etcdctl"), append([]string{"--endpoints", etcd}, args...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("etcdctl: %v: %s", err, output)
	}
	return string(output)
}

func TestAnyMemberAnswers(t *testing.T) {
	t.Parallel()
	tree := newTree(64500)
	router, m := targettest.Serve(t, tree, target.Config{}), newMember(t, testenv.Etcd(t), "a")
	agent := agenttest.Serve(t, agenttest.Sorted(snmpserver.VarBind{Name: agenttest.OID(vendorObject), Value: snmpserver.Integer(12)}))
	targets := fmt.Sprintf("r: {address: %q, pass-through: true, agent-address: %q, agent-community: %s}", router.Addr(), agent.Address(), agenttest.Community)
	a, b := m.configure(newSite(t), targets).start(), m.named("b").configure(newSite(t), targets).start()
	closeTogether(t, a, b)
	for _, s := range []*site{a, b} {
		s.awaitPage("/metrics", `(?s)cluster_members 2\n.*cluster_routers_without_notifier 0\n`)
		s.ask("public@r").await(bgpLocalAs, "64500")
	}
	owner, asker, name := a, b, a.ask("public").get(routerHolders+".1.114")
	if name == "b" {
		owner, asker = b, a
	}
	owner.awaitPage("/metrics", `cluster_routers_held 1\n`)
	asker.awaitPage("/metrics", `(?s)cluster_requests_forwarded_total [1-9].*cluster_routers_held 0\n`)
	asker.awaitPage("/", `(?s)<b>`+name+`</b>.*Members`)
	asker.awaitPage("/targets/r", `(?s)`+name+` notifies.*192\.0\.2\.2`)
	asker.ask("public").await(routersUp, "1")
	asker.ask("public@r").await(vendorObject, "12")

	for community, want := range map[string]string{"public@r@blue": "192.0.2.2", "public@r@red": noAnswer, "narrow@r": noAnswer, "wrong@r": noAnswer} {
		if got := asker.ask(community).indexes(peerState); got != want {
			t.Errorf("%s walks %q, want %q", community, got, want)
		}
	}
	stop := []gosnmp.SnmpPDU{{Name: adminStatus, Type: gosnmp.Integer, Value: 1}}
	for community, want := range map[string]gosnmp.SNMPError{"public@r": gosnmp.NoAccess, "secret-to-write@r": gosnmp.NoError} {
		manager := asker.ask(community)
		manager.Timeout = time.Minute
		if reply, err := manager.Set(stop); err != nil || reply.Error != want {
			t.Errorf("a SET as %s gives %v, %v, want %v", community, reply, err, want)
		}
	}
	if sets := router.Sets(); len(sets) != 1 {
		t.Errorf("the router got %v, want one Set", sets)
	}

	// Nobody acknowledges this inform, so it stays in etcd.
	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
	owner.awaitPage("/metrics", `notifications_queued\S* [1-9]`)
	if stored := etcdctl(t, m.etcd, "get", "--prefix", ""); !strings.Contains(stored, "records/r/outbox/") || strings.Contains(stored, "secret") {
		t.Errorf("etcd has a secret, or no notification:\n%q", stored)
	}
	revision := func() string {
		return regexp.MustCompile(`"revision":\d+`).FindString(etcdctl(t, m.etcd, "get", "-w", "json", "none"))
	}
	before := revision()
	time.Sleep(2 * time.Second)
	if after := revision(); after != before || after == "" {
		t.Errorf("with nothing to tell, etcd went from %s to %s", before, after)
	}
}

func TestInventoriesMayDiffer(t *testing.T) {
	t.Parallel()
	router, m := targettest.Serve(t, newTree(64500), target.Config{}), newMember(t, testenv.Etcd(t), "a")
	targets := sixTargets(router.Addr())
	a := m.configure(newSite(t), targets).start()
	a.ask("public").await(routersUp, "6")

	// The newcomer lacks its share, so the first member keeps it.
	b := m.named("b").configure(newSite(t), "").start()
	closeTogether(t, a, b)
	a.awaitPage("/metrics", `cluster_members 2\n`)
	b.awaitPage("/readyz", `^ready`)
	time.Sleep(2 * time.Second)
	a.awaitPage("/metrics", `cluster_routers_notified 6\n`)

	m.named("b").configure(b, targets).reload()
	b.awaitPage("/metrics", `cluster_routers_notified [1-5]\n`)
	a.awaitPage("/metrics", `cluster_routers_held [1-5]\n`)

	m.configure(a, "").reload()
	a.awaitPage("/metrics", `cluster_routers_held 0\n`)
	testenv.Eventually(t, func() error {
		notifiers := strings.Fields(etcdctl(t, m.etcd, "get", "--prefix", "/gnmi2snmp/default/notifiers/", "--print-value-only"))
		if slices.Contains(notifiers, "a") {
			return fmt.Errorf("the notifiers are %v", notifiers)
		}
		return nil
	})
}

func sixTargets(address string) (targets string) {
	for i := range 6 {
		targets += fmt.Sprintf("r%d: {address: %q},", i, address)
	}
	return targets
}

// The stranger reaches etcd and trusts the cluster's authority, but has a certificate from
// another. Under the same names it has other routers, so each answer shows whose it is.
func TestStrangerCanNeitherAskNorAnswer(t *testing.T) {
	t.Parallel()
	etcd := testenv.Etcd(t)
	m, stranger := newMember(t, etcd, "a"), newMember(t, etcd, "b")
	stranger.authorities += m.cert
	ours, theirs := targettest.Serve(t, newTree(64500), target.Config{}), targettest.Serve(t, newTree(64666), target.Config{})
	a, b := m.configure(newSite(t), sixTargets(ours.Addr())).start(), stranger.configure(newSite(t), sixTargets(theirs.Addr())).start()
	closeTogether(t, a, b)

	a.awaitPage("/api/v1/targets", `certificate signed by unknown authority`)
	b.awaitPage("/api/v1/targets", `remote error: tls: unknown certificate authority`)
	for s, want := range map[*site]string{a: "64500", b: "64666"} {
		for i := range 6 {
			s.ask(fmt.Sprint("public@r", i)).await(bgpLocalAs, want)
		}
		s.awaitPage("/metrics", `(?s)cluster_members_unreachable 1\n.*cluster_requests_forwarded_total 0\n`)
	}
}
