package platform

import (
	"fmt"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const (
	// publishDelay gathers a sample into one snapshot, even from a router that sends each leaf
	// in a message of its own.
	publishDelay = 250 * time.Millisecond
	// maxRows limits each table. It leaves room for every port, optic and sensor of a full chassis.
	maxRows = 100_000
)

type feed struct {
	env    model.Env
	schema *Schema
	plan   telemetry.Plan
}

// NewFeed returns the feed of a model's platform.
func NewFeed(env model.Env, schema *Schema, plan telemetry.Plan) model.Feed {
	return &feed{env, schema, plan}
}

func (f *feed) Part() device.Part    { return device.Platform }
func (f *feed) Plan() telemetry.Plan { return f.plan }

func (f *feed) NewTree() model.Tree {
	t := &tree{feed: f}
	t.Tree = yangtree.NewTree(&f.schema.Schema, f.env.SampleInterval, t.rowChanged)
	t.Limit(f.schema.owners, maxRows, "components")
	t.Limit(f.schema.Processors, maxRows, "processors")
	for _, list := range f.schema.lists {
		t.Limit(list, maxRows, "components")
	}
	return t
}

// A tree holds the rows of one subscription.
type tree struct {
	*feed
	*yangtree.Tree
	// inventory is nil if it must be made anew. It seldom changes, unlike the loads.
	inventory *inventory
	due       time.Time
}

func (t *tree) Decoder(paths []*gnmi.Path, sampled bool) *yangtree.Decoder {
	return yangtree.NewDecoder(&t.schema.Schema, t.Tree, paths, sampled)
}

func (t *tree) HasData() bool  { return t.componentRows()+t.Len(t.schema.owners) > 0 }
func (t *tree) Due() time.Time { return t.due }

func (t *tree) componentRows() (rows int) {
	for _, list := range t.schema.lists {
		rows += t.Len(list)
	}
	return rows
}

// Progress counts the data as incomplete while a table has fewer rows than are being served.
func (t *tree) Progress() telemetry.Progress {
	progress := telemetry.Progress{Size: t.Size()}
	if served := t.env.Device.Snapshot().Platform; served != nil {
		progress.Incomplete = t.componentRows() < len(served.Components) ||
			t.Len(t.schema.Processors) < len(served.Processors) || t.Len(t.schema.Memory) < len(served.Memories)
	}
	return progress
}

func (t *tree) rowChanged(at *yangtree.Cursor, row *yangtree.Row) {
	if t.due.IsZero() {
		t.due = at.Now.Add(publishDelay)
	}
	if t.schema.Product.Holds(row) || slices.ContainsFunc(t.schema.lists, func(l componentList) bool { return l.Holds(row) }) {
		t.inventory = nil
	}
}

func (t *tree) Commit(now time.Time, _ telemetry.Subscription) error {
	t.env.Device.ObserveSystem(now, t.system(), true)
	return nil
}

func (t *tree) system() bgp.System { return t.schema.System.Get(t.Root().Child(t.schema.System, "")) }

func (t *tree) Publish(now time.Time) (string, error) {
	t.due = time.Time{}
	if !t.HasData() {
		// No router is without hardware, and a manager deletes what it does not see.
		return "", fmt.Errorf("%w: router has deleted all its components, processors and memory", model.ErrIncomplete)
	}
	if t.inventory == nil {
		t.inventory = t.newInventory()
	}
	hardware := &device.Hardware{Processors: t.processors(), Memories: t.memories(), Components: t.inventory.components}
	t.env.Device.ObserveSystem(now, t.system(), false)
	t.env.Device.PublishPlatform(hardware, t.inventory.product)
	return fmt.Sprintf("processors: %d, components: %d", len(hardware.Processors), len(hardware.Components)), nil
}
