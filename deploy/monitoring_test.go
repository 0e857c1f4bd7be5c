package deploy

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var (
	// A metric's name, and the label matchers after it.
	selector = regexp.MustCompile(`\b((?:gnmi2snmp|process|go)_\w+)(\{[^}]*\})?`)
	matcher  = regexp.MustCompile(`(\w+)(?:=~|!=|=)"([^"]*)"`)
)

// dashboardQueries returns the panels' queries, and the variables'.
func dashboardQueries(t *testing.T) (panels, variables []string) {
	var dashboard struct {
		Panels     []struct{ Targets []struct{ Expr string } }
		Templating struct{ List []struct{ Query string } }
	}
	if err := json.Unmarshal([]byte(read(t, "monitoring", "dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, panel := range dashboard.Panels {
		for _, query := range panel.Targets {
			panels = append(panels, query.Expr)
		}
	}
	for _, variable := range dashboard.Templating.List {
		variables = append(variables, variable.Query)
	}
	return panels, variables
}

func TestMetricsInUseAreExposed(t *testing.T) {
	metrics := scrapeGateway(t)
	panels, variables := dashboardQueries(t)
	for name, queries := range map[string]string{
		"alerts":    read(t, "monitoring", "alerts.yaml"),
		"panels":    strings.Join(panels, "\n"),
		"variables": strings.Join(variables, "\n"),
	} {
		selectors := selector.FindAllStringSubmatch(queries, -1)
		if len(selectors) == 0 {
			t.Errorf("the %s use no metric", name)
		}
		for _, s := range selectors {
			for _, series := range seriesPatterns(s[1], s[2]) {
				if !regexp.MustCompile(series).MatchString(metrics) {
					t.Errorf("the %s use %s, but no series matches %s", name, s[0], series)
				}
			}
		}
	}
}

// seriesPatterns returns one pattern for a metric, and one for each label value named.
func seriesPatterns(metric, matchers string) []string {
	patterns := []string{`(?m)^` + metric + `[{ ]`}
	for _, m := range matcher.FindAllStringSubmatch(matchers, -1) {
		// Prometheus adds these two.
		if label := m[1]; label != "job" && label != "instance" {
			for value := range strings.SplitSeq(m[2], "|") {
				patterns = append(patterns, fmt.Sprintf(`(?m)^%s\{.*\b%s=%q`, metric, label, value))
			}
		}
	}
	return patterns
}

// scrapeGateway returns the metrics of a gateway with a synced router and a receiver. It is
// the only member of a cluster.
func scrapeGateway(t *testing.T) string {
	if _, err := os.Stat("/proc/self/stat"); err != nil {
		testenv.Missing(t, "the process's metrics need /proc: %v", err)
	}
	tree := target.NewTree()
	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/session-state", "IDLE")
	router := targettest.Serve(t, tree, target.Config{})
	g, err := gateway.Start(write(t, t.TempDir(), "config.yaml", fmt.Sprintf(`
targets: {r1: {address: %q, insecure: true, sync-grace: 0s, pass-through: true, agent-address: %q, agent-community: old}}
snmp: {listen: ["127.0.0.1:0"], communities: [{community: public}]}
notify: [{address: %q, community: public}]
http: {listen: "127.0.0.1:0"}
cluster: {etcd: %q, member: gw1, listen: "127.0.0.1:0", insecure: true}
`, router.Addr(), agenttest.Serve(t, agenttest.List{}).Address(), testenv.FreeUDP(t, "127.0.0.1"), testenv.Etcd(t))), gateway.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer g.Close()

	var metrics []byte
	testenv.Eventually(t, func() error {
		response, err := http.Get("http://" + g.HTTPAddr().String() + "/metrics")
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if metrics, err = io.ReadAll(response.Body); err == nil && !strings.Contains(string(metrics), `target_up{target="r1"} 1`) {
			err = fmt.Errorf("r1 is not up in:\n%s", metrics)
		}
		return err
	})
	return string(metrics)
}

func TestAlertRules(t *testing.T) {
	testenv.Slow(t)
	run(t, "promtool", "check", "rules", filepath.Join("monitoring", "alerts.yaml"))
	run(t, "promtool", "test", "rules", filepath.Join("monitoring", "alerts_test.yaml"))
}

// promtool reads PromQL only in rules, so each query is made into one.
func TestDashboardQueriesParse(t *testing.T) {
	panels, _ := dashboardQueries(t)
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range panels {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, strings.ReplaceAll(query, "$__rate_interval", "5m"))
	}
	run(t, "promtool", "check", "rules", write(t, t.TempDir(), "rules.yaml", rules))
}
