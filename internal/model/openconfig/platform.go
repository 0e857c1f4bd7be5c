package openconfig

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/platform"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func platformPlan() telemetry.Plan {
	return telemetry.Plan{
		Required:  model.Group("components", "openconfig-platform", "components/component[name=*]/state"),
		Preferred: model.Group("cpus", "openconfig-system", "system/cpus/cpu[index=*]/state/total"),
		Sampled: []telemetry.PathGroup{
			model.Group("system", "openconfig-system", "system/state"),
			model.Group("memory", "openconfig-system", "system/memory/state"),
			model.Group("component cpus", "openconfig-platform", "components/component[name=*]/cpu/utilization/state"),
		},
	}
}

// platformSchema is never changed.
var platformSchema = newPlatformSchema()

type (
	component = platform.Component
	processor = platform.Processor
	memory    = platform.Memory
)

func newPlatformSchema() *platform.Schema {
	s := platform.NewSchema()
	system := s.Root.At("system")
	s.System.Declare(system, systemLeaves()...)
	s.Product.Declare(system, yt.Text("state/software-version", func(p *device.Product) *string { return &p.Version }))
	s.Processors.Declare(system.List("cpus/cpu", yt.ListKey{Name: "index", Key: platform.KeyProcessor}).At("state/total"), loadLeaves()...)
	// The leaf "reserved" is not read, because the model does not say whether it is in use.
	s.Memory.Declare(system.At("memory/state"),
		yt.Scalar("physical", platform.Bytes, func(m *memory) *optionalUint64 { return &m.Size }),
		yt.Scalar("used", platform.Bytes, func(m *memory) *optionalUint64 { return &m.Used }),
		yt.Scalar("free", platform.Bytes, func(m *memory) *optionalUint64 { return &m.Free }),
	)

	list := s.Root.List("components/component", yt.ListKey{Name: "name", Key: platform.KeyComponent})
	s.Components("", device.ClassUnknown).Declare(list.At("state"), componentLeaves()...)
	s.Processors.Declare(list.At("cpu/utilization/state"), loadLeaves()...)
	s.Memory.Declare(list.At("state/memory"),
		yt.Scalar("utilized", platform.Bytes, func(m *memory) *optionalUint64 { return &m.Used }),
		yt.Scalar("available", platform.Bytes, func(m *memory) *optionalUint64 { return &m.Free }),
	)
	return s
}

func loadLeaves() []yt.Leaf[processor] {
	return []yt.Leaf[processor]{
		yt.Scalar("avg", platform.Percent, func(p *processor) *optionalUint32 { return &p.Average }),
		yt.Scalar("instant", platform.Percent, func(p *processor) *optionalUint32 { return &p.Instant }),
	}
}

func componentLeaves() []yt.Leaf[component] {
	return []yt.Leaf[component]{
		yt.KeyCopy[component]("name"),
		yt.Scalar("type", componentType, func(c *component) *platform.Type { return &c.Type }),
		yt.Text("parent", func(c *component) *string { return &c.ParentName }),
		yt.Text("description", func(c *component) *string { return &c.Description }),
		yt.Text("mfg-name", func(c *component) *string { return &c.Maker }),
		yt.Text("model-name", func(c *component) *string { return &c.Model }),
		yt.Text("part-no", func(c *component) *string { return &c.PartNumber }),
		yt.Text("serial-no", func(c *component) *string { return &c.Serial }),
		yt.Text("hardware-version", func(c *component) *string { return &c.HardwareVersion }),
		yt.Text("firmware-version", func(c *component) *string { return &c.FirmwareVersion }),
		yt.Text("software-version", func(c *component) *string { return &c.SoftwareVersion }),
		yt.Scalar("removable", yt.Bool, func(c *component) *bool { return &c.Removable }),
		yt.Scalar("empty", yt.Bool, func(c *component) *bool { return &c.Empty }),
	}
}

var componentTypes = yt.Enum[platform.Type]{
	"BACKPLANE":               {Class: device.ClassBackplane},
	"CHASSIS":                 {Class: device.ClassChassis},
	"CONTROLLER_CARD":         {Class: device.ClassModule},
	"CPU":                     {Class: device.ClassCPU},
	"FABRIC":                  {Class: device.ClassModule},
	"FAN":                     {Class: device.ClassFan},
	"FAN_TRAY":                {Class: device.ClassFan},
	"FRU":                     {Class: device.ClassModule},
	"LINECARD":                {Class: device.ClassModule},
	"PORT":                    {Class: device.ClassPort},
	"POWER_SUPPLY":            {Class: device.ClassPowerSupply},
	"SENSOR":                  {Class: device.ClassSensor},
	"STORAGE":                 {Class: device.ClassStorageDrive},
	"TRANSCEIVER":             {Class: device.ClassModule},
	"BIOS":                    {Software: true},
	"BOOT_LOADER":             {Software: true},
	"OPERATING_SYSTEM":        {Software: true, OperatingSystem: true},
	"OPERATING_SYSTEM_UPDATE": {Software: true},
	"SOFTWARE_MODULE":         {Software: true},
}

// componentType reads any identity, since vendors add their own.
func componentType(v gnmiwire.Value) (platform.Type, error) {
	name := yt.Word(v)
	if known, found := componentTypes.LookUp(name); found {
		return known, nil
	}
	return yt.Readable(platform.Type{Class: device.ClassOther}, name != nil)
}
