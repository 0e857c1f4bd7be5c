//go:build linux

package main

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// TestMain lets the test binary play the roles of the subprocesses.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == roleCommand {
		main()
		return
	}
	m.Run()
}

func TestTinyRun(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "snmpd")
	testenv.Program(t, "snmpbulkwalk")
	b := &bench{sizes: sizes{requests: 200, routes: 1000, peers: 100, sample: 30 * time.Second}, dir: t.TempDir(), binary: testenv.Binary(t)}
	if err := b.prepare(t.Context()); err != nil {
		t.Fatal(err)
	}
	t.Run("requests", func(t *testing.T) {
		t.Parallel()
		var out strings.Builder
		if err := b.measure(t.Context(), allCases()[:1], 1, &out); err != nil || !strings.Contains(out.String(), "| v3 authPriv GET") {
			t.Errorf("%v, with the report:\n%s", err, &out)
		}
	})
	t.Run("rows", func(t *testing.T) {
		t.Parallel()
		if _, err := b.rowByRow(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Run("routes", func(t *testing.T) {
		t.Parallel()
		if _, err := b.gatewayCost(t.Context(), b.routes); err != nil {
			t.Error(err)
		}
		if _, err := b.stockCost(t.Context(), b.routes); err != nil {
			t.Error(err)
		}
	})
}

func TestWrongWalksAreRejected(t *testing.T) {
	want := gatewayTable(3).lines()
	for name, test := range map[string]struct {
		lines   []string
		mayLack int
		ok      bool
	}{
		"whole":       {want, 0, true},
		"allowed gap": {[]string{want[0], want[2]}, 1, true},
		"gap":         {[]string{want[0], want[2]}, 0, false},
		"cut short":   {want[:2], 0, false},
		"order":       {[]string{want[1], want[0], want[2]}, 3, false},
		"repeat":      {append(want[:1:1], want...), 3, false},
		"value":       {[]string{strings.Replace(want[0], "\n", "0\n", 1)}, 3, false},
	} {
		if err := checkWalk(strings.Join(test.lines, ""), want, test.mayLack); (err == nil) != test.ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestSummary(t *testing.T) {
	less := func(ours, theirs float64) row { return row{"w", "s", ours, "p", theirs, goal{timesLess, 3}} }
	lost := func(n float64) row { return row{work: "w", ours: n, goal: goal{kind: never}} }
	for _, test := range []struct {
		runs []row
		want []string
	}{
		{[]row{less(1, 2), less(2, 8), less(1000, 9000)}, []string{"w", "2 s", "p", "8 s", "4× less (2–9)", "3× less", "pass"}},
		{[]row{less(1000, 2000)}, []string{"w", "1,000 s", "p", "2,000 s", "2× less", "3× less", "**miss**"}},
		{[]row{lost(0), lost(1), lost(0)}, []string{"w", "1", "", "", "", "none in any run", "**miss**"}},
	} {
		if got := summarize(test.runs); !slices.Equal(got, test.want) {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}

func TestVerdictFindsGrowth(t *testing.T) {
	flat, rising := []float64{1, 10, 11, 9, 10}, []float64{10, 11, 12, 13, 14}
	var out strings.Builder
	if err := verdict([][]float64{flat, flat, flat, flat, flat}, &out); err != nil {
		t.Error(err)
	}
	if verdict([][]float64{flat, flat, flat, flat, rising}, &out) == nil {
		t.Errorf("growth passes:\n%s", &out)
	}
}
