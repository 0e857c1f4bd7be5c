package yangtree

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
)

const (
	// maxBadLeaves is how many different leaves a BadLeaves describes.
	maxBadLeaves = 32
	// maxShownValue is how many octets of a bad value are kept.
	maxShownValue = 100
)

// A BadLeaf describes the updates of one leaf of a schema that could not be read.
type BadLeaf struct {
	// Path, with its keys, and Value are those of the latest. Both are safe to print.
	Path, Value string
	Count       uint64
}

// BadLeaves collects what decoders could not read. The zero value is ready to use, and it
// is safe for concurrent use.
type BadLeaves struct {
	mu     sync.Mutex
	leaves map[*Node]BadLeaf
}

// List returns the leaves, the most frequent first.
func (b *BadLeaves) List() (list []BadLeaf) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, l := range b.leaves {
		list = append(list, BadLeaf{printable.Text(l.Path), printable.Text(l.Value), l.Count})
	}
	slices.SortFunc(list, func(a, b BadLeaf) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Path, b.Path)) })
	return list
}

func (b *BadLeaves) add(n *Node, keys *keys, value string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.leaves == nil {
		b.leaves = map[*Node]BadLeaf{}
	}
	if old, known := b.leaves[n]; known || len(b.leaves) < maxBadLeaves {
		b.leaves[n] = BadLeaf{cmp.Or(string(n.appendPath(nil, keys)), "/"), value, old.Count + 1}
	}
}

func (n *Node) appendPath(path []byte, keys *keys) []byte {
	if n.parent == nil {
		return path
	}
	path = append(append(n.parent.appendPath(path, keys), '/'), n.name...)
	for i, k := range n.listKeys {
		// Two names of one key stand side by side.
		if value := keys[k.Key]; len(value) > 0 && (i == 0 || n.listKeys[i-1].Key != k.Key) {
			path = append(append(append(path, "["+k.Name+"="...), value...), ']')
		}
	}
	return path
}

// describe writes the values of a leaf. It is only for leaves of a schema, since any other
// may be a secret.
func describe(values []gnmiwire.Value) string {
	var texts []string
	for _, v := range values[:min(len(values), maxShownValue/2)] {
		texts = append(texts, describeValue(v))
	}
	text := cmp.Or(strings.Join(texts, ", "), "an empty list")
	if len(text) > maxShownValue {
		return text[:maxShownValue] + "..."
	}
	return text
}

func describeValue(v gnmiwire.Value) string {
	switch v.Kind {
	case gnmiwire.Text, gnmiwire.Bytes:
		return `"` + string(v.Bytes[:min(len(v.Bytes), maxShownValue)]) + `"`
	case gnmiwire.Int:
		return strconv.FormatInt(int64(v.Word), 10)
	case gnmiwire.Uint:
		return strconv.FormatUint(v.Word, 10)
	case gnmiwire.Bool:
		return strconv.FormatBool(v.Word != 0)
	case gnmiwire.Float:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	default:
		return "not a scalar"
	}
}
