package objects

import (
	"cmp"
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Platform returns the modules that show a router's processors, memory and components.
func Platform() []*Module { return []*Module{hostResources(), entity()} }

func host(arcs ...uint32) mib.OID { return mib.Under(mib.OID{1, 3, 6, 1, 2, 1, 25}, arcs...) }

func hostModule(tables ...table) *Module {
	return &Module{Name: "HOST-RESOURCES-MIB", Root: host(7, 1), Tables: tables}
}

// HostUptime returns hrSystemUptime, which every router has. Without it some pollers take
// snmpEngineTime for the uptime, and so a restart of the gateway for one of the router.
func HostUptime() *Module {
	return hostModule(mib.Scalars(host(1),
		col(1, "hrSystemUptime", mib.TimeTicks, number("", func(r *Row) int64 { return int64(r.pdu.UpTime()) }))))
}

func processorOf(r *Row) *device.Processor { return &r.pdu.Platform.Processors[r.position] }
func memoryOf(r *Row) *device.Memory       { return &r.pdu.Platform.Memories[r.position] }
func componentOf(r *Row) *device.Component { return &r.pdu.Platform.Components[r.position] }

// platformRows returns the rows of one of the platform's lists.
func platformRows(count func(*device.Hardware) int, index func(r *Row) uint32) *rows {
	return &rows{
		Open:  func(r *Row, _ int) int { return count(r.pdu.Platform) },
		Load:  loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID { return append(dst, index(r)) },
	}
}

func fixedOID(oid ...uint32) getter { return objectID(func(*Row) mib.OID { return oid }) }

// hostResources returns the RAM and the processors of RFC 2790.
func hostResources() *Module {
	const running = 2
	processors := platformRows(func(h *device.Hardware) int { return len(h.Processors) }, func(r *Row) uint32 { return processorOf(r).Index })
	return hostModule(
		mib.Scalars(host(2), col(2, "hrMemorySize", integerFrom(0), number("", memorySize))),
		storageTable(),
		table{Name: "hrDevice", OID: host(3, 2), Rows: processors, Columns: []column{
			col(1, "hrDeviceIndex", integerFrom(1), number("", func(r *Row) int64 { return int64(processorOf(r).Index) })),
			col(2, "hrDeviceType", mib.ObjectIdentifier, fixedOID(host(3, 1, 3)...)), // hrDeviceProcessor
			col(3, "hrDeviceDescr", mib.DisplayString, textUpTo(64, "", func(r *Row) string { return processorOf(r).Name })),
			col(4, "hrDeviceID", mib.ObjectIdentifier, fixedOID(0, 0)),
			col(5, "hrDeviceStatus", mib.Enum(1, "unknown", "running", "warning", "testing", "down"), constant("", running)),
			col(6, "hrDeviceErrors", mib.Counter32, constant("", 0)),
		}},
		table{Name: "hrProcessor", OID: host(3, 3), Rows: processors, Columns: []column{
			col(1, "hrProcessorFrwID", mib.ObjectIdentifier, fixedOID(0, 0)),
			col(2, "hrProcessorLoad", mib.Integer32.In(mib.Range{0, 100}), number("", func(r *Row) int64 { return int64(processorOf(r).Load) })),
		}},
	)
}

// memorySize returns the size of the largest RAM, in KiB.
func memorySize(r *Row) int64 {
	size := int64(mib.Absent)
	for _, m := range r.pdu.Platform.Memories {
		size = max(size, int64(m.Size>>10))
	}
	return size
}

func storageTable() table {
	memories := platformRows(func(h *device.Hardware) int { return len(h.Memories) }, func(r *Row) uint32 { return memoryOf(r).Index })
	return table{Name: "hrStorage", OID: host(2, 3), Rows: memories, Columns: []column{
		col(1, "hrStorageIndex", integerFrom(1), number("", func(r *Row) int64 { return int64(memoryOf(r).Index) })),
		col(2, "hrStorageType", mib.ObjectIdentifier, fixedOID(host(2, 1, 2)...)), // hrStorageRam
		col(3, "hrStorageDescr", mib.DisplayString, text("", func(r *Row) string { return memoryOf(r).Name })),
		col(4, "hrStorageAllocationUnits", integerFrom(1), number("", func(r *Row) int64 { return int64(allocationUnit(r)) })),
		col(5, "hrStorageSize", integerFrom(0), number("", func(r *Row) int64 { return int64(memoryOf(r).Size / allocationUnit(r)) })),
		col(6, "hrStorageUsed", integerFrom(0), number("", func(r *Row) int64 { return int64(memoryOf(r).Used / allocationUnit(r)) })),
		col(7, "hrStorageAllocationFailures", mib.Counter32, constant("", 0)),
	}}
}

// allocationUnit returns 1024, or the least power of two in which the size fits an Integer32.
func allocationUnit(r *Row) uint64 {
	unit := uint64(1024)
	for memoryOf(r).Size/unit > math.MaxInt32 {
		unit *= 2
	}
	return unit
}

// entity returns entPhysicalTable of RFC 6933.
func entity() *Module {
	root := mib.OID{1, 3, 6, 1, 2, 1, 47}
	components := platformRows(func(h *device.Hardware) int { return len(h.Components) }, func(r *Row) uint32 { return componentOf(r).Index })
	return &Module{Name: "ENTITY-MIB", Root: root, Tables: []table{{Name: "entPhysical", OID: mib.Under(root, 1, 1, 1), Rows: components, Columns: []column{
		col(2, "entPhysicalDescr", mib.SnmpAdminString, text("", func(r *Row) string { return cmp.Or(componentOf(r).Description, componentOf(r).Name) })),
		col(3, "entPhysicalVendorType", mib.ObjectIdentifier, fixedOID(0, 0)),
		col(4, "entPhysicalContainedIn", integerFrom(0), number("", func(r *Row) int64 { return int64(componentOf(r).Parent) })),
		col(5, "entPhysicalClass", integerFrom(1), number("", func(r *Row) int64 { return int64(componentOf(r).Class) })),
		col(6, "entPhysicalParentRelPos", integerFrom(-1), constant("", -1)),
		col(7, "entPhysicalName", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).Name })),
		col(8, "entPhysicalHardwareRev", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).HardwareVersion })),
		col(9, "entPhysicalFirmwareRev", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).FirmwareVersion })),
		col(10, "entPhysicalSoftwareRev", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).SoftwareVersion })),
		col(11, "entPhysicalSerialNum", mib.SnmpAdminString, textUpTo(32, "", func(r *Row) string { return componentOf(r).Serial })),
		col(12, "entPhysicalMfgName", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).Maker })),
		col(13, "entPhysicalModelName", mib.SnmpAdminString, text("", func(r *Row) string { return componentOf(r).Model })),
		col(14, "entPhysicalAlias", mib.SnmpAdminString, fixed("")),
		col(15, "entPhysicalAssetID", mib.SnmpAdminString, fixed("")),
		col(16, "entPhysicalIsFRU", mib.TruthValue, truth("", func(r *Row) bool { return componentOf(r).Removable })),
	}}}}
}

// sysDescr names the router's product while it has a platform, even one that is lost or loading.
func sysDescr(r *Row) string {
	pdu := r.pdu
	if pdu.Device.Describe != nil && pdu.Product.Version != "" && (pdu.Platform != nil || pdu.Lacks(device.Platform)) {
		return pdu.Device.Describe(pdu.Product)
	}
	return pdu.Device.Descr
}
