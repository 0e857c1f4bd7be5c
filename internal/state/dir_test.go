package state_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.etcd.io/bbolt"

	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func open(t testing.TB, path string) *state.Dir {
	t.Helper()
	dir, err := state.Open(path, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { dir.Close() })
	return dir
}

func commit(t testing.TB, store state.Store, changes state.Batch) {
	t.Helper()
	if err := store.Commit(t.Context(), changes); err != nil {
		t.Fatal(err)
	}
}

func contents(t *testing.T, store state.Store) state.Batch {
	t.Helper()
	all := state.Batch{}
	routers, err := store.Routers(t.Context())
	for i := 0; err == nil && i < len(routers); i++ {
		all[routers[i]], err = store.Load(t.Context(), routers[i])
	}
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func expect(t *testing.T, store state.Store, want state.Batch) {
	t.Helper()
	if diff := cmp.Diff(want, contents(t, store)); diff != "" {
		t.Error(diff)
	}
}

func TestStoresKeepWhatIsCommitted(t *testing.T) {
	path := t.TempDir()
	dir := open(t, path)
	want := state.Batch{state.Own: {"k": []byte("own")}, "a": {"kept": []byte("2"), "empty": {}}}
	for _, store := range []state.Store{dir, &state.Memory{}} {
		commit(t, store, state.Batch{"a": {"kept": []byte("1"), "gone": []byte("1")}, "b": {"k": []byte("1")}})
		commit(t, store, state.Batch{state.Own: want[state.Own], "a": {"kept": []byte("2"), "empty": {}, "gone": nil}, "b": {"k": nil}, "c": {"k": nil}})
		expect(t, store, want)
	}
	dir.Close()
	expect(t, open(t, path), want)
}

// database returns a state file of the current format, after a change that bbolt itself makes.
func database(t *testing.T, change func(*bbolt.Tx) error) []byte {
	path := t.TempDir()
	dir := open(t, path)
	commit(t, dir, state.Batch{"edge": {"key": bytes.Repeat([]byte("value"), 10_000)}})
	dir.Close()
	file := filepath.Join(path, "state")
	if change != nil {
		db, err := bbolt.Open(file, 0o600, nil)
		if err != nil || db.Update(change) != nil || db.Close() != nil {
			t.Fatal("cannot change the database", err)
		}
	}
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestUnusableFileIsSetAside(t *testing.T) {
	old, good, page := everyField(), database(t, nil), os.Getpagesize()
	flipped := bytes.Clone(old)
	flipped[20] ^= 1
	for name, content := range map[string][]byte{
		"empty": {}, "format 1, cut": old[:30], "format 1, one bit": flipped, "another message": sealed(message(1, 2)),
		"only the header": good[:2*page],
		"cut":             good[:len(good)/2],
		"one bit":         bytes.Replace(good, []byte("value"), []byte("valud"), 1),
		"another name":    bytes.ReplaceAll(good, []byte("edge"), []byte("edgy")),
		"garbled pages":   append(bytes.Clone(good[:2*page]), bytes.Repeat([]byte{0xa5}, len(good))...),
		"later format":    database(t, func(tx *bbolt.Tx) error { return tx.Bucket([]byte("format")).Put([]byte("version"), []byte("3")) }),
	} {
		path := t.TempDir()
		put(t, filepath.Join(path, "state"), content)
		var log testenv.Buffer
		dir, err := state.Open(path, slog.New(slog.NewTextHandler(&log, nil)))
		if err != nil {
			t.Fatal(err)
		}
		commit(t, dir, nil)
		kept, err := os.ReadFile(filepath.Join(path, "state.damaged"))
		if err != nil || !strings.Contains(log.String(), "set aside") || len(contents(t, dir)) > 0 || !bytes.Equal(kept, content) {
			t.Errorf("%s: %v, log: %s", name, err, &log)
		}
		dir.Close()
	}
}

func TestUnwritableDirectoryLosesNothing(t *testing.T) {
	path := t.TempDir()
	put(t, filepath.Join(path, "state"), everyField())
	dir := open(t, path)
	first, err := dir.BootEngine(32473)
	// RFC 3411 §5: the enterprise with its top bit set, and format 5.
	if err != nil || !bytes.HasPrefix(first.ID, []byte{0x80, 0, 0x7e, 0xd9, 5}) {
		t.Fatalf("got %+v, %v", first, err)
	}
	for _, name := range []string{"state.new", "engine.new"} {
		if err := os.MkdirAll(filepath.Join(path, name, "in the way"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	if err := dir.Commit(t.Context(), state.Batch{"other": {"k": {1}}}); err == nil {
		t.Error("the commit worked")
	}
	if second, err := dir.BootEngine(32473); err == nil || bytes.Equal(second.ID, first.ID) {
		t.Errorf("a boot that could not be counted kept the ID: %+v, %v", second, err)
	}
	dir.Close()
	expectAllOf(t, open(t, path), everyField())
}

func TestDeletedDirectoryIsMadeAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state-dir")
	dir := open(t, path)
	commit(t, dir, state.Batch{"a": {"k": {1}}})
	if err := os.RemoveAll(path); err != nil {
		t.Fatal(err)
	}
	commit(t, dir, state.Batch{"b": {"k": {2}}})
	dir.Close()
	expect(t, open(t, path), state.Batch{"a": {"k": {1}}, "b": {"k": {2}}})
}

func TestTwoGatewaysCannotShareADirectory(t *testing.T) {
	path := t.TempDir()
	open(t, path)
	if _, err := state.Open(path, nil); !errors.Is(err, state.ErrInUse) {
		t.Errorf("got %v", err)
	}
}

func TestRoutersEnginesAreDistinctAndFit(t *testing.T) {
	seen := map[string]bool{}
	for _, id := range []string{"short", strings.Repeat("a", 32), strings.Repeat("a", 31) + "b"} {
		for _, router := range []string{"edge1", "edge2"} {
			derived := string(state.Engine{ID: []byte(id)}.Of(router).ID)
			if len(derived) > 32 || seen[derived] {
				t.Errorf("%s of %s is %x", router, id, derived)
			}
			seen[derived] = true
		}
	}
}

// BenchmarkCommit changes one record, in stores of different sizes.
func BenchmarkCommit(b *testing.B) {
	for _, size := range []int{100, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			dir, records := open(b, b.TempDir()), state.Records{}
			for i := range size {
				records[fmt.Sprint("peer/", i)] = make([]byte, 100)
			}
			commit(b, dir, state.Batch{"edge": records})
			for b.Loop() {
				commit(b, dir, state.Batch{"edge": {"peer/1": make([]byte, 100)}})
			}
		})
	}
}
