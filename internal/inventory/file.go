package inventory

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
)

const (
	// settleTime is how long a file must be left alone before it counts as written.
	settleTime = 250 * time.Millisecond
	// pollInterval is how often to look for changes that cause no event: those
	// on network file systems, behind a symbolic link, or to the directory itself.
	pollInterval = 5 * time.Second
	// rereadInterval is how often a file is read that cannot be watched.
	rereadInterval = 10 * time.Second
)

// A fileSource is the targets file of a config.
type fileSource struct{ cfg *config.Config }

func (f fileSource) read(context.Context) ([]byte, error)    { return config.ReadFile(f.cfg.TargetsFile) }
func (f fileSource) parse(b []byte) ([]config.Target, error) { return f.cfg.ParseTargetsFile(b) }
func (f fileSource) storable(b []byte) ([]byte, error)       { return f.cfg.StorableTargetsFile(b) }

// screen skips nothing: who edits a file can mend it, and a bad row may mean that it is half-written.
func (fileSource) screen(content, _ []byte, _ []config.Target) ([]byte, []string, error) {
	return content, nil, nil
}

func (f fileSource) watch(ctx context.Context, log *slog.Logger, changed func()) {
	if err := watchFile(ctx, filepath.Clean(f.cfg.TargetsFile), pollInterval, changed); err != nil {
		log.Warn("targets-file cannot be watched, and is polled", "interval", rereadInterval, "error", err)
		every(ctx, rereadInterval, changed)
	}
}

// watchFile calls changed whenever the file at path has been written, replaced
// or removed, and blocks until ctx ends. It also calls changed once as it
// begins, so that no change is lost between a first reading and the watch.
func watchFile(ctx context.Context, path string, interval time.Duration, changed func()) error {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return fmt.Errorf("watching %s: %w", path, err)
	}
	defer watcher.Close()
	// The directory is watched because editors and Kubernetes replace the file.
	// If it is missing now, a later poll finds it.
	watchDirectory := func() { _ = watcher.Add(filepath.Dir(path)) }
	watchDirectory()

	poll, settled := time.NewTicker(interval), time.NewTimer(0)
	defer poll.Stop()
	last := stat(path)
	for {
		written := false
		select {
		case <-ctx.Done():
			return nil
		case <-settled.C:
			changed()
		case <-poll.C:
			watchDirectory()
		case event := <-watcher.Events:
			written = filepath.Clean(event.Name) == path && event.Has(fsnotify.Write)
		case err := <-watcher.Errors:
			// Any of the events that were lost may have been a write.
			written = errors.Is(err, fsnotify.ErrEventOverflow)
		}
		if now := stat(path); written || !sameVersion(last, now) {
			last = now
			settled.Reset(settleTime)
		}
	}
}

// stat returns nil for a file that cannot be reached.
func stat(path string) fs.FileInfo {
	info, err := os.Stat(path)
	if err != nil {
		return nil
	}
	return info
}

func sameVersion(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}
