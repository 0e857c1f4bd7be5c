package mib

import (
	"slices"
	"sort"
	"sync"
)

// longGap is how many rows without a value a cursor steps over before it asks Gaps.
const longGap = 16

// Gaps remembers the long runs of rows in which a column has no value. A manager that
// reads a table row by row asks for every column in each GETNEXT, and without this each
// would step through the rest of an empty one. Gaps holds for one state of the data. It is
// safe for concurrent use.
type Gaps[R any] struct {
	mu sync.Mutex
	// known has each column's gaps in order.
	known map[*Column[R]][]gap
}

// A gap begins at the index from. to is that of the next value, or nil if there is none.
type gap struct{ from, to OID }

// search returns the position of the first gap that ends after index.
func search(gaps []gap, index OID) int {
	return sort.Search(len(gaps), func(i int) bool { return gaps[i].to == nil || slices.Compare(gaps[i].to, index) > 0 })
}

// after returns the first known gap that ends after index.
func (g *Gaps[R]) after(c *Column[R], index OID) (_ gap, found bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if i := search(g.known[c], index); i < len(g.known[c]) {
		return g.known[c][i], true
	}
	return gap{}, false
}

// add notes a gap, in place of any that has the same end.
func (g *Gaps[R]) add(c *Column[R], found gap) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.known == nil {
		g.known = map[*Column[R]][]gap{}
	}
	gaps := g.known[c]
	if i := search(gaps, found.from); i < len(gaps) && slices.Equal(gaps[i].to, found.to) {
		gaps[i] = found
	} else {
		g.known[c] = slices.Insert(gaps, i, found)
	}
}

// skipGap moves a cursor, which has just taken a row without a value, to the column's next value.
func (c *cursor[R]) skipGap(o *object[R]) {
	gaps := c.walker.Gaps(&c.walker.base)
	next, isKnown := gaps.after(o.column, c.scan.index)
	reached := func() bool { return isKnown && slices.Compare(c.scan.index, next.from) >= 0 }
	if !reached() {
		found := gap{from: slices.Clone(c.scan.index)}
		for found.to == nil && !reached() && len(c.scan.heads) > 0 {
			if !c.scan.take() {
				continue
			}
			if _, ok := o.column.read(&c.scan.row, &c.value); ok {
				found.to = slices.Clone(c.scan.index)
			}
		}
		if reached() {
			found.to = next.to
		}
		gaps.add(o.column, found)
		next = found
	}
	if c.scan.heads = c.scan.heads[:0]; next.to != nil {
		c.scan.seek(o.rows, &c.walker.base, next.to)
	}
}
