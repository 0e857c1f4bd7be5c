//go:build linux

package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A row is one figure of one run, with the peer's if there is a peer.
type row struct {
	work, unit string
	ours       float64
	beside     string
	theirs     float64
	goal       goal
}

// A goal is a target. The zero goal is for a figure that is only reported.
type goal struct {
	kind  goalKind
	limit float64
}

type goalKind int

const (
	timesLess   goalKind = iota + 1 // the peer's figure over ours is at least the limit
	timesAtMost                     // ours over the peer's is at most the limit
	atMost
	atLeast
	never // ours is zero in every run, since a median would hide a rare loss
)

func (r row) ratio() float64 {
	if r.goal.kind == timesLess {
		return r.theirs / r.ours
	}
	return r.ours / r.theirs
}

// judge returns a goal's text, and whether a figure and a ratio meet it.
func (g goal) judge(ours, ratio float64, unit string) (text string, met bool) {
	switch g.kind {
	case timesLess:
		return fmt.Sprintf("%g× less", g.limit), ratio >= g.limit
	case timesAtMost:
		return fmt.Sprintf("at most %g×", g.limit), ratio <= g.limit
	case atMost:
		return fmt.Sprintf("at most %g %s", g.limit, unit), ours <= g.limit
	case atLeast:
		return fmt.Sprintf("at least %g %s", g.limit, unit), ours >= g.limit
	case never:
		return "none in any run", ours == 0
	default:
		return "", false
	}
}

// printTable takes rows by case, then by run.
func printTable(out io.Writer, results [][][]row) {
	fmt.Fprintln(out, "| Work | gnmi2snmp | Beside | Its figure | Ratio | Target | Result |\n|---|--:|---|--:|--:|---|---|")
	for _, runs := range results {
		for i := 0; len(runs) > 0 && i < len(runs[0]); i++ {
			var same []row
			for _, rows := range runs {
				same = append(same, rows[i])
			}
			fmt.Fprintf(out, "| %s |\n", strings.Join(summarize(same), " | "))
		}
	}
}

// summarize returns the cells for the runs of one row. The ratio is the median of
// each run's own, since the machine's speed drifts between runs.
func summarize(runs []row) []string {
	var ours, theirs, ratios []float64
	for _, r := range runs {
		ours, theirs, ratios = append(ours, r.ours), append(theirs, r.theirs), append(ratios, r.ratio())
	}
	r, figure := runs[0], median(ours)
	if r.goal.kind == never {
		figure = slices.Max(ours)
	}
	var peer, ratio, result string
	if r.beside != "" {
		peer, ratio = number(median(theirs))+" "+r.unit, number(median(ratios))+"×"
		if r.goal.kind == timesLess {
			ratio += " less"
		}
		if len(runs) > 1 {
			ratio += fmt.Sprintf(" (%s–%s)", number(slices.Min(ratios)), number(slices.Max(ratios)))
		}
	}
	target, met := r.goal.judge(figure, median(ratios), r.unit)
	if met {
		result = "pass"
	} else if target != "" {
		result = "**miss**"
	}
	return []string{r.work, strings.TrimSpace(number(figure) + " " + r.unit), r.beside, peer, ratio, strings.TrimSpace(target), result}
}

func median(values []float64) float64 {
	s := slices.Sorted(slices.Values(values))
	return (s[(len(s)-1)/2] + s[len(s)/2]) / 2
}

// number gives three significant digits, or all those of a larger number.
func number(x float64) string {
	if math.Abs(x) >= 100 {
		return count(int(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

func count(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

func describeMachine() string {
	find := func(file, pattern string) string {
		text, _ := os.ReadFile(file) // What cannot be read is unknown.
		if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
			return string(match[1])
		}
		return "unknown"
	}
	kB, _ := strconv.ParseFloat(find("/proc/meminfo", `MemTotal:\s*(\d+)`), 64)
	return fmt.Sprintf("%d cores (%s), %.0f GiB, Linux %s, %s; net-snmp %s, FRR %s; load average at the end %s.",
		runtime.NumCPU(), find("/proc/cpuinfo", `model name\s*: (.*)`), kB/(1<<20),
		find("/proc/sys/kernel/osrelease", `([\d.]+)`), runtime.Version(),
		programVersion(snmpdProgram), programVersion(bgpdProgram), find("/proc/loadavg", `(\S+)`))
}
