package objects

import (
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// CiscoPlatform returns Cisco's tables of processors and memory. LibreNMS and Observium do not
// look for HOST-RESOURCES-MIB on what they take for a Cisco router.
func CiscoPlatform() []*Module { return []*Module{ciscoProcessors(), ciscoMemoryPools()} }

func ciscoProcessors() *Module {
	const unknownComponent = 0
	root := Enterprise(9, 9, 109)
	processors := platformRows(func(h *device.Hardware) int { return len(h.Processors) }, func(r *Row) uint32 { return processorOf(r).Index })
	percent, load := mib.Gauge32.In(mib.Range{0, 100}), number("", func(r *Row) int64 { return int64(processorOf(r).Load) })
	return &Module{Name: "CISCO-PROCESS-MIB", Root: root, Tables: []table{{
		Name: "cpmCPUTotal", OID: mib.Under(root, 1, 1, 1), Rows: processors, Columns: []column{
			col(2, "cpmCPUTotalPhysicalIndex", integerFrom(0), constant("", unknownComponent)),
			// A router has one average, over an interval of its own choosing.
			col(7, "cpmCPUTotal1minRev", percent, load),
			col(8, "cpmCPUTotal5minRev", percent, load),
		},
	}}}
}

func ciscoMemoryPools() *Module {
	const chassis, processorMemory = 1, 2
	root := Enterprise(9, 9, 221)
	pools := platformRows(func(h *device.Hardware) int { return len(h.Memories) }, nil)
	pools.Index = func(dst mib.OID, r *Row) mib.OID { return append(dst, chassis, memoryOf(r).Index) }
	used := func(r *Row) uint64 { return memoryOf(r).Used }
	free := func(r *Row) uint64 { return memoryOf(r).Size - min(used(r), memoryOf(r).Size) }
	return &Module{Name: "CISCO-ENHANCED-MEMPOOL-MIB", Root: root, Tables: []table{{
		Name: "cempMemPool", OID: mib.Under(root, 1, 1, 1), Rows: pools, Columns: []column{
			col(2, "cempMemPoolType", integerFrom(1), constant("", processorMemory)),
			col(3, "cempMemPoolName", mib.SnmpAdminString, text("", func(r *Row) string { return memoryOf(r).Name })),
			col(6, "cempMemPoolValid", mib.TruthValue, truth("", func(*Row) bool { return true })),
			col(7, "cempMemPoolUsed", mib.Gauge32, bytesUpTo(math.MaxUint32, used)),
			col(8, "cempMemPoolFree", mib.Gauge32, bytesUpTo(math.MaxUint32, free)),
			col(18, "cempMemPoolHCUsed", mib.Counter64, bytesUpTo(math.MaxInt64, used)),
			col(20, "cempMemPoolHCFree", mib.Counter64, bytesUpTo(math.MaxInt64, free)),
		},
	}}}
}

// bytesUpTo returns a gauge, which stays at its maximum (RFC 2578 §7.1.7).
func bytesUpTo(most uint64, bytes func(r *Row) uint64) getter {
	return number("", func(r *Row) int64 { return int64(min(bytes(r), most)) })
}
