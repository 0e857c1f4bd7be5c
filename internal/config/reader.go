package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	// maxValueSize bounds one value, after expansion. Tokens are the longest.
	maxValueSize = 16 << 10
	// fileSuffix is added to a secret's key to read the secret from a file.
	fileSuffix = "-file"
	// ignoredPrefix marks top-level keys that hold anchors, and columns of notes.
	ignoredPrefix = "x-"
)

// A reader turns the nodes of one input into values.
type reader struct {
	report
	// dir is what relative paths are relative to.
	dir string
	// expand turns on ${NAME}.
	expand bool
	// remote says that the input is from the network, and trusted less.
	remote bool

	// Thousands of targets share a few files and settings.
	files  map[string]fileContent
	checks map[any]error
}

type fileContent struct {
	text string
	err  error
}

// fileReader returns a reader for a local file.
func fileReader(path string) *reader {
	return &reader{report: report{source: path}, dir: filepath.Dir(path), expand: true}
}

// A setter stores the value of one key, or says what is wrong with it.
type setter func(r *reader, value *node) error

// A key is one setting that a map may have.
type key struct {
	name string
	set  setter
	kind keyKind
}

// A keyKind says which inputs may set a key.
type keyKind int

const (
	anywhere keyKind = iota
	// localOnly keys are refused in a remote inventory.
	localOnly
	// secretKey is localOnly, and has a second form that ends in fileSuffix.
	secretKey
)

type keys []key

// find returns the key with a name, which may be a secret's key with fileSuffix.
func (ks keys) find(name string) (key, bool) {
	base, hasSuffix := strings.CutSuffix(name, fileSuffix)
	for _, k := range ks {
		if k.name == name {
			return k, true
		}
		if hasSuffix && k.kind == secretKey && k.name == base {
			return key{name, fromFile(k.set), localOnly}, true
		}
	}
	return key{}, false
}

func (ks keys) names() []string {
	var names []string
	for _, k := range ks {
		names = append(names, k.name)
		if k.kind == secretKey {
			names = append(names, k.name+fileSuffix)
		}
	}
	return names
}

// read applies each field of a map. It reports whether all were good, so that
// callers can leave out checks that would only repeat a problem.
func (r *reader) read(n *node, known keys) bool {
	if n.kind != mapNode && n.kind != nullNode {
		r.addf(n.line, "expected lines of the form %q", known[0].name+": …")
		return false
	}
	before := r.count
	// In {password: ab,cd: 1}, YAML takes the rest of a secret for a key.
	secretLine := -1
	for _, f := range n.fields {
		k, ok := known.find(f.key)
		if k.kind == secretKey && !r.entries {
			secretLine = f.line
		}
		switch {
		case !ok && f.line == secretLine:
			r.addf(f.line, "unknown key after a secret; inside { }, a secret that holds a comma needs quotes")
		case !ok:
			r.unknown(f, known)
		case r.remote && k.kind != anywhere:
			r.addf(f.line, "%s: %w", f.key, errLocalOnly)
		case k.kind == secretKey && hasBothForms(n, f):
			r.addf(f.line, "give %s or %s, not both", f.key, f.key+fileSuffix)
		default:
			if err := k.set(r, f.value); err != nil {
				r.addf(f.line, "%s: %w", f.key, err)
			}
		}
	}
	return r.count == before
}

var errLocalOnly = errors.New("only a local file may set this")

func hasBothForms(n *node, f field) bool {
	other := n.field(f.key + fileSuffix)
	return other != nil && !other.merged && !f.merged
}

func (r *reader) unknown(f field, known keys) {
	if r.count > maxProblems {
		// Suggestions are slow, and this one would not be shown.
		r.addf(f.line, "unknown key")
		return
	}
	// In {password:abc} and {password: ab,cd}, YAML takes a secret for a key.
	name, _, glued := strings.Cut(f.key, ":")
	suggestion := closest(name, known.names())
	switch {
	case glued:
		r.addf(f.line, "unknown key; a colon needs a space after it")
	case f.value.kind == nullNode && suggestion == "":
		r.addf(f.line, "unknown key without a value; check the indentation and quotes")
	case isGnmicKey(name):
		r.addf(f.line, "unknown key %q, which only gnmic needs; leave it out", name)
	case suggestion == "":
		r.addf(f.line, "unknown key %.40q", name)
	default:
		r.addf(f.line, "unknown key %q; did you mean %q?", name, suggestion)
	}
}

// withoutIgnored returns a map without the keys that are there to hold anchors.
func withoutIgnored(n *node) *node {
	kept := *n
	kept.fields = slices.DeleteFunc(slices.Clone(n.fields), func(f field) bool {
		return strings.HasPrefix(f.key, ignoredPrefix)
	})
	return &kept
}

var variable = regexp.MustCompile(`\$\{[A-Za-z_][A-Za-z0-9_]*\}`)

// text returns a scalar with its variables expanded. This follows parsing, so
// no variable's value can change the structure of the file.
func (r *reader) text(n *node) (string, error) {
	switch {
	case n.kind == nullNode:
		return "", errors.New(`has no value; write "" for none, and quote a value that begins with punctuation`)
	case n.kind != scalarNode:
		return "", errors.New("takes a single value; quote one that begins with a bracket")
	}
	text := n.text
	if r.expand && len(text) <= maxValueSize && strings.Contains(text, "${") {
		var err error
		if text, err = expand(text); err != nil {
			return "", err
		}
	}
	if len(text) > maxValueSize {
		return "", fmt.Errorf("is longer than %d KiB", maxValueSize>>10)
	}
	return text, nil
}

func expand(text string) (string, error) {
	var err error
	expanded := variable.ReplaceAllStringFunc(text, func(reference string) string {
		name := reference[len("${") : len(reference)-len("}")]
		value, ok := os.LookupEnv(name)
		if !ok && err == nil {
			err = fmt.Errorf("the variable %s is not set", name)
		}
		return value
	})
	return expanded, err
}

func (r *reader) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(r.dir, path)
}

// file returns the text of a file that the input names.
func (r *reader) file(path string) (string, error) {
	content, ok := r.files[path]
	if !ok {
		content.text, content.err = readText(r.resolve(path))
		if content.err != nil && !filepath.IsAbs(path) && r.dir != "" {
			content.err = fmt.Errorf("%w (relative to %s)", content.err, r.dir)
		}
		if r.files == nil {
			r.files = map[string]fileContent{}
		}
		r.files[path] = content
	}
	return content.text, content.err
}

func readText(path string) (string, error) {
	data, err := readFile(path, maxNamedFileSize)
	if err != nil {
		return "", fmt.Errorf("reading the file: %w", err)
	}
	text, p := decodeText(data)
	if p != nil {
		return "", fmt.Errorf("line %d of the file %w", p.line, p.cause)
	}
	if strings.TrimSpace(text) == "" {
		return "", errEmpty
	}
	return text, nil
}

// once runs a costly check the first time that it is asked about a subject.
func (r *reader) once(subject any, check func() error) error {
	err, ok := r.checks[subject]
	if !ok {
		err = check()
		if r.checks == nil {
			r.checks = map[any]error{}
		}
		r.checks[subject] = err
	}
	return err
}
