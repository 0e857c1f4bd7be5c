package hardware

import (
	"strconv"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// What every device is. Its two processors are loaded 12% and 34%.
const (
	Maker   = "Example Networks"
	Model   = "LAB-7100"
	Version = "4.32.1F"

	MemorySize = 8 << 30
	MemoryUsed = 2 << 30
)

var (
	systemPath     = target.MustPath("/system")
	componentsPath = target.MustPath("/components")
)

type component struct {
	name, kind, parent, description, part string
	removable                             bool
}

var components = []component{
	{"Chassis", "CHASSIS", "", "Router with two slots", Model, false},
	{"Supervisor1", "CONTROLLER_CARD", "Chassis", "Supervisor", "LAB-SUP", true},
	{"CPU1", "CPU", "Supervisor1", "Processor with two cores", "LAB-CPU", false},
	{"Linecard1", "LINECARD", "Chassis", "Ethernet line card", "LAB-LC", true},
	{"PowerSupply1", "POWER_SUPPLY", "Chassis", "AC power supply", "LAB-PSU", true},
	{"Fan1", "FAN", "Chassis", "Fan tray", "LAB-FAN", true},
}

func (d Device) platform(want target.Filter) (batches []target.Batch) {
	if want.Overlaps(systemPath) {
		batches = append(batches, system())
	}
	if want.Overlaps(componentsPath) {
		for i := range components {
			batches = append(batches, d.component(i))
		}
	}
	return batches
}

func system() target.Batch {
	b := target.Batch{Prefix: systemPath}
	w := writer{batch: &b}
	w.set("state/software-version", Version)
	for i, percent := range []int{12, 34} {
		total := w.in("cpus").at("cpu", "index", strconv.Itoa(i)).in("state/total")
		total.set("instant", percent)
		total.set("avg", percent)
	}
	memory := w.in("memory/state")
	memory.set("physical", uint64(MemorySize))
	memory.set("used", uint64(MemoryUsed))
	memory.set("free", uint64(MemorySize-MemoryUsed))
	return b
}

// component returns the leaves of components[i]. The chassis has the device's serial number.
func (d Device) component(i int) target.Batch {
	c, serial := components[i], d.serial
	b := target.Batch{Prefix: entry(componentsPath, "component", "name", c.name)}
	w := writer{batch: &b}.in("state")
	if c.parent != "" {
		w.set("parent", c.parent)
		serial += "-" + strconv.Itoa(i)
	}
	w.set("type", c.kind)
	w.set("description", c.description)
	w.set("mfg-name", Maker)
	w.set("part-no", c.part)
	w.set("serial-no", serial)
	w.set("hardware-version", "1.0")
	w.set("removable", c.removable)
	return b
}
