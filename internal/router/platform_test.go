package router_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func describePlatform(s *device.Snapshot) string {
	text := fmt.Sprint(s.Product)
	if s.Platform == nil {
		return text + " no platform"
	}
	for _, p := range s.Platform.Processors {
		text += fmt.Sprintf(" [%s %d%%]", p.Name, p.Load)
	}
	for _, m := range s.Platform.Memories {
		text += fmt.Sprintf(" [%d/%d]", m.Used, m.Size)
	}
	for _, c := range s.Platform.Components {
		text += " " + c.Name
	}
	return text
}

func TestPlatformFollowsTheRouter(t *testing.T) {
	const cpu1, fan = "/system/cpus/cpu[index=1]", "/components/component[name=Fan]"
	eachInBubble(t, map[string]target.Quirks{
		"plain": {}, "no deletes": {NoDeletes: true}, "deletes leaf by leaf": {LeafDeletes: true}, "atomic": {Atomic: true},
	}, func(t *testing.T, quirks target.Quirks) {
		tree := newTree()
		tree.Update("", target.Leaves{
			"/system/state/software-version": "1.0", "/system/memory/state/physical": 100, "/system/memory/state/free": 70,
			"/system/cpus/cpu[index=0]/state/total/avg": 10, cpu1 + "/state/total/avg": 20, fan + "/state/type": "FAN",
			"/components/component[name=Box]/state/type": "CHASSIS", "/components/component[name=Box]/state/part-no": "X1",
		})
		r := start(t, tree, target.Config{Quirks: quirks}, settings{"platform": "true", "stale-after": "2s"})
		served := func() string { return describePlatform(r.Snapshot()) }
		r.await(served, "{X1 1.0} [CPU 0 10%] [CPU 1 20%] [30/100] Box Fan")

		// Only a row that the router has repeated can be missed.
		time.Sleep(2 * time.Second)
		tree.Apply("", []string{cpu1, fan}, target.Leaves{"/system/cpus/cpu[index=0]/state/total/avg": 55})
		r.await(served, "{X1 1.0} [CPU 0 55%] [30/100] Box")

		r.server.Stop()
		r.await(served, "{X1 1.0} no platform")
		tree.Set("/system/state/software-version", "2.0")
		if err := r.server.Start(); err != nil {
			t.Fatal(err)
		}
		r.await(served, "{X1 2.0} [CPU 0 55%] [30/100] Box")
	})
}

func TestPlatformThatIsDeletedIsNeverServedEmpty(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		tree := newTree()
		tree.Set("/components/component[name=box]/state/type", "CHASSIS")
		r := start(t, tree, target.Config{}, settings{"platform": "true", "stale-after": "2s"})
		components := func() string {
			if s := r.Snapshot(); !s.Lacks(device.Platform) && s.Platform != nil {
				return fmt.Sprint(len(s.Platform.Components))
			}
			return "no answer"
		}
		r.await(components, "1")
		tree.Delete("/components")
		r.holds(time.Minute, components, "1", "no answer")
		r.await(components, "no answer")
	})
}
