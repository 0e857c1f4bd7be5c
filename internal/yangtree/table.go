package yangtree

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// A leafSet has a bit for each field of a table.
type leafSet uint64

// exists is the bit of the leaves that have no field.
const exists leafSet = 1

// Rows says how a Tree keeps the rows of a table. Other sinks leave it zero.
type Rows struct {
	// Parent is the table whose rows these belong to, or nil.
	Parent AnyTable
	// Key tells the rows of one parent apart. Without it, a parent has one row.
	Key Key
	// KeyOptional gives a row with the key "" to paths that lack the key.
	KeyOptional bool
	// Normalize appends the usual spelling of a key to a buffer. A key for which it
	// returns nil gets no row.
	Normalize func(buffer, key []byte) []byte
	Ageing    Ageing
}

// AnyTable is a Table of any type of row.
type AnyTable interface{ untyped() *table }

// A Table is a kind of row, whose leaves fill an R.
type Table[R any] struct {
	table
	// zero is never written. The address of a field in it identifies that field.
	zero      R
	addresses []any
	copiers   []func(to, from *R)
}

// table is the part of a Table that does not depend on the type of its rows.
type table struct {
	Rows
	index    int
	parent   *table
	watched  leafSet
	newValue func() any
	reset    func(value any, fields leafSet)
}

// A leaf is a Leaf in its place in a schema.
type leaf struct {
	table  *table
	bit    leafSet
	config bool
	read   func(at *Cursor, values []gnmiwire.Value, row any) (changed bool, err error)
}

// NewTable adds a table to a schema.
func NewTable[R any](s *Schema, rows Rows) *Table[R] {
	// The first field stands for the bit named exists.
	t := &Table[R]{addresses: []any{nil}, copiers: []func(to, from *R){func(_, _ *R) {}}}
	t.table = table{
		Rows: rows, index: len(s.tables),
		newValue: func() any { return new(R) },
		reset:    func(value any, fields leafSet) { t.copy(value.(*R), &t.zero, fields) },
	}
	if rows.Parent != nil {
		t.parent = rows.Parent.untyped()
	}
	s.tables = append(s.tables, &t.table)
	return t
}

func (t *table) untyped() *table { return t }

// Index returns the table's position in its schema.
func (t *table) Index() int { return t.index }

// Holds reports whether a row is of this table.
func (t *table) Holds(row *Row) bool { return row.table == t }

// Declare adds leaves to the table, at their paths under a node.
func (t *Table[R]) Declare(under *Node, leaves ...Leaf[R]) {
	for _, l := range leaves {
		placed := &leaf{table: &t.table, bit: exists, config: l.config, read: readKeyCopy}
		if l.address != nil {
			placed.bit = t.bitOf(l)
			placed.read = func(at *Cursor, values []gnmiwire.Value, row any) (bool, error) { return l.read(at, values, row.(*R)) }
		}
		if l.watched {
			t.watched |= placed.bit
		}
		under.At(l.path).addLeaf(placed)
	}
}

func (t *Table[R]) bitOf(l Leaf[R]) leafSet {
	address := l.address(&t.zero)
	i := slices.Index(t.addresses, address)
	if i < 0 {
		i, t.addresses, t.copiers = len(t.addresses), append(t.addresses, address), append(t.copiers, l.copy)
	}
	if i >= 64 {
		panic("yangtree: a table has more than 63 fields")
	}
	return 1 << i
}

func readKeyCopy(_ *Cursor, values []gnmiwire.Value, _ any) (bool, error) {
	if len(values) != 1 || values[0].Kind == gnmiwire.None {
		return false, ErrUnreadable
	}
	return false, nil
}

func (t *Table[R]) copy(to, from *R, fields leafSet) {
	for ; fields != 0; fields &= fields - 1 {
		t.copiers[bits.TrailingZeros64(uint64(fields))](to, from)
	}
}

// Get returns a row's leaves: its state, and its configuration where state is absent.
// The row may be nil.
func (t *Table[R]) Get(row *Row) R {
	// The first cases save an allocation.
	switch {
	case row == nil || row.state.present|row.config.present == 0:
		return t.zero
	case row.config.present == 0:
		return *row.state.value.(*R)
	case row.state.present == 0:
		return *row.config.value.(*R)
	}
	var value R
	t.Overlay(&value, row)
	return value
}

// Overlay is like Get, but leaves the fields of absent leaves as they are. A row
// inherits from another if it is laid over it.
func (t *Table[R]) Overlay(value *R, row *Row) {
	if row == nil {
		return
	}
	for _, l := range [...]*layer{&row.config, &row.state} {
		if l.present != 0 {
			t.copy(value, l.value.(*R), l.present)
		}
	}
}

// Set reads a leaf into a value, and reports whether it was readable. It is for sinks
// that keep their own rows, as is Clear.
func (t *Table[R]) Set(value *R, at *Cursor, n *Node, values []gnmiwire.Value) bool {
	_, err := n.leaf.read(at, values, value)
	if leavesAbsent(err) {
		t.copy(value, &t.zero, n.leaf.bit)
	}
	return isUsable(err)
}

// leavesAbsent reports whether a leaf is absent after its reader's error. A value that cannot
// be read says at least that the old one no longer holds.
func leavesAbsent(err error) bool { return err != nil && !errors.Is(err, ErrPartlyRead) }

func isUsable(err error) bool { return err == nil || errors.Is(err, ErrAbsent) }

// Clear makes the fields of a span's leaves zero.
func (t *Table[R]) Clear(value *R, span Span) { t.copy(value, &t.zero, span.state|span.config) }
