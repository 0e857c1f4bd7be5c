package compare_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/compare"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const oldAgent = "agent-community: " + agenttest.Community

// configure returns a config whose router r1 streams source. keys are lines of YAML.
func configure(t *testing.T, source target.Source, agent any, keys string) *config.Config {
	t.Helper()
	cfg, err := config.Parse("config", fmt.Appendf(nil, `%s
targets: {r1: {address: %q, insecure: true, sync-grace: 100ms, agent-address: "%v"}}
snmp:
  communities: [{community: nms-community}]
  users: [{name: old, auth: sha, auth-password: maplesyrup, priv: aes, priv-password: goldensyrup}]
`, keys, targettest.Serve(t, source, target.Config{}).Addr(), agent))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func run(t *testing.T, cfg *config.Config) *compare.Report {
	t.Helper()
	report, err := compare.Run(t.Context(), cfg, "r1", io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func runWith(t *testing.T, source target.Source, agent values, keys string) *compare.Report {
	t.Helper()
	return run(t, configure(t, source, agenttest.Serve(t, agent.list()).Address(), oldAgent+"\n"+keys))
}

// values are an agent's instances, by name.
type values map[string]snmpserver.Value

func (vs values) list() (list agenttest.List) {
	for name, value := range vs {
		list = append(list, snmpserver.VarBind{Name: agenttest.OID(name), Value: value})
	}
	return agenttest.Sorted(list...)
}

func text(s string) snmpserver.Value { return snmpserver.OctetString([]byte(s)) }

// lines returns the differences, sorted, each as its fields but the index.
func lines(r *compare.Report) (all []string) {
	for _, d := range r.Differences {
		all = append(all, strings.Join(strings.Fields(fmt.Sprint(d.Kind, " ", d.Object, " ", d.Row, " ", d.Agent, " ", d.Gateway)), " "))
	}
	slices.Sort(all)
	return all
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	slices.Sort(want)
	if diff := cmp.Diff(strings.Join(want, "\n"), strings.Join(got, "\n")); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// added returns the differences of a report that an earlier one lacks.
func added(before, after *compare.Report) []string {
	return slices.DeleteFunc(lines(after), func(line string) bool { return slices.Contains(lines(before), line) })
}

func printed(t *testing.T, r *compare.Report) string {
	var out strings.Builder
	if err := r.Print(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}
