package state_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

func open(t *testing.T, path string) *state.Dir {
	t.Helper()
	dir, err := state.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { dir.Close() })
	return dir
}

func put(t *testing.T, path string, content []byte) {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

// A nanos is a field of type sfixed64.
type nanos int64

// message encodes pairs of field number and value without the generated code, so
// that a change to state.proto which old files would not survive is noticed.
func message(pairs ...any) (b []byte) {
	for i := 0; i < len(pairs); i += 2 {
		number := protowire.Number(pairs[i].(int))
		switch value := pairs[i+1].(type) {
		case int:
			b = protowire.AppendVarint(protowire.AppendTag(b, number, protowire.VarintType), uint64(value))
		case nanos:
			b = protowire.AppendFixed64(protowire.AppendTag(b, number, protowire.Fixed64Type), uint64(value))
		case string:
			b = protowire.AppendString(protowire.AppendTag(b, number, protowire.BytesType), value)
		case []byte:
			b = protowire.AppendBytes(protowire.AppendTag(b, number, protowire.BytesType), value)
		}
	}
	return b
}

func sealed(content []byte) []byte {
	return binary.BigEndian.AppendUint32(content, crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli)))
}

func version1() ([]byte, state.State) {
	source := state.InventoryIDOf("/t.csv")
	peer := message(1, "red", 2, "BGP", 3, "192.0.2.1", 4, 9, 5, []byte{192, 0, 2, 1}, 6, []byte{192, 0, 2, 2}, 7, 6, 8, 5,
		9, nanos(6), 10, nanos(7), 11, 0, 12, 1, 13, 20, 14, nanos(8), 15, message(1, 4), 16, message(1, 6, 2, 2, 3, nanos(9), 4, 3))
	edge := message(1, "edge", 2, nanos(1), 3, nanos(2), 4, nanos(3), 5, nanos(4), 6, message(1, "red", 2, nanos(5)), 7, peer, 8, 1)
	var whole statepb.Router
	_ = proto.Unmarshal(edge, &whole)
	return sealed(message(1, 1, 2, edge, 3, message(1, source[:], 2, "name\na\n"))), state.State{
		Inventories: map[state.InventoryID][]byte{source: []byte("name\na\n")},
		Routers:     map[string]device.Records{"edge": device.RecordsOf(&whole)},
	}
}

func expectLoad(t *testing.T, dir *state.Dir, want state.State) {
	t.Helper()
	got, err := dir.Load()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(bgp.Address{})); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestVersion1OpensWhole(t *testing.T) {
	path := t.TempDir()
	file, want := version1()
	id := []byte("seventeen octets!")
	put(t, filepath.Join(path, "state"), file)
	put(t, filepath.Join(path, "engine"), sealed(message(1, 1, 2, id, 3, 41)))
	dir := open(t, path)
	expectLoad(t, dir, want)
	for boots := int32(42); boots <= 43; boots++ {
		if engine, err := dir.BootEngine(32473); err != nil || !bytes.Equal(engine.ID, id) || engine.Boots != boots {
			t.Errorf("got %+v, %v; want boot %d", engine, err, boots)
		}
	}
	if err := dir.Save(want); err != nil {
		t.Fatal(err)
	}
	expectLoad(t, dir, want)
}

func TestUnusableFileIsSetAside(t *testing.T) {
	good, _ := version1()
	flipped := bytes.Clone(good)
	flipped[20] ^= 1
	for name, content := range map[string][]byte{"empty": {}, "cut": good[:30], "one bit": flipped, "newer": sealed(message(1, 2))} {
		path := t.TempDir()
		put(t, filepath.Join(path, "state"), content)
		got, err := open(t, path).Load()
		kept, _ := os.ReadFile(filepath.Join(path, "state.damaged"))
		if err == nil || !strings.Contains(err.Error(), "set aside") || len(got.Routers) > 0 || !bytes.Equal(kept, content) {
			t.Errorf("%s: got %v, %v, and kept %q", name, got, err, kept)
		}
	}
}

func TestFullDisk(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("needs /dev/full, which only Linux has")
	}
	path := t.TempDir()
	file, want := version1()
	put(t, filepath.Join(path, "state"), file)
	dir := open(t, path)
	first, err := dir.BootEngine(32473)
	// RFC 3411 §5: the enterprise with its top bit set, and format 5.
	if err != nil || !bytes.HasPrefix(first.ID, []byte{0x80, 0, 0x7e, 0xd9, 5}) || len(first.Of("edge").ID) > 32 {
		t.Fatalf("got %+v, %v", first, err)
	}
	for _, name := range []string{"state.new", "engine.new"} {
		if err := os.Symlink("/dev/full", filepath.Join(path, name)); err != nil {
			t.Fatal(err)
		}
	}
	if err := dir.Save(state.State{}); err == nil {
		t.Error("saved to a full disk")
	}
	expectLoad(t, dir, want)
	if second, err := dir.BootEngine(32473); err == nil || bytes.Equal(second.ID, first.ID) {
		t.Errorf("a boot that could not be counted kept the ID: %+v, %v", second, err)
	}
}

func TestTwoGatewaysCannotShareADirectory(t *testing.T) {
	path := t.TempDir()
	open(t, path)
	if _, err := state.Open(path); !errors.Is(err, state.ErrInUse) {
		t.Errorf("got %v", err)
	}
}
