package cluster

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func etcdAt(url string) config.Cluster {
	_, address, _ := strings.Cut(url, "://")
	return config.Cluster{Name: "test", Etcd: config.Etcd{Endpoints: []string{address}}}
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func second[T any](_ T, err error) error { return err }

// connect returns a session whose lease outlasts the test.
func connect(t *testing.T, cfg config.Cluster) *session {
	t.Helper()
	e, err := dialEtcd(cfg)
	must(t, err)
	t.Cleanup(func() { e.Close() })
	granted, err := e.Grant(t.Context(), 3600)
	must(t, err)
	return &session{e, granted.ID}
}

func TestOnlyTheNotifierWrites(t *testing.T) {
	t.Parallel()
	ctx, cfg := t.Context(), etcdAt(testenv.Etcd(t))
	a, b := connect(t, cfg), connect(t, cfg)
	// These are more than etcd takes in one transaction.
	records := state.Records{"empty": {}, "peer/a\x00b": {0xff}}
	for i := range 300 {
		records[fmt.Sprint("outbox/", i)] = []byte{byte(i)}
	}
	_, first, err := a.lock(ctx, "r", "a")
	must(t, err, a.write(ctx, "r", first, records), b.unlock(ctx, "r"))
	if _, _, err := b.lock(ctx, "r", "b"); !errors.Is(err, errLocked) {
		t.Fatalf("a second member's lock gives %v", err)
	}
	_, other, err := b.lock(ctx, "r/outbox", "b")
	must(t, err, b.write(ctx, "r/outbox", other, state.Records{"0": {1}}))

	_, again, err := a.lock(ctx, "r", "a")
	must(t, err)
	if err := a.write(ctx, "r", first, state.Records{"empty": nil}); !errors.Is(err, errLocked) {
		t.Errorf("a write under the member's own earlier fence gives %v", err)
	}
	must(t, second(a.Revoke(ctx, a.lease)))
	if err := a.write(ctx, "r", again, state.Records{"empty": nil}); !errors.Is(err, errLocked) {
		t.Errorf("a write after the lease gives %v", err)
	}
	if got, _, err := b.lock(ctx, "r", "b"); err != nil || !reflect.DeepEqual(got, records) {
		t.Errorf("the next notifier finds %d records, %v, want the %d written", len(got), err, len(records))
	}
}

func TestEntriesAreWrittenBeforeTheStateThatTheyTellOf(t *testing.T) {
	changes := state.Records{}
	for i := range 200 {
		changes[fmt.Sprint("outbox/", i)], changes[fmt.Sprint("peer/", i)] = []byte{1}, []byte{1}
	}
	written := 0
	for _, operations := range transactions("", changes) {
		for _, op := range operations {
			if written++; strings.HasPrefix(string(op.KeyBytes()), "outbox/") != (written <= 200) {
				t.Fatalf("write %d is of %s", written, op.KeyBytes())
			}
		}
	}
	if written != len(changes) {
		t.Errorf("%d of %d changes are written", written, len(changes))
	}
}

func TestNewRunReplacesTheOld(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), connect(t, etcdAt(testenv.Etcd(t)))
	old, next := &registration{name: "a", address: "old"}, &registration{name: "a", address: "new"}
	renew := func(r *registration) (map[string]string, error) {
		members, _, err := r.renew(ctx, s.etcd)
		return members, err
	}
	must(t, second(renew(old)))
	_, _, err := (&session{s.etcd, old.lease}).lock(ctx, "r", "a")
	must(t, err, second(renew(next)))

	if _, _, err := s.lock(ctx, "r", "b"); err != nil {
		t.Errorf("the old run's router gives %v", err)
	}
	if _, err := renew(old); !errors.Is(err, errNameTaken) {
		t.Errorf("the old run, if it lives, gets %v", err)
	}
	if members, err := renew(next); err != nil || members["a"] != "new" {
		t.Errorf("the members are %v, %v", members, err)
	}
}

func TestRemovedRouterIsForgottenAfterADay(t *testing.T) {
	t.Parallel()
	ctx, s := t.Context(), connect(t, etcdAt(testenv.Etcd(t)))
	for _, router := range []string{"listed", "removed", "known to another"} {
		_, f, err := s.lock(ctx, router, "b")
		must(t, err, s.write(ctx, router, f, state.Records{"router": {1}}))
	}
	must(t, s.unlock(ctx, "listed"), s.unlock(ctx, "removed"))
	m := &Member{config: config.Cluster{Member: "a"}, log: slog.Default(), session: s, routers: []string{"listed"}, assignedAmong: []string{"a", "b"}}
	var unlisted map[string]time.Time
	for _, hours := range []int{0, 23, 25} {
		unlisted = m.sweep(ctx, time.Now().Add(time.Duration(hours)*time.Hour), unlisted)
		for router, want := range map[string]bool{"listed": true, "removed": hours < 24, "known to another": true} {
			if records, err := s.load(ctx, router); err != nil || (len(records) > 0) != want {
				t.Errorf("after %d hours, %s has %v, %v", hours, router, records, err)
			}
		}
	}
}

func TestEtcdWithTLSAndAPassword(t *testing.T) {
	t.Parallel()
	cert, key := configtest.Certificate(t)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key")
	must(t, os.WriteFile(certFile, []byte(cert), 0o600), os.WriteFile(keyFile, []byte(key), 0o600))
	ctx, cfg := t.Context(), etcdAt(testenv.Etcd(t, "--cert-file", certFile, "--key-file", keyFile, "--bcrypt-cost", "4"))
	cfg.Etcd.Secure, cfg.Etcd.TLS.CA = true, cert
	const readWrite = 2
	root := connect(t, cfg)
	must(t, second(root.UserAdd(ctx, "root", "root")), second(root.RoleAdd(ctx, "root")), second(root.UserGrantRole(ctx, "root", "root")),
		second(root.UserAdd(ctx, "gateway", "password")), second(root.RoleAdd(ctx, "gateway")), second(root.UserGrantRole(ctx, "gateway", "gateway")),
		second(root.RoleGrantPermission(ctx, "gateway", "/gnmi2snmp/", "/gnmi2snmp0", readWrite)), second(root.AuthEnable(ctx)))

	join := func(password config.Secret, authority string) error {
		cfg.Etcd.Username, cfg.Etcd.Password, cfg.Etcd.TLS.CA = "gateway", password, authority
		e, err := dialEtcd(cfg)
		if err != nil {
			return err
		}
		defer e.Close()
		r := &registration{name: "a"}
		if _, _, err = r.renew(ctx, e); err == nil {
			_, _, err = (&session{e, r.lease}).lock(ctx, "r", "a")
		}
		return e.explain(err)
	}
	must(t, join("password", cert))
	other, _ := configtest.Certificate(t)
	for want, err := range map[string]error{"invalid user ID or password": join("wrong", cert), "unknown authority": join("password", other)} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
