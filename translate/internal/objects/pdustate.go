package objects

import (
	"math"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// A Device is a router or the gateway itself. It holds the settings, which stay the same from
// one PDU to the next.
type Device struct {
	// Name is the sysName. If it is empty, sysName is the router's hostname, or failing that Target.
	Name, Target             string
	Descr, Contact, Location string
	ObjectID                 mib.OID
	Services                 int64
	Stats                    func() snmpserver.Stats
	// Describe, if not nil, replaces Descr once the router's version is known.
	Describe func(device.Product) string
	// Merged puts the peers and routes of all instances into instance 1.
	Merged bool
	// RawAS makes BGP4-MIB show an AS above 65535 as its 32 bits.
	RawAS bool
	// Fleet is set for the gateway.
	Fleet *Fleet
	// Started, if not nil and not zero, replaces the boot as the origin of sysUpTime.
	Started  func() time.Time
	SerialNo SerialNo

	caches caches
}

// A PDUState holds the data that one reply or notification is built from.
type PDUState struct {
	Device *Device
	Engine snmpserver.EngineInfo
	// MaxReply and Overhead are the request's. A MaxReply of 0 is no limit.
	MaxReply, Overhead int
	// Boot is the origin of sysUpTime.
	Boot time.Time
	// Now is read from the clock when it is first needed, unless it is set.
	Now time.Time

	// Modules is the content of sysORTable.
	Modules []*Module
	// Snapshot is zero for the gateway. The getters of a part are not called while it is nil.
	device.Snapshot
	// Instance is the VRF whose own view this is, or 0 for the whole router.
	Instance uint32

	// Edits and SetsSerialNo say what a binding of a SET asks for.
	Edits        []bgp.Edit
	SetsSerialNo bool

	// These cache costly results for the rest of the PDU.
	stats  bgp.Optional[snmpserver.Stats]
	memo   *viewMemo
	health Health
}

// A Row is a row of any table. Each table uses the fields that it needs.
type Row struct {
	pdu *PDUState
	// position is the row's position in its run. part is its position among the rows of its
	// peer, in a table with several for each peer.
	position, part int

	group *peerGroup
	peer  *bgp.Peer
	// peerNumber is jnxBgpM2PeerIndex.
	peerNumber uint32

	run        routeRun
	route      bgp.Route
	attributes *bgp.Attributes

	in *netif.Interface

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
func (pdu *PDUState) Row() Row { return Row{pdu: pdu} }

// Lacking returns the Unavailable function of the modules that show a part.
func Lacking(part device.Part) func(*Row) bool {
	return func(r *Row) bool { return r.pdu.Lacks(part) }
}

// merged reports whether the view shows all instances as one.
func (pdu *PDUState) merged() bool { return pdu.Device.Merged && pdu.Instance == 0 }

// instanced reports whether the view shows instances under their own numbers.
func (pdu *PDUState) instanced() bool { return !pdu.Device.Merged && pdu.Instance == 0 }

// primary returns the instance that the view shows as instance 1.
func (pdu *PDUState) primary() uint32 { return max(pdu.Instance, bgp.DefaultInstance) }

// shownInstance returns the number under which the view shows an instance.
func (pdu *PDUState) shownInstance(number uint32) uint32 {
	if pdu.instanced() {
		return number
	}
	return bgp.DefaultInstance
}

func (pdu *PDUState) now() time.Time {
	if pdu.Now.IsZero() {
		pdu.Now = time.Now()
	}
	return pdu.Now
}

// UpTime returns sysUpTime.
func (pdu *PDUState) UpTime() uint32 { return pdu.timeStamp(pdu.now()) }

// timeStamp returns what sysUpTime was at a time, or 0 for one before the boot. It is
// never in the future. TimeTicks wrap (RFC 2578 §7.1.8).
func (pdu *PDUState) timeStamp(at time.Time) uint32 {
	origin := pdu.origin()
	return uint32(max(min(at.Sub(origin), pdu.now().Sub(origin)), 0) / (10 * time.Millisecond))
}

// origin returns when sysUpTime was 0.
func (pdu *PDUState) origin() time.Time {
	if pdu.Device.Started != nil {
		if started := pdu.Device.Started(); !started.IsZero() {
			return started
		}
	}
	return pdu.Boot
}

// secondsSince returns a Gauge32, which is 0 for the zero time.
func (pdu *PDUState) secondsSince(at time.Time) int64 {
	if at.IsZero() {
		return 0
	}
	return min(int64(max(pdu.now().Sub(at), 0)/time.Second), math.MaxUint32)
}

// maxLength returns limit, or less if a string of that length would not fit a reply. Such a
// string would end every walk at its row.
func (pdu *PDUState) maxLength(limit int) int {
	// This covers the name of a route's column with two IPv6 addresses, and the binding's tags.
	const longestName = 160
	if pdu.MaxReply == 0 {
		return limit
	}
	return min(limit, max(pdu.MaxReply-pdu.Overhead-longestName, 0))
}
