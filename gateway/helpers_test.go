package gateway_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

const (
	sysName    = "1.3.6.1.2.1.1.5.0"
	bgpLocalAs = "1.3.6.1.2.1.15.2.0"
	peerState  = "1.3.6.1.2.1.15.3.1.2"
	noAnswer   = "no answer"

	defaults   = "insecure: true\nsync-grace: 100ms\n"
	onlyPublic = "snmp: {listen: ['127.0.0.1:0'], communities: [{community: public}]}\n"
)

// newTree is a router with 192.0.2.1 in its default instance and 192.0.2.2 in VRF blue.
func newTree(as int) *target.Tree {
	tree := target.NewTree()
	for instance, peer := range map[string]string{"default": "192.0.2.1", "blue": "192.0.2.2"} {
		tree.Set(target.BGP(instance)+"/global/state/as", as)
		tree.Update(target.Neighbor(instance, peer), target.Leaves{"state/session-state": "ESTABLISHED", "state/enabled": true})
	}
	return tree
}

// A site is a directory with a config file, and the gateway that runs from it.
type site struct {
	*gateway.Gateway
	t   *testing.T
	dir string
	log *testenv.Buffer
}

func newSite(t *testing.T) *site { return &site{t: t, dir: t.TempDir()} }

// write replaces a file atomically, as a careful operator does.
func (s *site) write(name, format string, args ...any) *site {
	s.t.Helper()
	path := filepath.Join(s.dir, name)
	if err := os.WriteFile(path+".new", fmt.Appendf(nil, format, args...), 0o600); err != nil {
		s.t.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		s.t.Fatal(err)
	}
	return s
}

func (s *site) start() *site {
	s.t.Helper()
	log := &testenv.Buffer{}
	g, err := gateway.Start(filepath.Join(s.dir, "config"), gateway.Options{Log: log})
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() {
		if g.Close(); s.t.Failed() {
			s.t.Log(log)
		}
	})
	s.Gateway, s.log = g, log
	return s
}

func (s *site) reload() {
	s.t.Helper()
	if err := s.Reload(); err != nil {
		s.t.Fatal(err)
	}
}

type manager struct {
	*gosnmp.GoSNMP
	t *testing.T
}

func dial(t *testing.T, agent netip.AddrPort, client *gosnmp.GoSNMP) manager {
	t.Helper()
	client.Target, client.Port, client.Timeout = agent.Addr().String(), agent.Port(), 500*time.Millisecond
	if err := client.Connect(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return manager{client, t}
}

func v2c(community string) *gosnmp.GoSNMP {
	return &gosnmp.GoSNMP{Version: gosnmp.Version2c, Community: community}
}

func (s *site) ask(community string) manager { return dial(s.t, s.SNMPAddrs()[0], v2c(community)) }

// get returns a value, an error status, or the OID of a report.
func (m manager) get(oid string) string {
	reply, _ := m.Get([]string{oid})
	switch {
	case reply == nil || len(reply.Variables) == 0:
		return noAnswer
	case reply.PDUType == gosnmp.Report:
		return "report " + reply.Variables[0].Name
	case reply.Error != gosnmp.NoError:
		return reply.Error.String()
	case reply.Variables[0].Type == gosnmp.OctetString:
		return fmt.Sprintf("%s", reply.Variables[0].Value)
	default:
		return fmt.Sprint(reply.Variables[0].Value)
	}
}

// indexes returns the rows of a column.
func (m manager) indexes(column string) string {
	cells, err := m.WalkAll(column)
	if err != nil {
		return noAnswer
	}
	var indexes []string
	for _, cell := range cells {
		indexes = append(indexes, strings.TrimPrefix(cell.Name, "."+column+"."))
	}
	return strings.Join(indexes, " ")
}

func (m manager) await(oid, want string) {
	m.t.Helper()
	testenv.Eventually(m.t, func() error {
		if got := m.get(oid); got != want {
			return fmt.Errorf("%s at %s%s is %q, want %q", oid, m.Community, m.ContextName, got, want)
		}
		return nil
	})
}
