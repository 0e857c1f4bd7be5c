package objects

import (
	"math"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// A Device is what stays the same from one PDU to the next: a router, or the
// gateway itself.
type Device struct {
	// Name is the sysName. If it is empty the router's hostname is, else Target.
	Name, Target             string
	Descr, Contact, Location string
	ObjectID                 mib.OID
	Services                 int64
	// Modules is the content of sysORTable.
	Modules []*Module
	Stats   func() snmpserver.Stats
	// Merged puts the peers and routes of all instances into instance 1.
	Merged bool
	// RawAS makes BGP4-MIB show an AS above 65535 as its 32 bits.
	RawAS bool
	// Fleet is set for the gateway.
	Fleet *Fleet

	caches caches
}

// A Scope is what one PDU or notification is answered from.
type Scope struct {
	Device *Device
	Engine snmpserver.EngineInfo
	// MaxReply is the request's, or 0 for no limit.
	MaxReply int
	// Boot is the origin of sysUpTime.
	Boot time.Time
	// Now is read from the clock when it is first needed, unless it is set.
	Now time.Time

	Peers  *bgp.Snapshot
	Routes *bgp.RIB
	// Instance is the VRF whose own view this is, or 0 for the whole router.
	Instance uint32

	// Edits collects what a SET asks for.
	Edits []bgp.Edit

	// These keep what was costly to find, for the rest of the PDU.
	stats   bgp.Optional[snmpserver.Stats]
	summary bgp.Optional[summary]
	health  Health
}

// A Row is a row of any table. Each table uses the fields that it needs.
type Row struct {
	scope *Scope
	// position is the place of the row in its run, and part its place among the
	// rows of its peer.
	position, part int

	group *peerGroup
	peer  *bgp.Peer
	// peerNumber is jnxBgpM2PeerIndex.
	peerNumber uint32

	run        routeRun
	route      bgp.Route
	attributes *bgp.Attributes

	// name is that of one of the gateway's routers.
	name string
}

// Module is a MIB module over this package's rows.
type Module = mib.Module[Row]

type (
	table  = mib.Table[Row]
	rows   = mib.Rows[Row]
	column = mib.Column[Row]
	getter = mib.Getter[Row]
)

// Row returns the row from which a walker starts.
func (s *Scope) Row() Row { return Row{scope: s} }

// merged reports whether the scope shows all instances as one.
func (s *Scope) merged() bool { return s.Device.Merged && s.Instance == 0 }

// instanced reports whether the scope shows instances under their own numbers.
func (s *Scope) instanced() bool { return !s.Device.Merged && s.Instance == 0 }

// home returns the instance that the scope shows as instance 1.
func (s *Scope) home() uint32 { return max(s.Instance, bgp.DefaultInstance) }

// shownInstance returns the number under which the scope shows an instance.
func (s *Scope) shownInstance(number uint32) uint32 {
	if s.instanced() {
		return number
	}
	return bgp.DefaultInstance
}

func (s *Scope) now() time.Time {
	if s.Now.IsZero() {
		s.Now = time.Now()
	}
	return s.Now
}

// UpTime returns sysUpTime.
func (s *Scope) UpTime() uint32 { return s.timeStamp(s.now()) }

// timeStamp returns what sysUpTime was at a time, or 0 for one before the boot.
// TimeTicks wrap (RFC 2578 §7.1.8).
func (s *Scope) timeStamp(at time.Time) uint32 {
	return uint32(max(at.Sub(s.Boot), 0) / (10 * time.Millisecond))
}

// secondsSince returns a Gauge32, which is 0 for the zero time.
func (s *Scope) secondsSince(at time.Time) int64 {
	if at.IsZero() {
		return 0
	}
	return min(int64(max(s.now().Sub(at), 0)/time.Second), math.MaxUint32)
}

// room returns how long a string of at most limit octets may be. A binding that
// fits no reply would end every walk at that row.
func (s *Scope) room(limit int) int {
	// This covers the longest SNMPv3 header, and the name of a route's column.
	const overhead = 384
	if s.MaxReply > overhead {
		return min(limit, s.MaxReply-overhead)
	}
	return limit
}
