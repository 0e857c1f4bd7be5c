// Package netif holds a router's network interfaces: their present state, the index that
// each has in SNMP, and the history from which link notifications follow.
package netif

import (
	"math"
	"net"
	"net/netip"
	"time"
)

// An Interface is a port, a LAG, a subinterface or the like, as it is served. It is immutable.
type Interface struct {
	Report
	// Index is the ifIndex.
	Index uint32
	// Speed is in Mbit/s, or 0. Where the router gives none, a subinterface has its parent's,
	// and a LAG the sum of its members that are up.
	Speed uint32
	// Changed is when Oper last changed, and Discontinuity when the counters were last
	// cleared or seen to fall.
	Changed, Discontinuity Moment
}

// Notifies reports whether the interface has linkUp and linkDown. A subinterface has not,
// since one port may take thousands of them down.
func (in *Interface) Notifies() bool { return in.Parent == "" }

// A Report is what a router says of an interface. Only Name is always set.
type Report struct {
	Name string
	Attributes
	Counters Counters
	// Members names the ports of a LAG, where the router lists them here.
	Members   []string
	Addresses []Address
}

// Attributes are what seldom changes in an interface.
type Attributes struct {
	Description string
	// Parent names the interface of a subinterface, and Aggregate the LAG of a port.
	Parent, Aggregate     string
	LastChange, LastClear Moment
	// OwnIndex and OwnSpeed are the router's values for an Interface's Index and Speed.
	OwnIndex, OwnSpeed uint32
	MTU                uint32
	Type               Type
	MAC                MAC
	Admin, Oper        Status
	Duplex             Duplex
	// Connector is true if there is a physical connector.
	Connector bool
}

// A Type is an IANAifType.
type Type uint16

// The types that the gateway itself needs to tell apart.
const (
	Other    Type = 1
	Ethernet Type = 6
	Loopback Type = 24
	Virtual  Type = 53
	Tunnel   Type = 131
	L2VLAN   Type = 135
	L3VLAN   Type = 136
	LAG      Type = 161
)

// A Status is an ifOperStatus (RFC 2863). The first three are also those of ifAdminStatus.
type Status uint8

// The statuses.
const (
	Up Status = 1 + iota
	Down
	Testing
	Unknown
	Dormant
	NotPresent
	LowerLayerDown
)

// String returns the MIB's name for s.
func (s Status) String() string {
	return [...]string{"unknown", "up", "down", "testing", "unknown", "dormant", "notPresent", "lowerLayerDown"}[s]
}

// IsDown is true for LowerLayerDown too, which is how a LAG or a subinterface is down.
func (s Status) IsDown() bool { return s == Down || s == LowerLayerDown }

// A Duplex is a dot3StatsDuplexStatus (RFC 3635), or 0 if the router gives none.
type Duplex uint8

// The duplex modes.
const (
	Half Duplex = 2
	Full Duplex = 3
)

// A MAC is an IEEE 802 address, or all zeros for none.
type MAC [6]byte

// String is empty for no address.
func (m MAC) String() string {
	if m == (MAC{}) {
		return ""
	}
	return net.HardwareAddr(m[:]).String()
}

// A Counter is a position in Counters.
type Counter uint8

// The counters. All but the octets count packets.
const (
	InOctets Counter = iota
	InUnicast
	InMulticast
	InBroadcast
	InDiscards
	InErrors
	InUnknownProtos
	OutOctets
	OutUnicast
	OutMulticast
	OutBroadcast
	OutDiscards
	OutErrors
	counterCount
)

// Counters has the value of each Counter.
type Counters [counterCount]uint64

// NoCount stands for a counter that a router did not report. A Store never serves it.
const NoCount = math.MaxUint64

// An Address is an IP address of an interface.
type Address struct {
	Prefix netip.Prefix
	// Origin is an IpAddressOriginTC and Status an IpAddressStatusTC (RFC 4293), or 0.
	Origin, Status uint8
}

// A Moment is a time in nanoseconds, and 0 for never. It counts from the Unix epoch, except
// that one of less than twenty years counts from the router's boot, as some routers do.
type Moment int64

// MomentOf returns the Moment of a time that is not zero.
func MomentOf(t time.Time) Moment { return Moment(t.UnixNano()) }

// Time returns m for a router that started at boot, or the zero time for never.
func (m Moment) Time(boot time.Time) time.Time {
	const longestUptime = 20 * 365 * 24 * time.Hour
	switch {
	case m == 0:
		return time.Time{}
	case time.Duration(m) < longestUptime:
		return boot.Add(time.Duration(m))
	default:
		return time.Unix(0, int64(m))
	}
}
