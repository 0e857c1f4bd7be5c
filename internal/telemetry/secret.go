package telemetry

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// withoutSecrets takes the credentials out of a router's text. Routers that echo one
// may first have quoted or encoded it.
func (o *Options) withoutSecrets(text string) string {
	for _, secret := range []string{o.basicCredentials(), o.Token, o.Password} {
		if secret == "" {
			continue
		}
		pattern, err := regexp.Compile(spellingsOf(secret))
		if err != nil {
			return "<secret>"
		}
		pattern.Longest()
		text = pattern.ReplaceAllLiteralString(text, "<secret>")
	}
	return text
}

// spellingsOf returns a regular expression for a secret, as it is or with any of its
// characters escaped, and for the whole in base64 or hexadecimal.
func spellingsOf(secret string) string {
	var pattern strings.Builder
	for _, r := range secret {
		if r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			pattern.WriteRune(r)
		} else {
			fmt.Fprintf(&pattern, "(?i:%s)", strings.Join(escapesOf(r), "|"))
		}
	}
	fmt.Fprintf(&pattern, "|%s=*|(?i:%x)", regexp.QuoteMeta(base64.RawStdEncoding.EncodeToString([]byte(secret))), secret)
	return pattern.String()
}

// escapesOf returns patterns for a character in C, Go, Python, JSON, SQL, shells, URLs
// and XML, also where the text was escaped twice.
func escapesOf(r rune) []string {
	var octets, units string
	for _, b := range []byte(string(r)) {
		octets += fmt.Sprintf(`(?:%%(?:25)*%02x|\\+x%02[1]x|\\+%03[1]o)`, b)
	}
	for _, unit := range utf16.AppendRune(nil, r) {
		units += fmt.Sprintf(`\\+u%04x`, unit)
	}
	escapes := []string{
		`\\*` + regexp.QuoteMeta(string(r)), octets, units, fmt.Sprintf(`\\+[ux]\{?0*%x\}?`, r),
		fmt.Sprintf(`&(?:amp;)*(?:#0*%d|#x0*%[1]x|[a-z]+);`, r),
	}
	switch r {
	case ' ':
		return append(escapes, `\+`)
	case '\'', '"':
		return append(escapes, `['"\\]{2,5}`)
	case '\t', '\n', '\r':
		return append(escapes, `\\+[tnr]`)
	}
	return escapes
}
