// Package platform is the feed of processors, memory and components, which all models share. A
// model declares where its leaves are in a Schema, and what to subscribe to. This package names
// and numbers the rows, and hands them to the device.
package platform

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The keys of the tables.
const (
	KeyComponent yangtree.Key = 1 + iota
	KeyProcessor
)

// A Component is the leaves of a component. Most go straight into its device.Component.
type Component struct {
	device.Component
	ParentName string
	// PartNumber stands in for a Model that is absent.
	PartNumber string
	Type       Type
	// Empty is true of a slot with nothing in it.
	Empty bool
}

// A Type is what a router says that a component is.
type Type struct {
	Class device.Class
	// Software is no physical thing, and has no class. The OperatingSystem is software too.
	Software, OperatingSystem bool
}

// A Processor is the load of a CPU, in percent.
type Processor struct{ Average, Instant bgp.Optional[uint32] }

// Memory is in bytes. Any two of its leaves give the third.
type Memory struct{ Size, Used, Free bgp.Optional[uint64] }

// The parsers of the fields of Processor and Memory are never changed.
var (
	Percent = model.Optional(yangtree.Rounded)
	Bytes   = model.Optional(yangtree.Uint[uint64])
)

// A Schema has the tables of a router's platform. Processors and memory belong to the component
// in whose entry they are declared, and elsewhere to the router as a whole.
type Schema struct {
	yangtree.Schema
	System     *yangtree.Table[bgp.System]
	Product    *yangtree.Table[device.Product]
	owners     *yangtree.Table[struct{}]
	Processors *yangtree.Table[Processor]
	Memory     *yangtree.Table[Memory]
	lists      []componentList
}

// A componentList is one of a model's lists of components.
type componentList struct {
	*yangtree.Table[Component]
	label string
	class device.Class
}

// NewSchema returns the tables, with no leaves yet.
func NewSchema() *Schema {
	s := &Schema{}
	s.System = yangtree.NewTable[bgp.System](&s.Schema, yangtree.Rows{})
	s.Product = yangtree.NewTable[device.Product](&s.Schema, yangtree.Rows{})
	s.owners = yangtree.NewTable[struct{}](&s.Schema, yangtree.Rows{Key: KeyComponent, KeyOptional: true})
	s.Processors = yangtree.NewTable[Processor](&s.Schema, yangtree.Rows{Parent: s.owners, Key: KeyProcessor, KeyOptional: true, Ageing: yangtree.Aged})
	s.Memory = yangtree.NewTable[Memory](&s.Schema, yangtree.Rows{Parent: s.owners, Ageing: yangtree.Aged})
	return s
}

// Components adds a table for a list of components, or for a container that is one. A component's
// name is the label, if any, and then its key. It has the class unless it gives its Type.
func (s *Schema) Components(label string, class device.Class) *yangtree.Table[Component] {
	table := yangtree.NewTable[Component](&s.Schema, yangtree.Rows{Key: KeyComponent, KeyOptional: label != "", Ageing: yangtree.Aged})
	s.lists = append(s.lists, componentList{table, label, class})
	return table
}
