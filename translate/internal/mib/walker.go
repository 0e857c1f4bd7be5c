package mib

import "github.com/gnmi2snmp/gnmi2snmp/snmpserver"

// A Walker answers the requests of one PDU from a Tree. It keeps its buffers and
// cursors from one Open to the next, and allocates nothing once they have grown.
type Walker[R any] struct {
	// Gaps returns the gaps of the data that a base row stands for.
	Gaps func(base *R) *Gaps[R]

	tree *Tree[R]
	base R

	lookup scan[R]
	value  buffer

	cursors []*cursor[R]
	inUse   int
}

// Open readies w for a PDU. Every row starts as a copy of base.
func (w *Walker[R]) Open(tree *Tree[R], base R) { w.tree, w.base = tree, base }

// Close ends the PDU and the use of its cursors.
func (w *Walker[R]) Close() {
	w.lookup.release()
	for _, c := range w.cursors[:w.inUse] {
		c.scan.release()
	}
	w.inUse = 0
}

// Get returns the value of an instance, or an exception (RFC 3416 §4.2.1).
func (w *Walker[R]) Get(name OID) snmpserver.Value {
	position, index, found := w.tree.find(name)
	if !found {
		return snmpserver.NoSuchObject()
	}
	o := &w.tree.objects[position]
	if o.unavailable(&w.base) {
		return snmpserver.Unavailable()
	}
	if w.findRow(o, index) {
		if value, ok := o.column.read(&w.lookup.row, &w.value); ok {
			return value
		}
	}
	return snmpserver.NoSuchInstance()
}

func (w *Walker[R]) findRow(o *object[R], index OID) bool {
	w.lookup.seek(o.rows, &w.base, index)
	return w.lookup.at(index) && w.lookup.take()
}

// Set checks a binding in the order of RFC 3416 §4.2.5 and, if it is good, hands
// it to its column. Only integers are writable, and rows cannot be created.
func (w *Walker[R]) Set(b snmpserver.VarBind) snmpserver.ErrorStatus {
	position, index, found := w.tree.find(b.Name)
	if !found || w.tree.objects[position].column.Set == nil {
		return snmpserver.NotWritable
	}
	o, n := &w.tree.objects[position], int64(b.Value.Number)
	switch {
	case b.Value.Type != o.column.Syntax.typ:
		return snmpserver.WrongType
	case !o.column.Syntax.admits(n):
		return snmpserver.WrongValue
	case o.unavailable(&w.base):
		return snmpserver.ResourceUnavailable
	case !w.findRow(o, index):
		return snmpserver.NoCreation
	}
	o.column.Set(&w.lookup.row, n)
	return snmpserver.NoError
}

// After returns a cursor over the instances that follow name.
func (w *Walker[R]) After(name OID) snmpserver.Cursor {
	if w.inUse == len(w.cursors) {
		w.cursors = append(w.cursors, &cursor[R]{walker: w})
	}
	c := w.cursors[w.inUse]
	w.inUse++

	position, index, _ := w.tree.find(name)
	c.enter(position, index)
	if c.scan.at(index) {
		c.scan.take()
	}
	return c
}

// A cursor walks down one column after another.
type cursor[R any] struct {
	walker   *Walker[R]
	position int
	scan     scan[R]
	name     OID
	value    buffer
	// blocked is set at an object that is unavailable, which the cursor never passes.
	blocked bool
}

// enter moves to the object at a position, and there to an index.
func (c *cursor[R]) enter(position int, from OID) {
	c.position, c.scan.heads, c.blocked = position, c.scan.heads[:0], false
	if objects := c.walker.tree.objects; position < len(objects) {
		c.name = append(c.name[:0], objects[position].oid...)
		if c.blocked = objects[position].unavailable(&c.walker.base); !c.blocked {
			c.scan.seek(objects[position].rows, &c.walker.base, from)
		}
	}
}

// Next implements snmpserver.Cursor.
func (c *cursor[R]) Next() (OID, snmpserver.Value, bool) {
	for objects := c.walker.tree.objects; c.position < len(objects); c.enter(c.position+1, nil) {
		if c.blocked {
			return c.name, snmpserver.Unavailable(), true
		}
		for o, skipped := &objects[c.position], 1; len(c.scan.heads) > 0; skipped++ {
			if c.scan.take() {
				if value, ok := o.column.read(&c.scan.row, &c.value); ok {
					c.name = append(c.name[:len(o.oid)], c.scan.index...)
					return c.name, value, true
				}
			}
			if skipped == longGap {
				c.skipGap(o)
			}
		}
	}
	return nil, snmpserver.Value{}, false
}
