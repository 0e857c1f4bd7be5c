package snmpserver

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
)

// A result is the answer to a PDU. With an error status it has no list.
type result struct {
	status ErrorStatus
	index  int
	list   []byte
}

// A readLimits says how long the list of an answer may be, and what it may hold.
type readLimits struct {
	isV1 bool
	room int
	// firstRoom is for the non-repeaters and the first repetition of a GETBULK.
	// Managers take less than one row for the end of a table.
	firstRoom int
}

// A reader answers GET, GETNEXT and GETBULK from a view. It keeps its buffers
// from one PDU to the next.
type reader struct {
	readLimits
	pdu     *pdu
	list    []byte
	columns []column
	// index is the position of the binding that is being read, from 1.
	index int
	// blocked is set if the answer needs a part that is unavailable. The answer
	// then has a placeholder, or there is none.
	blocked bool
}

// read returns false if there is no answer.
func (r *reader) read(p *pdu, limits readLimits, view View) (result, bool) {
	r.pdu, r.readLimits, r.list, r.blocked = p, limits, r.list[:0], false
	if p.kind == getBulkRequest {
		return r.getBulk(view)
	}
	return r.get(view)
}

// release lets go of the cursors, and so of the tables behind them.
func (r *reader) release() {
	clear(r.columns)
	r.pdu, r.columns, r.index = nil, r.columns[:0], 0
}

// get answers GET and GETNEXT (RFC 3416 §4.2.1, §4.2.2; RFC 3584 §4.2.2).
func (r *reader) get(view View) (result, bool) {
	if r.isV1 && len(r.pdu.list) > r.room {
		return result{status: TooBig}, true // No answer could echo this many bindings.
	}
	for i, name := range r.pdu.names {
		r.index = i + 1
		var value Value
		if r.pdu.kind == getRequest {
			value = view.Get(name)
		} else {
			name, value = r.successor(view.After(name), name)
		}
		switch {
		case value.Type == TypeUnavailable:
			r.blocked = true
			return result{}, false
		case r.isV1 && (value.Type >= TypeNoSuchObject || value.Type == TypeCounter64):
			return result{status: NoSuchName, index: r.index}, true
		case len(r.list) <= r.room:
			r.list = appendBinding(r.list, name, &value)
		case !r.isV1:
			// SNMPv1 reads on, because there noSuchName comes before tooBig.
			return result{status: TooBig}, true
		}
	}
	return result{list: r.list}, true
}

// successor returns the first instance of a cursor that began after name, or
// name with endOfMibView.
func (r *reader) successor(cursor Cursor, name OID) (OID, Value) {
	for {
		next, value, ok := cursor.Next()
		switch {
		case !ok:
			return name, Value{Type: TypeEndOfMibView}
		case value.Type == TypeUnavailable:
			r.blocked = true
			return next, placeholder(name, next)
		case !r.isV1 || value.Type != TypeCounter64:
			return next, value
		}
	}
}

// placeholder returns the value for the beginning of an unavailable part, to
// which a request for the successor of name has come. See Unavailable.
func placeholder(name, begin OID) Value {
	if slices.Compare(name, begin[:min(len(name), len(begin))]) < 0 {
		return Value{Type: TypeNull}
	}
	return Unavailable()
}

// getBulk answers GETBULK (RFC 3416 §4.2.3). The size of the reply is all that
// bounds the work: it stops at the first binding that does not fit.
func (r *reader) getBulk(view View) (result, bool) {
	nonRepeaters := min(max(int(r.pdu.nonRepeaters), 0), len(r.pdu.names))
	names := r.pdu.names
	if r.pdu.maxRepetitions <= 0 {
		names = names[:nonRepeaters]
	}
	for i, name := range names {
		r.index = i + 1
		cursor, fitted := view.After(name), len(r.list)
		name, value := r.successor(cursor, name)
		if value.Type == TypeUnavailable {
			return result{}, false
		}
		if r.list = appendBinding(r.list, name, &value); len(r.list) > r.firstRoom {
			if fitted == 0 {
				// A manager would ask again for ever after an empty list.
				return result{status: TooBig}, true
			}
			return result{list: r.list[:fitted]}, true
		}
		if value.Type == TypeEndOfMibView {
			cursor = nil
		}
		if i >= nonRepeaters {
			r.columns = append(r.columns, column{cursor: cursor, last: fitted})
		}
	}
	if r.blocked {
		return result{list: r.list}, true
	}
	return result{list: r.repeat(nonRepeaters)}, true
}

// repeat adds the repetitions after the first, and returns the list.
func (r *reader) repeat(nonRepeaters int) []byte {
	isOpen := func(c column) bool { return c.cursor != nil }
	for round := int32(1); round < r.pdu.maxRepetitions && slices.ContainsFunc(r.columns, isOpen); round++ {
		wholeRows := len(r.list)
		for i := range r.columns {
			r.index = nonRepeaters + i + 1
			fitted := len(r.list)
			longer, available := r.columns[i].appendNext(r.list)
			if !available {
				return r.list[:wholeRows]
			}
			if r.list = longer; len(r.list) > r.room {
				return r.list[:fitted]
			}
		}
	}
	return r.list
}

// A column is the progress of one repeated binding of a GETBULK.
type column struct {
	cursor Cursor // nil at the end of the view
	// last is the place in the list of its latest binding.
	last int
}

// appendNext appends the column's next instance, or else endOfMibView under the
// name that it had last.
func (c *column) appendNext(list []byte) (_ []byte, available bool) {
	last := c.last
	c.last = len(list)
	if c.cursor != nil {
		name, value, ok := c.cursor.Next()
		switch {
		case ok && value.Type == TypeUnavailable:
			return list, false
		case ok:
			return appendBinding(list, name, &value), true
		}
		c.cursor = nil
	}
	// The cursor may have reused the name's memory, but the list still has it.
	earlier := ber.NewReader(list[last:])
	binding := earlier.Enter(ber.Sequence)
	list, start := ber.Begin(list, ber.Sequence)
	list = ber.Append(list, ber.OID, binding.Element(ber.OID))
	return ber.End(appendValue(list, &Value{Type: TypeEndOfMibView}), start), true
}
