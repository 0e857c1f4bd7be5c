package hardware

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func leaf(d Device, name, path string) *gnmi.TypedValue {
	for b := range d.Data(target.Filter{interfacesPath}) {
		for _, u := range b.Update {
			if strings.HasSuffix(target.Join(b.Prefix.Proto(), u.GetPath()).String(), "[name="+name+"]/"+path) {
				return u.GetVal()
			}
		}
	}
	return nil
}

func TestLAGFollowsItsMembers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := New("SN", time.Now(), []Interface{
			{Name: "a", Type: Ethernet, Gigabits: 10, LAG: "lag", Traffic: Traffic{In: 8}},
			{Name: "b", Type: Ethernet, Gigabits: 10, LAG: "lag", Traffic: Traffic{In: 16}},
			{Name: "lag", Type: LAG},
		})
		last := leaf(d, "lag", "state/counters/in-octets").GetUintVal()
		for _, step := range []struct {
			port            string
			up              bool
			status          string
			octetsPerSecond uint64
		}{
			{"a", true, "UP", 3e6},
			{"a", false, "UP", 2e6},
			{"b", false, "LOWER_LAYER_DOWN", 0},
			{"a", true, "UP", 1e6},
		} {
			var err error
			if d, _, err = d.SetLink(step.port, step.up); err != nil {
				t.Fatal(err)
			}
			time.Sleep(10 * time.Second)
			status, octets := leaf(d, "lag", "state/oper-status").GetStringVal(), leaf(d, "lag", "state/counters/in-octets").GetUintVal()
			if status != step.status || octets-last != 10*step.octetsPerSecond {
				t.Errorf("%+v: the LAG is %s, and received %d octets in 10 s", step, status, octets-last)
			}
			last = octets
		}
	})
}
