package config

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

var (
	// A fenced block of YAML is a config file, or a part of one, unless a word
	// after the language says "targets-file", or names another program.
	fencedBlock = regexp.MustCompile("(?ms)^( *)```(\\w+ ?[\\w-]*)\n(.*?)^ *```")
	snmpSection = regexp.MustCompile(`(?m)^snmp:`)
	namedFile   = regexp.MustCompile(`\b((?:[\w-]*tls-(?:ca|cert|key))|(?:[\w-]*(?:password|token|community|authorization)-file)): +[^\s,}]+`)
)

func TestExamplesLoad(t *testing.T) {
	root, examples := testenv.Root(t), 0
	for _, page := range filesIn(t, root, "*.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			for _, block := range fencedBlock.FindAllStringSubmatch(contentOf(t, page), -1) {
				indent, info, text := block[1], block[2], block[3]
				checkExample(t, info, strings.ReplaceAll("\n"+text, "\n"+indent, "\n")[1:])
				examples++
			}
		})
	}
	if examples == 0 {
		t.Error("found no examples")
	}
	for _, path := range filesIn(t, root, "gnmi2snmp*.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			mustParse(t, runnable(t, contentOf(t, path)))
		})
	}
}

func checkExample(t *testing.T, info, text string) {
	t.Helper()
	var err error
	switch text = runnable(t, text); info {
	case "yaml":
		_, err = Parse("example", []byte(completed(text)))
	case "yaml targets-file":
		_, err = withTargetsFile(t, "example.yaml").ParseTargetsFile([]byte(text))
	case "csv":
		_, err = withTargetsFile(t, "example.csv").ParseTargetsFile([]byte(text))
	case "json targets-url":
		_, err = mustParse(t, minimal).ParseTargetsURL([]byte(text))
	}
	if err != nil {
		t.Errorf("%v\nin this example (if it is for another program, name that after ```yaml):\n%s", err, text)
	}
}

// completed adds the credentials that a part of a config file takes for granted.
func completed(text string) string {
	if snmpSection.MatchString(text) {
		return text
	}
	return text + "\nsnmp: {users: {name: nms}}\n"
}

// runnable sets an example's variables, and points it at files that exist.
func runnable(t *testing.T, text string) string {
	for _, reference := range variable.FindAllString(text, -1) {
		name := strings.Trim(reference, "${}")
		t.Setenv(name, "value-of-"+name)
	}
	dir := t.TempDir()
	cert, key := configtest.Certificate(t)
	return namedFile.ReplaceAllStringFunc(text, func(setting string) string {
		name, path, _ := strings.Cut(setting, ":")
		content := cert
		if strings.HasSuffix(name, "tls-key") {
			content = key
		} else if strings.HasSuffix(name, fileSuffix) {
			content = "content of" + path
		}
		return name + ": " + writeFile(t, dir, name+strings.Trim(path, ` "'`), content)
	})
}

// filesIn finds the files that users read, at any depth.
func filesIn(t *testing.T, dir, pattern string) []string {
	var paths []string
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && path != dir && (Patterns{".*", "testdata", "dist"}).Match(entry.Name()):
			return fs.SkipDir
		case (Patterns{pattern}).Match(entry.Name()):
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
	return paths
}

func TestEveryKeyIsDocumented(t *testing.T) {
	page := contentOf(t, filepath.Join(testenv.Root(t), "docs", "configuration.md"))
	routerKeys := new(router).keys()
	topKeys := slices.DeleteFunc(new(Config).keys(&sections{}), func(k key) bool {
		_, ok := routerKeys.find(k.name)
		return ok
	})
	for heading, known := range map[string]keys{
		"Top level":     append(topKeys, new(Log).keys()...),
		"Routers":       routerKeys,
		"SNMP":          slices.Concat(new(SNMP).keys(), new(Community).keys(), new(User).keys()),
		"Notifications": new(Destination).keys(),
		"Cluster":       new(Cluster).keys(),
		"HTTP":          new(HTTP).keys(),
	} {
		_, section, _ := strings.Cut(page, "\n## "+heading+"\n")
		section, _, _ = strings.Cut(section, "\n## ")
		for _, name := range known.names() {
			if !regexp.MustCompile("(?m)^\\|[^|]*[`.]" + name + "`").MatchString(section) {
				t.Errorf("no table under %q has a row for %s", heading, name)
			}
		}
	}
}
