package mib

import "slices"

// A Tree is the readable objects of some modules, in order. It is immutable.
type Tree[R any] struct{ objects []object[R] }

type object[R any] struct {
	oid    OID
	rows   *Rows[R]
	column *Column[R]
	module *Module[R]
}

func (o *object[R]) unavailable(base *R) bool {
	return o.module.Unavailable != nil && o.module.Unavailable(base)
}

// NewTree returns the tree of modules that do not overlap.
func NewTree[R any](modules ...*Module[R]) *Tree[R] {
	var objects []object[R]
	for _, m := range modules {
		for _, t := range m.Tables {
			for i := range t.Columns {
				if c := &t.Columns[i]; c.served() {
					objects = append(objects, object[R]{t.ColumnOID(c), t.Rows, c, m})
				}
			}
		}
	}
	slices.SortFunc(objects, func(a, b object[R]) int { return slices.Compare(a.oid, b.oid) })
	return &Tree[R]{objects}
}

// find returns the position of the object that name is under, with the rest of
// name. If there is none, it returns the position of the first object after name.
func (t *Tree[R]) find(name OID) (position int, index OID, found bool) {
	low, high := 0, len(t.objects)
	for low < high {
		middle := int(uint(low+high) / 2)
		oid := t.objects[middle].oid
		switch order := compareBranch(oid, name); {
		case order < 0:
			low = middle + 1
		case order > 0:
			high = middle
		default:
			return middle, name[len(oid):], true
		}
	}
	return low, nil, false
}

// compareBranch says whether the branch that begins at root lies before name,
// holds it (0), or lies after it.
func compareBranch(root, name OID) int {
	for i, arc := range root {
		switch {
		case i == len(name) || arc > name[i]:
			return +1
		case arc < name[i]:
			return -1
		}
	}
	return 0
}
