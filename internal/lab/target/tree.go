package target

import (
	"context"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/tidwall/btree"
	"google.golang.org/protobuf/proto"
)

// A Tree is a source that holds any leaves it is given; it checks no schema.
// Each call that modifies it reaches subscribers as one notification. Paths
// are those of [MustPath] and values those of [Value]. It is safe for
// concurrent use.
type Tree struct {
	feed Feed

	mu       sync.Mutex
	leaves   *leafMap
	computed Data
}

// A leafMap is keyed by the path's text, which keeps each subtree together.
type leafMap = btree.Map[string, Leaf]

// NewTree returns an empty tree.
func NewTree() *Tree { return &Tree{leaves: new(leafMap), computed: Batches()} }

func (t *Tree) serve(s *stream) error { return t.feed.serve(s) }

// Leaves maps paths to values.
type Leaves map[string]any

// Set sets one leaf.
func (t *Tree) Set(path string, value any) { t.Update("", Leaves{path: value}) }

// Update sets several leaves, whose paths are relative to prefix.
func (t *Tree) Update(prefix string, leaves Leaves) { t.Apply(prefix, nil, leaves) }

// Delete removes leaves or whole subtrees.
func (t *Tree) Delete(paths ...string) { t.Apply("", paths, nil) }

// Apply removes some paths and then sets some leaves, all relative to prefix.
func (t *Tree) Apply(prefix string, deletes []string, leaves Leaves) {
	base := MustPath(prefix)
	var gone []Path
	for _, path := range deletes {
		gone = append(gone, slices.Concat(base, MustPath(path)))
	}
	var set []Leaf
	for _, path := range slices.Sorted(maps.Keys(leaves)) {
		set = append(set, Leaf{slices.Concat(base, MustPath(path)), Value(leaves[path])})
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.apply(gone, set)
}

// Get returns the value of a leaf, or nil if there is none.
func (t *Tree) Get(path string) *gnmi.TypedValue {
	t.mu.Lock()
	defer t.mu.Unlock()
	leaf, _ := t.leaves.Get(MustPath(path).String())
	return leaf.Value
}

// Configure is a [SetFunc]. It stores the leaves, and gives the state leaf that mirrors
// each config leaf the same value.
func (t *Tree) Configure(_ context.Context, leaves []Leaf) error {
	set := slices.Clone(leaves)
	for _, leaf := range leaves {
		if i := len(leaf.Path) - 2; i >= 0 && leaf.Path[i].GetName() == "config" {
			twin := slices.Clone(leaf.Path)
			twin[i] = &gnmi.PathElem{Name: "state"}
			set = append(set, Leaf{twin, leaf.Value})
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.apply(nil, set)
	return nil
}

// Replace makes leaves the whole of the tree. Subscribers get only the
// difference, with one delete for each list entry that has gone.
func (t *Tree) Replace(leaves []Leaf) {
	next := new(leafMap)
	for _, leaf := range leaves {
		next.Set(leaf.Path.String(), leaf)
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	var gone []Path
	for key, leaf := range t.leaves.Scan {
		if _, ok := next.Get(key); !ok && !Filter(gone).Overlaps(leaf.Path) {
			gone = append(gone, deletedEntry(leaf.Path, next))
		}
	}
	var set []Leaf
	for key, leaf := range next.Scan {
		if old, _ := t.leaves.Get(key); !proto.Equal(old.Value, leaf.Value) {
			set = append(set, leaf)
		}
	}
	t.leaves = next
	t.publish(gone, set)
}

// deletedEntry returns the outermost list entry above a leaf of which nothing
// remains, or else the leaf itself.
func deletedEntry(leaf Path, remaining *leafMap) Path {
	for i, e := range leaf {
		if len(e.GetKey()) == 0 {
			continue
		}
		entry, found := leaf[:i+1].String()+"/", false
		remaining.Ascend(entry, func(key string, _ Leaf) bool {
			found = strings.HasPrefix(key, entry)
			return false
		})
		if !found {
			return leaf[:i+1]
		}
	}
	return leaf
}

func (t *Tree) apply(gone []Path, set []Leaf) {
	if len(gone) > 0 {
		for key, leaf := range t.leaves.Copy().Scan {
			if Filter(gone).Overlaps(leaf.Path) {
				t.leaves.Delete(key)
			}
		}
	}
	for _, leaf := range set {
		t.leaves.Set(leaf.Path.String(), leaf)
	}
	t.publish(gone, set)
}

func (t *Tree) publish(gone []Path, set []Leaf) {
	if len(gone)+len(set) > 0 {
		t.feed.Publish(Concat(byEntry(t.leaves.Copy()), t.computed), Batches(newBatch(gone, set)))
	}
}

// SetComputed serves state beside the stored leaves, in place of what an earlier call gave. Its
// arguments are those of [Feed.Publish].
func (t *Tree) SetComputed(state, delta Data) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.computed = state
	t.feed.Publish(Concat(byEntry(t.leaves.Copy()), state), delta)
}

// byEntry yields one batch for each peer, route or attribute set.
func byEntry(leaves *leafMap) Data {
	return func(want Filter) iter.Seq[Batch] {
		return func(yield func(Batch) bool) {
			var b Batch
			for _, leaf := range leaves.Scan {
				entry := leaf.Path.entry()
				if !want.Overlaps(entry) {
					continue
				}
				if !b.empty() && !slices.EqualFunc(entry, b.Prefix, sameElem) {
					if !yield(b) {
						return
					}
					b = Batch{}
				}
				b.Prefix = entry
				b.Add(leaf.Path[len(entry):].Proto(), leaf.Value)
			}
			yield(b)
		}
	}
}

// newBatch puts a change under the longest prefix that its entries share.
func newBatch(gone []Path, set []Leaf) Batch {
	paths := slices.Clone(gone)
	for _, leaf := range set {
		paths = append(paths, leaf.Path)
	}
	prefix := paths[0].entry()
	for _, path := range paths[1:] {
		entry, n := path.entry(), 0
		for n < min(len(prefix), len(entry)) && sameElem(prefix[n], entry[n]) {
			n++
		}
		prefix = prefix[:n]
	}

	b := Batch{Prefix: prefix}
	for _, path := range gone {
		b.Delete = append(b.Delete, path[len(prefix):].Proto())
	}
	for _, leaf := range set {
		b.Add(leaf.Path[len(prefix):].Proto(), leaf.Value)
	}
	return b
}

func sameElem(a, b *gnmi.PathElem) bool {
	return a.GetName() == b.GetName() && maps.Equal(a.GetKey(), b.GetKey())
}
