package yangtree

import "math/bits"

// Clear implements Sink.
func (t *Tree) Clear(at *Cursor, span Span) {
	t.selectRows(at, t.schema.tables[span.Table], func(row *Row) {
		if unit := row.primary(); unit != nil && at.Sampled && at.deleted != nil {
			t.clearAtomicSet(unit, at.deleted)
		}
		t.clearRow(row, span)
	})
}

// selectRows visits the rows of a table that the cursor's keys select. A key that is
// left out or a wildcard selects all.
func (t *Tree) selectRows(at *Cursor, of *table, visit func(*Row)) {
	if of == nil {
		visit(&t.root)
		return
	}
	key := at.Key(of.Key)
	t.selectRows(at, of.parent, func(parent *Row) {
		if key == nil && of.Key != 0 {
			for row := range parent.Children(of) {
				if !at.node.excludes(of.Key, row.key) {
					visit(row)
				}
			}
		} else if row, _ := t.find(parent, of, key); row != nil {
			visit(row)
		} else if row := parent.Child(of, ""); row != nil && row.keyLeftOut {
			visit(row)
		}
	})
}

// clearAtomicSet deletes all that an atomic sample wrote into a row, if a deleted node
// is a part of that (gNMI §3.5.2.5).
func (t *Tree) clearAtomicSet(unit *Row, deleted *Node) {
	if unit.atomic == nil || !unit.atomic.inUnit || !unit.atomic.contains(deleted) {
		return
	}
	unit.walk(func(row *Row) {
		for _, span := range unit.atomic.spans {
			if span.Table == row.table.index {
				t.clearRow(row, span)
			}
		}
	})
}

func (t *Tree) clearRow(row *Row, span Span) {
	// A router that deletes leaf by leaf may leave out the copies of the key.
	if (row.state.present&^span.state|row.config.present&^span.config)&^exists == 0 {
		span.state, span.config = span.state|exists, span.config|exists
	}
	t.clearLayer(row, &row.state, span.state)
	t.clearLayer(row, &row.config, span.config)
}

func (t *Tree) clearLayer(row *Row, l *layer, fields leafSet) {
	if fields &= l.present; fields != 0 {
		row.table.reset(l.value, fields)
		l.present &^= fields
		t.size -= bits.OnesCount64(uint64(fields))
		row.watchedWritten = row.watchedWritten || fields&row.table.watched != 0
		t.touch(row)
	}
}
