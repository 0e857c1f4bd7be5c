package gnmiwire

import (
	"iter"
	"math"
)

// A Kind is the type of a value.
type Kind uint8

// The kinds of value.
const (
	// None is a missing value, or one that cannot be read without its schema.
	None Kind = iota
	// Text is string_val or ascii_val.
	Text
	Bytes
	Int
	Uint
	Bool
	// Float is double_val, float_val or decimal_val.
	Float
	// JSON is json_val or json_ietf_val.
	JSON
	List
)

// A Value is a TypedValue.
type Value struct {
	Kind Kind
	// Bytes holds Text, Bytes and JSON, and the encoding of a List.
	Bytes []byte
	// Word holds a Uint, the bits of an Int or a Float, and a Bool as 0 or 1.
	Word uint64
}

// Float returns the number of a Float.
func (v Value) Float() float64 { return math.Float64frombits(v.Word) }

func floatValue(f float64) Value { return Value{Kind: Float, Word: math.Float64bits(f)} }

func parseValue(message []byte) (Value, error) {
	var v Value
	var decimal, list []byte
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | delimited, 12<<3 | delimited:
			v = Value{Kind: Text, Bytes: f.bytes}
		case 2<<3 | varint:
			v = Value{Kind: Int, Word: f.word}
		case 3<<3 | varint:
			v = Value{Kind: Uint, Word: f.word}
		case 4<<3 | varint:
			v = Value{Kind: Bool, Word: min(f.word, 1)}
		case 5<<3 | delimited:
			v = Value{Kind: Bytes, Bytes: f.bytes}
		case 6<<3 | fixed32:
			v = floatValue(float64(math.Float32frombits(uint32(f.word))))
		case 7<<3 | delimited:
			f.message(&decimal)
			v = parseDecimal(decimal, &f)
		case 8<<3 | delimited:
			f.message(&list)
			v = Value{Kind: List, Bytes: list}
		case 9<<3 | delimited, 13<<3 | delimited:
			v = Value{}
		case 10<<3 | delimited, 11<<3 | delimited:
			v = Value{Kind: JSON, Bytes: f.bytes}
		case 14<<3 | fixed64:
			v = Value{Kind: Float, Word: f.word}
		}
	}
	return v, f.err()
}

func parseDecimal(message []byte, outer *fields) Value {
	var digits int64
	var precision uint32
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | varint:
			digits = int64(f.word)
		case 2<<3 | varint:
			precision = uint32(f.word)
		}
	}
	if f.bad {
		outer.fail()
	}
	return floatValue(float64(digits) / math.Pow(10, float64(precision)))
}

// parseLegacyValue reads the deprecated message Value: bytes and an Encoding.
func parseLegacyValue(message []byte) (Value, error) {
	v := Value{Kind: JSON}
	f := fields{rest: message}
	for f.next() {
		switch f.tag {
		case 1<<3 | delimited:
			v.Bytes = f.bytes
		case 2<<3 | varint:
			// In the order JSON, BYTES, PROTO, ASCII, JSON_IETF.
			kinds := [...]Kind{JSON, Bytes, None, Text, JSON, None}
			v.Kind = kinds[min(uint32(f.word), uint32(len(kinds)-1))]
		}
	}
	return v, f.err()
}

// Elements yields the elements of a List, each with the error of reading it.
func (v Value) Elements() iter.Seq2[Value, error] {
	return func(yield func(Value, error) bool) {
		f := fields{rest: v.Bytes}
		for f.next() {
			if f.tag == 1<<3|delimited && !yield(parseValue(f.bytes)) {
				return
			}
		}
		if f.bad {
			yield(Value{}, ErrMalformed)
		}
	}
}
