package platform

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

func indexes(names ...string) map[string]uint32 {
	var rows []device.Component
	for _, name := range names {
		rows = append(rows, device.Component{Name: name})
	}
	assignIndexes(rows, "Chassis", func(c *device.Component) (string, *uint32) { return c.Name, &c.Index })
	byName := map[string]uint32{}
	for i, c := range rows {
		if c.Index < 1 || c.Index > math.MaxInt32 || i > 0 && c.Index <= rows[i-1].Index {
			panic(fmt.Sprintf("row %d of %v is out of range or order", i, rows))
		}
		byName[c.Name] = c.Index
	}
	return byName
}

func TestIndexesStayWhenOtherRowsComeAndGo(t *testing.T) {
	names := []string{"Chassis", "7", "99999999999999999999", "Fan"}
	for i := range 500 {
		names = append(names, fmt.Sprintf("Ethernet%d/%d", i/48, i%48))
	}
	all, random := indexes(names...), rand.New(rand.NewPCG(1, 2))
	for range 20 {
		random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		for name, index := range indexes(names[:random.IntN(len(names))]...) {
			if index != all[name] {
				t.Fatalf("%s moved from %d to %d", name, all[name], index)
			}
		}
	}
}

func TestCollisionMovesOnlyTheLaterName(t *testing.T) {
	// Both spellings of 1 give the number that comes before that of Fan2.
	alone, got := indexes("Fan01", "Fan2"), indexes("Fan1", "Fan2", "Fan01")
	if got["Fan01"] != alone["Fan01"] || got["Fan2"] != alone["Fan2"] || got["Fan1"] != alone["Fan2"]+1 {
		t.Errorf("indexes are %v, and without Fan1 %v", got, alone)
	}
}
