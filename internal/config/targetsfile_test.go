package config

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// saved returns a text as different editors save it.
func saved(t *testing.T, text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	variants := map[string]string{"plain": text, "BOM": "\ufeff" + text, "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r")}
	for name, order := range map[string]unicode.Endianness{"UTF-16LE": unicode.LittleEndian, "UTF-16BE": unicode.BigEndian} {
		encoded, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(crlf)
		if err != nil {
			t.Fatal(err)
		}
		variants[name] = encoded
	}
	return variants
}

// sampleTargets is what each inventory in testdata describes.
func sampleTargets(t *testing.T) []Target {
	return mustParse(t, contentOf(t, "testdata/targets.yaml")+minimal).Targets
}

func withTargetsFile(t testing.TB, name string) *Config {
	return mustParse(t, "targets-file: "+name+minimal)
}

func TestTargetsFileForms(t *testing.T) {
	yaml, csv := contentOf(t, "testdata/targets.yaml"), contentOf(t, "testdata/targets.csv")
	header, rows, _ := strings.Cut(csv, "\n")
	semicolons := `name;address;port;routes;sample-interval;mibs;sys-location
edge1;192.0.2.1;6030;TRUE;10s;bgp4, bgp4v2;Zürich
edge2;2001:db8::2;;no;;;Rack 4, row 2
edge3.example.net;;57401.0;;1m;bgp4
`
	for name, text := range map[string]string{
		"wrapped.yaml":   yaml,
		"bare.yml":       strings.TrimPrefix(yaml, "targets:"),
		"plain.csv":      csv,
		"semicolons.CSV": semicolons,
		"tabs.txt":       strings.ReplaceAll(semicolons, ";", "\t"),
		"sep.csv":        "sep=;\n" + semicolons,
		"spaces.csv":     strings.ReplaceAll(semicolons, ";", " ; "),
		"headings.csv":   "Name, ADDRESS ,Port,Routes,Sample Interval,MIBs,sys_location\n" + rows,
		"title.csv":      "Our \"routers\"\nExported today,,,,,,\n,,,,,,\n\n" + csv,
		"empty-rows.csv": header + "\n\n,,,,,,\n# spare\n" + rows + ",,,,,,\n\n",
		"notes.csv":      strings.ReplaceAll(header+",Notes,x-owner,\n"+rows, "Zürich", "Zürich,new,NOC,"),
	} {
		for encoding, data := range saved(t, text) {
			t.Run(name+"/"+encoding, func(t *testing.T) {
				got, err := withTargetsFile(t, name).ParseTargetsFile([]byte(data))
				if err != nil {
					t.Fatal(err)
				}
				wantEqual(t, sampleTargets(t), got)
			})
		}
	}
}

func TestTargetsFileProblems(t *testing.T) {
	for _, test := range []struct{ name, text, want string }{
		{"t.yaml", "", "t.yaml: the file is empty"},
		{"t.yaml", "# routers\n", "the file is empty"},
		{"t.yaml", "targets:\n", "half-written"},
		{"t.yaml", "targets: {}\nport: 1", `t.yaml:2: unknown key "port"`},
		{"t.yaml", "own:", `t.yaml:1: there is already a target named "own"`},
		{"t.csv", "\r\n", "t.csv: the file is empty"},
		{"t.csv", "r1,hunter2\n", "t.csv:1: no header"},
		{"t.csv", "title\nname,addrses\n", `t.csv:2: unknown column "addrses"; did you mean "address"?`},
		{"t.csv", "name,vendor\n", `begin its heading with "x-"`},
		{"t.csv", "name,port,Port\n", `two columns are "port"`},
		{"t.csv", "title\n\nname,port\n\nr1,hunter2\n", "t.csv:5: port: must be"},
		{"t.csv", "name,password\nr1,a,hunter2\n", "t.csv:2: column 3 has a value but no heading"},
		{"t.csv", "name,password\nr1,\"hunter2\n", "t.csv:2: extraneous or missing"},
		{"t.csv", "name,address\nr1,192.0.2.1\nTotal,\n", `t.csv:3: the row "Total" looks like a spreadsheet's total`},
		{"t.csv", "name;address\nr1;192.0.2.1\nGesamtergebnis;1\n", `t.csv:3: the row "Gesamtergebnis"`},
		{"t.csv", "address,name\n192.0.2.1,r1\nTotal,1\n", `t.csv:3: the row "Total"`},
		{"t.csv", "address,port\n192.0.2.1,1\nTOTAL,1\n", `t.csv:3: the row "TOTAL"`},
		{"t.csv", "```csv\nname\nr1\n```\n", "t.csv:4: remove the lines of ```"},
		{"t.yaml", "```yaml\nr1:\n```\n", "copied from Markdown"},
		{"t.csv", "name,port\n,1\n", "t.csv:2: a target needs a name"},
		{"t.csv", "name\nr1\nr1\n", `t.csv:3: there is already a target named "r1"`},
		{"t.csv", "name,address,port\nr1,192.0.2.1", "t.csv:2: the file looks half-written"},
		{"t.csv", "edge1,1\nname,port\nr1,1\n", "t.csv:1: this row looks like a target"},
		{"t.csv", "name,sys-location\nr1,Z\xfcrich\n", "t.csv:2: is not UTF-8"},
		{"t.csv", "name\n" + strings.Repeat("r\n", maxTargets+1), "more than 50000 targets"},
	} {
		t.Run(test.want, func(t *testing.T) {
			c := mustParse(t, "targets: {own: }\ntargets-file: "+test.name+minimal)
			_, err := c.ParseTargetsFile([]byte(test.text))
			wantError(t, err, test.want)
		})
	}
}

func TestStorableTargetsFile(t *testing.T) {
	t.Setenv("SECRET", password)
	dir := t.TempDir()
	writeFile(t, dir, "inventory/secret", password)
	for name, text := range map[string]string{
		"t.csv": "name,password,password-file,notes\na,${SECRET},,\nb,,secret,\nc,hunter2,,hunter2\nd,hunter2${SECRET},,\n",
		"t.yaml": `
a: &a {password: "${SECRET}"} # hunter2
b: {<<: *a, password-file: secret}
c: {password: hunter2}
d: {password: "hunter2${SECRET}"}`,
	} {
		writeFile(t, dir, "inventory/"+name, text)
		c, err := Load(writeFile(t, dir, "c.yaml", "password: default\ntargets-file: inventory/"+name+minimal))
		if err != nil {
			t.Fatal(err)
		}
		data, err := ReadFile(c.TargetsFile)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, "hunter2 hunter2 hunter2 hunter2hunter2", passwords(t, c, data))

		stored, err := c.StorableTargetsFile(data)
		if err != nil || strings.Contains(string(stored), password) {
			t.Fatalf("%s: stored %q, %v", name, stored, err)
		}
		wantEqual(t, "hunter2 hunter2 default default", passwords(t, c, stored))
	}
}

func passwords(t *testing.T, c *Config, data []byte) string {
	t.Helper()
	targets, err := c.ParseTargetsFile(data)
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, target := range targets {
		all = append(all, string(target.Connection.Password))
	}
	return strings.Join(all, " ")
}

// Whatever is accepted comes back the same from its stored form, secrets apart.
func FuzzParseTargetsFile(f *testing.F) {
	f.Add(contentOf(f, "testdata/targets.yaml"), false)
	f.Add(contentOf(f, "testdata/targets.csv"), true)
	f.Add("a: &a {token: x, sys-name: \"\\u2028\\\\\"}\ntargets2: {<<: *a}", false)
	f.Add("title\nname;password\ntargets;x\n", true)
	f.Fuzz(func(t *testing.T, text string, isCSV bool) {
		skipIfItNamesFiles(t, text)
		c := withTargetsFile(t, map[bool]string{false: "t.yaml", true: "t.csv"}[isCSV])
		want, err := c.ParseTargetsFile([]byte(text))
		if err != nil {
			wantPosition(t, err, c.TargetsFile)
			return
		}
		stored, err := c.StorableTargetsFile([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		got, err := c.ParseTargetsFile(stored)
		if err != nil {
			t.Fatalf("%v in\n%s", err, stored)
		}
		wantEqual(t, withoutSecrets(want), withoutSecrets(got))
	})
}

func withoutSecrets(targets []Target) []Target {
	for i := range targets {
		targets[i].Connection.Password, targets[i].Connection.Token = "", ""
	}
	return targets
}

func TestSecretHidesItself(t *testing.T) {
	c := Community{Community: password}
	if text := fmt.Sprintf("%v %+v %#v %q", c, c, c, c.Community); strings.Contains(text, password) {
		t.Error(text)
	}
}
