//go:build linux

// Bench measures the gnmi2snmp binary beside its peers, on loopback, and prints
// the figures and their targets as Markdown. It checks every reply, and fails on
// a wrong one; a missed target is only reported.
//
//	go run ./internal/bench [-only CASE,...] [-runs N] [-quick]
//	go run ./internal/bench -soak 15m
//
// It needs Debian's snmp, snmpd, frr, frr-snmp, etcd-server and iproute2, 8 GB of memory,
// and about 500 MB of temporary files. The gateway runs with its default settings, a
// state-dir and a receiver of traps. CPU time is the server's alone, user and system, so
// other load on the machine disturbs it less than it would a rate.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// sizes says how much work each case does.
type sizes struct {
	requests int           // of one kind, to one server, in one run
	routes   int           // the full table; FRR and the small table have a tenth
	routers  int           // the large fleet; the others have a fifth, a tenth and a fiftieth
	peers    int           // of the router that is read row by row; the small one has a tenth
	sample   time.Duration // the fleets' sample interval; that of counters is a third
	idle     time.Duration // for which the latency of an idle gateway is measured
}

// A bench is what the cases share.
type bench struct {
	sizes
	dir    string // temporary
	binary string
}

// A benchCase measures both sides of its rows once, one right after the other.
type benchCase struct {
	name string
	run  func(*bench, context.Context) ([]row, error)
}

func allCases() []benchCase {
	return []benchCase{
		{"requests", (*bench).requestCosts},
		{"frr", (*bench).besideFRR},
		{"rib", (*bench).ribCosts},
		{"latency", (*bench).latency},
		{"fleet", (*bench).fleetCosts},
		{"rows", (*bench).rowByRow},
		{"counters", (*bench).counterCosts},
		{"ifxtable", (*bench).ifXTableWalk},
		{"overload", (*bench).overload},
		{"hanging", (*bench).hanging},
		{"cluster", (*bench).forwardingCost},
	}
}

func caseNames() string {
	var names []string
	for _, c := range allCases() {
		names = append(names, c.name)
	}
	return strings.Join(names, ",")
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if len(os.Args) > 2 && os.Args[1] == roleCommand {
		err = runRole(ctx, os.Args[2], os.Args[3:])
	} else {
		err = run(ctx, os.Args[1:], os.Stdout)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	only := flags.String("only", "", "run only these `cases`: "+caseNames())
	runs := flags.Int("runs", 3, "how many runs the medians are taken over")
	quick := flags.Bool("quick", false, "use a tenth of the sizes, for which the targets are not meant")
	soak := flags.Duration("soak", 0, "instead, run under churn for this `long`, and look for leaks")
	binary := flags.String("binary", "", "measure this `file` instead of building ./cmd/gnmi2snmp")
	_ = flags.Parse(args) // It exits on an error.
	if flags.NArg() > 0 || *runs < 1 {
		return errors.New("there are no arguments but flags, and -runs is at least 1; see -help")
	}
	cases, err := pickCases(*only)
	if err != nil {
		return err
	}
	size := sizes{requests: 50_000, routes: 1_000_000, routers: 10_000, peers: 10_000, sample: 30 * time.Second, idle: 4 * time.Second}
	if *quick {
		size = sizes{requests: 10_000, routes: 100_000, routers: 1000, peers: 1000, sample: 3 * time.Second, idle: time.Second}
	}
	dir, err := os.MkdirTemp("", "bench")
	if err != nil {
		return fmt.Errorf("temporary directory: %w", err)
	}
	defer os.RemoveAll(dir)
	b := &bench{sizes: size, dir: dir, binary: *binary}
	if err := b.prepare(ctx); err != nil {
		return err
	}
	if *soak > 0 {
		return b.soak(ctx, *soak, out)
	}
	return b.measure(ctx, cases, *runs, out)
}

func pickCases(only string) (cases []benchCase, err error) {
	all := allCases()
	if only == "" {
		return all, nil
	}
	for name := range strings.SplitSeq(only, ",") {
		i := slices.IndexFunc(all, func(c benchCase) bool { return c.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no case %q; see -help", name)
		}
		cases = append(cases, all[i])
	}
	return cases, nil
}

func (b *bench) prepare(ctx context.Context) error {
	if b.binary == "" {
		b.binary = filepath.Join(b.dir, "gnmi2snmp")
		build := exec.CommandContext(ctx, "go", "build", "-o", b.binary, "github.com/gnmi2snmp/gnmi2snmp/cmd/gnmi2snmp")
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("go build: %w\n%s", err, output)
		}
	}
	return writeCertificates(b.dir)
}

// measure runs every case before it repeats any, so that a noisy minute spoils only one run of
// each. If a case fails, the others are still reported.
func (b *bench) measure(ctx context.Context, cases []benchCase, runs int, out io.Writer) error {
	results, failures := make([][][]row, len(cases)), make([]error, len(cases))
	for n := range runs {
		for i, c := range cases {
			if failures[i] != nil || ctx.Err() != nil {
				continue
			}
			fmt.Fprintf(os.Stderr, "%s run %d of %d: %s\n", time.Now().Format(time.TimeOnly), n+1, runs, c.name)
			if rows, err := c.run(b, ctx); err != nil {
				failures[i] = fmt.Errorf("%s: %w", c.name, err)
			} else {
				results[i] = append(results[i], rows)
			}
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	fmt.Fprintf(out, "%s\nRuns: %d. Figures and ratios are their medians.\n\n", describeMachine(), runs)
	printTable(out, results)
	return errors.Join(failures...)
}
