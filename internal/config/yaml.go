package config

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxDepth also ends an anchor that contains itself.
	maxDepth = 32
	// maxExpanded bounds a document with its aliases written out, where a node
	// counts as its text plus nodeCost bytes.
	maxExpanded = 128 << 20
	nodeCost    = 128

	markdownFence = "```"
)

// parseYAML returns the one document in text, with aliases and merge keys resolved.
func parseYAML(text string) (*node, *problem) {
	if p := checkLargeYAML(text); p != nil {
		return nil, p
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *node
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, syntaxProblem(text, err)
		}
		n, p := (&converter{budget: maxExpanded}).convert(document.Content[0], 0)
		switch {
		case p != nil:
			return nil, p
		case n.kind == nullNode:
		case root != nil:
			return nil, problemf(document.Line, "a second YAML document begins; there can be only one")
		default:
			root = n
		}
	}
	if root == nil {
		return nil, &problem{cause: errEmpty}
	}
	return root, nil
}

var (
	errEmpty = errors.New("the file is empty")
	errFence = errors.New("remove the lines of " + markdownFence + ", which were copied from Markdown")

	syntaxError   = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
)

// syntaxProblem rewords an error of the YAML parser. Only the one about an
// unknown anchor quotes the input, which may be a password that begins with "*".
func syntaxProblem(text string, err error) *problem {
	if m := unknownAnchor.FindStringSubmatch(err.Error()); m != nil {
		before, _, _ := strings.Cut(text, "*"+m[1])
		return problemf(1+strings.Count(before, "\n"), `no such anchor; a value that begins with "*" needs quotes`)
	}
	m := syntaxError.FindStringSubmatch(err.Error())
	if m == nil {
		return problemf(0, "not valid YAML")
	}
	// The parser leaves out the number of the first line.
	line, _ := strconv.Atoi(m[1])
	return problemf(max(line, 1), "not valid YAML: %s%s", m[2], syntaxHint(text, m[2]))
}

func syntaxHint(text, message string) string {
	switch {
	case strings.HasPrefix(text, markdownFence) || strings.Contains(text, "\n"+markdownFence):
		return "; " + errFence.Error()
	case strings.Contains(text, ":\u00a0") || strings.Contains(text, "\n\u00a0"):
		return "; the file has no-break spaces, as text copied from a web page does"
	case strings.Contains(message, "expected ','") && strings.Contains(text, "${"):
		return "; inside [ ] or { }, ${NAME} needs quotes"
	case strings.Contains(message, "cannot start any token"):
		return "; indent with spaces, and quote a value that begins with punctuation"
	}
	return ""
}

// A converter turns YAML's nodes into ours, within a budget.
type converter struct {
	budget int
}

func (c *converter) convert(y *yaml.Node, depth int) (*node, *problem) {
	c.budget -= nodeCost + len(y.Value)
	switch {
	case c.budget < 0:
		return nil, problemf(y.Line, "too many values, with aliases written out")
	case depth > maxDepth:
		return nil, problemf(y.Line, "nested more than %d deep", maxDepth)
	case y.Style&yaml.TaggedStyle != 0 && y.Tag != "!!str":
		return nil, problemf(y.Line, `YAML tags are not supported; a value that begins with "!" needs quotes`)
	case y.Kind == yaml.AliasNode:
		return c.convert(y.Alias, depth+1)
	case y.Kind == yaml.SequenceNode:
		return c.list(y, depth)
	case y.Kind == yaml.MappingNode:
		return c.mapping(y, depth)
	case y.Tag == "!!null":
		return &node{line: y.Line}, nil
	}
	// The text stays as written: the password 0123 is not the number 83.
	return scalar(y.Line, y.Value), nil
}

func (c *converter) list(y *yaml.Node, depth int) (*node, *problem) {
	n := &node{kind: listNode, line: y.Line}
	for _, content := range y.Content {
		item, p := c.convert(content, depth+1)
		if p != nil {
			return nil, p
		}
		n.items = append(n.items, item)
	}
	return n, nil
}

func (c *converter) mapping(y *yaml.Node, depth int) (*node, *problem) {
	var own []field
	var bases []*node
	lines := map[string]int{}
	for i := 0; i < len(y.Content); i += 2 {
		key := y.Content[i]
		if key.Kind != yaml.ScalarNode {
			return nil, problemf(key.Line, "a key must be plain text; one with brackets needs quotes")
		}
		if first, ok := lines[key.Value]; ok {
			return nil, problemf(key.Line, "repeats the key of line %d", first)
		}
		lines[key.Value] = key.Line
		c.budget -= len(key.Value)
		value, p := c.convert(y.Content[i+1], depth+1)
		switch {
		case p != nil:
			return nil, p
		case key.Tag != "!!merge":
			own = append(own, field{key: key.Value, line: key.Line, value: value})
		case value.kind == listNode:
			bases = value.items
		default:
			bases = []*node{value}
		}
	}
	inherited, p := merge(bases, lines)
	// A map's own keys come last, so that password-file replaces a merged password.
	return &node{kind: mapNode, line: y.Line, fields: append(inherited, own...)}, p
}

// merge returns the fields of bases whose keys are not taken; the first base wins.
func merge(bases []*node, taken map[string]int) ([]field, *problem) {
	var fields []field
	for _, base := range bases {
		if base.kind != mapNode {
			return nil, problemf(base.line, `"<<" takes a map or a list of maps`)
		}
		var fresh []field
		for _, f := range base.fields {
			if _, ok := taken[f.key]; !ok {
				taken[f.key] = f.line
				f.merged = true
				fresh = append(fresh, f)
			}
		}
		fields = append(fresh, fields...)
	}
	return fields, nil
}
