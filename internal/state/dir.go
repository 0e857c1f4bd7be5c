// Package state keeps the files of the state directory.
package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"google.golang.org/protobuf/proto"
)

const (
	// formatVersion is the version that is written, and the highest that is read.
	formatVersion = 1
	// maxFileSize is room for some ten million peers.
	maxFileSize = 1 << 30
)

// ErrInUse is wrapped by the error of opening a directory that another gateway has.
var ErrInUse = errors.New("in use by another gateway")

// A Dir is a state directory, locked against other gateways.
type Dir struct {
	dir *os.File
}

// Open makes the directory if need be, and locks it.
func Open(path string) (*Dir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("state-dir: %w", err)
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("state-dir: %w", err)
	}
	// Some network file systems have no locks; only a lock that is held is an error.
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		dir.Close()
		return nil, fmt.Errorf("state-dir %s: %w", path, ErrInUse)
	}
	return &Dir{dir: dir}, nil
}

// Close releases the lock.
func (d *Dir) Close() error { return d.dir.Close() }

type versioned interface {
	proto.Message
	GetVersion() uint32
}

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// read leaves message empty if there is no such file. A file that cannot be used is
// renamed to end in .damaged, and the error says so.
func (d *Dir) read(name string, message versioned) error {
	path := filepath.Join(d.dir.Name(), name)
	err := readFile(path, message)
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	proto.Reset(message)
	if renameErr := os.Rename(path, path+".damaged"); renameErr != nil {
		return fmt.Errorf("%s: %w", path, errors.Join(err, renameErr))
	}
	return fmt.Errorf("%s: %w; set aside as %s.damaged", path, err, name)
}

func readFile(path string, message versioned) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	if err != nil {
		return err
	}
	end := len(data) - crc32.Size
	if end < 0 || checksum(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return errors.New("damaged: wrong checksum")
	}
	if err := proto.Unmarshal(data[:end], message); err != nil {
		return fmt.Errorf("damaged: %w", err)
	}
	if version := message.GetVersion(); version < 1 || version > formatVersion {
		return fmt.Errorf("format version %d is not one that this release reads", version)
	}
	return nil
}

// write replaces a file atomically and durably.
func (d *Dir) write(name string, message versioned) error {
	data, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	if err != nil {
		return fmt.Errorf("encoding %s: %w", name, err)
	}
	path := filepath.Join(d.dir.Name(), name)
	if err := writeSynced(path+".new", binary.BigEndian.AppendUint32(data, checksum(data))); err != nil {
		os.Remove(path + ".new")
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	return d.dir.Sync()
}

func writeSynced(path string, data []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}
