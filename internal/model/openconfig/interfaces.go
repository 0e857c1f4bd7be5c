package openconfig

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/interfaces"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func newInterfaceFeed(env model.Env) model.Feed {
	const sub = "subinterfaces/subinterface[index=*]/"
	group := func(name string, relative ...string) telemetry.PathGroup {
		for i := range relative {
			relative[i] = "interfaces/interface[name=*]/" + relative[i]
		}
		return model.Group(name, "openconfig-interfaces", relative...)
	}
	// The counters are most of a state container. Asking for them apart would save little,
	// and each would then come twice, in no certain order.
	state, subState := group("interfaces", "state"), group("subinterfaces", sub+"state")
	state.Interval, subState.Interval = env.CounterInterval, env.CounterInterval
	mtu, vlans := group("ipv4 mtu", sub+"ipv4/state/mtu"), group("routed-vlan", "routed-vlan/ipv4/addresses", "routed-vlan/ipv6/addresses")
	mtu.Expendable, vlans.Expendable = true, true
	return interfaces.NewFeed(env, interfaceSchema, telemetry.Plan{
		Required: state,
		Sampled: []telemetry.PathGroup{
			subState,
			group("ethernet state", "ethernet/state"),
			group("aggregation", "aggregation/state"),
			// The containers above these also hold the neighbor caches.
			group("ipv4 addresses", sub+"ipv4/addresses"),
			group("ipv6 addresses", sub+"ipv6/addresses"),
			mtu, vlans,
			model.Group("host name", "openconfig-system", "system/state"),
		},
		OnChange: []telemetry.PathGroup{
			group("interface status", "state/admin-status", "state/oper-status"),
			group("subinterface status", sub+"state/admin-status", sub+"state/oper-status"),
		},
	})
}

// interfaceSchema is never changed.
var interfaceSchema = newInterfaceSchema()

type port = interfaces.Leaves

func newInterfaceSchema() *interfaces.Schema {
	s := interfaces.NewSchema()
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	list := s.Root.List("interfaces/interface", yt.ListKey{Name: "name", Key: interfaces.KeyInterface})
	s.Interfaces.Declare(list, slices.Concat(commonInterfaceLeaves(), portLeaves())...)

	sub := list.List("subinterfaces/subinterface", yt.ListKey{Name: "index", Key: interfaces.KeySubinterface})
	s.Subinterfaces.Declare(sub, append(commonInterfaceLeaves(),
		yt.KeyCopy[port]("state/index"),
		yt.Scalar("ipv4/state/mtu", yt.Uint, func(p *port) *uint32 { return &p.IPMTU }),
	)...)
	for _, family := range []string{"ipv4", "ipv6"} {
		key := yt.ListKey{Name: "ip", Key: interfaces.KeyAddress}
		s.Addresses.Declare(sub.List(family+"/addresses/address", key), addressLeaves(family)...)
		s.DirectAddresses.Declare(list.List("routed-vlan/"+family+"/addresses/address", key), addressLeaves(family)...)
	}
	return s
}

// commonInterfaceLeaves are those of both interfaces and subinterfaces.
func commonInterfaceLeaves() []yt.Leaf[port] {
	const counters = "state/counters/"
	return []yt.Leaf[port]{
		yt.KeyCopy[port]("state/name"),
		yt.Scalar("state/ifindex", yt.Uint, func(p *port) *uint32 { return &p.Index }),
		yt.Text("state/description", func(p *port) *string { return &p.Description }),
		yt.Scalar("state/enabled", interfaces.Enabled, func(p *port) *netif.Status { return &p.Enabled }),
		yt.Scalar("state/admin-status", interfaces.AdminStatuses.Parse, func(p *port) *netif.Status { return &p.Admin }),
		yt.Scalar("state/oper-status", interfaces.OperStatuses.Parse, func(p *port) *netif.Status { return &p.Oper }).Watched(),
		yt.Scalar("state/last-change", interfaces.Moment, func(p *port) *netif.Moment { return &p.LastChange }),

		yt.Scalar(counters+"last-clear", interfaces.Moment, func(p *port) *netif.Moment { return &p.LastClear }),
		interfaces.Counter(counters+"in-octets", netif.InOctets),
		interfaces.Counter(counters+"in-unicast-pkts", netif.InUnicast),
		interfaces.Counter(counters+"in-multicast-pkts", netif.InMulticast),
		interfaces.Counter(counters+"in-broadcast-pkts", netif.InBroadcast),
		interfaces.Counter(counters+"in-discards", netif.InDiscards),
		interfaces.Counter(counters+"in-errors", netif.InErrors),
		interfaces.Counter(counters+"in-unknown-protos", netif.InUnknownProtos),
		interfaces.Counter(counters+"out-octets", netif.OutOctets),
		interfaces.Counter(counters+"out-unicast-pkts", netif.OutUnicast),
		interfaces.Counter(counters+"out-multicast-pkts", netif.OutMulticast),
		interfaces.Counter(counters+"out-broadcast-pkts", netif.OutBroadcast),
		interfaces.Counter(counters+"out-discards", netif.OutDiscards),
		interfaces.Counter(counters+"out-errors", netif.OutErrors),
	}
}

// portLeaves are those that a subinterface lacks.
func portLeaves() []yt.Leaf[port] {
	const ethernet = "ethernet/state/"
	return []yt.Leaf[port]{
		yt.KeyCopy[port]("name"),
		yt.Scalar("state/type", interfaces.Type, func(p *port) *netif.Type { return &p.Type }),
		yt.Scalar("state/mtu", yt.Uint, func(p *port) *uint32 { return &p.MTU }),
		yt.Scalar("state/logical", flag, func(p *port) *optionalBool { return &p.Logical }),

		yt.Scalar(ethernet+"mac-address", interfaces.MAC, func(p *port) *netif.MAC { return &p.MAC }),
		yt.Scalar(ethernet+"hw-mac-address", interfaces.MAC, func(p *port) *netif.MAC { return &p.HardwareMAC }),
		yt.Scalar(ethernet+"port-speed", interfaces.Speed, func(p *port) *uint32 { return &p.PortSpeed }),
		yt.Scalar(ethernet+"negotiated-port-speed", interfaces.Speed, func(p *port) *uint32 { return &p.NegotiatedSpeed }),
		yt.Scalar(ethernet+"duplex-mode", interfaces.Duplexes.Parse, func(p *port) *netif.Duplex { return &p.Duplex }),
		yt.Scalar(ethernet+"negotiated-duplex-mode", interfaces.Duplexes.Parse, func(p *port) *netif.Duplex { return &p.NegotiatedDuplex }),
		yt.Text(ethernet+"aggregate-id", func(p *port) *string { return &p.Aggregate }),
		yt.Scalar("aggregation/state/lag-speed", yt.Uint, func(p *port) *uint32 { return &p.LAGSpeed }),
		yt.List("aggregation/state/member", interfaces.Name, func(p *port) *[]string { return &p.Members }),

		// Junos.
		yt.Scalar("state/high-speed", yt.Uint, func(p *port) *uint32 { return &p.HighSpeed }),
		yt.Text("state/parent-ae-name", func(p *port) *string { return &p.VendorAggregate }),
		yt.Text("state/parent_ae_name", func(p *port) *string { return &p.VendorAggregate }),
	}
}

func addressLeaves(family string) []yt.Leaf[interfaces.Address] {
	type address = interfaces.Address
	leaves := []yt.Leaf[address]{
		yt.KeyCopy[address]("state/ip"),
		yt.Scalar("state/prefix-length", yt.Uint, func(a *address) *uint8 { return &a.Length }),
		yt.Scalar("state/origin", interfaces.Origins.Parse, func(a *address) *uint8 { return &a.Origin }),
	}
	if family == "ipv6" {
		leaves = append(leaves, yt.Scalar("state/status", interfaces.AddressStatuses.Parse, func(a *address) *uint8 { return &a.Status }))
	}
	return leaves
}
