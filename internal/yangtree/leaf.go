package yangtree

import (
	"errors"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// A Leaf declares a leaf of rows of type R. Leaves that name the same field are
// spellings of one leaf. The field is zero while the leaf is absent.
type Leaf[R any] struct {
	path            string
	config, watched bool
	// The functions are nil for a leaf that has no field.
	address func(*R) any
	copy    func(to, from *R)
	read    func(at *Cursor, values []gnmiwire.Value, row *R) (changed bool, err error)
}

// A Reader stores a leaf's values in a field, and reports whether that changed it. Its
// errors are those of a Parser.
type Reader[V any] func(at *Cursor, values []gnmiwire.Value, field *V) (changed bool, err error)

// Custom declares a leaf that needs more than a Parser. A path through a container
// named config declares configuration.
func Custom[R, V any](path string, read Reader[V], field func(*R) *V) Leaf[R] {
	return Leaf[R]{
		path: path, config: strings.Contains("/"+path, "/config/"),
		address: func(row *R) any { return field(row) },
		copy:    func(to, from *R) { *field(to) = *field(from) },
		read:    func(at *Cursor, values []gnmiwire.Value, row *R) (bool, error) { return read(at, values, field(row)) },
	}
}

// Scalar declares a leaf with one value.
func Scalar[R any, V comparable](path string, parse Parser[V], field func(*R) *V) Leaf[R] {
	return Custom(path, func(_ *Cursor, values []gnmiwire.Value, field *V) (bool, error) {
		value, err := parse.One(values)
		if err != nil || value == *field {
			return false, err
		}
		*field = value
		return true, nil
	}, field)
}

// Text declares a leaf of free text. It is made valid UTF-8 and cut to 255 octets.
func Text[R any](path string, field func(*R) *string) Leaf[R] {
	return Custom(path, func(_ *Cursor, values []gnmiwire.Value, field *string) (bool, error) {
		text, err := Parser[[]byte](anyText).One(values)
		if err != nil || *field == string(text) {
			return false, err
		}
		old := *field
		*field = cleanText(text)
		return *field != old, nil
	}, field)
}

// List declares a leaf-list. It is unreadable if one of its values is.
func List[R any, V comparable](path string, parse Parser[V], field func(*R) *[]V) Leaf[R] {
	return Custom(path, func(_ *Cursor, values []gnmiwire.Value, field *[]V) (bool, error) {
		list := make([]V, 0, len(values))
		for i := range values {
			if value, err := parse.One(values[i : i+1]); err == nil {
				list = append(list, value)
			} else if !errors.Is(err, ErrAbsent) {
				return false, err
			}
		}
		changed := !slices.Equal(*field, list)
		*field = list
		return changed, nil
	}, field)
}

// KeyCopy declares a leaf that repeats a key, and so only shows that its row exists.
func KeyCopy[R any](path string) Leaf[R] {
	return Leaf[R]{path: path, config: strings.Contains("/"+path, "/config/")}
}

// Watched makes a Tree report every update of the leaf, even one that changes nothing.
func (l Leaf[R]) Watched() Leaf[R] {
	l.watched = true
	return l
}

// Paths returns the paths of leaves.
func Paths[R any](leaves []Leaf[R]) (paths []string) {
	for _, l := range leaves {
		paths = append(paths, l.path)
	}
	return paths
}

// AsConfig declares leaves as configuration, which counts only where state is absent.
func AsConfig[R any](leaves ...Leaf[R]) []Leaf[R] {
	leaves = slices.Clone(leaves)
	for i := range leaves {
		leaves[i].config = true
	}
	return leaves
}

// WithConfig adds to leaves under a state container their twins under config.
func WithConfig[R any](leaves ...Leaf[R]) []Leaf[R] {
	twins := AsConfig(leaves...)
	for i := range twins {
		twins[i].path = strings.Replace(twins[i].path, "state/", "config/", 1)
	}
	return slices.Concat(leaves, twins)
}
