package config

import "strings"

// checkLargeYAML refuses a large document that is sure to be refused. The parser builds all
// of a document before we see any, which for millions of values takes gigabytes.
func checkLargeYAML(text string) *problem {
	const large, maxValues = 1 << 20, maxExpanded / nodeCost
	if len(text) < large {
		return nil
	}
	// The top level and what is under "targets:" are maps whose keys may be targets.
	var targets blockMap
	number, values := 0, 0
	for line := range strings.Lines(text) {
		number++
		content := strings.TrimSpace(line)
		indent := len(line) - len(strings.TrimLeft(line, " "))
		if rest, ok := strings.CutPrefix(line, "targets:"); ok {
			content, targets = strings.TrimSpace(rest), blockMap{}
		}
		if content == "" || content[0] == '#' || content == "---" {
			continue
		}
		values += valuesIn(content)
		targets.add(indent, content)
		switch {
		case targets.isList:
			return problemf(number, `expected a map, with a line such as "edge1.example.net:" for each target, but this is a list`)
		case targets.keys > maxTargets:
			return problemf(number, "more than %d targets", maxTargets)
		case values > maxValues:
			return problemf(number, "too many values: more than %d", maxValues)
		}
	}
	return nil
}

// valuesIn estimates the values on a line: one, and another for each mark before its end.
func valuesIn(content string) int {
	values := 1
	for _, mark := range []string{",", "[", "{", "- -"} {
		values += strings.Count(content[:len(content)-1], mark)
	}
	return values
}

// A blockMap counts the keys of a map that is written with indentation.
type blockMap struct {
	began, ended, isList bool
	indent, keys         int
}

func (m *blockMap) add(indent int, content string) {
	if !m.began {
		m.began, m.indent = true, indent
		m.isList = content == "-" || strings.HasPrefix(content, "- ") || content[0] == '['
		// Indentation means nothing inside braces, and an anchor may stand before those.
		m.ended = content[0] == '{' || content[0] == '&'
	}
	m.ended = m.ended || indent < m.indent
	if !m.ended && indent == m.indent && !strings.HasPrefix(content, ignoredPrefix) {
		m.keys++
	}
}
