package platform

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

// maxDepth is how many ancestors of a component are followed. Real trees are a few levels deep,
// so a longer chain is a loop.
const maxDepth = 32

// An inventory is what a router is made of.
type inventory struct {
	components []device.Component
	product    device.Product
}

// A catalog holds the leaves of all components, by name.
type catalog map[string]*Component

func (t *tree) newInventory() *inventory {
	all := t.catalog()
	names := slices.Sorted(maps.Keys(all))
	chassis := all.chassis(names)
	in := &inventory{product: t.schema.Product.Get(t.Root().Child(t.schema.Product, ""))}
	in.product.Version = cmp.Or(in.product.Version, all.version(names, chassis))
	if c := all[chassis]; c != nil {
		in.product.Model = c.Model
		c.SoftwareVersion = cmp.Or(c.SoftwareVersion, in.product.Version)
	}

	for _, name := range names {
		if all[name].physical() {
			in.components = append(in.components, all[name].Component)
		}
	}
	assignIndexes(in.components, chassis, func(c *device.Component) (string, *uint32) { return c.Name, &c.Index })
	indexes := map[string]uint32{}
	for _, c := range in.components {
		indexes[c.Name] = c.Index
	}
	for i, c := range in.components {
		parent := indexes[all.holder(c.Name)]
		if parent == 0 && c.Class != device.ClassChassis {
			// Managers draw the inventory as a tree that grows from the chassis.
			parent = indexes[chassis]
		}
		in.components[i].Parent = parent
	}
	return in
}

func (t *tree) catalog() catalog {
	all := catalog{}
	for _, list := range t.schema.lists {
		for row := range t.Root().Children(list) {
			c := list.Get(row)
			c.Name, c.Class, c.Model = join(list.label, row.Key()), cmp.Or(c.Type.Class, list.class), cmp.Or(c.Model, c.PartNumber)
			if c.Name != "" {
				all[c.Name] = &c
			}
		}
	}
	return all
}

func (c *Component) physical() bool { return !c.Type.Software && !c.Empty }

// chassis returns the name of the first chassis that is in no other component, or "".
func (all catalog) chassis(names []string) string {
	for _, name := range names {
		if c := all[name]; c.Class == device.ClassChassis && c.physical() && all.holder(name) == "" {
			return name
		}
	}
	return ""
}

// version returns the software version of the operating system, or else of the chassis.
func (all catalog) version(names []string, chassis string) string {
	for _, name := range names {
		if c := all[name]; c.Type.OperatingSystem && c.SoftwareVersion != "" {
			return c.SoftwareVersion
		}
	}
	if c := all[chassis]; c != nil {
		return c.SoftwareVersion
	}
	return ""
}

// holder returns the name of a component's nearest physical ancestor. It is "" if there is none,
// or if the ancestors form a loop.
func (all catalog) holder(name string) (nearest string) {
	c := all[name]
	for range maxDepth {
		if c = all[c.ParentName]; c == nil {
			return nearest
		}
		if nearest == "" && c.physical() {
			nearest = c.Name
		}
	}
	return ""
}
