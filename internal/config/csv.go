package config

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxTitleLines is how far down the header is looked for.
	maxTitleLines = 20
	separators    = ",;\t|"
	nameColumn    = "name"
)

// A table is a CSV file from its header on.
type table struct {
	*csv.Reader
	// above is the lines before the header.
	above []string
}

// csv returns the map of targets in a table, as a spreadsheet saves one.
func (r *reader) csv(text string) *node {
	if strings.TrimSpace(text) == "" {
		r.add(&problem{cause: errEmpty})
		return nil
	}
	t, header := findTable(text)
	if t == nil {
		r.addf(1, `no header: a row in the first %d lines must have a column "name" or "address"`, maxTitleLines)
		return nil
	}
	r.checkTitles(t, header)
	columns := r.columns(header, len(t.above)+1)
	if r.count > 0 {
		return nil
	}
	unendedLine := strings.Count(text, "\n") + 1
	targets := &node{kind: mapNode}
	for len(targets.fields) <= maxTargets {
		row, line, p := t.next()
		switch {
		case p != nil:
			r.add(p)
			return nil
		case row == nil:
			return targets
		case filled(row) == 0 || strings.HasPrefix(row[0], "#") || slices.Equal(row, header):
			// An empty row, a comment, or the header of a second file that was appended.
		case strings.HasPrefix(row[0], markdownFence):
			r.add(&problem{line, errFence})
		case len(row) < len(header) && line == unendedLine:
			r.addf(line, "%w: the last row is short and has no line end", errUnfinished)
		default:
			targets.fields = append(targets.fields, r.row(columns, row, line))
		}
	}
	return targets
}

// findTable finds the header, and with it the separator. That makes Excel's
// "sep=" line one more title.
func findTable(text string) (*table, []string) {
	var above []string
	for line := range strings.Lines(text) {
		for _, separator := range separators {
			if slices.ContainsFunc(splitLine(line, separator), namesTarget) && !strings.HasPrefix(line, "#") {
				t := &table{newCSVReader(text, separator), above}
				header, _, _ := t.next()
				return t, header
			}
		}
		if above = append(above, line); len(above) == maxTitleLines {
			break
		}
		text = text[len(line):]
	}
	return nil, nil
}

func namesTarget(heading string) bool {
	return squash(heading) == nameColumn || squash(heading) == "address"
}

func newCSVReader(text string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord = separator, -1
	// Trimming would swallow the empty cells between tabs.
	reader.TrimLeadingSpace = separator != '\t'
	return reader
}

// splitLine returns the cells of one line, or nil if it is no CSV.
func splitLine(line string, separator rune) []string {
	row, _, _ := (&table{Reader: newCSVReader(line, separator)}).next()
	return row
}

// next returns a row with its cells trimmed, or nil at the end.
func (t *table) next() (row []string, line int, p *problem) {
	row, err := t.Read()
	if errors.Is(err, io.EOF) {
		return nil, 0, nil
	}
	if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
		return nil, 0, &problem{len(t.above) + parseErr.StartLine, parseErr.Err}
	}
	for i, cell := range row {
		// Cells pasted from web pages bring zero-width characters with them.
		row[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	}
	line, _ = t.FieldPos(0)
	return row, len(t.above) + line, nil
}

func filled(row []string) (count int) {
	for _, cell := range row {
		if cell != "" {
			count++
		}
	}
	return count
}

// checkTitles refuses routers above the header, where sorting a sheet puts them.
// Skipping them as titles would take them out of service.
func (r *reader) checkTitles(t *table, header []string) {
	column := slices.IndexFunc(header, namesTarget)
	for i, line := range t.above {
		row := splitLine(line, t.Comma)
		if len(row) == len(header) && filled(row) > 1 && checkName(row[column]) == nil && !strings.HasPrefix(line, "#") {
			r.addf(i+1, "this row looks like a target, but the header is below it, on line %d", len(t.above)+1)
		}
	}
}

// columns returns the key of each column: ignoredPrefix for one of notes, and
// nothing for one without a heading.
func (r *reader) columns(header []string, line int) []string {
	known := append(new(router).keys().names(), nameColumn)
	columns := make([]string, len(header))
	for i, heading := range header {
		if heading == "" || r.count > maxProblems {
			continue
		}
		squashed := squash(heading)
		k := slices.IndexFunc(known, func(key string) bool { return squash(key) == squashed })
		switch {
		case isNotes(heading):
			columns[i] = ignoredPrefix
		case k >= 0 && slices.Contains(columns, known[k]):
			r.addf(line, "two columns are %q", known[k])
		case k >= 0:
			columns[i] = known[k]
		case closest(heading, known) != "":
			r.addf(line, "unknown column %q; did you mean %q?", heading, closest(heading, known))
		default:
			r.addf(line, "unknown column %.40q; to have it ignored, begin its heading with %q", heading, ignoredPrefix)
		}
	}
	return columns
}

func isNotes(heading string) bool {
	return strings.HasPrefix(strings.ToLower(heading), ignoredPrefix) ||
		slices.Contains([]string{"note", "notes", "comment", "comments", "remarks"}, squash(heading))
}

// isTotal reports whether a name is what spreadsheets, in several languages, call a row of sums.
func isTotal(name string) bool {
	return slices.Contains([]string{
		"total", "totals", "subtotal", "grandtotal", "sum", "count", "average", "totalrouters", "totaldevices",
		"summe", "gesamt", "gesamtsumme", "ergebnis", "gesamtergebnis", "anzahl", "somme", "totalgénéral", "totalgeneral",
		"totale", "totaal", "eindtotaal", "totalt", "summa", "suma", "soma", "razem", "celkem", "toplam", "итого", "итог", "合計", "合计", "总计",
	}, strings.TrimSuffix(squash(name), ":"))
}

func isAddress(text string) bool {
	_, err := remoteAddress(gnmiPort)(text)
	return err == nil
}

// row returns one target. An empty cell leaves its key at the default.
func (r *reader) row(columns, cells []string, line int) field {
	var name, address string
	settings := &node{kind: mapNode, line: line}
	for i, cell := range cells {
		switch {
		case cell == "" || i < len(columns) && columns[i] == ignoredPrefix:
		case i >= len(columns) || columns[i] == "":
			r.addf(line, "column %d has a value but no heading; a value that holds the separator needs quotes", i+1)
		case columns[i] == nameColumn:
			name = cell
		default:
			settings.put(columns[i], scalar(line, cell))
		}
	}
	if f := settings.field("address"); f != nil {
		address = f.value.text
	}
	label := address
	if !isTotal(address) && !isAddress(address) {
		label = name
	}
	if isTotal(label) {
		r.addf(line, "the row %q looks like a spreadsheet's total; delete it or begin it with #, or give a router of that name its address and port", label)
	}
	return field{key: cmp.Or(name, address), line: line, value: settings}
}
