package yangtree

import "iter"

// linearSearch is the most children that are searched without an index.
const linearSearch = 8

// A Row is an entry of a table in a Tree. Table.Get reads its leaves.
type Row struct {
	table  *table
	parent *Row
	key    string

	children []*Row
	// index is nil while there are few children.
	index map[rowID]*Row
	// position is the row's place in its parent's children, or -1 once it is removed.
	position int32

	// keyLeftOut is true if the router's paths lack the row's key. Any key then selects it.
	keyLeftOut bool
	// changed and watchedWritten are about the notification that is being applied.
	changed, watchedWritten bool
	sampled                 bool

	state, config layer
	// atomic is the prefix of the atomic sample that last wrote here, or nil.
	atomic *Node
	lastSeen
}

type rowID struct {
	table *table
	key   string
}

// A layer is a row's state or its configuration.
type layer struct {
	// value points to the table's type of row, from the first leaf on.
	value   any
	present leafSet
}

// Key returns the row's own key.
func (r *Row) Key() string { return r.key }

// Parent returns the row that this one belongs to, even after a removal.
func (r *Row) Parent() *Row { return r.parent }

// Removed reports whether the row has left its tree.
func (r *Row) Removed() bool { return r.position < 0 }

// Sampled reports whether the row, or one under it, has been in a sample.
func (r *Row) Sampled() bool { return r.sampled }

// WatchedWritten reports whether the notification that is being reported updated or
// deleted a Watched leaf of the row.
func (r *Row) WatchedWritten() bool { return r.watchedWritten }

// Child returns the row of a table that has a key and belongs to r, or nil.
func (r *Row) Child(of AnyTable, key string) *Row { return child(r, of.untyped(), key) }

func child[K string | []byte](r *Row, t *table, key K) *Row {
	if r.index != nil {
		return r.index[rowID{t, string(key)}]
	}
	for _, c := range r.children {
		if c.table == t && c.key == string(key) {
			return c
		}
	}
	return nil
}

// Children yields the rows of a table that belong to r, in no particular order.
func (r *Row) Children(of AnyTable) iter.Seq[*Row] {
	return func(yield func(*Row) bool) {
		for _, c := range r.children {
			if c.table == of.untyped() && !yield(c) {
				return
			}
		}
	}
}

// walk visits r and all rows under it.
func (r *Row) walk(visit func(*Row)) {
	visit(r)
	for _, c := range r.children {
		c.walk(visit)
	}
}

func (r *Row) addChild(c *Row) {
	c.parent, c.position = r, int32(len(r.children))
	r.children = append(r.children, c)
	switch {
	case r.index != nil:
		r.index[rowID{c.table, c.key}] = c
	case len(r.children) > linearSearch:
		r.index = map[rowID]*Row{}
		for _, c := range r.children {
			r.index[rowID{c.table, c.key}] = c
		}
	}
}

func (r *Row) removeChild(c *Row) {
	last := len(r.children) - 1
	r.children[last].position = c.position
	r.children[c.position], r.children[last] = r.children[last], nil
	r.children, c.position = r.children[:last], -1
	delete(r.index, rowID{c.table, c.key})
}

func (r *Row) empty() bool { return r.state.present|r.config.present == 0 && len(r.children) == 0 }

// primary returns r or the row above it that is of a Primary table, or nil.
func (r *Row) primary() *Row {
	for ; r.table != nil; r = r.parent {
		if r.table.Ageing == Primary {
			return r
		}
	}
	return nil
}
