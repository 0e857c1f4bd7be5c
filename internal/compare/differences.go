package compare

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

func (c *comparison) add(d Difference) { c.report.Differences = append(c.report.Differences, d) }

func (c *comparison) compareTables(w *walker) {
	all := newNumberings(w.tables)
	for _, t := range c.tables {
		// A router without peers has an empty peer table, but one without the MIB has nothing.
		isEmptyPeerTable := peerTable.MatchString(t.name) && w.answered[t.objects[0].Subtree.String()]
		switch {
		case len(t.theirs) == 0 && len(t.ours) == 0:
		case len(t.theirs) == 0 && !isEmptyPeerTable:
			c.report.OnlyGateway = append(c.report.OnlyGateway, t.name)
		case len(t.ours) == 0 && !peerTable.MatchString(t.name):
			c.add(Difference{Kind: OnlyAgentFills, Object: t.name, Agent: howMany(len(t.theirs), t.last != nil)})
			if routeTable.MatchString(t.name) && !c.target.Collection.Routes {
				c.notef(`Route tables need "routes: true".`)
			}
		default:
			c.compareTable(t, all)
		}
	}
	for _, br := range w.branches {
		if br.Name == "" {
			c.add(Difference{Kind: OnlyAgentFills, Object: br.OID.String(), Agent: howMany(br.instances, br.cut)})
		}
	}
}

func howMany(rows int, orMore bool) string {
	switch {
	case orMore:
		return fmt.Sprintf("%d rows or more", rows)
	case rows == 1:
		return "1 row"
	}
	return fmt.Sprintf("%d rows", rows)
}

func (c *comparison) compareTable(t *table, all numberings) {
	if t.last != nil {
		t.trim()
		c.notef("%s is too long, and was compared only up to the index %v.", t.name, t.last)
	}
	n := all.ofTable(t.name)
	pairs, ours, theirs := c.pairRows(t, n)
	for _, r := range theirs.sorted() {
		if !c.existsLater(t, n.translateIndex(t, r.index)) {
			c.add(Difference{Kind: RowOnlyInAgent, Object: t.name, Row: c.nameRow(t, n, pair{theirs: r}), Index: r.index.String()})
		}
	}
	for _, r := range ours.sorted() {
		if c.existsLater(t, r.index) {
			c.add(Difference{Kind: RowOnlyInGateway, Object: t.name, Row: c.nameRow(t, n, pair{ours: r}), Index: r.index.String()})
		}
	}
	for _, p := range pairs {
		c.compareIndexes(t, all, p)
	}
	for _, o := range t.objects {
		switch ours, theirs := t.ours.fills(o.Name), t.theirs.fills(o.Name); {
		case len(pairs) == 0 || ours+theirs == 0:
		case ours == 0:
			c.add(Difference{Kind: OnlyAgentFills, Object: o.Name, Agent: howMany(theirs, false)})
		case theirs == 0:
			c.report.OnlyGateway = append(c.report.OnlyGateway, o.Name)
		default:
			c.compareColumn(t, o, all, pairs)
		}
	}
}

func (c *comparison) existsLater(t *table, index snmpserver.OID) bool {
	return index != nil && slices.ContainsFunc(t.objects, func(o translate.Object) bool { return exists(c.later.Get(slices.Concat(o.OID, index))) })
}

func (c *comparison) compareIndexes(t *table, all numberings, p pair) {
	report := func(object string, theirs, ours snmpserver.OID) {
		d := Difference{Kind: IndexChanges, Row: c.nameRow(t, all.ofTable(t.name), p), Agent: theirs.String(), Gateway: ours.String()}
		if d.Agent != d.Gateway && !c.moves[d] {
			c.moves[d], d.Object = true, object
			c.add(d)
		}
	}
	// In these, the index is more than a number that has been reported under another name.
	if t.name != "ifStackTable" && t.name != "jnxBgpM2PrefixCountersTable" {
		report(t.name, p.theirs.index, p.ours.index)
	}
	if ours, theirs := p.ours.cells[juniperPeerIndex], p.theirs.cells[juniperPeerIndex]; exists(ours) && exists(theirs) {
		n := all.ofReference(juniperPeerIndex)
		n.equate(uint32(ours.Number), uint32(theirs.Number))
		n.ourNames[uint32(ours.Number)], _ = c.peerIn(p.ours.index)
		report(juniperPeerIndex, snmpserver.OID{uint32(theirs.Number)}, snmpserver.OID{uint32(ours.Number)})
	}
}

func (c *comparison) compareColumn(t *table, o translate.Object, all numberings, pairs []pair) {
	agree, reference := ruleFor(o, c.elapsed), all.ofReference(o.Name)
	for _, p := range pairs {
		ours, theirs := p.ours.cells[o.Name], p.theirs.cells[o.Name]
		matches := func(ours snmpserver.Value) bool {
			if !exists(ours) || !exists(theirs) {
				return exists(ours) == exists(theirs)
			} else if reference == nil {
				return agree(ours, theirs)
			}
			number, ok := reference.translate(uint32(theirs.Number))
			return ok && number == uint32(ours.Number)
		}
		c.report.Compared++
		if !matches(ours) && !matches(c.later.Get(slices.Concat(o.OID, p.ours.index))) {
			c.add(Difference{
				Kind: ValueDiffers, Object: o.Name, Row: c.nameRow(t, all.ofTable(t.name), p), Index: p.theirs.index.String(),
				Agent: c.text.value(o.Name, theirs), Gateway: c.text.value(o.Name, ours),
			})
		} else if asNumber.MatchString(o.Name) && ours.Number == asTrans && theirs.Number != asTrans {
			c.notef(`The agent gives four-byte AS numbers where the gateway gives 23456. "four-byte-as: raw" keeps them.`)
		}
	}
}

// nameRow returns what an operator calls a row, of which either side may be nil.
func (c *comparison) nameRow(t *table, n *numbering, p pair) string {
	r := cmp.Or(p.ours, p.theirs)
	if t.objects[0].Table == "" {
		return ""
	}
	if n != nil && len(r.index) > 0 && t.name != "ifStackTable" {
		names := n.ourNames
		if p.ours == nil {
			names = n.theirNames
		}
		if name := names[r.index[0]]; name != "" {
			return strings.TrimSpace(c.text.text(name) + " " + r.index[1:].String())
		}
	}
	if peer, rest := c.peerIn(r.index); peer != "" && !routeTable.MatchString(t.name) {
		return strings.TrimSpace(peer + " " + rest.String())
	}
	return r.index.String()
}
