package config

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// documentStart marks a targets file as YAML, whatever it is called.
const documentStart = "---\n"

// ParseTargetsFile returns the targets in a targets file, in order of name and
// with the defaults of c. Files that they name are read anew.
func (c *Config) ParseTargetsFile(data []byte) ([]Target, error) {
	r := fileReader(c.TargetsFile)
	return r.inventory(c, r.targetsFile(data))
}

// inventory reads a map of targets, unless a problem has been found already.
func (r *reader) inventory(c *Config, n *node) ([]Target, error) {
	var targets []Target
	if r.count == 0 {
		targets = r.targets(c, n)
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	return targets, nil
}

// targetsFile returns the map of targets in a file of either format.
func (r *reader) targetsFile(data []byte) *node {
	text, p := decodeText(data)
	if p != nil {
		r.add(p)
		return nil
	}
	extension := strings.ToLower(filepath.Ext(r.source))
	if slices.Contains([]string{".csv", ".tsv", ".txt"}, extension) && !strings.HasPrefix(text, documentStart) {
		return r.csv(text)
	}
	root, p := parseYAML(text)
	if p != nil {
		r.add(p)
		return nil
	}
	if root.has("targets") && isGnmicConfig(root) {
		r.add(&problem{cause: errGnmic})
		return nil
	}
	if root.has("targets") {
		r.read(withoutIgnored(root), keys{{"targets", later(&root), localOnly}})
	}
	if root.kind == nullNode {
		r.addf(root.line, `%w; for no targets, write "targets: {}"`, errUnfinished)
	}
	return root
}

var errUnfinished = errors.New("the file looks half-written")

// StorableTargetsFile returns a targets file in a form that holds no secret,
// for ParseTargetsFile to read in a later run. Variables and the names of files
// are kept. A password or token that is written out is dropped, which leaves
// its target with the default one. Such an agent-community is left empty.
func (c *Config) StorableTargetsFile(data []byte) ([]byte, error) {
	if _, err := c.ParseTargetsFile(data); err != nil {
		return nil, err
	}
	known := new(router).keys()
	out := bytes.NewBufferString(documentStart + "targets: {\n")
	for _, target := range fileReader(c.TargetsFile).targetsFile(data).fields {
		fmt.Fprintf(out, " %q: {", target.key)
		for _, f := range target.value.fields {
			switch k, _ := known.find(f.key); {
			case isReplaced(target.value, f):
			case k.kind != secretKey || !isLiteral(f.value):
				fmt.Fprintf(out, "%s: %s, ", f.key, flowValue(f.value))
			case f.key == agentCommunityKey:
				fmt.Fprintf(out, `%s: "", `, f.key)
			}
		}
		out.WriteString("},\n")
	}
	out.WriteString("}\n")
	if out.Len() > maxFileSize {
		return nil, fmt.Errorf("%s with its aliases written out: %w", c.TargetsFile, tooLarge(maxFileSize))
	}
	return out.Bytes(), nil
}

// isLiteral reports whether a value has any text besides variables.
func isLiteral(n *node) bool { return variable.ReplaceAllString(n.text, "") != "" }

// isReplaced reports whether a later field gives the same secret in its other form, with
// or without fileSuffix. A YAML merge can cause that.
func isReplaced(n *node, f field) bool {
	i := slices.IndexFunc(n.fields, func(other field) bool { return other.key == f.key })
	return slices.ContainsFunc(n.fields[i+1:], func(other field) bool {
		return strings.TrimSuffix(other.key, fileSuffix) == strings.TrimSuffix(f.key, fileSuffix)
	})
}

// flowValue writes a scalar or a list of them. YAML has all of Go's escapes.
func flowValue(n *node) string {
	if n.kind == scalarNode {
		return strconv.Quote(n.text)
	}
	items := make([]string, len(n.items))
	for i, item := range n.items {
		items[i] = flowValue(item)
	}
	return "[" + strings.Join(items, ", ") + "]"
}
