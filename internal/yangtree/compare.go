package yangtree

import "reflect"

// SameRows reports whether two rows, of trees with one schema, have the same leaves and
// the same rows under them.
func SameRows(a, b *Row) bool {
	if !a.state.equal(b.state) || !a.config.equal(b.config) || len(a.children) != len(b.children) {
		return false
	}
	for _, c := range a.children {
		if other := child(b, c.table, c.key); other == nil || !SameRows(c, other) {
			return false
		}
	}
	return true
}

func (l layer) equal(other layer) bool {
	leaves := l.present &^ exists
	return leaves == other.present&^exists && (leaves == 0 || reflect.DeepEqual(l.value, other.value))
}
