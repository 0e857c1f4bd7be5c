package mib

import (
	"slices"
	"sort"
)

// A scan reads the rows of a table in order, by merging its runs. It finds a row by a binary
// search that encodes each candidate's index. So it never decodes a manager's OID, which may be
// partial, too long or out of range.
type scan[R any] struct {
	rows *Rows[R]
	// heads has one element for each run that is not yet exhausted, in run order.
	// Those between its length and its capacity are spare.
	heads []*head[R]
	// used is how many heads have held a row since the last release.
	used int

	// row and index are the result of the last call of take.
	row   R
	index OID
}

// A head is the next row of a run.
type head[R any] struct {
	row   R
	index OID
	// next is the position of the next element, and end the length of the run.
	next, end int
	// part is the next of the element's parts. baseLen is the length of the element's index,
	// without that of a part.
	part, parts, baseLen int
}

// seek moves to the first row whose index is at least from.
func (s *scan[R]) seek(rows *Rows[R], base *R, from OID) {
	s.rows, s.heads = rows, s.heads[:0]
	s.row = *base
	runs := 1
	if rows.Runs != nil {
		runs = rows.Runs(&s.row)
	}
	for run := range runs {
		h := s.spareHead()
		h.row = *base
		if h.seek(rows, run, from) {
			s.heads = s.heads[:len(s.heads)+1]
		}
	}
}

func (s *scan[R]) spareHead() *head[R] {
	n := len(s.heads)
	s.heads, s.used = slices.Grow(s.heads, 1), max(s.used, n+1)
	spare := &s.heads[:n+1][n]
	if *spare == nil {
		*spare = new(head[R])
	}
	return *spare
}

// first returns the position of the head with the lowest index.
func (s *scan[R]) first() int {
	first := 0
	for i := 1; i < len(s.heads); i++ {
		if slices.Compare(s.heads[i].index, s.heads[first].index) < 0 {
			first = i
		}
	}
	return first
}

// at reports whether the next row has the given index.
func (s *scan[R]) at(index OID) bool {
	return len(s.heads) > 0 && slices.Equal(s.heads[s.first()].index, index)
}

// take consumes all rows with the next index, of which there must be one, and
// reports whether any of them is shown.
func (s *scan[R]) take() (shown bool) {
	rows, i := s.rows, s.first()
	s.index = append(s.index[:0], s.heads[i].index...)
	for {
		h := s.heads[i]
		wanted := !shown || rows.Preferred != nil && !rows.Preferred(&s.row) && rows.Preferred(&h.row)
		if wanted && (rows.Shown == nil || rows.Shown(&h.row)) {
			s.row, shown = h.row, true
		}
		if !h.advance(rows) {
			s.retire(i)
		}
		if len(s.heads) == 0 {
			return shown
		}
		if i = s.first(); !slices.Equal(s.heads[i].index, s.index) {
			return shown
		}
	}
}

// retire removes an exhausted head, and keeps its buffers for reuse.
func (s *scan[R]) retire(i int) {
	h, last := s.heads[i], len(s.heads)-1
	copy(s.heads[i:], s.heads[i+1:])
	s.heads[last] = h
	s.heads = s.heads[:last]
}

// release forgets the rows, which would keep old data from being collected.
func (s *scan[R]) release() {
	var zero R
	for _, h := range s.heads[:s.used] {
		h.row = zero
	}
	s.row, s.used = zero, 0
}

// seek moves to the first row of a run whose index is at least from, if any.
func (h *head[R]) seek(rows *Rows[R], run int, from OID) bool {
	h.next, h.end, h.part, h.parts = 0, rows.Open(&h.row, run), 0, 0
	if len(from) > 0 {
		h.next = sort.Search(h.end, func(i int) bool {
			h.load(rows, i)
			return compareBranch(h.index, from) >= 0
		})
	}
	for h.advance(rows) {
		if slices.Compare(h.index, from) >= 0 {
			return true
		}
	}
	return false
}

func (h *head[R]) load(rows *Rows[R], i int) {
	rows.Load(&h.row, i)
	h.index = rows.Index(h.index[:0], &h.row)
}

// advance moves to the run's next row, if any.
func (h *head[R]) advance(rows *Rows[R]) bool {
	for h.part == h.parts {
		if h.next == h.end {
			return false
		}
		h.load(rows, h.next)
		h.next++
		if rows.Parts == nil {
			return true
		}
		h.part, h.parts, h.baseLen = 0, rows.Parts(&h.row), len(h.index)
	}
	h.index = rows.Part(h.index[:h.baseLen], &h.row, h.part)
	h.part++
	return true
}
