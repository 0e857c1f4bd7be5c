package state

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
)

const stateFile = "state"

// ErrInUse is wrapped by the error of opening a directory that another gateway has.
var ErrInUse = errors.New("in use by another gateway")

// A Dir is the Store in a state directory, which it locks against other gateways.
//
// The state file is read whole when the directory is opened, and the first commit
// replaces it with a new database. That one step migrates an older format, gives back
// the space of a past burst, and leaves the old file intact if it fails.
type Dir struct {
	path string

	mu sync.RWMutex // guards what follows
	// locked is the directory, or nil if it could not be opened yet.
	locked *os.File
	// db is nil until a commit has worked. Until then, records has what was read.
	db      *database
	records Batch
}

// Open fails only if another gateway has the directory. A file that cannot be used is
// logged and set aside, and any other trouble with the disk is an error of Commit.
func Open(path string, log *slog.Logger) (*Dir, error) {
	d := &Dir{path: path, records: Batch{}}
	if err := d.lock(); errors.Is(err, ErrInUse) {
		return nil, err
	}
	file := filepath.Join(path, stateFile)
	read := readFormat1
	if isDatabase(file) {
		read = readDatabase
	}
	if records, err := read(file); err == nil {
		d.records = records
	} else if !isAbsent(err) {
		log.Warn("starting without the state file", "error", setAside(file, err))
	}
	return d, nil
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// lock makes the directory if need be, and locks it unless it is locked already.
func (d *Dir) lock() error {
	if d.locked != nil {
		if info, err := d.locked.Stat(); err == nil && isAt(d.path, info) {
			return nil
		}
		d.locked.Close()
		d.locked = nil
	}
	if err := os.MkdirAll(d.path, 0o700); err != nil {
		return fmt.Errorf("state-dir: %w", err)
	}
	dir, err := os.Open(d.path)
	if err != nil {
		return fmt.Errorf("state-dir: %w", err)
	}
	// Some network file systems have no locks; only a lock that is held is an error.
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		dir.Close()
		return fmt.Errorf("state-dir %s: %w", d.path, ErrInUse)
	}
	d.locked = dir
	return nil
}

// isAt reports whether a file is still at a path.
func isAt(path string, file fs.FileInfo) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, file)
}

// replace puts what write makes in the place of a file, atomically and durably.
func (d *Dir) replace(name string, write func(path string) error) error {
	if err := d.lock(); err != nil {
		return err
	}
	path := filepath.Join(d.path, name)
	defer os.Remove(path + ".new")
	if err := write(path + ".new"); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	return d.locked.Sync()
}

// Routers returns the names that have records.
func (d *Dir) Routers(context.Context) ([]string, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if d.db == nil {
		return slices.Sorted(maps.Keys(d.records)), nil
	}
	return d.db.routers()
}

// Load returns all records of a router.
func (d *Dir) Load(_ context.Context, router string) (Records, error) {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if d.db == nil {
		return maps.Clone(d.records[router]), nil
	}
	return d.db.load(router)
}

// Commit makes all the changes in one transaction.
func (d *Dir) Commit(_ context.Context, changes Batch) error {
	d.mu.RLock()
	// Writes to a file that someone has deleted would succeed, and be lost.
	if d.db != nil && isAt(filepath.Join(d.path, stateFile), d.db.file) {
		defer d.mu.RUnlock()
		return d.db.commit(changes)
	}
	d.mu.RUnlock()
	return d.rewrite(changes)
}

// rewrite replaces the state file by a new database of all records and the changes.
func (d *Dir) rewrite(changes Batch) (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.db != nil {
		if d.records, err = d.db.loadAll(); err != nil {
			return err
		}
		_ = d.db.Close() // Nothing depends on that file any more.
		d.db = nil
	}
	if err := d.replace(stateFile, func(path string) error { return createDatabase(path, d.records, changes) }); err != nil {
		return err
	}
	if d.db, err = openDatabase(filepath.Join(d.path, stateFile)); err == nil {
		d.records = nil
	}
	return err
}

// Close releases the lock.
func (d *Dir) Close() (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.db != nil {
		err = d.db.Close()
	}
	if d.locked != nil {
		err = errors.Join(err, d.locked.Close())
	}
	d.db, d.locked = nil, nil
	return err
}
