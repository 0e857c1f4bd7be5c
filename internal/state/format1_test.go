package state_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
)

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

// everyField returns a state file of format 1 in which all fields are set.
func everyField() []byte {
	source := state.InventoryIDOf("/t.csv")
	peer := message(1, "red", 2, "BGP", 3, "192.0.2.1", 4, 9, 5, []byte{192, 0, 2, 1}, 6, []byte{192, 0, 2, 2}, 7, 6, 8, 5,
		9, nanos(6), 10, nanos(7), 11, 0, 12, 1, 13, 20, 14, nanos(8), 15, message(1, 4), 16, message(1, 6, 2, 2, 3, nanos(9), 4, 3))
	edge := message(1, "edge", 2, nanos(1), 3, nanos(2), 4, nanos(3), 5, nanos(4), 6, message(1, "red", 2, nanos(5)), 7, peer, 8, 1)
	return sealed(message(1, 1, 2, edge, 3, message(1, source[:], 2, "name\na\n")))
}

// expectAllOf checks that a directory has what a file of format 1 has.
func expectAllOf(t *testing.T, dir *state.Dir, file []byte) {
	t.Helper()
	want, got := &statepb.State{}, &statepb.State{Version: 1}
	if err := proto.Unmarshal(file[:len(file)-crc32.Size], want); err != nil || len(want.GetRouters()) == 0 {
		t.Fatalf("%v, %v", want, err)
	}
	all := contents(t, dir)
	for id, content := range state.Inventories(all[state.Own]) {
		got.Inventories = append(got.Inventories, &statepb.Inventory{Source: id[:], Content: content})
	}
	delete(all, state.Own)
	for name, records := range all {
		router, err := device.Join(records)
		if err != nil {
			t.Fatal(err)
		}
		router.Name, got.Routers = name, append(got.Routers, router)
	}
	slices.SortFunc(got.Routers, func(a, b *statepb.Router) int { return cmp.Compare(a.GetName(), b.GetName()) })
	if diff := gocmp.Diff(want, got, protocmp.Transform(), protocmp.SortRepeatedFields(&statepb.Router{}, "peers")); diff != "" {
		t.Error(diff)
	}
}

func TestFormat1IsMigratedWhole(t *testing.T) {
	released, err := os.ReadFile("testdata/format1/state")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range [][]byte{released, everyField()} {
		path := t.TempDir()
		put(t, filepath.Join(path, "state"), file)
		// This is what a crash during an earlier migration leaves.
		put(t, filepath.Join(path, "state.new"), []byte("half a database"))
		dir := open(t, path)
		expectAllOf(t, dir, file)
		commit(t, dir, nil)
		expectAllOf(t, dir, file)
		dir.Close()
		if migrated, err := os.ReadFile(filepath.Join(path, "state")); err != nil || bytes.Equal(migrated, file) {
			t.Errorf("not migrated: %v", err)
		}
		expectAllOf(t, open(t, path), file)
	}
}

func TestEngineOfFormat1CountsOn(t *testing.T) {
	path, id := t.TempDir(), []byte("seventeen octets!")
	put(t, filepath.Join(path, "engine"), sealed(message(1, 1, 2, id, 3, 41)))
	dir := open(t, path)
	for boots := int32(42); boots <= 43; boots++ {
		if engine, err := dir.BootEngine(32473); err != nil || !bytes.Equal(engine.ID, id) || engine.Boots != boots {
			t.Errorf("got %+v, %v; want boot %d", engine, err, boots)
		}
	}
}
