package yangtree

import (
	"bytes"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// WithoutModule returns a name or an identity without its module prefix.
func WithoutModule(name []byte) []byte { return name[bytes.LastIndexByte(name, ':')+1:] }

// sameName reports whether two names differ only in letter case and in the hyphens,
// underscores and spaces between their words. Routers vary in all of those.
func sameName(ours string, theirs []byte) bool {
	for i, j := 0, 0; ; i, j = i+1, j+1 {
		for i < len(ours) && isSeparator(ours[i]) {
			i++
		}
		for j < len(theirs) && isSeparator(theirs[j]) {
			j++
		}
		if i == len(ours) || j == len(theirs) {
			return i == len(ours) && j == len(theirs)
		}
		if upper(ours[i]) != upper(theirs[j]) {
			return false
		}
	}
}

func isSeparator(c byte) bool { return c == '-' || c == '_' || c == ' ' }

func upper(c byte) byte {
	if 'a' <= c && c <= 'z' {
		return c - ('a' - 'A')
	}
	return c
}

// An Enum gives the value of each name of an enumeration or identity. A name is found
// fastest if it is declared as routers usually spell it.
type Enum[V any] map[string]V

// LookUp finds a name with or without a module prefix, in any letter case, and whatever
// separates its words.
func (e Enum[V]) LookUp(name []byte) (value V, found bool) {
	name = WithoutModule(name)
	if value, found = e[string(name)]; found {
		return value, true
	}
	for known, value := range e {
		if sameName(known, name) {
			return value, true
		}
	}
	return value, false
}

// Parse is the enumeration's Parser.
func (e Enum[V]) Parse(v gnmiwire.Value) (V, error) { return Readable(e.LookUp(Word(v))) }
