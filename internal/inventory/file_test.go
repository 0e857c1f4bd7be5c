package inventory

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// watching watches path, and returns a function that waits until a call of
// changed has found some content there. A missing file has none.
func watching(t *testing.T, path string, interval time.Duration) (await func(content string)) {
	var seen atomic.Value
	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	running.Go(func() {
		err := watchFile(ctx, path, interval, func() {
			data, _ := os.ReadFile(path)
			seen.Store(string(data))
		})
		if err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() { cancel(); running.Wait() })
	return func(content string) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if got := seen.Load(); got != content {
				return fmt.Errorf("last saw %v, want %q", got, content)
			}
			return nil
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWatchFollowsEdits(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	dir := t.TempDir()
	path := writeFile(t, dir, "targets", "first")
	await := watching(t, path, time.Hour)
	await("first")
	writeFile(t, dir, "targets", "again")
	await("again")
	must(t, os.Rename(writeFile(t, dir, "new", "renamed"), path))
	await("renamed")
	must(t, os.Remove(path))
	await("")
	writeFile(t, dir, "targets", "back")
	await("back")
}

func TestWatchFollowsKubernetesVolumes(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	publish := func(version string) {
		writeFile(t, dir, version+"/targets", version)
		must(t, os.Symlink(version, filepath.Join(dir, "..data_tmp")))
		must(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
	}
	publish("v1")
	must(t, os.Symlink("..data/targets", filepath.Join(dir, "targets")))
	await := watching(t, filepath.Join(dir, "targets"), time.Hour)
	await("v1")
	publish("v2")
	await("v2")
}

func TestWatchWaitsForTheDirectory(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	await := watching(t, filepath.Join(dir, "later", "targets"), 10*time.Millisecond)
	await("")
	writeFile(t, dir, "later/targets", "here")
	await("here")
}
