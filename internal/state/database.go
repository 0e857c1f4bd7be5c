package state

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.etcd.io/bbolt"
)

// The layout of the database, which docs/architecture.md describes.
const (
	formatVersion = 2
	formatBucket  = "format"
	versionKey    = "version"
	routerPrefix  = "router/"
)

// A database is the state file in format 2.
type database struct {
	*bbolt.DB
	file fs.FileInfo
}

// isDatabase reports whether a file has bbolt's magic number, which follows a page header.
func isDatabase(path string) bool {
	const magic, offset = 0xED0CDAED, 16
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var found [4]byte
	_, err = file.ReadAt(found[:], offset)
	return err == nil && binary.NativeEndian.Uint32(found[:]) == magic
}

// catchDamage runs use. bbolt trusts its file, so a damaged one makes it panic or read
// outside its mapping; both become errors.
func catchDamage(use func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("damaged: %v", cause)
		}
	}()
	return use()
}

// readDatabase returns all records in a file, which it does not write to.
func readDatabase(path string) (all Batch, err error) {
	err = catchDamage(func() error {
		db, err := bbolt.Open(path, 0, &bbolt.Options{ReadOnly: true, Timeout: time.Second})
		if err != nil {
			return err
		}
		defer db.Close()
		if err := db.View(checkWhole); err != nil {
			return err
		}
		all, err = (&database{DB: db}).loadAll()
		return err
	})
	return all, err
}

// checkWhole refuses a file that was cut short, or is of another format.
func checkWhole(tx *bbolt.Tx) error {
	if file, err := os.Stat(tx.DB().Path()); err != nil || file.Size() < tx.Size() {
		return cmp.Or(err, errors.New("damaged: cut short"))
	}
	format := tx.Bucket([]byte(formatBucket))
	if format == nil {
		return errors.New("damaged: no format version")
	}
	// A version that is no number counts as 0.
	if version, _ := strconv.ParseUint(string(format.Get([]byte(versionKey))), 10, 32); version != formatVersion {
		return versionError(uint32(version))
	}
	return nil
}

// openDatabase opens a file for writing, and makes it if need be.
func openDatabase(path string) (*database, error) {
	// The list of free pages is not stored, since no file is written to in a second run.
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{NoFreelistSync: true, FreelistType: bbolt.FreelistMapType, Timeout: time.Second})
	if err != nil {
		return nil, err
	}
	db.AllocSize = 0 // The file grows by what it needs, and does not double.
	file, err := os.Stat(path)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &database{db, file}, nil
}

// createDatabase makes a file with some records, and changes to them.
func createDatabase(path string, records, changes Batch) error {
	_ = os.Remove(path) // A crash may have left one. If it stays, the next step says why.
	db, err := openDatabase(path)
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error { return errors.Join(putVersion(tx), put(tx, records), put(tx, changes)) })
	return errors.Join(err, db.Close())
}

func putVersion(tx *bbolt.Tx) error {
	format, err := tx.CreateBucket([]byte(formatBucket))
	if err != nil {
		return err
	}
	return format.Put([]byte(versionKey), []byte(strconv.Itoa(formatVersion)))
}

func (db *database) commit(changes Batch) error {
	return catchDamage(func() error {
		return db.Update(func(tx *bbolt.Tx) error { return put(tx, changes) })
	})
}

func put(tx *bbolt.Tx, changes Batch) error {
	for router, records := range changes {
		if err := putRouter(tx, []byte(routerPrefix+router), records); err != nil {
			return fmt.Errorf("records of %q: %w", router, err)
		}
	}
	return nil
}

func putRouter(tx *bbolt.Tx, name []byte, changes Records) error {
	bucket, err := tx.CreateBucketIfNotExists(name)
	if err != nil {
		return err
	}
	// bbolt splits pages only at the commit, so keys out of order would take quadratic time.
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		switch value := changes[key]; {
		case len(key) > bbolt.MaxKeySize:
			// A router's absurd name for something must not fail the commits of all routers.
		case value == nil:
			err = bucket.Delete([]byte(key))
		default:
			err = bucket.Put([]byte(key), binary.BigEndian.AppendUint32(slices.Clip(value), checksum(name, []byte(key), value)))
		}
		if err != nil {
			return err
		}
	}
	if first, _ := bucket.Cursor().First(); first == nil {
		return tx.DeleteBucket(name)
	}
	return nil
}

func (db *database) view(read func(*bbolt.Tx) error) error {
	return catchDamage(func() error { return db.View(read) })
}

func (db *database) routers() (names []string, err error) {
	err = db.view(func(tx *bbolt.Tx) error {
		return tx.ForEach(func(name []byte, _ *bbolt.Bucket) error {
			if router, ok := strings.CutPrefix(string(name), routerPrefix); ok {
				names = append(names, router)
			} else if router != formatBucket {
				return errors.New("damaged: unknown bucket")
			}
			return nil
		})
	})
	return names, err
}

func (db *database) load(router string) (Records, error) {
	name, records := []byte(routerPrefix+router), Records{}
	return records, db.view(func(tx *bbolt.Tx) error {
		bucket := tx.Bucket(name)
		if bucket == nil {
			return nil
		}
		return bucket.ForEach(func(key, value []byte) error {
			end := len(value) - crc32.Size
			if end < 0 || checksum(name, key, value[:end]) != binary.BigEndian.Uint32(value[end:]) {
				return errors.New("damaged: wrong checksum")
			}
			records[string(key)] = bytes.Clone(value[:end])
			return nil
		})
	})
}

func (db *database) loadAll() (Batch, error) {
	routers, err := db.routers()
	if err != nil {
		return nil, err
	}
	all := Batch{}
	for _, router := range routers {
		if all[router], err = db.load(router); err != nil {
			return nil, err
		}
	}
	return all, nil
}
