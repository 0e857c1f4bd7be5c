package translate

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// SharedView returns the view of a router whose own agent answers too, with the subtrees
// for which the view must be used. They are sorted, and must not be changed. While the
// router gives nothing, it is taken to have the configured parts, and they are unavailable.
func (r *Router) SharedView(req *snmpserver.Request, snapshot *device.Snapshot, configured device.Parts) (snmpserver.WritableView, []snmpserver.OID) {
	shown := *snapshot
	if shown.Peers != nil && r.device.Merged && !shown.Peers.HasMerged {
		shown.Peers, shown.Routes, shown.Expected = nil, nil, shown.Expected.With(device.Peers, true)
	}
	if shown.Served()&device.Standalone == 0 {
		shown.Expected |= configured
	}
	return r.open(req, &shown, 0), r.bundle.setFor(&shown).subtrees
}

// An Object is a column or scalar that is declared, though perhaps never filled.
type Object struct {
	Name string
	OID  snmpserver.OID
	// Table is the name of a column's table, and empty for a scalar.
	Table string
	// Subtree is the one that the object is in, of those of SharedView.
	Subtree snmpserver.OID
}

// Objects returns the objects of the parts that a snapshot has, in order. Those of
// SNMP itself and the system group are not among them.
func (r *Router) Objects(snapshot *device.Snapshot) (all []Object) {
	set := r.bundle.setFor(snapshot)
	for _, m := range set.modules {
		for table, column := range m.Columns() {
			o := Object{Name: column.Name, OID: table.ColumnOID(column)}
			if table.Name != "" {
				o.Table = table.Name + "Table"
			}
			i := slices.IndexFunc(set.subtrees, func(root mib.OID) bool { return mib.HasPrefix(o.OID, root) })
			if i >= 0 && !slices.ContainsFunc(engineSubtrees(), func(root mib.OID) bool { return mib.HasPrefix(o.OID, root) }) {
				o.Subtree = set.subtrees[i]
				all = append(all, o)
			}
		}
	}
	slices.SortFunc(all, func(a, b Object) int { return slices.Compare(a.OID, b.OID) })
	return all
}

// engineSubtrees returns the snmp group and snmpModules. There, the router's agent would
// describe an engine that the manager does not talk to, and might show its credentials.
func engineSubtrees() []mib.OID { return []mib.OID{{1, 3, 6, 1, 2, 1, 11}, {1, 3, 6, 1, 6, 3}} }

// wholeGroups returns the groups of which a part has every object. Managers walk such a group
// at once, and that walk must be able to end while the agent is dead.
func wholeGroups(part device.Part) []mib.OID {
	switch part {
	case device.Interfaces:
		return []mib.OID{{1, 3, 6, 1, 2, 1, 2}} // interfaces
	case device.Platform:
		return []mib.OID{{1, 3, 6, 1, 2, 1, 25, 2}} // hrStorage
	default:
		return nil
	}
}

// subtrees returns what the gateway takes from a router's own agent for some parts. A BGP
// MIB is taken whole, since its tables refer to each other by numbers that each agent makes
// up. Of other MIBs only a few tables and scalars are served, and only those are taken.
func (all partModules) subtrees(parts device.Parts) []mib.OID {
	roots := engineSubtrees()
	for part, modules := range all {
		if !parts.Has(device.Part(part)) {
			continue
		}
		roots = append(roots, wholeGroups(device.Part(part))...)
		for _, m := range modules {
			if device.Part(part) == device.Peers {
				roots = append(roots, m.Root)
			}
			roots = append(roots, m.Subtrees()...)
		}
	}
	slices.SortFunc(roots, slices.Compare)
	var outermost []mib.OID
	for _, root := range roots {
		if n := len(outermost); n == 0 || !mib.HasPrefix(root, outermost[n-1]) {
			outermost = append(outermost, root)
		}
	}
	return outermost
}
