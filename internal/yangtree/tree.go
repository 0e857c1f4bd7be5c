package yangtree

import (
	"errors"
	"fmt"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// A Tree is the Sink that keeps rows. A row exists while it has a leaf or a row under it.
// A tree and its decoders are for one goroutine at a time.
type Tree struct {
	schema   *Schema
	interval time.Duration
	report   func(at *Cursor, row *Row)

	root   Row
	tables []tableState
	// changed holds the rows that the present notification has touched.
	changed []*Row
	size    int
	err     error
	buffer  []byte

	// ageingDue is true if the present notification began a round.
	ageingDue bool
	// roundsWithoutPrimary counts rounds of keyless tables since a Primary row was sampled.
	roundsWithoutPrimary int
}

type tableState struct {
	rows, limit int
	limitName   string
	// atCursor is the row that the cursor was last found to be in, or nil.
	atCursor *Row
	round    round
}

// NewTree returns an empty tree for a router that samples at an interval. At the end of
// each notification it calls report for every row that changed, was removed, or was
// sampled for the first time.
func NewTree(schema *Schema, interval time.Duration, report func(at *Cursor, row *Row)) *Tree {
	return &Tree{schema: schema, interval: interval, report: report, tables: make([]tableState, len(schema.tables))}
}

// Limit makes it an error for a table to have more than a number of rows, which the
// error calls by a name.
func (t *Tree) Limit(of AnyTable, rows int, name string) {
	state := &t.tables[of.untyped().index]
	state.limit, state.limitName = rows, name
}

// Root returns the parent of the rows of the tables that have none.
func (t *Tree) Root() *Row { return &t.root }

// Len returns the number of rows of a table.
func (t *Tree) Len(of AnyTable) int { return t.tables[of.untyped().index].rows }

// Size grows while the initial data arrives. It counts the leaves, except those that the stream
// of changes adds to a sampled row. Those are news, such as the last error of a session that has
// just failed, and a sync must not wait for them to end.
func (t *Tree) Size() int { return t.size }

// errNoRow is for a key that the table's Normalize has no use for.
var errNoRow = errors.New("no row for this key")

// Set implements Sink.
func (t *Tree) Set(at *Cursor, n *Node, values []gnmiwire.Value) bool {
	if at.Moved() {
		for i := range t.tables {
			t.tables[i].atCursor = nil
		}
	}
	row, err := t.rowAt(at, n.leaf.table)
	if err != nil {
		return errors.Is(err, errNoRow)
	}
	changed, err := t.setLeaf(at, row, n.leaf, values)
	t.noteSeen(at, row, n, !changed)
	return isUsable(err)
}

// setLeaf reports whether the leaf had another value before. The error is its reader's.
func (t *Tree) setLeaf(at *Cursor, row *Row, l *leaf, values []gnmiwire.Value) (replaced bool, err error) {
	into, bit := &row.state, l.bit
	if l.config {
		into = &row.config
	}
	if into.value == nil {
		into.value = l.table.newValue()
	}
	had := into.present&bit != 0
	changed, err := l.read(at, values, into.value)
	if leavesAbsent(err) {
		if !had && !isUsable(err) {
			return false, err
		}
		// The leaf is gone, but it still shows that the row exists.
		t.clearLayer(row, into, bit)
		changed, bit = had, exists
	}
	added, watched := into.present&bit == 0, l.bit&l.table.watched != 0
	if added {
		into.present |= bit
		if at.Sampled || !row.sampled {
			t.size++
		}
	}
	if changed || added || watched {
		row.watchedWritten = row.watchedWritten || watched
		t.touch(row)
	}
	return had && changed, err
}

// rowAt returns the row of a table that the cursor is in, and adds it if it is new.
func (t *Tree) rowAt(at *Cursor, of *table) (*Row, error) {
	if of == nil {
		return &t.root, nil
	}
	state := &t.tables[of.index]
	if state.atCursor != nil {
		return state.atCursor, nil
	}
	key := at.Key(of.Key)
	if key == nil && of.Key != 0 && !of.KeyOptional {
		return nil, ErrUnreadable
	}
	parent, err := t.rowAt(at, of.parent)
	if err != nil {
		return nil, err
	}
	row, key := t.find(parent, of, key)
	switch {
	case row != nil:
	case key == nil && of.Normalize != nil:
		return nil, errNoRow
	case state.limit > 0 && state.rows >= state.limit:
		t.err = fmt.Errorf("router has more than %d %s", state.limit, state.limitName)
		return nil, t.err
	default:
		row = &Row{table: of, key: string(key), keyLeftOut: key == nil && at.node.hasKey[of.Key]}
		parent.addChild(row)
		row.round = t.roundOf(row).number
		state.rows++
		t.touch(row)
	}
	state.atCursor = row
	return row, nil
}

// find returns the row with a key, or nil, and the usual spelling of the key.
func (t *Tree) find(parent *Row, of *table, key []byte) (*Row, []byte) {
	if row := child(parent, of, key); row != nil || of.Normalize == nil {
		return row, key
	}
	if key = of.Normalize(t.buffer[:0], key); key == nil {
		return nil, nil
	}
	t.buffer = key
	return child(parent, of, key), key
}

func (t *Tree) touch(row *Row) {
	if !row.changed {
		row.changed, t.changed = true, append(t.changed, row)
	}
}

// Finish implements Sink.
func (t *Tree) Finish(at *Cursor) error {
	if t.ageingDue {
		t.age()
	}
	// Rows are removed only now, so that one which is replaced stays the same row.
	for _, row := range t.changed {
		for ; row != &t.root && row.empty() && !row.Removed(); row = row.parent {
			row.parent.removeChild(row)
			t.tables[row.table.index].rows--
			t.touch(row)
		}
	}
	for _, row := range t.changed {
		t.report(at, row)
		row.changed, row.watchedWritten = false, false
	}
	clear(t.changed)
	t.changed = t.changed[:0]
	return t.err
}
