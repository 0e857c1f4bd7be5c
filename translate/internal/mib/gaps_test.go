package mib

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// A sparse is a table whose one column has a value in some rows. Row i has the index i.
type sparse struct {
	walker Walker[int]
	has    []bool
	reads  int
}

func newSparse(has []bool) *sparse {
	s, gaps := &sparse{has: has}, &Gaps[int]{}
	value := Getter[int]{Int: func(*int) int64 { return 1 }, Known: func(row *int) bool { s.reads++; return has[*row] }}
	s.walker.Gaps = func(*int) *Gaps[int] { return gaps }
	s.walker.Open(NewTree(&Module[int]{Tables: []Table[int]{{
		Name: "sparse", OID: OID{1, 3}, Columns: []Column[int]{{Number: 1, Syntax: Gauge32, Getter: value}},
		Rows: &Rows[int]{
			Open:  func(*int, int) int { return len(has) },
			Load:  func(row *int, i int) { *row = i },
			Index: func(dst OID, row *int) OID { return append(dst, uint32(*row)) },
		},
	}}}), 0)
	return s
}

// getNext returns the first row after another that has a value, or -1.
func (s *sparse) getNext(row int) int {
	defer s.walker.Close()
	if name, _, ok := s.walker.After(OID{1, 3, 1, 1, uint32(row)}).Next(); ok {
		return int(name[len(name)-1])
	}
	return -1
}

func TestGetNextFromEveryRowStepsThroughAGapOnce(t *testing.T) {
	const rows = 1000
	for seed := range uint64(60) {
		random, has := rand.New(rand.NewPCG(seed, 0)), make([]bool, rows)
		for range seed * seed / 20 {
			has[random.IntN(rows)] = true
		}
		order := random.Perm(rows)
		if seed%3 > 0 {
			slices.Sort(order)
		}
		if seed%3 > 1 {
			slices.Reverse(order)
		}
		s := newSparse(has)
		for _, row := range order {
			want := slices.Index(has[row+1:], true)
			if want >= 0 {
				want += row + 1
			}
			if got := s.getNext(row); got != want {
				t.Fatalf("seed %d: row %d follows %d, want %d", seed, got, row, want)
			}
		}
		if most := rows * (longGap + 3); s.reads > most {
			t.Errorf("seed %d: %d rows were read, want at most %d", seed, s.reads, most)
		}
	}
}
