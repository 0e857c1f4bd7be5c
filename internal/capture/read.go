// Package capture reads and writes files of gNMI subscribe responses.
//
// It writes one protojson response a line, with secrets removed. It also reads
// what users are likely to have already: subscribe and Get responses in protobuf's
// JSON and text formats, and what gnmic and pygnmi print.
package capture

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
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
		return nil, fmt.Errorf("line %d: %s", 1+bytes.Count(p.text[:p.at], []byte("\n")), printable.Text(err.Error()))
	}
	if len(p.responses) == 0 {
		return nil, errors.New("the capture is empty")
	}
	if missing, all := withoutValue(p.responses); len(missing) == all && all > 0 {
		return nil, fmt.Errorf("no update has a value; the first is for %s", missing[0])
	}
	return p.responses, nil
}

// Warning says what is odd in a capture that can still be played, or is empty. An update
// without a value is no error, since routers send them and so [Writer] keeps them.
func Warning(responses []*gnmi.SubscribeResponse) string {
	missing, all := withoutValue(responses)
	if len(missing) == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d updates have no value; the first is for %s", len(missing), all, missing[0])
}

// withoutValue describes the updates that lack a value, and counts all.
func withoutValue(responses []*gnmi.SubscribeResponse) (missing []string, all int) {
	for i, response := range responses {
		for _, update := range response.GetUpdate().GetUpdate() {
			all++
			if update.GetVal().GetValue() == nil && update.GetValue() == nil { //nolint:staticcheck // Old routers still send it.
				path, _ := ygot.PathToString(update.GetPath())
				missing = append(missing, fmt.Sprintf("%q in response %d", path, i+1))
			}
		}
	}
	return missing, all
}

// gnmicLogLine matches the lines that gnmic prints around its JSON.
var gnmicLogLine = regexp.MustCompile(`(?m)^(received signal '|Get Response:|target ".*" Get Response:).*`)

func readText(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("the capture is larger than %d MiB", limit>>20)
	}
	// Cutting UTF-8's mark first keeps the decoder from replacing invalid bytes.
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	// Every format starts with an ASCII character, which gives away UTF-16 that has no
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

// formatsHint ends the error about a file in a format that is not known.
const formatsHint = `a capture is the output of "gnmi2snmp record", of gnmic in the format json, protojson, prototext, event or flat, or of pygnmi`

// A parser collects the responses of a capture.
type parser struct {
	text      []byte
	at        int    // the offset that an error is about
	source    string // the router that gnmic named
	responses []*gnmi.SubscribeResponse
}

func (p *parser) parse() error {
	for line := range bytes.Lines(p.text) {
		if !utf8.Valid(line) {
			return errors.New("not UTF-8, and its code page cannot be told; save the file as UTF-8, and do not use gnmic's binary format proto")
		}
		p.at += len(line)
	}
	p.at = 0
	switch {
	case prototextStart.Match(p.text):
		return p.prototext()
	case flatLine.Match(p.text):
		return p.flat()
	case pythonStart.Match(p.text):
		p.text = pythonToJSON(p.text)
	}
	return p.json()
}

// json reads a sequence of JSON objects and arrays of objects.
func (p *parser) json() error {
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
	return fmt.Errorf("not JSON: %w; %s", err, formatsHint)
}

func (p *parser) object(text json.RawMessage) (err error) {
	var members map[string]json.RawMessage
	if json.Unmarshal(text, &members) != nil || members == nil {
		return errors.New("a response must be a JSON object; " + formatsHint)
	}
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return members[name] != nil })
	}
	switch {
	case has("tags", "values"):
		err = p.event(text)
	case has("updates", "deletes", "source", "time", "sync-response", "response"):
		err = p.toolOutput(text)
	case has("notification"):
		err = p.protojsonOrPygnmi(text, p.getResponse)
	default:
		err = p.protojsonOrPygnmi(text, p.subscribeResponse)
	}
	if err != nil {
		return fmt.Errorf("not a gNMI response: %w; %s", err, formatsHint)
	}
	return nil
}

type unmarshaler func([]byte, proto.Message) error

func (p *parser) subscribeResponse(text []byte, unmarshal unmarshaler) error {
	response := &gnmi.SubscribeResponse{}
	if err := unmarshal(text, response); err != nil {
		return err
	}
	return p.add(response)
}

func (p *parser) getResponse(text []byte, unmarshal unmarshaler) error {
	response := &gnmi.GetResponse{}
	if err := unmarshal(text, response); err != nil {
		return err
	}
	for _, n := range response.GetNotification() {
		if err := p.addUpdate(n); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) addUpdate(n *gnmi.Notification) error {
	return p.add(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
}

func (p *parser) addSync() error {
	return p.add(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_SyncResponse{SyncResponse: true}})
}

func (p *parser) add(response *gnmi.SubscribeResponse) error {
	if len(p.responses) == MaxResponses {
		return fmt.Errorf("more than %d responses", MaxResponses)
	}
	p.responses = append(p.responses, response)
	return nil
}
