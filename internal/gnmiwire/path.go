package gnmiwire

import "bytes"

// A Path is an encoded gNMI path. Its origin and target are not read: routers differ too much in
// how they set them.
type Path []byte

// Elems returns a reader of the path's elements.
func (p Path) Elems() Elems { return Elems{path: p, fields: fields{rest: p}} }

// Elems steps through the elements of a path. A path without any is read from
// the deprecated field element.
type Elems struct {
	// Name is the name of the current element.
	Name []byte

	path   Path
	fields fields
	// keys is the current element's message, or its "[key=value]…" if legacy.
	keys                 []byte
	legacy, sawAnyLegacy bool
	sawAny               bool
}

// Next moves to the next element and reports whether there is one.
func (e *Elems) Next() bool {
	for e.fields.next() {
		switch {
		case e.fields.tag == 3<<3|delimited:
			e.sawAny = true
			return e.read(e.fields.bytes)
		case e.fields.tag != 1<<3|delimited:
		case e.legacy:
			end := bytes.IndexByte(e.fields.bytes, '[')
			if end < 0 {
				end = len(e.fields.bytes)
			}
			e.Name, e.keys = e.fields.bytes[:end], e.fields.bytes[end:]
			return true
		default:
			e.sawAnyLegacy = true
		}
	}
	if e.sawAnyLegacy && !e.sawAny && !e.legacy && !e.fields.bad {
		e.legacy, e.fields = true, fields{rest: e.path}
		return e.Next()
	}
	return false
}

func (e *Elems) read(message []byte) bool {
	e.Name, e.keys = nil, nil
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | delimited:
			e.Name = f.bytes
		case 2<<3 | delimited:
			e.keys = message
		}
	}
	return !f.bad || e.fields.fail()
}

// NextKey returns the next key of the current element. A key may repeat, and
// then the last counts.
func (e *Elems) NextKey() (name, value []byte, ok bool) {
	if e.legacy {
		var pair []byte
		if pair, e.keys, ok = bytes.Cut(e.keys, []byte("]")); ok {
			name, value, _ = bytes.Cut(bytes.TrimPrefix(pair, []byte("[")), []byte("="))
		}
		return name, value, ok
	}
	for f := (fields{rest: e.keys}); f.next(); {
		if f.tag != 2<<3|delimited {
			continue
		}
		e.keys = f.rest
		entry := fields{rest: f.bytes}
		for entry.next() {
			switch entry.tag {
			case 1<<3 | delimited:
				name = entry.bytes
			case 2<<3 | delimited:
				value = entry.bytes
			}
		}
		return name, value, !entry.bad || e.fields.fail()
	}
	return nil, nil, false
}

// Err returns the error that ended Next or NextKey, if any.
func (e *Elems) Err() error { return e.fields.err() }
