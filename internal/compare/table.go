package compare

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

const (
	// maxRows is how far a column is read on each side. A full route table would take an agent hours.
	maxRows = 50_000
	// maxSampleRows is how far the agent is read where the gateway has nothing to compare it with.
	maxSampleRows = 100
)

// The MIBs name their tables alike.
var (
	peerTable  = regexp.MustCompile(`Peer2?Table$`)
	routeTable = regexp.MustCompile(`PathAttr|Nlri|AdjRib|Route|AsPath`)
)

// A table holds both sides' instances of a conceptual table, or of one scalar.
type table struct {
	name         string
	objects      []translate.Object
	ours, theirs rows
	// last, if not nil, is the index up to which every column was read on both sides.
	last snmpserver.OID
}

// rows are keyed by the text of their index.
type rows map[string]*row

type row struct {
	index snmpserver.OID
	// cells are keyed by the name of their object.
	cells map[string]snmpserver.Value
}

// put copies an instance into its row.
func (rs rows) put(o translate.Object, b snmpserver.VarBind) {
	index := b.Name[len(o.OID):]
	r := rs[index.String()]
	if r == nil {
		r = &row{slices.Clone(index), map[string]snmpserver.Value{}}
		rs[index.String()] = r
	}
	b.Value.Octets, b.Value.OID = slices.Clone(b.Value.Octets), slices.Clone(b.Value.OID)
	r.cells[o.Name] = b.Value
}

func (rs rows) sorted() []*row {
	return slices.SortedFunc(maps.Values(rs), func(a, b *row) int { return slices.Compare(a.index, b.index) })
}

// fills returns how many rows have an object.
func (rs rows) fills(object string) (n int) {
	for _, r := range rs {
		if _, ok := r.cells[object]; ok {
			n++
		}
	}
	return n
}

// cutAt notes that a column was read no further than an index.
func (t *table) cutAt(index snmpserver.OID) {
	if t.last == nil || slices.Compare(index, t.last) < 0 {
		t.last = slices.Clone(index)
	}
}

// trim drops the rows that were not read whole on both sides.
func (t *table) trim() {
	beyond := func(_ string, r *row) bool { return slices.Compare(r.index, t.last) > 0 }
	maps.DeleteFunc(t.ours, beyond)
	maps.DeleteFunc(t.theirs, beyond)
}

// readTables returns the tables of some objects, with the gateway's side filled in.
func readTables(view snmpserver.View, objects []translate.Object) (tables []*table) {
	for _, o := range objects {
		if n := len(tables); o.Table == "" || n == 0 || tables[n-1].name != o.Table {
			tables = append(tables, &table{name: cmp.Or(o.Table, o.Name), ours: rows{}, theirs: rows{}})
		}
		tables[len(tables)-1].read(view, o)
	}
	return tables
}

func (t *table) read(view snmpserver.View, o translate.Object) {
	t.objects = append(t.objects, o)
	for cursor, n := view.After(o.OID), 1; ; n++ {
		name, value, ok := cursor.Next()
		if !ok || !exists(value) || !hasPrefix(name, o.OID) {
			return
		}
		t.ours.put(o, snmpserver.VarBind{Name: name, Value: value})
		if n == maxRows {
			t.cutAt(name[len(o.OID):])
			return
		}
	}
}

// exists reports whether a value is no exception.
func exists(v snmpserver.Value) bool { return v.Type != 0 && v.Type < snmpserver.TypeNoSuchObject }

func hasPrefix(name, root snmpserver.OID) bool { return commonArcs(name, root) == len(root) }

func commonArcs(a, b snmpserver.OID) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}
