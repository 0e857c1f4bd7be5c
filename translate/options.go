package translate

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

const (
	// exampleEnterprise is the number that RFC 5612 reserves for examples.
	exampleEnterprise = 32473
	// maxRootArcs leaves room below a root for the longest name of a route's column.
	maxRootArcs = 64
)

// Options say how a router is shown. The zero value gives the defaults.
type Options struct {
	// MIBs names the MIBs to serve. Without any, the persona's are served, or
	// else bgp4 and bgp4v2.
	MIBs []string
	// Persona names the vendor whose system group and MIBs are imitated.
	Persona string
	// Merged shows the peers and routes of all VRFs as those of instance 1. The
	// store must have been made with bgp.Options.Merged.
	Merged bool
	// RawAS makes bgp4 show an AS above 65535 as its 32 bits, not as 23456.
	RawAS bool
	// Enterprise is the number under which the gateway's own objects are; 0 means 32473.
	Enterprise uint32
	// BGP4V2Root and BGP4V2Draft00Root move the drafts, which have no assigned
	// roots, from 1.3.6.1.3.5.1 and from arc 2 of the enterprise.
	BGP4V2Root, BGP4V2Draft00Root snmpserver.OID
	// Version is the gateway's, for sysDescr.
	Version string
}

// rfc1657 names notifications only: its objects are those of bgp4.
const rfc1657 = "rfc1657"

// dialects has the names that a MIB goes by. Roots are apart from declarations,
// so that Check need not build any.
var dialects = map[string]struct {
	root  func(Options) mib.OID
	build func(root mib.OID) *objects.Dialect
}{
	"bgp4":      {at(bgp4Root), objects.BGP4},
	rfc1657:     {at(bgp4Root), objects.RFC1657},
	"bgp4v2":    {Options.v2Root, objects.BGP4V2},
	"bgp4v2-00": {Options.draft00Root, objects.Draft00},
	"arista":    {at(objects.Enterprise(30065, 4, 1)), objects.Arista},
	"cisco":     {at(objects.Enterprise(9, 9, 187)), objects.Cisco},
	"dell-os10": {at(objects.Enterprise(674, 11000, 5000, 200, 1)), objects.DellOS10},
	"extreme":   {at(objects.Enterprise(1916, 1, 51)), objects.Extreme},
	"frr":       {at(frrRoot), objects.FRR},
	"juniper":   {at(objects.Enterprise(2636, 5, 1, 1)), objects.Juniper},
}

var (
	bgp4Root = mib.OID{1, 3, 6, 1, 2, 1, 15}
	// frrRoot is where FRR put the draft, and so where pollers look for it.
	frrRoot = mib.OID{1, 3, 6, 1, 3, 5, 1}
)

func at(root mib.OID) func(Options) mib.OID { return func(Options) mib.OID { return root } }

func (o Options) dialect(name string) *objects.Dialect {
	d := dialects[name]
	return d.build(d.root(o))
}

// Check reports unknown names, and roots that are malformed or overlap.
func (o Options) Check() error {
	if o.Persona != "" {
		if err := checkNames("persona", []string{o.Persona}, sortedKeys(personas)); err != nil {
			return err
		}
	}
	served := slices.DeleteFunc(sortedKeys(dialects), func(name string) bool { return name == rfc1657 })
	if err := checkNames("MIB", o.MIBs, served); err != nil {
		return err
	}
	for _, root := range []mib.OID{o.v2Root(), o.draft00Root()} {
		if _, err := snmpserver.ParseOID(root.String()); err != nil {
			return fmt.Errorf("root: %w", err)
		}
		if len(root) > maxRootArcs {
			return fmt.Errorf("root %v has more than %d numbers, which leaves no room for indexes", root, maxRootArcs)
		}
	}
	return o.checkOverlaps()
}

// CheckNotificationMIBs reports a name that Router.Notifications does not know.
func CheckNotificationMIBs(names []string) error {
	return checkNames("MIB", names, sortedKeys(dialects))
}

func checkNames(kind string, names, valid []string) error {
	for _, name := range names {
		if !slices.Contains(valid, name) {
			return fmt.Errorf("unknown %s %q: use one of %s", kind, name, strings.Join(valid, ", "))
		}
	}
	return nil
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func (o Options) checkOverlaps() error {
	taken := []mib.Node{
		{Name: "the system group", OID: mib.OID{1, 3, 6, 1, 2, 1, 1}},
		{Name: "the snmp group", OID: mib.OID{1, 3, 6, 1, 2, 1, 11}},
		{Name: "SNMP's own modules", OID: mib.OID{1, 3, 6, 1, 6, 3}},
		{Name: "the gateway's own module", OID: objects.Enterprise(o.enterprise(), 1)},
	}
	for _, name := range o.served() {
		root := dialects[name].root(o)
		for _, other := range taken {
			if mib.HasPrefix(root, other.OID) || mib.HasPrefix(other.OID, root) {
				return fmt.Errorf("%s at %v overlaps %s at %v: leave one out, or give it another root", name, root, other.Name, other.OID)
			}
		}
		taken = append(taken, mib.Node{Name: name, OID: root})
	}
	return nil
}

// served returns the names of the MIBs to serve, each once.
func (o Options) served() []string {
	switch {
	case len(o.MIBs) > 0:
		return unique(o.MIBs)
	case o.Persona != "":
		// Each persona has the name of its MIB.
		return []string{"bgp4", o.Persona}
	default:
		return []string{"bgp4", "bgp4v2"}
	}
}

func unique(names []string) (once []string) {
	for _, name := range names {
		if !slices.Contains(once, name) {
			once = append(once, name)
		}
	}
	return once
}

func (o Options) enterprise() uint32 { return cmp.Or(o.Enterprise, exampleEnterprise) }

func (o Options) v2Root() mib.OID { return orOID(o.BGP4V2Root, frrRoot) }

func (o Options) draft00Root() mib.OID {
	return orOID(o.BGP4V2Draft00Root, objects.Enterprise(o.enterprise(), 2))
}

// orOID returns a copy of oid, or of fallback if oid is empty.
func orOID(oid, fallback mib.OID) mib.OID {
	if len(oid) == 0 {
		return slices.Clone(fallback)
	}
	return slices.Clone(oid)
}

// product returns the gateway's name and version.
func (o Options) product() string { return strings.TrimSpace("gnmi2snmp " + o.Version) }
