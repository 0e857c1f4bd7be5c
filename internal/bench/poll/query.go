//go:build linux

// Package poll is the benchmark's SNMP manager. It shares no code with the agent
// that it checks, and costs so little a request that it can keep an agent busy.
package poll

import (
	"bytes"
	"fmt"
)

// A Varbind is an object with the tag and content octets of its value.
type Varbind struct {
	Name  OID
	Type  byte
	Value []byte // in an expected reply, nil matches any value
}

// A Query is a request, and the reply that it must get.
type Query struct {
	tag  byte
	name OID
	want []Varbind
}

// Get returns a GET of one object.
func Get(want Varbind) Query { return Query{tagGet, want.Name, []Varbind{want}} }

// Bulk returns a GETBULK with as many repetitions as there are varbinds wanted.
func Bulk(after OID, want []Varbind) Query { return Query{tagGetBulk, after, want} }

func (q Query) pdu(id int) []byte {
	repetitions := 0
	if q.tag == tagGetBulk {
		repetitions = len(q.want)
	}
	varbind := element(tagSequence, element(tagOID, q.name), element(tagNull))
	return element(q.tag, integer(id), integer(0), integer(repetitions), element(tagSequence, varbind))
}

func (q Query) check(got []Varbind) error {
	if len(got) != len(q.want) {
		return fmt.Errorf("%d varbinds, want %d", len(got), len(q.want))
	}
	for i, want := range q.want {
		v := got[i]
		if !bytes.Equal(v.Name, want.Name) || v.Type != want.Type || want.Value != nil && !bytes.Equal(v.Value, want.Value) {
			return fmt.Errorf("varbind %d is %x, want %x", i+1, v, want)
		}
	}
	return nil
}

// parsePDU appends the varbinds of a PDU that has the given tag and no error.
func parsePDU(dst []Varbind, pdu []byte, tag byte) (id int, varbinds []Varbind, err error) {
	r := reader{rest: pdu}
	r.enter(tag)
	id, status, index := r.unsigned(), r.unsigned(), r.unsigned()
	r.enter(tagSequence)
	for len(r.rest) > 0 {
		pair := reader{rest: r.take(tagSequence)}
		v := Varbind{Name: pair.take(tagOID)}
		v.Type, v.Value = pair.next()
		r.failed = r.failed || pair.failed || len(pair.rest) > 0
		dst = append(dst, v)
	}
	switch {
	case r.failed:
		return 0, nil, fmt.Errorf("%w: PDU %x", errMalformed, pdu)
	case status != 0 || index != 0:
		return 0, nil, fmt.Errorf("error-status %d, error-index %d", status, index)
	}
	return id, dst, nil
}
