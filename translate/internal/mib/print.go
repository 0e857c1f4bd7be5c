package mib

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// revision dates the printed modules. It moves when a declaration changes.
const revision = "202612200000Z"

// Print writes m in SMIv2 (RFC 2578 to 2580).
func (m *Module[R]) Print(w io.Writer) error {
	p := printer[R]{module: m, nodes: []Node{{"iso", OID{1}}}}
	p.identity()
	p.conventions()
	for _, n := range m.Nodes {
		p.node(n)
	}
	for i := range m.Tables {
		p.table(&m.Tables[i])
	}
	for _, n := range m.Notifications {
		p.define(Node{n.Name, n.OID}, "NOTIFICATION-TYPE", list("OBJECTS", n.Objects), described(n.Doc))
	}
	p.conformance()
	_, err := fmt.Fprintf(w, "%s DEFINITIONS ::= BEGIN\n\nIMPORTS%s;\n\n%sEND\n", m.Name, p.imports(), p.body.String())
	return err
}

type printer[R any] struct {
	module *Module[R]
	body   strings.Builder
	// nodes holds the names that later definitions can use as their parent.
	nodes []Node
	// symbols holds the macros, types and branches used, and readable the objects.
	symbols, readable []string
}

func (p *printer[R]) identity() {
	m := p.module
	for _, n := range []Node{
		{"mib-2", OID{1, 3, 6, 1, 2, 1}}, {"experimental", OID{1, 3, 6, 1, 3}}, {"enterprises", OID{1, 3, 6, 1, 4, 1}},
	} {
		if HasPrefix(m.Root, n.OID) {
			p.nodes, p.symbols = append(p.nodes, n), append(p.symbols, n.Name)
		}
	}
	// Compilers want a name for every step down to the root, and two modules
	// must agree on the name of a step that they share.
	known := len(p.nodes)
	for depth := len(p.parent(m.Root).OID) + 1; depth < len(m.Root); depth++ {
		p.nodes = append(p.nodes, Node{fmt.Sprintf("level%dArc%d", depth, m.Root[depth-1]), m.Root[:depth]})
	}
	steps := p.nodes[known:]
	p.define(Node{m.Identity, m.Root}, "MODULE-IDENTITY",
		`LAST-UPDATED "`+revision+`"`,
		`ORGANIZATION "gnmi2snmp"`,
		`CONTACT-INFO "https://github.com/gnmi2snmp/gnmi2snmp"`,
		description(m.Doc),
		`REVISION "`+revision+`"`,
		description("Printed by gnmi2snmp from the tables that it serves."))
	for _, n := range steps {
		p.node(n)
	}
}

func (p *printer[R]) conventions() {
	var seen []*convention
	for _, t := range p.module.Tables {
		for _, column := range t.Columns {
			c := column.Syntax.convention
			if c == nil || slices.Contains(seen, c) {
				continue
			}
			seen = append(seen, c)
			p.symbols = append(p.symbols, "TEXTUAL-CONVENTION", typeName(c.base))
			fmt.Fprintf(&p.body, "%s ::= TEXTUAL-CONVENTION\n    DISPLAY-HINT %q\n    %s\n    SYNTAX %s\n\n",
				c.name, c.hint, described(c.doc), c.base)
		}
	}
}

func (p *printer[R]) table(t *Table[R]) {
	if t.Name != "" {
		p.entry(t)
	}
	for i := range t.Columns {
		c, access := &t.Columns[i], "not-accessible"
		if !c.NotAccessible {
			access, p.readable = "read-only", append(p.readable, c.Name)
		}
		p.symbols = append(p.symbols, typeName(c.Syntax.text))
		p.object(Node{c.Name, t.ColumnOID(c)}, c.Syntax.text, access, described(c.Doc))
	}
}

func (p *printer[R]) entry(t *Table[R]) {
	typ := strings.ToUpper(t.Name[:1]) + t.Name[1:] + "Entry"
	index := list("INDEX", t.Index)
	if t.Augments != "" {
		index = list("AUGMENTS", []string{t.Augments + "Entry"})
	}
	p.object(Node{t.Name + "Table", t.OID}, "SEQUENCE OF "+typ, "not-accessible", described(t.Doc))
	p.object(Node{t.Name + "Entry", Under(t.OID, 1)}, typ, "not-accessible", described("A row of "+t.Name+"Table."), index)

	fields := make([]string, len(t.Columns))
	for i, c := range t.Columns {
		fields[i] = "    " + c.Name + " " + typeName(c.Syntax.text)
	}
	fmt.Fprintf(&p.body, "%s ::= SEQUENCE {\n%s\n}\n\n", typ, strings.Join(fields, ",\n"))
}

func (p *printer[R]) conformance() {
	m := p.module
	notifications := make([]string, len(m.Notifications))
	for i, n := range m.Notifications {
		notifications[i] = n.Name
	}
	objectGroup, notificationGroup := m.Identity+"ObjectGroup", m.Identity+"NotificationGroup"
	p.node(Node{m.Identity + "Conformance", m.Conformance})
	p.node(Node{m.Identity + "Compliances", Under(m.Conformance, 1)})
	p.node(Node{m.Identity + "Groups", Under(m.Conformance, 2)})
	p.define(Node{m.Identity + "Compliance", Under(m.Conformance, 1, 1)}, "MODULE-COMPLIANCE",
		described("What the gateway implements."), "MODULE", list("MANDATORY-GROUPS", []string{objectGroup, notificationGroup}))
	p.define(Node{objectGroup, Under(m.Conformance, 2, 1)}, "OBJECT-GROUP",
		list("OBJECTS", p.readable), described("Every readable object."))
	p.define(Node{notificationGroup, Under(m.Conformance, 2, 2)}, "NOTIFICATION-GROUP",
		list("NOTIFICATIONS", notifications), described("Every notification."))
}

func (p *printer[R]) object(n Node, syntax, access string, clauses ...string) {
	p.define(n, "OBJECT-TYPE", append([]string{"SYNTAX " + syntax, "MAX-ACCESS " + access}, clauses...)...)
}

func (p *printer[R]) define(n Node, macro string, clauses ...string) {
	p.symbols = append(p.symbols, macro)
	fmt.Fprintf(&p.body, "%s %s\n    %s\n    ::= %s\n\n", n.Name, macro, strings.Join(clauses, "\n    "), p.register(n))
}

func (p *printer[R]) node(n Node) {
	fmt.Fprintf(&p.body, "%s OBJECT IDENTIFIER ::= %s\n\n", n.Name, p.register(n))
}

// register returns n's OID relative to the nearest name above it, and records n.
func (p *printer[R]) register(n Node) string {
	parent := p.parent(n.OID)
	p.nodes = append(p.nodes, n)
	return "{ " + parent.Name + " " + strings.ReplaceAll(n.OID[len(parent.OID):].String(), ".", " ") + " }"
}

func (p *printer[R]) parent(oid OID) (nearest Node) {
	for _, n := range p.nodes {
		if len(n.OID) > len(nearest.OID) && HasPrefix(oid[:len(oid)-1], n.OID) {
			nearest = n
		}
	}
	return nearest
}

func (p *printer[R]) imports() string {
	var text strings.Builder
	for _, from := range [...]struct{ module, exports string }{
		{"SNMPv2-SMI", "MODULE-IDENTITY OBJECT-TYPE NOTIFICATION-TYPE Integer32 Unsigned32 Gauge32 Counter32 " +
			"TimeTicks IpAddress mib-2 experimental enterprises"},
		{"SNMPv2-TC", "TEXTUAL-CONVENTION DisplayString RowPointer TimeStamp TruthValue"},
		{"SNMPv2-CONF", "MODULE-COMPLIANCE OBJECT-GROUP NOTIFICATION-GROUP"},
		{"SNMP-FRAMEWORK-MIB", "SnmpAdminString"},
		{"INET-ADDRESS-MIB", "InetAddress InetAddressType InetAddressPrefixLength InetAutonomousSystemNumber InetPortNumber"},
	} {
		used := slices.DeleteFunc(strings.Fields(from.exports), func(s string) bool { return !slices.Contains(p.symbols, s) })
		if len(used) > 0 {
			fmt.Fprintf(&text, "\n    %s\n        FROM %s", wrap(strings.Join(used, ", "), "    "), from.module)
		}
	}
	return text.String()
}

// typeName returns a syntax less its ranges, sizes and labels.
func typeName(syntax string) string {
	if i := strings.IndexAny(syntax, "({"); i >= 0 {
		return strings.TrimRightFunc(syntax[:i], unicode.IsSpace)
	}
	return syntax
}

func list(keyword string, names []string) string {
	return wrap(keyword+" { "+strings.Join(names, ", ")+" }", "        ")
}

func described(doc string) string { return "STATUS current\n    " + description(doc) }

func description(doc string) string {
	return "DESCRIPTION\n        " + wrap(`"`+doc+`"`, "        ")
}

// wrap breaks text into lines, and indents all but the first.
func wrap(text, indent string) string {
	const width = 68
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n"+indent)
}
