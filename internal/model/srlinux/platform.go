package srlinux

import (
	"bytes"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/platform"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// platformPlan names leaves one by one, because a card also holds its processes and its
// forwarding tables. Each list has a group, since some products lack it. A request may have
// 36 paths by default.
func platformPlan() telemetry.Plan {
	const module, control = "srl_nokia-platform", "platform/control[slot=*]"
	inventory := func(list string) []string {
		return model.Under(list, "type", "oper-state", "part-number", "serial-number", "removable")
	}
	optional := func(name, list string) telemetry.PathGroup {
		group := model.Group(name, module, inventory("platform/"+list)...)
		group.Expendable = true
		return group
	}
	return telemetry.Plan{
		Cost: 1, Modules: []string{module}, Origins: []string{"", "native"},
		Required:  model.Group("chassis", module, append(inventory("platform/chassis"), inventory(control)...)...),
		Preferred: model.Group("cpus and memory", module, model.Under(control, "cpu[index=*]/total", "memory")...),
		Sampled: []telemetry.PathGroup{
			systemGroup(),
			model.Group("version", "srl_nokia-system", "system/information/version"),
			optional("line cards", "linecard[slot=*]"),
			optional("fabric cards", "fabric[slot=*]"),
			optional("fan trays", "fan-tray[id=*]"),
			optional("power supplies", "power-supply[id=*]"),
		},
	}
}

// platformSchema is never changed.
var platformSchema = newPlatformSchema()

func newPlatformSchema() *platform.Schema {
	s := platform.NewSchema()
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	s.Product.Declare(s.Root.At("system"), yt.Scalar("information/version", release, func(p *device.Product) *string { return &p.Version }))

	list := func(name, key string) *yt.Node {
		return s.Root.List("platform/"+name, yt.ListKey{Name: key, Key: platform.KeyComponent})
	}
	control := list("control", "slot")
	s.Components("Chassis", device.ClassChassis).Declare(s.Root.At("platform/chassis"), componentLeaves()...)
	s.Components("Control", device.ClassModule).Declare(control, componentLeaves()...)
	s.Components("Linecard", device.ClassModule).Declare(list("linecard", "slot"), componentLeaves()...)
	s.Components("Fabric", device.ClassModule).Declare(list("fabric", "slot"), componentLeaves()...)
	s.Components("Fan tray", device.ClassFan).Declare(list("fan-tray", "id"), componentLeaves()...)
	s.Components("Power supply", device.ClassPowerSupply).Declare(list("power-supply", "id"), componentLeaves()...)

	s.Processors.Declare(control.List("cpu", yt.ListKey{Name: "index", Key: platform.KeyProcessor}),
		yt.Scalar("total/average-1", platform.Percent, func(p *platform.Processor) *optionalUint32 { return &p.Average }),
		yt.Scalar("total/instant", platform.Percent, func(p *platform.Processor) *optionalUint32 { return &p.Instant }),
	)
	s.Memory.Declare(control,
		yt.Scalar("memory/physical", platform.Bytes, func(m *platform.Memory) *optionalUint64 { return &m.Size }),
		yt.Scalar("memory/free", platform.Bytes, func(m *platform.Memory) *optionalUint64 { return &m.Free }),
	)
	return s
}

func componentLeaves() []yt.Leaf[platform.Component] {
	type component = platform.Component
	return []yt.Leaf[component]{
		yt.Text("type", func(c *component) *string { return &c.Model }),
		yt.Text("part-number", func(c *component) *string { return &c.PartNumber }),
		yt.Text("serial-number", func(c *component) *string { return &c.Serial }),
		yt.Scalar("removable", yt.Bool, func(c *component) *bool { return &c.Removable }),
		yt.Scalar("oper-state", isEmptySlot, func(c *component) *bool { return &c.Empty }),
	}
}

func isEmptySlot(v gnmiwire.Value) (bool, error) {
	state := yt.Word(v)
	return yt.Readable(string(state) == "empty", state != nil)
}

// release reads 25.3.2 from "v25.3.2-312-ga0c5002f15". Managers expect a version to begin with a digit.
func release(v gnmiwire.Value) (string, error) {
	number, _, _ := bytes.Cut(bytes.TrimPrefix(yt.Word(v), []byte("v")), []byte("-"))
	return yt.Readable(string(bytes.ToValidUTF8(number, nil)), len(number) > 0)
}
