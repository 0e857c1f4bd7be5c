// Package printable makes text from routers and users safe to show, in terminals,
// logs and pages.
package printable

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// isUnsafe reports whether r could move the cursor, break a line, reverse the text
// or hide in it. The two joiners are safe: Persian and emoji are spelt with them.
func isUnsafe(r rune) bool {
	const nonJoiner, joiner = '\u200c', '\u200d'
	if r < utf8.RuneSelf {
		return r < ' ' || r == '\x7f'
	}
	return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) && r != nonJoiner && r != joiner
}

// Text writes control, bidirectional and invisible characters, and octets that are
// not UTF-8, as Go's escapes, such as \x1b and \u202e. It leaves all else alone,
// so applying it twice does no harm.
func Text(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, isUnsafe) {
		return text
	}
	var shown strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if isUnsafe(r) || r == utf8.RuneError && size == 1 {
			char = strings.Trim(strconv.QuoteToASCII(char), `"`)
		}
		shown.WriteString(char)
		text = text[size:]
	}
	return shown.String()
}

// Lines is Text for text whose line breaks are meant.
func Lines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Text(line)
	}
	return strings.Join(lines, "\n")
}

// A JSONWriter applies JSON to each write, which must hold whole characters.
type JSONWriter struct{ io.Writer }

func (w JSONWriter) Write(document []byte) (int, error) {
	if _, err := w.Writer.Write(JSON(document)); err != nil {
		return 0, err
	}
	return len(document), nil
}

// JSON writes the same characters in a JSON document as JSON's escapes, so the
// document's values do not change. JSON itself escapes only those below the space.
func JSON(document []byte) []byte {
	shown := make([]byte, 0, len(document))
	for _, r := range string(document) {
		if r < ' ' || !isUnsafe(r) {
			shown = utf8.AppendRune(shown, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			shown = fmt.Appendf(shown, `\u%04x`, unit)
		}
	}
	return shown
}
