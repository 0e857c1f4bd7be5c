package inventory

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

// password is the secret that no error may hold.
const password = "hunter2"

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), password) {
		t.Errorf("got the error %v, want one with %q and no secret", err, want)
	}
}

func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// A fixture is a set with what it last applied. It refuses a target named "unbindable".
type fixture struct {
	*Set
	t            *testing.T
	dir          string
	log          testenv.Buffer
	names, saved atomic.Value
}

func newFixture(t *testing.T, dir string, lastRun Saved) *fixture {
	f := &fixture{t: t, dir: dir}
	f.Set = NewSet(func(_ *config.Config, targets []config.Target, saved Saved) error {
		var names []string
		for _, target := range targets {
			if names = append(names, target.Name); target.Name == "unbindable" {
				return errors.New("address in use")
			}
		}
		f.names.Store(strings.Join(names, " "))
		f.saved.Store(saved)
		return nil
	}, lastRun, slog.New(slog.NewTextHandler(&f.log, nil)))
	t.Cleanup(f.Close)
	return f
}

func (f *fixture) configure(text string) error {
	cfg, err := config.Parse(filepath.Join(f.dir, "config"), []byte(text+"\nsnmp: {communities: {community: public}}"))
	must(f.t, err)
	return f.Configure(cfg)
}

// await waits for the targets in force, and for a problem that holds some text, or none.
func (f *fixture) await(names, problem string) {
	f.t.Helper()
	testenv.Eventually(f.t, func() error {
		got, problems := f.names.Load(), strings.Join(f.Status().Errors, "\n")
		if got != names || !strings.Contains(problems, problem) || problem == "" && problems != "" {
			return fmt.Errorf("got %q with the problems %q, want %q with %q", got, problems, names, problem)
		}
		return nil
	})
}

func TestFileKeepsItsLastGoodContent(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	f := newFixture(t, t.TempDir(), nil)
	wantError(t, f.configure("targets-file: list"), "no such file")
	writeFile(t, f.dir, "list", "a:")
	must(t, f.configure("targets-file: list"))

	writeFile(t, f.dir, "list", "unbindable:")
	f.await("a", "address in use")
	must(t, f.configure("targets-file: list\ntargets: {own: }"))
	f.await("a own", "address in use")
	if n := strings.Count(f.log.String(), "address in use"); n != 1 {
		t.Errorf("the problem was logged %d times", n)
	}
	// The content of one file does not stand in for another.
	wantError(t, f.configure("targets-file: other"), "no such file")

	next := newFixture(t, f.dir, f.saved.Load().(Saved))
	must(t, next.configure("targets-file: list"))
	next.await("a", "address in use")
	writeFile(t, f.dir, "list", "b:")
	f.await("b own", "")
}

func TestNewURLKeepsTheRoutersUntilItIsFetched(t *testing.T) {
	t.Parallel()
	answer := make(chan string)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case name := <-answer:
			fmt.Fprintf(w, `[{"targets": [%q]}]`, name)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(server.Close)
	f := newFixture(t, t.TempDir(), nil)
	must(t, f.configure("targets-url: "+server.URL+"/old"))
	if !f.Status().Pending {
		t.Error("not pending before the first fetch")
	}
	answer <- "a"
	f.await("a", "")
	must(t, f.configure("targets-url: "+server.URL+"/new"))
	if f.names.Load() != "a" || f.Status().Pending {
		t.Errorf("before the fetch: %q, %+v", f.names.Load(), f.Status())
	}
	answer <- "unbindable"
	f.await("a", "address in use")
	must(t, f.configure(""))
	f.await("", "")
}

func TestBadEntryIsSkippedAndReported(t *testing.T) {
	t.Parallel()
	var body atomic.Value
	body.Store(`[{"targets": ["a"]}, {"targets": ["b"]}]`)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body.Load()) }))
	t.Cleanup(server.Close)
	text := "targets-url-interval: 100ms\ntargets-url: " + server.URL
	f := newFixture(t, t.TempDir(), nil)
	must(t, f.configure(text))
	f.await("a b", "")

	body.Store(`[{"targets": ["a"], "labels": {"gnmi2snmp_port": "x"}}, {"targets": ["c"]}, {"targets": ["d e"]}]`)
	f.await("a c", "")
	f.log.Await(t, `entry 3: \"d e\": a target's name cannot hold spaces`)

	// The last good entry outlives a restart, and a router may move to the config file.
	next := newFixture(t, f.dir, f.saved.Load().(Saved))
	must(t, next.configure(text+"\ntargets: {c: }"))
	next.log.Await(t, "entry 3")
	next.await("a c", "")
	if skipped := next.Status().Skipped; len(skipped) != 3 {
		t.Errorf("skipped %q", skipped)
	}
}
