// Package capture reads and writes files of gNMI subscribe responses.
//
// It writes one protojson response a line, with secrets removed. It also reads
// what users are likely to have already: a JSON array of such responses, the
// default output of gnmic's subscribe and get, and pygnmi's Get results in the
// form {"response": [{"path": ..., "val": ...}]}.
package capture

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/openconfig/gnmi/proto/gnmi"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"google.golang.org/protobuf/encoding/protojson"
)

// A capture is held in memory, so its size is limited. JSON may also be nested
// no deeper than the 10,000 levels that encoding/json allows.
const (
	MaxBytes     = 256 << 20
	MaxResponses = 2_000_000
)

// ReadFile is [Read] for a file.
func ReadFile(name string) ([]*gnmi.SubscribeResponse, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	responses, err := Read(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return responses, nil
}

// Read returns the responses of a capture, in UTF-8 or UTF-16 and in any of the
// package's formats. The result of a Get becomes an update. An error in the
// text names its line.
func Read(r io.Reader) ([]*gnmi.SubscribeResponse, error) {
	text, err := readText(r, MaxBytes)
	if err != nil {
		return nil, err
	}
	p := parser{text: text}
	if err := p.parse(); err != nil {
		return nil, fmt.Errorf("line %d: %w", 1+bytes.Count(text[:p.at], []byte("\n")), err)
	}
	if len(p.responses) == 0 {
		return nil, errors.New("the capture is empty")
	}
	return p.responses, nil
}

// gnmicLogLine matches the lines that gnmic prints around its JSON.
var gnmicLogLine = regexp.MustCompile(`(?m)^(received signal '|Get Response:).*`)

func readText(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("the capture is larger than %d MiB", limit>>20)
	}
	// JSON starts with an ASCII character, which gives away UTF-16 that has no
	// byte order mark.
	unmarked := transform.Transformer(transform.Nop)
	switch bytes.IndexByte(data[:min(2, len(data))], 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil {
		return nil, fmt.Errorf("text encoding: %w", err)
	}
	return gnmicLogLine.ReplaceAll(text, nil), nil
}

// A parser reads a sequence of JSON objects and arrays of objects.
type parser struct {
	text      []byte
	at        int    // the offset that an error is about
	source    string // the router that gnmic named
	responses []*gnmi.SubscribeResponse
}

func (p *parser) parse() error {
	decoder := json.NewDecoder(bytes.NewReader(p.text))
	for {
		if p.skipTo(decoder.InputOffset()); p.at == len(p.text) {
			return nil
		}
		start := p.at
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return p.syntaxError(err)
		}
		if value[0] != '[' {
			if err := p.object(value); err != nil {
				return err
			}
			continue
		}
		var elements []json.RawMessage
		if err := json.Unmarshal(value, &elements); err != nil {
			return err
		}
		end := start + 1
		for _, element := range elements {
			p.skipTo(int64(end))
			if err := p.object(element); err != nil {
				return err
			}
			end = p.at + len(element)
		}
	}
}

// skipTo moves to the first value at or after an offset.
func (p *parser) skipTo(offset int64) {
	p.at = len(p.text) - len(bytes.TrimLeft(p.text[offset:], " \t\r\n,"))
}

// syntaxError moves to the fault in the value that a decoder refused.
func (p *parser) syntaxError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the file ends inside the JSON value that starts here")
	}
	// The offsets of a decoder that has read earlier values leave out white space.
	again := json.NewDecoder(bytes.NewReader(p.text[p.at:])).Decode(new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](again); ok {
		p.at += int(syntax.Offset) - 1
	}
	return fmt.Errorf("not JSON: %w", err)
}

func (p *parser) object(text json.RawMessage) error {
	if len(p.responses) == MaxResponses {
		return fmt.Errorf("more than %d responses", MaxResponses)
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(text, &members) != nil || members == nil {
		return errors.New("a response must be a JSON object")
	}
	var err error
	response := &gnmi.SubscribeResponse{}
	if isToolOutput(members) {
		response, err = p.toolOutput(text)
	} else {
		err = protojson.Unmarshal(text, response)
	}
	if err != nil {
		return fmt.Errorf("not a gNMI response: %w", err)
	}
	p.responses = append(p.responses, response)
	return nil
}
