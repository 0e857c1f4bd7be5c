package interfaces

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// The enumerations have the names of all models. They are never changed.
var (
	AdminStatuses = yangtree.Enum[netif.Status]{
		"UP": netif.Up, "DOWN": netif.Down, "TESTING": netif.Testing, "ENABLE": netif.Up, "DISABLE": netif.Down,
	}
	OperStatuses = yangtree.Enum[netif.Status]{
		"UP": netif.Up, "DOWN": netif.Down, "TESTING": netif.Testing, "UNKNOWN": netif.Unknown,
		"DORMANT": netif.Dormant, "NOT_PRESENT": netif.NotPresent, "LOWER_LAYER_DOWN": netif.LowerLayerDown,
	}
	Duplexes = yangtree.Enum[netif.Duplex]{"HALF": netif.Half, "FULL": netif.Full}
	// Origins and AddressStatuses give the numbers of RFC 4293.
	Origins         = yangtree.Enum[uint8]{"OTHER": 1, "STATIC": 2, "DHCP": 4, "LINK_LAYER": 5, "RANDOM": 6}
	AddressStatuses = yangtree.Enum[uint8]{
		"PREFERRED": 1, "DEPRECATED": 2, "INVALID": 3, "INACCESSIBLE": 4, "UNKNOWN": 5, "TENTATIVE": 6, "DUPLICATE": 7, "OPTIMISTIC": 8,
	}

	// types has those of IANA's interface types that today's routers have.
	types = yangtree.Enum[netif.Type]{
		"ETHERNETCSMACD": netif.Ethernet, "DS1": 18, "PROPPOINTTOPOINTSERIAL": 22, "PPP": 23, "SOFTWARELOOPBACK": netif.Loopback,
		"DS3": 30, "FRAMERELAY": 32, "ATM": 37, "SONET": 39, "AAL5": 49, "PROPVIRTUAL": netif.Virtual, "PROPMULTIPLEXOR": 54,
		"FIBRECHANNEL": 56, "IEEE80211": 71, "PPPMULTILINKBUNDLE": 108, "HDLC": 118, "TUNNEL": netif.Tunnel, "ATMSUBINTERFACE": 134,
		"L2VLAN": netif.L2VLAN, "L3IPVLAN": netif.L3VLAN, "IPFORWARD": 142, "MPLSTUNNEL": 150, "USB": 160, "IEEE8023ADLAG": netif.LAG,
		"MPLS": 166, "POS": 171, "OPTICALCHANNEL": 195, "OPTICALTRANSPORT": 196, "INFINIBAND": 199, "BRIDGE": 209,
		"IFPWTYPE": 246, "GPON": 250, "OTNODU": 260, "OTNOTU": 261,
		// RFC 3635 §3.2.4 replaces these by ethernetCsmacd.
		"FASTETHER": netif.Ethernet, "FASTETHERFX": netif.Ethernet, "GIGABITETHERNET": netif.Ethernet,
	}
)

// Type reads an identity of iana-if-type.
func Type(v gnmiwire.Value) (netif.Type, error) {
	if typ, known := types.LookUp(yangtree.Word(v)); known {
		return typ, nil
	}
	return yangtree.Readable(netif.Other, v.Kind == gnmiwire.Text)
}

// Enabled reads a boolean as an admin status.
func Enabled(v gnmiwire.Value) (netif.Status, error) {
	enabled, err := yangtree.Bool(v)
	if enabled {
		return netif.Up, err
	}
	return netif.Down, err
}

// Speed reads a name such as SPEED_100GB or 25G as Mbit/s. Any other, such as SPEED_UNKNOWN,
// is absent.
func Speed(v gnmiwire.Value) (uint32, error) {
	text := bytes.TrimSuffix(bytes.TrimPrefix(yangtree.WithoutModule(yangtree.Word(v)), []byte("SPEED_")), []byte("B"))
	if len(text) == 0 {
		return 0, yangtree.ErrUnreadable
	}
	n, ok := yangtree.Digits(text[:len(text)-1])
	unit := bytes.IndexByte([]byte("MGT"), text[len(text)-1])
	if !ok || unit < 0 || n > math.MaxUint16 {
		return 0, yangtree.ErrAbsent
	}
	return uint32(min(n*[...]uint64{1, 1e3, 1e6}[unit], math.MaxUint32)), nil
}

// MAC reads six octets in hexadecimal, with any of the usual separators.
func MAC(v gnmiwire.Value) (mac netif.MAC, _ error) {
	digits := make([]byte, 0, 2*len(mac))
	for _, c := range yangtree.Word(v) {
		if c != ':' && c != '-' && c != '.' {
			digits = append(digits, c)
		}
	}
	if len(digits) != 2*len(mac) {
		return mac, yangtree.ErrUnreadable
	}
	_, err := hex.Decode(mac[:], digits)
	return yangtree.Readable(mac, err == nil)
}

// Name reads the name of another interface.
func Name(v gnmiwire.Value) (string, error) {
	name := yangtree.Word(v)
	return yangtree.Readable(string(name), len(name) > 0)
}

// Moment reads a time. A number too small to count from the epoch is hundredths of a second
// since the boot, as OpenConfig once had it, and Junos still does.
func Moment(v gnmiwire.Value) (netif.Moment, error) {
	if bytes.EqualFold(yangtree.Word(v), []byte("never")) {
		return 0, yangtree.ErrAbsent
	}
	t, err := yangtree.Time(v)
	if err == nil {
		return netif.MomentOf(t), nil
	}
	if ticks, notTicks := yangtree.Uint[uint32](v); errors.Is(err, yangtree.ErrAbsent) && notTicks == nil && ticks > 0 {
		return netif.Moment(time.Duration(ticks) * 10 * time.Millisecond), nil
	}
	return 0, err
}
