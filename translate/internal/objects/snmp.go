package objects

import (
	"cmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// SNMP returns the modules that describe the agent, which every view has.
func SNMP() []*Module {
	return []*Module{SNMPv2(), framework(), mpd(), target(), usm()}
}

func snmpModules(arcs ...uint32) mib.OID { return mib.Under(mib.OID{1, 3, 6, 1, 6, 3}, arcs...) }

// SNMPv2 returns the system and snmp groups of RFC 3418.
func SNMPv2() *Module {
	system, snmp := mib.OID{1, 3, 6, 1, 2, 1, 1}, mib.OID{1, 3, 6, 1, 2, 1, 11}
	listed := func(r *Row) *Module { return r.pdu.Modules[r.position] }
	zero := constant("", 0)
	return &Module{Name: "SNMPv2-MIB", Root: snmpModules(1), Tables: []table{
		mib.Scalars(system,
			col(1, "sysDescr", mib.DisplayString, text("", sysDescr)),
			col(2, "sysObjectID", mib.ObjectIdentifier, objectID(func(r *Row) mib.OID { return r.pdu.Device.ObjectID })),
			col(3, "sysUpTime", mib.TimeTicks, number("", func(r *Row) int64 { return int64(r.pdu.UpTime()) })),
			col(4, "sysContact", mib.DisplayString, text("", func(r *Row) string { return r.pdu.Device.Contact })),
			col(5, "sysName", mib.DisplayString, text("", sysName)),
			col(6, "sysLocation", mib.DisplayString, text("", func(r *Row) string { return r.pdu.Device.Location })),
			col(7, "sysServices", mib.Integer32.In(mib.Range{0, 127}), number("", func(r *Row) int64 { return r.pdu.Device.Services })),
			col(8, "sysORLastChange", mib.TimeStamp, zero),
		),
		{Name: "sysOR", OID: mib.Under(system, 9), Rows: counted(1, func(r *Row) int { return len(r.pdu.Modules) }), Columns: []column{
			col(2, "sysORID", mib.ObjectIdentifier, objectID(func(r *Row) mib.OID { return listed(r).Root })),
			col(3, "sysORDescr", mib.DisplayString, text("", func(r *Row) string { return listed(r).Name })),
			col(4, "sysORUpTime", mib.TimeStamp, zero),
		}},
		mib.Scalars(snmp,
			stat(1, "snmpInPkts", func(s *snmpserver.Stats) uint64 { return s.InPkts }),
			stat(2, "snmpOutPkts", func(s *snmpserver.Stats) uint64 { return s.OutPkts }),
			stat(3, "snmpInBadVersions", func(s *snmpserver.Stats) uint64 { return s.InBadVersions }),
			stat(4, "snmpInBadCommunityNames", func(s *snmpserver.Stats) uint64 { return s.InBadCommunityNames }),
			stat(5, "snmpInBadCommunityUses", func(s *snmpserver.Stats) uint64 { return s.InBadCommunityUses }),
			stat(6, "snmpInASNParseErrs", func(s *snmpserver.Stats) uint64 { return s.InASNParseErrs }),
			col(30, "snmpEnableAuthenTraps", mib.Enum(1, "enabled", "disabled"), constant("", 2)),
			stat(31, "snmpSilentDrops", func(s *snmpserver.Stats) uint64 { return s.SilentDrops }),
			col(32, "snmpProxyDrops", mib.Counter32, zero),
		),
		mib.Scalars(snmpModules(1, 1, 6), snmpSetSerialNo()),
	}}
}

func sysName(r *Row) string {
	return cmp.Or(r.pdu.Device.Name, r.pdu.System.Hostname, r.pdu.Device.Target)
}

// framework returns the snmpEngine group of RFC 3411.
func framework() *Module {
	engineTime := number("", func(r *Row) int64 { return int64(r.pdu.Engine.Time) })
	// LibreNMS takes the larger of this and sysUpTime as a device's uptime. The
	// engine is the gateway's, so a larger value would hide the router's restart,
	// and later pass the gateway's restart off as the router's.
	engineTime.Known = func(r *Row) bool {
		pdu := r.pdu
		return pdu.Device.Fleet != nil || int64(pdu.Engine.Time) <= int64(pdu.UpTime()/100)
	}
	return &Module{Name: "SNMP-FRAMEWORK-MIB", Root: snmpModules(10), Tables: []table{mib.Scalars(snmpModules(10, 2, 1),
		col(1, "snmpEngineID", mib.OctetString.Size(5, 32), getter{
			Known:  func(r *Row) bool { return len(r.pdu.Engine.ID) > 0 },
			Octets: func(dst []byte, r *Row) []byte { return append(dst, r.pdu.Engine.ID...) },
		}),
		col(2, "snmpEngineBoots", integerFrom(1), number("", func(r *Row) int64 { return int64(r.pdu.Engine.Boots) })),
		col(3, "snmpEngineTime", integerFrom(0), engineTime),
		col(4, "snmpEngineMaxMessageSize", integerFrom(484), number("", func(r *Row) int64 { return int64(r.pdu.Engine.MaxMessageSize) })),
	)}}
}

// mpd returns the counters of RFC 3412.
func mpd() *Module {
	return &Module{Name: "SNMP-MPD-MIB", Root: snmpModules(11), Tables: []table{mib.Scalars(snmpModules(11, 2, 1),
		stat(1, "snmpUnknownSecurityModels", func(s *snmpserver.Stats) uint64 { return s.UnknownSecurityModels }),
		stat(2, "snmpInvalidMsgs", func(s *snmpserver.Stats) uint64 { return s.InvalidMsgs }),
		stat(3, "snmpUnknownPDUHandlers", func(s *snmpserver.Stats) uint64 { return s.UnknownPDUHandlers }),
	)}}
}

// target returns the context counters of RFC 3413.
func target() *Module {
	return &Module{Name: "SNMP-TARGET-MIB", Root: snmpModules(12), Tables: []table{mib.Scalars(snmpModules(12, 1),
		stat(4, "snmpUnavailableContexts", func(s *snmpserver.Stats) uint64 { return s.UnavailableContexts }),
		stat(5, "snmpUnknownContexts", func(s *snmpserver.Stats) uint64 { return s.UnknownContexts }),
	)}}
}

// usm returns the usmStats group of RFC 3414.
func usm() *Module {
	return &Module{Name: "SNMP-USER-BASED-SM-MIB", Root: snmpModules(15), Tables: []table{mib.Scalars(snmpModules(15, 1, 1),
		stat(1, "usmStatsUnsupportedSecLevels", func(s *snmpserver.Stats) uint64 { return s.UnsupportedSecLevels }),
		stat(2, "usmStatsNotInTimeWindows", func(s *snmpserver.Stats) uint64 { return s.NotInTimeWindows }),
		stat(3, "usmStatsUnknownUserNames", func(s *snmpserver.Stats) uint64 { return s.UnknownUserNames }),
		stat(4, "usmStatsUnknownEngineIDs", func(s *snmpserver.Stats) uint64 { return s.UnknownEngineIDs }),
		stat(5, "usmStatsWrongDigests", func(s *snmpserver.Stats) uint64 { return s.WrongDigests }),
		stat(6, "usmStatsDecryptionErrors", func(s *snmpserver.Stats) uint64 { return s.DecryptionErrors }),
	)}}
}

// stat declares one of the server's counters. They are read once for a PDU.
func stat(n uint32, name string, get func(*snmpserver.Stats) uint64) column {
	return col(n, name, mib.Counter32, counter("", func(r *Row) uint64 {
		pdu := r.pdu
		if !pdu.stats.Valid {
			pdu.stats = bgp.Some(pdu.Device.Stats())
		}
		return get(&pdu.stats.Value)
	}))
}

func objectID(get func(r *Row) mib.OID) getter {
	return getter{OID: func(dst mib.OID, r *Row) mib.OID { return append(dst, get(r)...) }}
}

func integerFrom(low int64) mib.Syntax { return mib.Integer32.In(mib.Range{low, 1<<31 - 1}) }
