package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// maxFileSize bounds the config file and the targets file.
	maxFileSize = 16 << 20
	// maxNamedFileSize bounds a file of certificates or a secret.
	maxNamedFileSize = 4 << 20
)

// readFile reads at most limit bytes. Its errors leave out the path, because a
// secret is sometimes pasted where the name of its file belongs.
func readFile(path string, limit int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if len(data) > limit {
		return nil, tooLarge(limit)
	}
	return data, withoutPath(err)
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func tooLarge(limit int) error {
	return fmt.Errorf("larger than the limit of %d MiB", limit>>20)
}

// decodeText returns a file as UTF-8 with Unix line ends and no byte-order
// mark. It follows a mark where there is one, and never guesses a code page.
func decodeText(data []byte) (string, *problem) {
	if len(data) > maxFileSize {
		return "", &problem{cause: tooLarge(maxFileSize)}
	}
	// Cutting UTF-8's mark first keeps the decoder from replacing invalid bytes.
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data, _, err := transform.Bytes(textunicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return "", &problem{cause: fmt.Errorf("UTF-16: %w", err)}
	}
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(string(data))
	// DOS tools end a file with Ctrl-Z.
	text = strings.TrimSuffix(text, "\x1a")

	number := 0
	for line := range strings.Lines(text) {
		number++
		switch {
		case strings.Contains(line, "\x00"):
			return "", problemf(number, "has NUL bytes, like UTF-16 without a byte-order mark; save the file as UTF-8")
		case !utf8.ValidString(line):
			return "", problemf(number, "is not UTF-8, and its code page cannot be told; save the file as UTF-8")
		case strings.ContainsFunc(line, isStrayControl):
			return "", problemf(number, "has a control character")
		}
	}
	return text, nil
}

func isStrayControl(r rune) bool {
	return unicode.IsControl(r) && r != '\t' && r != '\n'
}
