package capture

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"sync"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
)

// A Writer writes a capture. It is safe for concurrent use.
type Writer struct {
	mu sync.Mutex
	w  io.Writer
}

// NewWriter returns a Writer that makes one call of w.Write for each line.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// Write writes what [Redact] leaves of a response, if anything.
func (w *Writer) Write(response *gnmi.SubscribeResponse) error {
	if response = Redact(response); response == nil {
		return nil
	}
	text, err := protojson.Marshal(response)
	if err != nil {
		return fmt.Errorf("encoding a response: %w", err)
	}
	// protojson varies its white space from one build to the next.
	var line bytes.Buffer
	if err := json.Compact(&line, text); err != nil {
		return fmt.Errorf("encoding a response: %w", err)
	}
	line.WriteByte('\n')

	w.mu.Lock()
	defer w.mu.Unlock()
	if _, err := w.w.Write(printable.JSON(line.Bytes())); err != nil {
		return fmt.Errorf("writing the capture: %w", err)
	}
	return nil
}
