// Package testenv finds what tests need from outside the repository. A test that
// lacks a program is skipped with a message, except in CI, where it fails.
package testenv

import (
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"
)

// Missing ends a test that cannot run on this machine.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Slow skips a test under -short. Call it in any test that takes over a second.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for -short")
	}
}

// CountsAllocations skips a test under the race detector, which makes sync.Pool drop
// items on purpose. CI runs the tests with "Allocat" in their names again without it.
func CountsAllocations(t testing.TB) {
	t.Helper()
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("allocations cannot be counted under the race detector")
	}
}

// Program returns the path of an installed program. Daemons are looked for in
// /usr/sbin too, which is not on every user's PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "%s is not installed; .ci/run lists the packages that tests use", name)
	return ""
}

// Root returns the directory that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

// Shared returns a path in the reference material (published MIBs, captures
// and walks) that is kept beside the repository, in ../shared. A clone comes
// without it, so the test is skipped where it is absent, in CI too.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	dir := filepath.Join(Root(t), "..", "shared")
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("the reference material is absent: %v", err)
	}
	path := filepath.Join(dir, filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		t.Fatal(err)
	}
	return path
}

// FreeUDP returns a UDP address on the loopback address host that was free a
// moment ago, for programs that cannot report the port they chose.
func FreeUDP(t testing.TB, host string) netip.AddrPort {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(host)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

// Eventually calls check until it returns nil. The deadline only ends a test
// that hangs, so it is far above what a loaded machine needs.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("still after a minute: %v", err)
		}
		time.Sleep(25 * time.Millisecond)
	}
}

// Together runs subtests all at once. It is for subtests that mostly wait, since t.Parallel
// would run only as many as there are processors.
func Together[T any](t *testing.T, cases map[string]T, run func(*testing.T, T)) {
	t.Helper()
	var running sync.WaitGroup
	for name, c := range cases {
		running.Go(func() { t.Run(name, func(t *testing.T) { run(t, c) }) })
	}
	running.Wait()
}
