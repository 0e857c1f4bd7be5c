package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"

	"google.golang.org/protobuf/proto"
)

const (
	// messageVersion is the format of the files that are one message: the engine, and the
	// state of the first release.
	messageVersion = 1
	// maxFileSize is room in such a file for some ten million peers.
	maxFileSize = 1 << 30
)

type versioned interface {
	proto.Message
	GetVersion() uint32
}

// checksum returns the CRC-32C of the parts, one after the other.
func checksum(parts ...[]byte) (sum uint32) {
	for _, part := range parts {
		sum = crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), part)
	}
	return sum
}

// setAside renames a file that cannot be used to end in .damaged, and adds that to the cause.
func setAside(path string, cause error) error {
	if err := os.Rename(path, path+".damaged"); err != nil {
		return fmt.Errorf("%s: %w", path, errors.Join(cause, err))
	}
	return fmt.Errorf("%s: %w; set aside as %s.damaged", path, cause, filepath.Base(path))
}

// readMessage reads a file that is one message and its checksum.
func readMessage(path string, message versioned) error {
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
	if version := message.GetVersion(); version != messageVersion {
		return versionError(version)
	}
	return nil
}

func versionError(version uint32) error {
	return fmt.Errorf("format version %d is not one that this release reads", version)
}

// writeMessage is the reverse of readMessage. It returns when the file is on the disk.
func writeMessage(path string, message versioned) error {
	data, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(binary.BigEndian.AppendUint32(data, checksum(data)))
	return errors.Join(err, file.Sync(), file.Close())
}
