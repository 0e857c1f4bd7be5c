package srlinux

import (
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/interfaces"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// newInterfaceFeed names the parts of an interface one by one, because the whole holds the
// neighbor caches and the MAC tables.
func newInterfaceFeed(env model.Env) model.Feed {
	const module, list = "srl_nokia-interfaces", "interface[name=*]"
	const sublist = list + "/subinterface[index=*]"
	group := func(name, under string, paths ...string) telemetry.PathGroup {
		return model.Group(name, module, model.Under(under, paths...)...)
	}
	common := []string{"ifindex", "description", "admin-state", "oper-state", "last-change", "statistics"}
	state, subState := group("interfaces", list, append(common, "mtu")...), group("subinterfaces", sublist, common...)
	state.Interval, subState.Interval = env.CounterInterval, env.CounterInterval
	// Some platforms and releases have no LAGs, and most no duplex.
	lag, duplex := group("lag", list, "ethernet/aggregate-id", "lag/lag-speed"), group("duplex", list, "ethernet/duplex-mode")
	mtu := group("subinterface mtu", sublist, "ip-mtu", "l2-mtu")
	lag.Expendable, duplex.Expendable, mtu.Expendable = true, true, true

	return interfaces.NewFeed(env, interfaceSchema, telemetry.Plan{
		Cost: 1, Modules: []string{module}, Origins: []string{"", "native"},
		Required: state,
		Sampled: []telemetry.PathGroup{
			subState, lag, duplex, mtu,
			group("ethernet", list, "ethernet/port-speed", "ethernet/hw-mac-address"),
			group("addresses", sublist, "ipv4/address[ip-prefix=*]", "ipv6/address[ip-prefix=*]"),
			systemGroup(),
		},
		OnChange: []telemetry.PathGroup{
			group("interface status", list, "admin-state", "oper-state"),
			group("subinterface status", sublist, "admin-state", "oper-state"),
		},
	})
}

// interfaceSchema is never changed.
var interfaceSchema = newInterfaceSchema()

type port = interfaces.Leaves

func newInterfaceSchema() *interfaces.Schema {
	s := interfaces.NewSchema()
	s.TypeOf = interfaceType
	s.System.Declare(s.Root.At("system"), systemLeaves()...)
	list := s.Root.List("interface", yt.ListKey{Name: "name", Key: interfaces.KeyInterface})
	s.Interfaces.Declare(list, append(commonInterfaceLeaves(),
		yt.Scalar("mtu", yt.Uint, func(p *port) *uint32 { return &p.MTU }),
		yt.Scalar("ethernet/hw-mac-address", interfaces.MAC, func(p *port) *netif.MAC { return &p.HardwareMAC }),
		yt.Scalar("ethernet/port-speed", interfaces.Speed, func(p *port) *uint32 { return &p.PortSpeed }),
		yt.Scalar("ethernet/duplex-mode", interfaces.Duplexes.Parse, func(p *port) *netif.Duplex { return &p.Duplex }),
		yt.Text("ethernet/aggregate-id", func(p *port) *string { return &p.Aggregate }),
		yt.Scalar("lag/lag-speed", yt.Uint, func(p *port) *uint32 { return &p.LAGSpeed }),
	)...)

	sub := list.List("subinterface", yt.ListKey{Name: "index", Key: interfaces.KeySubinterface})
	s.Subinterfaces.Declare(sub, append(commonInterfaceLeaves(),
		yt.Scalar("l2-mtu", yt.Uint, func(p *port) *uint32 { return &p.MTU }),
		yt.Scalar("ip-mtu", yt.Uint, func(p *port) *uint32 { return &p.IPMTU }),
	)...)
	for _, family := range []string{"ipv4", "ipv6"} {
		type address = interfaces.Address
		s.Addresses.Declare(sub.List(family+"/address", yt.ListKey{Name: "ip-prefix", Key: interfaces.KeyAddress}),
			yt.KeyCopy[address]("ip-prefix"),
			yt.Scalar("origin", interfaces.Origins.Parse, func(a *address) *uint8 { return &a.Origin }),
			yt.Scalar("status", interfaces.AddressStatuses.Parse, func(a *address) *uint8 { return &a.Status }),
		)
	}
	return s
}

// commonInterfaceLeaves are those of both interfaces and subinterfaces.
func commonInterfaceLeaves() []yt.Leaf[port] {
	return []yt.Leaf[port]{
		yt.Scalar("ifindex", yt.Uint, func(p *port) *uint32 { return &p.Index }),
		yt.Text("description", func(p *port) *string { return &p.Description }),
		yt.Scalar("admin-state", interfaces.AdminStatuses.Parse, func(p *port) *netif.Status { return &p.Admin }),
		yt.Scalar("oper-state", interfaces.OperStatuses.Parse, func(p *port) *netif.Status { return &p.Oper }).Watched(),
		yt.Scalar("last-change", interfaces.Moment, func(p *port) *netif.Moment { return &p.LastChange }),

		yt.Scalar("statistics/last-clear", interfaces.Moment, func(p *port) *netif.Moment { return &p.LastClear }),
		interfaces.Counter("statistics/in-octets", netif.InOctets),
		interfaces.Counter("statistics/in-unicast-packets", netif.InUnicast),
		interfaces.Counter("statistics/in-multicast-packets", netif.InMulticast),
		interfaces.Counter("statistics/in-broadcast-packets", netif.InBroadcast),
		interfaces.Counter("statistics/in-discarded-packets", netif.InDiscards),
		interfaces.Counter("statistics/in-error-packets", netif.InErrors),
		interfaces.Counter("statistics/out-octets", netif.OutOctets),
		interfaces.Counter("statistics/out-unicast-packets", netif.OutUnicast),
		interfaces.Counter("statistics/out-multicast-packets", netif.OutMulticast),
		interfaces.Counter("statistics/out-broadcast-packets", netif.OutBroadcast),
		interfaces.Counter("statistics/out-discarded-packets", netif.OutDiscards),
		interfaces.Counter("statistics/out-error-packets", netif.OutErrors),
	}
}

// interfaceType goes by the name, since the model has no type.
func interfaceType(name string) netif.Type {
	switch strings.TrimRight(name, "0123456789/-") {
	case "ethernet", "mgmt":
		return netif.Ethernet
	case "lag":
		return netif.LAG
	case "lo", "system":
		return netif.Loopback
	case "irb":
		return netif.L3VLAN
	default:
		return netif.Other
	}
}
