package printable_test

import (
	"encoding/json"
	"log/slog"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
)

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		`a "b" \c`:             `a "b" \c`,
		"Zürich 東京\u3000":      "Zürich 東京\u3000",
		"می\u200cروم":          "می\u200cروم",
		"\x1b[2J\r\n\t\x7f":    `\x1b[2J\r\n\t\x7f`,
		"\u009b\u0085\u2028":   `\u009b\u0085\u2028`,
		"a\u202eb\u2066\u061c": `a\u202eb\u2066\u061c`,
		"\u200b\U000e0041":     `\u200b\U000e0041`,
		"caf\xe9 \ufffd":       `caf\xe9 ` + "\ufffd",
	} {
		if got := printable.Text(text); got != want || printable.Text(got) != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestJSONKeepsTheValue(t *testing.T) {
	const text = "é\x1b\x7f\u009b\u202e\U000e0041"
	document, _ := json.Marshal(text)
	document = printable.JSON(document)
	if want := `"é\u001b\u007f\u009b\u202e\udb40\udc41"`; string(document) != want {
		t.Errorf("got %s, want %s", document, want)
	}
	var back string
	if err := json.Unmarshal(document, &back); err != nil || back != text {
		t.Errorf("read back %q, %v", back, err)
	}
}

func TestJSONLog(t *testing.T) {
	var log strings.Builder
	slog.New(slog.NewJSONHandler(printable.JSONWriter{Writer: &log}, nil)).Info("a\u202eb")
	if !strings.HasSuffix(log.String(), `"a\u202eb"}`+"\n") {
		t.Errorf("logged %q", &log)
	}
}
