// Package agenttest has agents that stand in for a router's own in tests.
package agenttest

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sort"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// Community is what the agents answer to.
const Community = "old-s3cret"

// A List is a read-only view, and its own handler. If it is not sorted, it walks out of order.
type List []snmpserver.VarBind

// Sorted returns the bindings in order.
func Sorted(bindings ...snmpserver.VarBind) List {
	return slices.SortedFunc(slices.Values(bindings), func(a, b snmpserver.VarBind) int { return slices.Compare(a.Name, b.Name) })
}

// OID parses a name that is known to be valid.
func OID(text string) snmpserver.OID {
	oid, err := snmpserver.ParseOID(text)
	if err != nil {
		panic(err)
	}
	return oid
}

// Open implements snmpserver.Handler.
func (l List) Open(*snmpserver.Request) (snmpserver.View, error) { return l, nil }

// Get implements snmpserver.View.
func (l List) Get(name snmpserver.OID) snmpserver.Value {
	if i := slices.IndexFunc(l, func(b snmpserver.VarBind) bool { return slices.Equal(b.Name, name) }); i >= 0 {
		return l[i].Value
	}
	return snmpserver.NoSuchObject()
}

// After implements snmpserver.View.
func (l List) After(name snmpserver.OID) snmpserver.Cursor {
	i := slices.IndexFunc(l, func(b snmpserver.VarBind) bool { return slices.Equal(b.Name, name) }) + 1
	if i == 0 {
		i = sort.Search(len(l), func(i int) bool { return slices.Compare(l[i].Name, name) > 0 })
	}
	return &cursor{l[i:]}
}

// Close implements snmpserver.View.
func (List) Close() {}

// Prepare implements snmpserver.WritableView.
func (List) Prepare([]snmpserver.VarBind) (snmpserver.Commit, error) {
	return nil, &snmpserver.SetError{Status: snmpserver.NotWritable, Index: 1}
}

type cursor struct{ rest List }

func (c *cursor) Next() (snmpserver.OID, snmpserver.Value, bool) {
	if len(c.rest) == 0 {
		return nil, snmpserver.Value{}, false
	}
	b := c.rest[0]
	c.rest = c.rest[1:]
	return b.Name, b.Value, true
}

// An Agent is an SNMP server on loopback.
type Agent struct{ *snmpserver.Server }

// Serve answers from h until the test ends.
func Serve(t testing.TB, h snmpserver.Handler) Agent {
	a := Agent{snmpserver.New(snmpserver.Options{})}
	t.Cleanup(func() { a.Close() })
	a.Replace(h, 0)
	return a
}

// Replace gives the agent another handler and size limit, at the same address.
func (a Agent) Replace(h snmpserver.Handler, maxMessageSize int) {
	err := a.Configure(snmpserver.Config{
		Endpoints:      []snmpserver.Endpoint{{Address: netip.MustParseAddrPort("127.0.0.1:0")}},
		Communities:    []snmpserver.Community{{Name: Community, Write: true, Handler: h}},
		MaxMessageSize: maxMessageSize,
	})
	if err != nil {
		panic(err)
	}
}

// Address returns where the agent listens.
func (a Agent) Address() netip.AddrPort { return a.Addr("")[0] }

// NetSNMPEnv keeps a net-snmp program away from the machine's own files.
func NetSNMPEnv(dir string) []string {
	return []string{"SNMPCONFPATH=" + dir, "SNMP_PERSISTENT_DIR=" + filepath.Join(dir, "persistent"), "MIBS=", "MIBDIRS=" + dir}
}

// Snmpd runs net-snmp's agent on loopback, with only some of its modules, until the test
// ends or it is stopped. config must grant access.
func Snmpd(t testing.TB, address netip.AddrPort, modules, config string) *testenv.Process {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "agent"), fmt.Appendf(nil, "dontLogTCPWrappersConnects yes\n%s\n", config), 0o600); err != nil {
		t.Fatal(err)
	}
	// The address is an argument, since snmpd listens everywhere if it misses its file. That is
	// named without its directory, in which a comma would begin a second name.
	cmd := exec.Command(testenv.Program(t, "snmpd"), "-f", "-Le", "-C", "-c", "agent", "-I", "vacm_conf,usmConf,system_mib,"+modules, "udp:"+address.String())
	cmd.Dir, cmd.Env = dir, NetSNMPEnv(dir)
	snmpd := testenv.Start(t, cmd)
	snmpd.Output.Await(t, "NET-SNMP version")
	return snmpd
}
