package compare

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/capture"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// maxExamples is how many rows the text shows for one kind of difference in one object.
const maxExamples = 3

// A Report is the outcome of a comparison. Its text is printable, and holds no secret.
type Report struct {
	Router       string `json:"router"`
	AgentVersion string `json:"agentVersion"`
	// Compared is how many values were compared.
	Compared    int          `json:"compared"`
	Differences []Difference `json:"differences"`
	// OnlyGateway has the tables and columns that the agent lacks, by which nothing is lost.
	OnlyGateway []string `json:"onlyGateway,omitempty"`
	Notes       []string `json:"notes"`
}

// A Kind is a kind of difference.
type Kind string

// The kinds of difference.
const (
	RowOnlyInAgent   Kind = "row-only-in-agent"
	RowOnlyInGateway Kind = "row-only-in-gateway"
	IndexChanges     Kind = "index-changes"
	ValueDiffers     Kind = "value-differs"
	OnlyAgentFills   Kind = "only-agent-fills"
)

// A Difference is one thing that a manager would notice.
type Difference struct {
	Kind Kind `json:"kind"`
	// Object is the name of a table, column or scalar, or an OID that the gateway does not know.
	Object string `json:"object"`
	// Row is a peer's address or an interface's name if there is one, and else the index.
	Row   string `json:"row,omitempty"`
	Index string `json:"index,omitempty"`
	// Agent and Gateway are the two values or indexes. For OnlyAgentFills, Agent counts the rows.
	Agent   string `json:"agent,omitempty"`
	Gateway string `json:"gateway,omitempty"`
}

// Print writes the report for people, with a few rows for each object.
func (r *Report) Print(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s: %d values compared with its own agent, in SNMPv%s. ", r.Router, r.Compared, r.AgentVersion)
	if len(r.Differences) == 0 {
		fmt.Fprintln(out, "They agree.")
	} else {
		fmt.Fprintf(out, "Differences: %d.\n", len(r.Differences))
	}
	r.printKind(out, RowOnlyInAgent, "Rows that only the agent has", "TABLE\tROW")
	r.printKind(out, RowOnlyInGateway, "Rows that only the gateway has", "TABLE\tROW")
	r.printKind(out, IndexChanges, "Indexes that would change", "TABLE\tROW\tAGENT\tGATEWAY")
	r.printKind(out, ValueDiffers, "Values that differ", "OBJECT\tROW\tAGENT\tGATEWAY")
	r.printKind(out, OnlyAgentFills, "Columns and tables that only the agent fills", "OBJECT\tAGENT")
	notes := r.Notes
	if n := len(r.OnlyGateway); n > 0 {
		notes = append(slices.Clip(notes), fmt.Sprintf("Columns and tables that only the gateway fills: %d, such as %s.", n, r.OnlyGateway[0]))
	}
	if len(notes) > 0 {
		fmt.Fprintf(out, "\nNotes\n  %s\n", strings.Join(notes, "\n  "))
	}
	return out.Flush()
}

func (r *Report) printKind(w io.Writer, kind Kind, title, heading string) {
	var objects []string
	groups := map[string][]Difference{}
	for _, d := range r.Differences {
		if d.Kind != kind {
			continue
		}
		if groups[d.Object] = append(groups[d.Object], d); len(groups[d.Object]) == 1 {
			objects = append(objects, d.Object)
		}
	}
	if len(objects) > 0 {
		fmt.Fprintf(w, "\n%s\n  %s\n", title, heading)
	}
	for _, object := range objects {
		group := groups[object]
		for i, d := range group[:min(len(group), maxExamples)] {
			if more := len(group) - maxExamples; i == maxExamples-1 && more > 0 {
				fmt.Fprintf(w, "  %s  (and %d more rows)\n", d.cells(), more)
			} else {
				fmt.Fprintf(w, "  %s\n", d.cells())
			}
		}
	}
}

// cells returns the columns of the text for d's kind.
func (d Difference) cells() string {
	switch d.Kind {
	case RowOnlyInAgent, RowOnlyInGateway:
		return d.Object + "\t" + cmp.Or(d.Row, "-")
	case OnlyAgentFills:
		return d.Object + "\t" + d.Agent
	default:
		return strings.Join([]string{d.Object, cmp.Or(d.Row, "-"), d.Agent, d.Gateway}, "\t")
	}
}

// A printer shows values. It hides text that holds a secret of the config, or may hold another.
type printer struct{ secrets []config.Secret }

func newPrinter(cfg *config.Config, t config.Target) printer {
	secrets := []config.Secret{t.Connection.Password, t.Connection.Token, t.Agent.Own.Community}
	for _, c := range cfg.SNMP.Communities {
		secrets = append(secrets, c.Community)
	}
	for _, u := range cfg.SNMP.Users {
		secrets = append(secrets, u.AuthPassword, u.PrivPassword)
	}
	return printer{slices.DeleteFunc(secrets, func(s config.Secret) bool { return s == "" })}
}

func (p printer) holdsSecret(text string) bool {
	return slices.ContainsFunc(p.secrets, func(s config.Secret) bool { return strings.Contains(text, string(s)) })
}

func (p printer) text(text string) string {
	if p.holdsSecret(text) || capture.MayBeSecret(text) {
		return "<hidden>"
	}
	return printable.Text(text)
}

func (p printer) value(object string, v snmpserver.Value) string {
	address, isAddress := netip.AddrFromSlice(octets(v))
	isText := utf8.Valid(v.Octets) && !strings.ContainsFunc(string(v.Octets), func(r rune) bool { return !unicode.IsPrint(r) })
	switch {
	case !exists(v):
		return "none"
	case v.Type == snmpserver.TypeInteger:
		return strconv.Itoa(int(int32(v.Number)))
	case isNumber(v):
		return strconv.FormatUint(v.Number, 10)
	case v.Type == snmpserver.TypeOID:
		return v.OID.String()
	case isAddress && (v.Type == snmpserver.TypeIPAddress || strings.HasSuffix(object, "Addr") || strings.HasSuffix(object, "Identifier")):
		return address.String()
	// Up to an IPv6 address with its zone, what is not text is a code or an address.
	case !isText && len(v.Octets) <= 20 && !p.holdsSecret(string(v.Octets)):
		return fmt.Sprintf("% x", v.Octets)
	}
	return `"` + p.text(string(v.Octets)) + `"`
}
