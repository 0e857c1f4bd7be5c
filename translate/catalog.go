package translate

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A Catalog holds what routers can share: the tables of those with the same MIBs,
// and the buffers of views. It is safe for concurrent use.
type Catalog struct {
	stats func() snmpserver.Stats
	// snmpv2 binds the sysName.0 of notifications.
	snmpv2 *objects.Module
	// ifMIB binds the objects of link notifications.
	ifMIB *objects.Module
	views sync.Pool

	mu      sync.Mutex
	bundles map[string]*bundle
}

// A bundle is the MIBs of one set of Options.
type bundle struct {
	served []string
	// dialects has those not served too, since a receiver may ask for any.
	dialects map[string]*objects.Dialect
	// sets is indexed by the parts that a router has.
	sets [device.Standalone + 1]*moduleSet
}

// NewCatalog returns a catalog whose views take the agent's counters from stats.
func NewCatalog(stats func() snmpserver.Stats) *Catalog {
	c := &Catalog{stats: stats, snmpv2: objects.SNMPv2(), ifMIB: objects.IFMIB(), bundles: map[string]*bundle{}}
	c.views.New = func() any { return newView(&c.views) }
	return c
}

func (c *Catalog) bundle(o Options) *bundle {
	served := o.served()
	key := fmt.Sprint(served, o.v2Root(), o.draft00Root())
	c.mu.Lock()
	defer c.mu.Unlock()
	if b := c.bundles[key]; b != nil {
		return b
	}
	b := &bundle{served: served, dialects: map[string]*objects.Dialect{}}
	for name := range dialects {
		b.dialects[name] = o.dialect(name)
	}
	var bgp []*objects.Module
	for _, name := range served {
		bgp = append(bgp, b.dialects[name].Module)
	}
	platform := objects.Platform()
	if slices.Contains(served, "cisco") {
		platform = append(platform, objects.CiscoPlatform()...)
	}
	b.sets = newPartModules(bgp, platform).sets()
	c.bundles[key] = b
	return b
}

// WriteModule prints bgp4v2, bgp4v2-00 or gnmi2snmp in SMIv2, at the root that o
// gives it. The other MIBs have published modules.
func WriteModule(w io.Writer, name string, o Options) error {
	const own = "gnmi2snmp"
	if err := checkNames("module", []string{name}, []string{"bgp4v2", "bgp4v2-00", own}); err != nil {
		return err
	}
	if err := o.Check(); err != nil {
		return err
	}
	if name == own {
		return objects.Gateway(o.enterprise()).Print(w)
	}
	return o.dialect(name).Print(w)
}
