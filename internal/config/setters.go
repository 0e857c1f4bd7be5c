package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A parser reads one scalar. Its errors do not quote the text.
type parser[T any] func(text string) (T, error)

// one sets a key that takes a single value.
func one[T any](into *T, parse parser[T]) setter {
	return func(r *reader, n *node) error {
		text, err := r.text(n)
		if err != nil {
			return err
		}
		value, err := parse(text)
		if err == nil {
			*into = value
		}
		return err
	}
}

// many sets a key that takes a list. A scalar is a list too, split at commas,
// semicolons and spaces, which is all that a cell, a label or a flag can hold.
func many[S ~[]T, T any](into *S, parse parser[T]) setter {
	return func(r *reader, n *node) error {
		texts, err := r.texts(n)
		if err != nil {
			return err
		}
		var values S
		for i, text := range texts {
			value, err := parse(text)
			if err != nil && len(texts) > 1 {
				err = fmt.Errorf("item %d %w", i+1, err)
			}
			if err != nil {
				return err
			}
			values = append(values, value)
		}
		*into = values
		return nil
	}
}

func (r *reader) texts(n *node) ([]string, error) {
	if n.kind != listNode {
		text, err := r.text(n)
		return strings.FieldsFunc(text, func(c rune) bool {
			return c == ',' || c == ';' || unicode.IsSpace(c)
		}), err
	}
	texts := make([]string, len(n.items))
	for i, item := range n.items {
		var err error
		if texts[i], err = r.text(item); err != nil {
			return nil, err
		}
	}
	return texts, nil
}

// restriction is many for a list whose absence admits everything. An empty one
// reads as "nothing", and must not quietly mean the opposite.
func restriction[S ~[]T, T any](into *S, parse parser[T]) setter {
	return func(r *reader, n *node) error {
		err := many(into, parse)(r, n)
		if err == nil && len(*into) == 0 {
			return errors.New("is empty; leave the key out for no restriction")
		}
		return err
	}
}

// each sets a key that takes a list of at most limit maps.
func each(limit int, add setter) setter {
	return func(r *reader, n *node) error {
		if len(n.items) > limit {
			return fmt.Errorf("has more than %d entries", limit)
		}
		for _, item := range n.elements() {
			if err := add(r, item); err != nil {
				r.add(&problem{item.line, err})
			}
		}
		return nil
	}
}

// later keeps a value that can only be read once other keys have been.
func later(into **node) setter {
	return func(_ *reader, n *node) error {
		*into = n
		return nil
	}
}

// secret is the key of a secret. An empty variable is refused, because it would
// turn authentication off unnoticed.
func secret(name string, into *Secret) key {
	return key{name, func(r *reader, n *node) error {
		text, err := r.text(n)
		if err == nil && text == "" && n.text != "" {
			return errors.New("the variable is empty")
		}
		*into = Secret(text)
		return err
	}, secretKey}
}

// fromFile returns a setter that reads the secret from the file that the key names.
func fromFile(set setter) setter {
	return func(r *reader, n *node) error {
		var text string
		if err := fileText(&text)(r, n); err != nil {
			return err
		}
		// What a file holds is the secret itself, with no variables in it.
		return set(&reader{}, scalar(n.line, strings.TrimRight(text, "\n")))
	}
}

// fileText sets the content of the file that a key names. An empty name clears it.
func fileText[T ~string](into *T) setter {
	return func(r *reader, n *node) error {
		path, err := r.text(n)
		if err != nil {
			return err
		}
		if path == "" && n.text != "" {
			return errors.New("the variable is empty")
		}
		text := ""
		if path != "" {
			text, err = r.file(path)
		}
		*into = T(text)
		return err
	}
}

// filePath sets the name of a file that is read later.
func filePath(into *string) setter {
	return func(r *reader, n *node) error {
		path, err := r.text(n)
		*into = r.resolve(path)
		return err
	}
}

// risky sets a flag that a remote inventory may turn off, but not on.
func risky(into *bool) setter {
	return func(r *reader, n *node) error {
		err := one(into, boolean)(r, n)
		if err == nil && *into && r.remote {
			return errors.New("only a local file may turn this on")
		}
		return err
	}
}

func boolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "y", "on", "1":
		return true, nil
	case "false", "no", "n", "off", "0":
		return false, nil
	}
	return false, errors.New("must be true or false")
}

// maxDisplayString is the size of RFC 2579's DisplayString.
const maxDisplayString = 255

// upTo accepts one line of at most limit octets.
func upTo(limit int) parser[string] {
	return func(text string) (string, error) {
		if len(text) > limit {
			return "", fmt.Errorf("is longer than %d octets", limit)
		}
		if strings.ContainsFunc(text, unicode.IsControl) {
			return "", errors.New("has a line break or a control character")
		}
		return text, nil
	}
}

// label accepts a name or a short description.
func label(text string) (string, error) { return upTo(maxDisplayString)(text) }

// keyword accepts a name that another package knows in lower case.
func keyword(text string) (string, error) { return label(strings.ToLower(text)) }

func integer[T int | uint16 | uint32](low, high T) parser[T] {
	return func(text string) (T, error) {
		// pandas writes 6030.0 in a column that has gaps.
		n, err := strconv.ParseInt(strings.TrimSuffix(strings.ReplaceAll(text, "_", ""), ".0"), 10, 64)
		if err != nil || n < int64(low) || n > int64(high) {
			return 0, fmt.Errorf("must be a whole number from %d to %d", low, high)
		}
		return T(n), nil
	}
}

// byteSize accepts a number of bytes, KiB or MiB.
func byteSize(text string) (int, error) {
	const low, high = 1 << 10, 1 << 30
	unit := 1
	if number, ok := strings.CutSuffix(text, "KiB"); ok {
		text, unit = number, 1<<10
	} else if number, ok := strings.CutSuffix(text, "MiB"); ok {
		text, unit = number, 1<<20
	}
	n, err := integer(1, math.MaxInt32)(strings.TrimSpace(text))
	if err != nil || n > high/unit || n*unit < low {
		return 0, errors.New("must be from 1KiB to 1024MiB, such as 64MiB or 67108864")
	}
	return n * unit, nil
}

// duration accepts from low to a day.
func duration(low time.Duration) parser[time.Duration] {
	return func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(strings.ReplaceAll(strings.ToLower(text), " ", ""))
		if err != nil || d < low || d > 24*time.Hour {
			return 0, fmt.Errorf("must be a time from %v to 24h with its unit, such as 30s or 5m", low)
		}
		return d, nil
	}
}

// oneOf accepts one of some words, in any spelling that squash allows.
func oneOf[T ~string](words ...string) parser[T] {
	return func(text string) (T, error) {
		i := slices.IndexFunc(words, func(word string) bool { return squash(word) == squash(text) })
		if i < 0 {
			last := len(words) - 1
			return "", fmt.Errorf("must be %s or %s", strings.Join(words[:last], ", "), words[last])
		}
		return T(words[i]), nil
	}
}

// auto is the value that leaves a choice to the gateway.
const auto = "auto"

// autoOr is oneOf with auto, which gives the empty string.
func autoOr(words ...string) parser[string] {
	return func(text string) (string, error) {
		if text == "" || strings.EqualFold(text, auto) {
			return "", nil
		}
		return oneOf[string](append([]string{auto}, words...)...)(text)
	}
}

// either accepts one word for false and another for true.
func either(no, yes string) parser[bool] {
	return func(text string) (bool, error) {
		word, err := oneOf[string](no, yes)(text)
		return word == yes, err
	}
}

func objectID(text string) (snmpserver.OID, error) {
	if text == "" {
		return nil, nil
	}
	oid, err := snmpserver.ParseOID(text)
	if err != nil {
		return nil, errors.New("must be a numeric OID, such as 1.3.6.1.4.1.32473.1")
	}
	return oid, nil
}
