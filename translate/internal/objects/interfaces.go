package objects

import (
	"math"

	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// Interfaces returns the modules that show a router's interfaces. Every row has every
// column: managers choose between counters, and between tables, by what the first row has.
func Interfaces() []*Module { return []*Module{IFMIB(), ipMIB(), etherLike()} }

func mib2(arcs ...uint32) mib.OID { return mib.Under(mib.OID{1, 3, 6, 1, 2, 1}, arcs...) }

// IFMIB returns the module of RFC 2863.
func IFMIB() *Module {
	all := interfaceRows(
		func(s *netif.Snapshot) int { return len(s.Interfaces) },
		func(s *netif.Snapshot, i int) *netif.Interface { return s.Interfaces[i] })
	link := []string{"ifIndex", "ifAdminStatus", "ifOperStatus"}
	return &Module{Name: "IF-MIB", Root: mib2(31), Tables: []table{
		mib.Scalars(mib2(2),
			col(1, "ifNumber", mib.Integer32, gauge("", func(r *Row) int { return len(r.pdu.Interfaces.Interfaces) })),
		),
		{Name: "if", OID: mib2(2, 2), Rows: all, Columns: ifColumns()},
		{Name: "ifX", OID: mib2(31, 1, 1), Rows: all, Columns: ifXColumns()},
		{Name: "ifStack", OID: mib2(31, 1, 2), Rows: stackRows(), Columns: []column{col(3, "ifStackStatus", rowStatus, active)}},
		mib.Scalars(mib2(31, 1),
			col(5, "ifTableLastChange", mib.TimeTicks, moment(func(r *Row) netif.Moment { return r.pdu.Interfaces.TableChanged })),
			col(6, "ifStackLastChange", mib.TimeTicks, moment(func(r *Row) netif.Moment { return r.pdu.Interfaces.StackChanged })),
		),
	}, Notifications: []mib.Notification{
		{Name: "linkUp", OID: snmpModules(1, 1, 5, 4), Objects: link},
		{Name: "linkDown", OID: snmpModules(1, 1, 5, 3), Objects: link},
	}}
}

// NotifyLink returns the notification of the IF-MIB m for a change. It names the interface
// too, for receivers that have not polled it. Extra objects may follow (RFC 3416 §4.2.6).
func NotifyLink(m *Module, pdu *PDUState, link netif.Link) (trap mib.OID, bindings []snmpserver.VarBind) {
	n := m.Notifications[1]
	if link.Up() {
		n = m.Notifications[0]
	}
	row := &Row{pdu: pdu, in: link.Interface}
	return mib.Under(n.OID), append(m.Bind(row, n.Objects...), m.Bind(row, "ifDescr", "ifAlias")...)
}

// These are never changed.
var (
	rowStatus = mib.Enum(1, "active")
	active    = constant("", 1)
	ifIndex   = number("", func(r *Row) int64 { return int64(r.in.Index) })
	ifName    = text("", func(r *Row) string { return r.in.Name })
)

func ifColumns() []column {
	return []column{
		col(1, "ifIndex", integerFrom(1), ifIndex),
		col(2, "ifDescr", mib.DisplayString, ifName),
		col(3, "ifType", integerFrom(1), number("", func(r *Row) int64 { return int64(r.in.Type) })),
		col(4, "ifMtu", mib.Integer32, number("", func(r *Row) int64 { return min(int64(r.in.MTU), math.MaxInt32) })),
		col(5, "ifSpeed", mib.Gauge32, number("", func(r *Row) int64 { return min(int64(r.in.Speed)*1e6, math.MaxUint32) })),
		col(6, "ifPhysAddress", mib.OctetString, octets("", physicalAddress)),
		col(7, "ifAdminStatus", integerFrom(1), number("", func(r *Row) int64 { return int64(r.in.Admin) })),
		col(8, "ifOperStatus", integerFrom(1), number("", func(r *Row) int64 { return int64(r.in.Oper) })),
		col(9, "ifLastChange", mib.TimeTicks, moment(func(r *Row) netif.Moment { return r.in.Changed })),
		count32(10, "ifInOctets", netif.InOctets),
		count32(11, "ifInUcastPkts", netif.InUnicast),
		count32(12, "ifInNUcastPkts", netif.InMulticast, netif.InBroadcast),
		count32(13, "ifInDiscards", netif.InDiscards),
		count32(14, "ifInErrors", netif.InErrors),
		count32(15, "ifInUnknownProtos", netif.InUnknownProtos),
		count32(16, "ifOutOctets", netif.OutOctets),
		count32(17, "ifOutUcastPkts", netif.OutUnicast),
		count32(18, "ifOutNUcastPkts", netif.OutMulticast, netif.OutBroadcast),
		count32(19, "ifOutDiscards", netif.OutDiscards),
		count32(20, "ifOutErrors", netif.OutErrors),
		col(21, "ifOutQLen", mib.Gauge32, constant("", 0)),
		col(22, "ifSpecific", mib.ObjectIdentifier, getter{OID: func(dst mib.OID, _ *Row) mib.OID { return append(dst, 0, 0) }}),
	}
}

func ifXColumns() []column {
	const maxAlias = 64
	return []column{
		col(1, "ifName", mib.DisplayString, ifName),
		count32(2, "ifInMulticastPkts", netif.InMulticast),
		count32(3, "ifInBroadcastPkts", netif.InBroadcast),
		count32(4, "ifOutMulticastPkts", netif.OutMulticast),
		count32(5, "ifOutBroadcastPkts", netif.OutBroadcast),
		count64(6, "ifHCInOctets", netif.InOctets),
		count64(7, "ifHCInUcastPkts", netif.InUnicast),
		count64(8, "ifHCInMulticastPkts", netif.InMulticast),
		count64(9, "ifHCInBroadcastPkts", netif.InBroadcast),
		count64(10, "ifHCOutOctets", netif.OutOctets),
		count64(11, "ifHCOutUcastPkts", netif.OutUnicast),
		count64(12, "ifHCOutMulticastPkts", netif.OutMulticast),
		count64(13, "ifHCOutBroadcastPkts", netif.OutBroadcast),
		col(14, "ifLinkUpDownTrapEnable", mib.Enum(1, "enabled", "disabled"), truth("", func(r *Row) bool { return r.in.Notifies() })),
		col(15, "ifHighSpeed", mib.Gauge32, number("", func(r *Row) int64 { return int64(r.in.Speed) })),
		col(16, "ifPromiscuousMode", mib.TruthValue, truth("", func(*Row) bool { return false })),
		col(17, "ifConnectorPresent", mib.TruthValue, truth("", func(r *Row) bool { return r.in.Connector })),
		col(18, "ifAlias", mib.DisplayString, textUpTo(maxAlias, "", func(r *Row) string { return r.in.Description })),
		col(19, "ifCounterDiscontinuityTime", mib.TimeStamp, moment(func(r *Row) netif.Moment { return r.in.Discontinuity })),
	}
}

// etherLike returns the duplex of RFC 3635.
func etherLike() *Module {
	const unknown = 1
	ethernet := interfaceRows(
		func(s *netif.Snapshot) int { return len(s.Ethernet) },
		func(s *netif.Snapshot, i int) *netif.Interface { return s.Interfaces[s.Ethernet[i]] })
	return &Module{Name: "EtherLike-MIB", Root: mib2(35), Tables: []table{{Name: "dot3Stats", OID: mib2(10, 7, 2), Rows: ethernet, Columns: []column{
		col(1, "dot3StatsIndex", integerFrom(1), ifIndex),
		col(19, "dot3StatsDuplexStatus", mib.Enum(unknown, "unknown", "halfDuplex", "fullDuplex"),
			number("", func(r *Row) int64 { return max(int64(r.in.Duplex), unknown) })),
	}}}}
}

// interfaceRows returns the rows of a list of interfaces that is in order of index.
func interfaceRows(count func(*netif.Snapshot) int, at func(*netif.Snapshot, int) *netif.Interface) *rows {
	return &rows{
		Open:  func(r *Row, _ int) int { return count(r.pdu.Interfaces) },
		Load:  func(r *Row, i int) { r.in = at(r.pdu.Interfaces, i) },
		Index: func(dst mib.OID, r *Row) mib.OID { return append(dst, r.in.Index) },
	}
}

func stackRows() *rows {
	return &rows{
		Open: func(r *Row, _ int) int { return len(r.pdu.Interfaces.Stack) },
		Load: loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID {
			layer := r.pdu.Interfaces.Stack[r.position]
			return append(dst, layer.Higher, layer.Lower)
		},
	}
}

// count32 declares the low 32 bits of a sum of counters.
func count32(n uint32, name string, counters ...netif.Counter) column {
	return col(n, name, mib.Counter32, counter("", func(r *Row) (sum uint64) {
		for _, c := range counters {
			sum += r.in.Counters[c]
		}
		return sum
	}))
}

func count64(n uint32, name string, c netif.Counter) column {
	return col(n, name, mib.Counter64, number("", func(r *Row) int64 { return int64(r.in.Counters[c]) }))
}

// moment returns what sysUpTime was at a time.
func moment(get func(r *Row) netif.Moment) getter {
	return number("", func(r *Row) int64 { return int64(r.pdu.timeStamp(get(r).Time(r.pdu.Boot))) })
}

func physicalAddress(dst []byte, r *Row) []byte {
	if r.in.MAC == (netif.MAC{}) {
		return dst
	}
	return append(dst, r.in.MAC[:]...)
}
