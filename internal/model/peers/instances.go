package peers

import (
	"cmp"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// maxInstanceRows is the most network instances of any kind. A switch may have many
// more for its bridges than it has with BGP.
const maxInstanceRows = 16 * bgp.MaxInstances

// inheritingFrom returns the processes whose neighbors may inherit from a row that is above or
// beside the processes.
func (t *tree) inheritingFrom(row *yangtree.Row) (processes []*yangtree.Row) {
	s := t.schema
	switch {
	case s.Instances.Holds(row):
		return slices.Collect(row.Children(s.processes))
	case s.Groups.Holds(row) && (!s.SharedGroups || row.Parent().Parent() != t.defaultInstance):
		return []*yangtree.Row{row.Parent()}
	default:
		return t.allProcesses()
	}
}

func (t *tree) allProcesses() (processes []*yangtree.Row) {
	for instance := range t.Root().Children(t.schema.Instances) {
		processes = slices.AppendSeq(processes, instance.Children(t.schema.processes))
	}
	return processes
}

func (t *tree) processesByName(instance *yangtree.Row) []*yangtree.Row {
	return slices.SortedFunc(instance.Children(t.schema.processes), func(a, b *yangtree.Row) int { return cmp.Compare(a.Key(), b.Key()) })
}

// instances lists the network instances that run BGP, and notes which is the default.
func (t *tree) instances() []bgp.Instance {
	instances := []bgp.Instance{}
	for row := range t.Root().Children(t.schema.Instances) {
		if in, runsBGP := t.instance(row); runsBGP {
			instances = append(instances, in)
		}
	}
	name, found := bgp.DefaultOf(instances)
	var row *yangtree.Row
	if found {
		row = t.Root().Child(t.schema.Instances, name)
	}
	if row != t.defaultInstance {
		t.defaultInstance = row
		for _, process := range t.allProcesses() {
			t.changedProcesses[process] = true
		}
	}
	t.warnOfDefault(len(instances) > 0, name, found)
	return instances
}

// instance describes a network instance. Where it has several processes, the first by name
// gives its AS and router ID.
func (t *tree) instance(row *yangtree.Row) (in bgp.Instance, runsBGP bool) {
	s, own := t.schema, t.schema.Instances.Get(row)
	in = bgp.Instance{Name: row.Key(), Default: own.Default}
	if name := cmp.Or(t.env.DefaultInstance, s.DefaultName); name != "" {
		in.Default = in.Name == name
	}
	processes := t.processesByName(row)
	for _, process := range processes {
		global := s.Globals.Get(process.Child(s.Globals, ""))
		in.AS, in.RouterID = cmp.Or(in.AS, global.LocalAS), cmp.Or(in.RouterID, global.LocalID)
		in.ConfederationID = in.ConfederationID.Or(global.ConfederationID)
	}
	in.AS, in.RouterID = cmp.Or(in.AS, own.AS), cmp.Or(in.RouterID, own.RouterID)
	return in, len(processes) > 0
}

func (t *tree) warnOfDefault(runsBGP bool, name string, found bool) {
	switch wanted := t.env.DefaultInstance; {
	case !runsBGP:
	case wanted != "" && (!found || name != wanted):
		t.env.WarnOnce("router has no BGP in the instance that default-instance names")
	case !found:
		t.env.WarnOnce("router has no default instance with BGP, so BGP4-MIB shows peers only in a VRF's view " +
			`or with "vrfs: merged"; if one of its instances is the default, set default-instance`)
	}
}
