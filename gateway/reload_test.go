package gateway_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/gateway"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// resources counts goroutines and open files, so its test cannot run beside others.
func resources(t *testing.T) (goroutines, files int) {
	t.Helper()
	entries, err := os.ReadDir("/dev/fd")
	if err != nil {
		t.Fatal(err)
	}
	return runtime.NumGoroutine(), len(entries)
}

func TestHundredReloads(t *testing.T) {
	testenv.Slow(t)
	steady, other := targettest.Serve(t, newTree(64500), target.Config{}), targettest.Serve(t, newTree(64501), target.Config{})
	own := testenv.FreeUDP(t, "127.0.0.1")
	base := defaults + onlyPublic + fmt.Sprintf("state-dir: state\ntargets-file: inventory\ntargets:\n  steady: {address: %q}\n", steady.Addr())
	s := newSite(t).write("config", "%s", base).write("inventory", "listed: {address: %q}\n", other.Addr()).start()
	m := s.ask("public@steady")
	m.await(bgpLocalAs, "64500")
	s.ask("public@listed").await(bgpLocalAs, "64501")
	goroutines, files := resources(t)
	subscriptions := len(steady.Subscriptions())

	ctx, stopPolling := context.WithCancel(t.Context())
	var poller sync.WaitGroup
	polls := 0
	poller.Go(func() {
		for m.Timeout = 30 * time.Second; ctx.Err() == nil; polls++ {
			if got := m.get(peerState + ".192.0.2.1"); got != "6" {
				t.Errorf("poll %d: %s", polls, got)
			}
			time.Sleep(time.Millisecond)
		}
	})
	for i := range 99 {
		s.write("config", "%s  r%d: {address: %q, listen: %q}\n  edited: {address: %[3]q, sample-interval: %[2]d1s}\n"+
			"notify: [{address: '127.0.0.1:9', community: c%[2]d}]\n", base, i/2, other.Addr(), own).reload()
		time.Sleep(10 * time.Millisecond)
	}
	s.write("config", "%s", base).reload()
	stopPolling()
	poller.Wait()

	if n := len(steady.Subscriptions()); n != subscriptions || polls < 100 {
		t.Errorf("the steady router went from %d to %d subscriptions, in %d polls", subscriptions, n, polls)
	}
	testenv.Eventually(t, func() error {
		if g, f := resources(t); g > goroutines || f > files {
			return fmt.Errorf("%d goroutines and %d files, from %d and %d", g, f, goroutines, files)
		}
		return nil
	})
}

func (s *site) page(path string) string {
	s.t.Helper()
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + s.HTTPAddr().String() + path)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(body)
}

func TestReloadAppliesCredentialsOrNothing(t *testing.T) {
	t.Parallel()
	server := targettest.Serve(t, newTree(64500), target.Config{Auth: target.Auth{Username: "u", Password: "right"}})
	const config = defaults + "username: u\npassword-file: password\nhttp: {listen: '127.0.0.1:0'}\n" +
		"snmp: {listen: ['127.0.0.1:0'], communities: [{community: %s}]}\ntargets: {r: {address: %q%s}}\n"
	s := newSite(t).write("password", "wrong").write("config", config, "old", server.Addr(), "").start()
	s.log.Await(t, "credentials: Unauthenticated")
	s.write("password", "right").write("config", config, "new", server.Addr(), "").reload()
	s.ask("new@r").await(bgpLocalAs, "64500")
	if got := s.ask("old@r").get(bgpLocalAs); got != noAnswer {
		t.Errorf("the old community gets %s", got)
	}

	taken := dial(t, s.SNMPAddrs()[0], v2c("")).Conn.LocalAddr()
	for cause, keys := range map[string]string{"did you mean": ", adddress: x", "in use": fmt.Sprintf(", listen: %q", taken)} {
		if err := s.write("config", config, "newer", server.Addr(), keys).Reload(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
		s.ask("new@r").await(bgpLocalAs, "64500")
		if page := s.page("/api/v1/targets"); !strings.Contains(page, cause) {
			t.Errorf("the API does not say why: %s", page)
		}
	}
}

func TestTargetsFile(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	address := targettest.Serve(t, newTree(64500), target.Config{}).Addr()
	s := newSite(t).write("config", defaults+onlyPublic+"state-dir: state\ntargets-file: t.csv\n").write("t.csv", "name,port\na,x\n")
	if _, err := gateway.Start(filepath.Join(s.dir, "config"), gateway.Options{}); err == nil || !strings.Contains(err.Error(), "t.csv:2") {
		t.Errorf("starting with a bad file and no good one: %v", err)
	}
	s.write("t.csv", "name,address\na,%s\n", address).start()
	s.ask("public@a").await(bgpLocalAs, "64500")

	s.write("t.csv", "\ufeffName;Address;Username;Password\r\nb;%s;u;pasted-secret\r\n", address)
	s.ask("public@b").await(bgpLocalAs, "64500")
	s.ask("public@a").await(bgpLocalAs, noAnswer)

	s.write("t.csv", "name,port\nc,x\n").log.Await(t, "t.csv:2")
	s.reload()
	s.ask("public@b").await(bgpLocalAs, "64500")
	s.Close()
	if stored, err := os.ReadFile(filepath.Join(s.dir, "state", "state")); err != nil || strings.Contains(string(stored), "pasted-secret") {
		t.Errorf("state file: %q, %v", stored, err)
	}
	s.start().ask("public@b").await(bgpLocalAs, "64500")
}

func TestTargetsURL(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	address := targettest.Serve(t, newTree(64500), target.Config{}).Addr()
	var name atomic.Value
	name.Store("a")
	inventory := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if name.Load() == "" {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprintf(w, `[{"targets": [%q], "labels": {"__meta_netbox_name": %q}}]`, address, name.Load())
	}))
	defer inventory.Close()
	const config = defaults + onlyPublic + "state-dir: state\ntargets-url: %s\ntargets-url-interval: 1s\n"
	s := newSite(t).write("config", config, inventory.URL).start()
	s.ask("public@a").await(bgpLocalAs, "64500")
	name.Store("b")
	s.ask("public@b").await(bgpLocalAs, "64500")

	name.Store("")
	s.log.Await(t, "502")
	s.Close()
	s.start().ask("public@b").await(bgpLocalAs, "64500")

	// The stored list must not keep a router from being moved into the config file.
	s.Close()
	s.write("config", config+"targets: {b: {address: %q}}\n", inventory.URL, address).start().ask("public@b").await(bgpLocalAs, "64500")
}

func TestUnwritableStateDirShowsAndDoesNotStopPolling(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newSite(t).write("config", defaults+onlyPublic+"state-dir: state\nhttp: {listen: '127.0.0.1:0'}\ntargets: {r: {address: %q}}\n",
		targettest.Serve(t, newTree(64500), target.Config{}).Addr())
	obstacle := filepath.Join(s.dir, "state", "state.new")
	if err := os.MkdirAll(filepath.Join(obstacle, "in the way"), 0o700); err != nil {
		t.Fatal(err)
	}
	s.start().ask("public@r").await(bgpLocalAs, "64500")
	s.log.Await(t, "state cannot be saved")
	if !strings.Contains(s.page("/metrics"), "gnmi2snmp_state_ok 0") || !strings.Contains(s.page("/"), "The state cannot be saved") {
		t.Error("the metrics or the page do not show it")
	}
	if err := os.RemoveAll(obstacle); err != nil {
		t.Fatal(err)
	}
	s.log.Await(t, "state is saved again")
	if !strings.Contains(s.page("/metrics"), "gnmi2snmp_state_ok 1") {
		t.Error("the metrics still show it")
	}
}

func TestNotReadyBeforeTheFirstFetch(t *testing.T) {
	t.Parallel()
	answer := make(chan struct{})
	inventory := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		<-answer
		fmt.Fprint(w, "[]")
	}))
	defer inventory.Close()
	s := newSite(t).write("config", onlyPublic+"http: {listen: '127.0.0.1:0'}\ntargets-url: %s\n", inventory.URL).start()
	if !strings.Contains(s.page("/metrics"), "gnmi2snmp_ready 0") {
		t.Error("ready without knowing any router")
	}
	close(answer)
	testenv.Eventually(t, func() error {
		if metrics := s.page("/metrics"); !strings.Contains(metrics, "gnmi2snmp_ready 1") {
			return fmt.Errorf("not ready:\n%s", metrics)
		}
		return nil
	})
}
