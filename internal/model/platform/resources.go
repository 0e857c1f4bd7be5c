package platform

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// mainMemory is the name under which managers know a host's RAM.
const mainMemory = "Physical memory"

// ofRouterOrCards returns what read finds for the router as a whole, or if that is nothing, what it
// finds for each component. A router that gives both counts the same things twice.
func ofRouterOrCards[T any](t *tree, read func(owner *yangtree.Row) []T) (all []T) {
	if router := t.Root().Child(t.schema.owners, ""); router != nil {
		if all = read(router); len(all) > 0 {
			return all
		}
	}
	for card := range t.Root().Children(t.schema.owners) {
		all = append(all, read(card)...)
	}
	return all
}

func (t *tree) processors() []device.Processor {
	all := ofRouterOrCards(t, t.processorsOf)
	assignIndexes(all, "", func(p *device.Processor) (string, *uint32) { return p.Name, &p.Index })
	return all
}

// processorsOf returns an owner's cores. The row of their average, "all", is left out unless
// it is the only one, since managers take the average themselves.
func (t *tree) processorsOf(owner *yangtree.Row) []device.Processor {
	var cores, average []device.Processor
	for row := range owner.Children(t.schema.Processors) {
		leaves := t.schema.Processors.Get(row)
		load := cmp.Or(leaves.Average, leaves.Instant)
		if !load.Valid {
			continue
		}
		p := device.Processor{Load: uint8(min(load.Value, 100))}
		if key := row.Key(); key == "" || strings.EqualFold(key, "all") {
			p.Name = join("CPU", owner.Key())
			average = append(average, p)
		} else {
			p.Name = join("CPU", owner.Key(), key)
			cores = append(cores, p)
		}
	}
	if len(cores) == 0 {
		return average
	}
	return cores
}

func (t *tree) memories() []device.Memory {
	all := ofRouterOrCards(t, t.memoryOf)
	assignIndexes(all, mainMemory, func(m *device.Memory) (string, *uint32) { return m.Name, &m.Index })
	return all
}

// memoryOf returns nothing unless both size and use are known: a manager would show a missing
// use as 0.
func (t *tree) memoryOf(owner *yangtree.Row) []device.Memory {
	m := t.schema.Memory.Get(owner.Child(t.schema.Memory, ""))
	size, used := m.Size.Value, m.Used.Value
	switch {
	case m.Size.Valid && m.Used.Valid:
	case m.Size.Valid && m.Free.Valid:
		used = size - min(m.Free.Value, size)
	case m.Used.Valid && m.Free.Valid:
		size = used + m.Free.Value
	default:
		return nil
	}
	if size == 0 {
		return nil
	}
	return []device.Memory{{Name: join(mainMemory, owner.Key()), Size: size, Used: min(used, size)}}
}

// join makes a name of the words that are not empty.
func join(words ...string) string {
	return strings.Join(slices.DeleteFunc(words, func(word string) bool { return word == "" }), " ")
}
