package capture

// This file reads the formats that are not JSON.

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/prototext"
)

var (
	prototextStart = regexp.MustCompile(`\A\s*(#.*\s*)*((update|notification)\s*:?\s*[{<]|sync_response\s*:)`)
	// prototextToken matches what opens or closes a message, what can hide that, and the
	// one field of a response that is no message.
	prototextToken = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|#.*|[{}<>]|sync_response\s*:\s*\w+`)
	prototextGet   = regexp.MustCompile(`\A\s*(#.*\s*)*notification\b`)
)

// prototext reads protobuf's text format. It marks no end of a message, but each field
// at the top of a SubscribeResponse or a GetResponse makes a response of its own.
func (p *parser) prototext() error {
	for end, depth := 0, 0; ; {
		span := prototextToken.FindIndex(p.text[end:])
		if span == nil {
			if p.skipTo(int64(p.at)); depth > 0 || p.at < len(p.text) && p.text[p.at] != '#' {
				return errors.New("the file ends inside the message that starts here")
			}
			return nil
		}
		first := p.text[end+span[0]]
		end += span[1]
		switch first {
		case '{', '<':
			depth++
		case '}', '>':
			depth--
		}
		if depth <= 0 && first != '#' {
			p.skipTo(int64(p.at))
			if err := p.prototextField(p.text[p.at:end]); err != nil {
				return fmt.Errorf("not a gNMI response in protobuf's text format: %w", err)
			}
			p.at = end
		}
	}
}

func (p *parser) prototextField(text []byte) error {
	if prototextGet.Match(text) {
		return p.getResponse(text, prototext.Unmarshal)
	}
	return p.subscribeResponse(text, prototext.Unmarshal)
}

// flatLine matches "PATH: VALUE" from gnmic, and "[TIME] PATH = VALUE" from Arista's client.
var flatLine = regexp.MustCompile(`\A\s*(?:\[([\d:.TZ+-]+)\] )?((?:[\w:.-]+(?:\[[^\]\n]*\])*)?(?:/[\w:.-]+(?:\[[^\]\n]*\])*)+)(?::| =) (.*)`)

// dottedNumber matches what a flat line leaves in doubt. As text it can still be read as a
// decimal, and also as an AS number (RFC 5396) or a version.
var dottedNumber = regexp.MustCompile(`^\d+\.\d+$`)

func (p *parser) flat() error {
	for line := range bytes.Lines(p.text) {
		if len(bytes.TrimSpace(line)) > 0 {
			if err := p.flatLine(line); err != nil {
				return err
			}
		}
		p.at += len(line)
	}
	return nil
}

func (p *parser) flatLine(line []byte) error {
	m := flatLine.FindSubmatch(line)
	if m == nil {
		return errors.New(`not of the form "PATH: VALUE", as the first line is`)
	}
	path, err := parsePath(string(m[2]))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(path.Elem, func(e *gnmi.PathElem) bool { return listEntry.MatchString(e.Name) }) {
		return errors.New("the flat format has numbered a list's entries and lost their keys; run gnmic with --format protojson")
	}
	value := bytes.TrimSpace(m[3])
	if !json.Valid(value) || dottedNumber.Match(value) {
		value, _ = json.Marshal(string(value)) // A string is always valid.
	}
	n := &gnmi.Notification{Update: []*gnmi.Update{{Path: path, Val: typedValue(value)}}}
	if at, err := time.Parse(time.RFC3339, string(m[1])); err == nil {
		n.Timestamp = at.UnixNano()
	}
	return p.addUpdate(n)
}

var (
	pythonStart = regexp.MustCompile(`\A[\s\[]*\{\s*'`)
	// pythonToken matches a constant, or strings in a row, into which pprint cuts a long one.
	pythonToken  = regexp.MustCompile(`\b(?:True|False|None)\b|` + pythonString.String() + `(?:\s*` + pythonString.String() + `)*`)
	pythonString = regexp.MustCompile(`(?:b?'(?:[^'\\\n]|\\.)*'|b?"(?:[^"\\\n]|\\.)*")`)
)

// pythonToJSON rewrites dictionaries as Python prints them, and keeps the numbers of the lines.
func pythonToJSON(text []byte) []byte {
	constants := map[string]string{"True": "true", "False": "false", "None": "null"}
	return pythonToken.ReplaceAllFunc(text, func(token []byte) []byte {
		if constant, ok := constants[string(token)]; ok {
			return []byte(constant)
		}
		var joined strings.Builder
		for _, literal := range pythonString.FindAllString(string(token), -1) {
			literal = strings.TrimPrefix(literal, "b")
			for rest := literal[1 : len(literal)-1]; rest != ""; {
				r, _, tail, err := strconv.UnquoteChar(rest, literal[0])
				if err != nil {
					return token // JSON's parser reports the line.
				}
				joined.WriteRune(r)
				rest = tail
			}
		}
		quoted, _ := json.Marshal(joined.String()) // A string is always valid.
		return append(quoted, bytes.Repeat([]byte("\n"), bytes.Count(token, []byte("\n")))...)
	})
}
