package translate

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// partModules has the modules that show each part of a device.
type partModules [device.PartCount][]*objects.Module

// newPartModules returns the modules of a router that is served with some BGP and platform MIBs.
func newPartModules(bgp, platform []*objects.Module) partModules {
	all := partModules{
		device.Peers:      bgp,
		device.Interfaces: objects.Interfaces(),
		device.Platform:   platform,
	}
	for part, modules := range all {
		for _, m := range modules {
			m.Unavailable = objects.Lacking(device.Part(part))
		}
	}
	return all
}

// A moduleSet is what a view shows.
type moduleSet struct {
	// modules is the content of sysORTable.
	modules []*objects.Module
	tree    *mib.Tree[objects.Row]
	// subtrees are those of SharedView.
	subtrees []mib.OID
}

func (b *bundle) setFor(snapshot *device.Snapshot) *moduleSet {
	return b.sets[(snapshot.Served()|snapshot.Expected)&device.Standalone]
}

func newModuleSet(modules ...*objects.Module) *moduleSet {
	set := &moduleSet{tree: mib.NewTree(modules...)}
	// A module may be declared in pieces, and sysORTable lists it once.
	for _, m := range modules {
		if !slices.ContainsFunc(set.modules, func(earlier *objects.Module) bool { return earlier.Name == m.Name }) {
			set.modules = append(set.modules, m)
		}
	}
	return set
}

// sets returns a module set for each combination of standalone parts, so that a router has
// no objects at all for a part that it does not give.
func (all partModules) sets() (sets [device.Standalone + 1]*moduleSet) {
	for parts := range device.Standalone + 1 {
		if parts&^device.Standalone != 0 {
			continue
		}
		var modules []*objects.Module
		for part := range device.PartCount {
			if parts.Has(part) {
				modules = append(modules, all[part]...)
			}
		}
		sets[parts] = newModuleSet(slices.Concat(modules, objects.SNMP(), []*objects.Module{objects.HostUptime()})...)
		sets[parts].subtrees = all.subtrees(parts)
	}
	return sets
}
