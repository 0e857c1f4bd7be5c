package mib

import (
	"iter"
	"math"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// OID is a short name for the agent's type, which declarations use a lot.
type OID = snmpserver.OID

// Under returns a new OID below parent.
func Under(parent OID, arcs ...uint32) OID { return slices.Concat(parent, arcs) }

// HasPrefix reports whether name is prefix, or below it.
func HasPrefix(name, prefix OID) bool {
	return len(name) >= len(prefix) && slices.Equal(name[:len(prefix)], prefix)
}

// A Module is a MIB module, or the part of one that is served.
type Module[R any] struct {
	// Name is the module's name, and Identity the descriptor of Root.
	Name, Identity string
	Root           OID
	Doc            string
	Tables         []Table[R]
	Notifications  []Notification
	// Unavailable, if not nil, is asked with the walker's base row. While it returns
	// true, every object of the module reads as snmpserver.Unavailable.
	Unavailable func(r *R) bool
	// Nodes and Conformance matter only to Print.
	Nodes       []Node
	Conformance OID
}

// A Node is a named branch of a module.
type Node struct {
	Name string
	OID  OID
}

// A Notification is a NOTIFICATION-TYPE.
type Notification struct {
	Name    string
	OID     OID
	Objects []string
	Doc     string
}

// A Table is a conceptual table or, if it has no Name, the scalars below OID.
type Table[R any] struct {
	// Name is the descriptor, less its "Table".
	Name string
	OID  OID
	Doc  string
	// Index names the objects of the INDEX clause, or Augments the table whose
	// rows these are. They matter only to Print.
	Index    []string
	Augments string
	Rows     *Rows[R]
	Columns  []Column[R]
}

// Scalars returns the table of the scalars below parent.
func Scalars[R any](parent OID, columns ...Column[R]) Table[R] {
	return Table[R]{OID: parent, Columns: columns, Rows: &Rows[R]{
		Open:  func(*R, int) int { return 1 },
		Load:  func(*R, int) {},
		Index: func(dst OID, _ *R) OID { return append(dst, 0) },
	}}
}

// ColumnOID returns the name of one of the table's objects.
func (t *Table[R]) ColumnOID(c *Column[R]) OID {
	if t.Name == "" {
		return Under(t.OID, c.Number)
	}
	return Under(t.OID, 1, c.Number)
}

// Rows describes the rows of a table as runs: lists that can be read by position, each in order
// of index. The functions work on a copy of the walker's base row, and each sees what earlier
// calls set in it.
type Rows[R any] struct {
	// Runs returns the number of runs. If it is nil there is one.
	Runs func(r *R) int
	// Open readies r for a run, and returns the run's length.
	Open func(r *R, run int) int
	// Load puts the element at a position into r.
	Load func(r *R, i int)
	// Index appends the element's index. No index may be a prefix of another.
	Index func(dst OID, r *R) OID

	// Parts, if not nil, returns how many rows the element stands for. Part puts
	// one of them into r, and appends the rest of its index.
	Parts func(r *R) int
	Part  func(dst OID, r *R, part int) OID

	// Shown, if not nil, hides the rows for which it returns false. It is called last, and may
	// fill in more of the row.
	Shown func(r *R) bool
	// Preferred picks among rows with the same index. If it is nil or picks
	// none, the first row of the first run is served.
	Preferred func(r *R) bool
}

// A Column is an OBJECT-TYPE.
type Column[R any] struct {
	Number uint32
	Name   string
	Syntax Syntax
	Getter[R]
	// NotAccessible marks a part of the index that cannot be read.
	NotAccessible bool
	// Set, if not nil, makes the column writable. It gets a value within Syntax.
	Set func(r *R, n int64)
}

// Absent is outside every Syntax, so a Getter can return it for no value.
const Absent = math.MinInt64

// A Getter computes a value, with the one function that suits the column's
// syntax. A column without any is printed but not served.
type Getter[R any] struct {
	// Doc is the object's description.
	Doc string
	// Int serves the numeric types. A number outside the syntax is left out.
	Int func(r *R) int64
	// Octets appends an OCTET STRING, or the four octets of an IpAddress.
	Octets func(dst []byte, r *R) []byte
	// OID appends an OBJECT IDENTIFIER.
	OID func(dst OID, r *R) OID
	// Known, if not nil, leaves the value out of the rows for which it returns false.
	Known func(r *R) bool
}

func (g *Getter[R]) served() bool { return g.Int != nil || g.Octets != nil || g.OID != nil }

// A buffer holds the last value that was read.
type buffer struct {
	octets []byte
	oid    OID
}

func (c *Column[R]) read(r *R, buf *buffer) (snmpserver.Value, bool) {
	switch {
	case c.Known != nil && !c.Known(r):
		return snmpserver.Value{}, false
	case c.Int != nil:
		n := c.Int(r)
		return snmpserver.Value{Type: c.Syntax.typ, Number: uint64(n)}, c.Syntax.admits(n)
	case c.OID != nil:
		buf.oid = c.OID(buf.oid[:0], r)
		return snmpserver.ObjectIdentifier(buf.oid), true
	}
	buf.octets = c.Octets(buf.octets[:0], r)
	if c.Syntax.typ == snmpserver.TypeIPAddress {
		return snmpserver.IPAddress([4]byte(buf.octets)), true
	}
	return snmpserver.OctetString(buf.octets), true
}

// Bind returns the named objects of a row, which need not be in its table, as
// bindings that the caller owns. Those without a value are left out.
func (m *Module[R]) Bind(r *R, names ...string) []snmpserver.VarBind {
	bindings := make([]snmpserver.VarBind, 0, len(names))
	for _, name := range names {
		t, c := m.column(name)
		if value, ok := c.read(r, &buffer{}); ok {
			bindings = append(bindings, snmpserver.VarBind{Name: t.Rows.Index(t.ColumnOID(c), r), Value: value})
		}
	}
	return bindings
}

func (m *Module[R]) column(name string) (*Table[R], *Column[R]) {
	for t, c := range m.Columns() {
		if c.Name == name {
			return t, c
		}
	}
	panic("mib: " + m.Name + " does not declare " + name)
}

// Columns yields every object of the module, with its table.
func (m *Module[R]) Columns() iter.Seq2[*Table[R], *Column[R]] {
	return func(yield func(*Table[R], *Column[R]) bool) {
		for i := range m.Tables {
			t := &m.Tables[i]
			for j := range t.Columns {
				if !yield(t, &t.Columns[j]) {
					return
				}
			}
		}
	}
}

// Subtrees returns the names of the tables and scalars that are served.
func (m *Module[R]) Subtrees() (roots []OID) {
	for t, c := range m.Columns() {
		switch {
		case !c.served():
		case t.Name == "":
			roots = append(roots, t.ColumnOID(c))
		default:
			roots = append(roots, t.OID)
		}
	}
	return slices.CompactFunc(roots, slices.Equal)
}
