package snmpserver

import "github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"

// get answers GET and GETNEXT (RFC 3416 §4.2.1, §4.2.2; RFC 3584 §4.2.2).
func (x *exchange) get(view View) []byte {
	if len(x.pdu.names) == 1 {
		x.envelope.limit = x.request.MaxReply
	}
	isV1, limit := x.envelope.version == version1, x.envelope.limit
	if isV1 && len(x.pdu.list) > limit {
		return x.fail(TooBig, 0) // No answer could echo this many bindings.
	}
	x.list = x.list[:0]
	for i, name := range x.pdu.names {
		x.index = i + 1
		var value Value
		if x.pdu.kind == getRequest {
			value = view.Get(name)
		} else {
			name, value = successor(view, name, isV1)
		}
		switch {
		case isV1 && (value.Type >= TypeNoSuchObject || value.Type == TypeCounter64):
			return x.fail(NoSuchName, x.index)
		case len(x.list) <= limit:
			x.list = appendBinding(x.list, name, &value)
		case !isV1:
			// SNMPv1 reads on, because there noSuchName comes before tooBig.
			return x.fail(TooBig, 0)
		}
	}
	return x.respond(reply{kind: getResponse, requestID: x.pdu.requestID, list: x.list})
}

// successor returns the instance after name, or name with endOfMibView.
func successor(view View, name OID, skipCounter64 bool) (OID, Value) {
	for cursor := view.After(name); ; {
		next, value, ok := cursor.Next()
		if !ok {
			return name, Value{Type: TypeEndOfMibView}
		}
		if !skipCounter64 || value.Type != TypeCounter64 {
			return next, value
		}
	}
}

// A column is the progress of one repeated binding of a GETBULK.
type column struct {
	cursor Cursor // nil at the end of the view
	// last is the place in the list of its latest binding, or -1.
	last int
}

// getBulk answers GETBULK (RFC 3416 §4.2.3). The size of the reply is all that
// bounds the work: it stops at the first binding that does not fit.
func (x *exchange) getBulk(view View) []byte {
	r := reply{kind: getResponse, requestID: x.pdu.requestID}
	if r.list = x.fillBulk(view, x.envelope.room(&r)); len(r.list) == 0 {
		// x.list has the first binding, if there is one, and it did not fit.
		if x.envelope.limit = x.request.MaxReply; x.envelope.fits(&r, len(x.list)) {
			r.list = x.list
		}
	}
	return x.respond(r)
}

func (x *exchange) fillBulk(view View, room int) []byte {
	x.list = x.list[:0]
	nonRepeaters := min(max(int(x.pdu.nonRepeaters), 0), len(x.pdu.names))
	for i, name := range x.pdu.names[:nonRepeaters] {
		x.index = i + 1
		fitted := len(x.list)
		name, value := successor(view, name, false)
		if x.list = appendBinding(x.list, name, &value); len(x.list) > room {
			return x.list[:fitted]
		}
	}
	for round, more := int32(0), true; more && round < x.pdu.maxRepetitions; round++ {
		more = false
		for i, name := range x.pdu.names[nonRepeaters:] {
			x.index = nonRepeaters + i + 1
			if round == 0 {
				x.columns = append(x.columns, column{cursor: view.After(name), last: -1})
			}
			c, fitted := &x.columns[i], len(x.list)
			if x.list = c.appendNext(x.list, name); len(x.list) > room {
				return x.list[:fitted]
			}
			c.last, more = fitted, more || c.cursor != nil
		}
	}
	return x.list
}

// appendNext appends the column's next instance, or else endOfMibView under the
// name that it had last.
func (c *column) appendNext(list []byte, requested OID) []byte {
	if c.cursor != nil {
		if name, value, ok := c.cursor.Next(); ok {
			return appendBinding(list, name, &value)
		}
		c.cursor = nil
	}
	end := Value{Type: TypeEndOfMibView}
	if c.last < 0 {
		return appendBinding(list, requested, &end)
	}
	// The cursor may have reused the name's memory, but the list still has it.
	earlier := ber.NewReader(list[c.last:])
	binding := earlier.Enter(ber.Sequence)
	list, start := ber.Begin(list, ber.Sequence)
	list = ber.Append(list, ber.OID, binding.Element(ber.OID))
	return ber.End(appendValue(list, &end), start)
}
