package lab

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// A link is a BGP session. Only one end dials, so connections never collide.
type link struct {
	listener, dialer end
	families         []bgp.Family
	zone             string // the interface of a link-local session
}

type end struct {
	router      *Router
	address     netip.Addr
	vrf         string
	description string // of the far end, as this router shows it
}

func (l *Lab) links(config Config, usable func(netip.Addr) bool) []link {
	ip := netip.MustParseAddr
	a1, a2, a3, v6 := ip("127.0.0.1"), ip("127.0.0.2"), ip("127.0.0.3"), netip.IPv6Loopback()
	if !usable(a2) {
		a2 = a1
	}
	ipv4, ipv6 := []bgp.Family{bgp.RF_IPv4_UC}, []bgp.Family{bgp.RF_IPv6_UC}
	links := []link{
		{end{l.R1, a1, "", "r2, reflector client"}, end{l.R2, a2, "", "r1, route reflector"}, slices.Concat(ipv4, ipv6), ""},
		{end{l.R1, a1, "", "r3, transit"}, end{l.R3, a3, "", "r1, customer"}, ipv4, ""},
		{end{l.R2, a2, "", "r3, backup transit"}, end{l.R3, a3, "", "r2, customer"}, ipv4, ""},
		{end{l.R1, v6, "", "r3, IPv6 transit"}, end{l.R3, v6, "", "r1, IPv6 customer"}, ipv6, ""},
		{end{l.R1, ip("127.0.0.11"), "blue", "r3, for VRF blue"}, end{l.R3, ip("127.0.0.13"), "", "r1, VRF blue"}, ipv4, ""},
	}
	if config.LinkLocal {
		links = append(links,
			link{end{l.R1, ip("127.0.0.21"), "", "r2, unnumbered"}, end{l.R2, ip("127.0.0.22"), "", "r1, unnumbered"}, ipv6, "Port-Channel1"},
			link{end{l.R1, ip("127.0.0.31"), "", "r3, unnumbered"}, end{l.R3, ip("127.0.0.33"), "", "r1, unnumbered"}, ipv6, "Ethernet3"})
	}
	return slices.DeleteFunc(links, func(k link) bool { return !usable(k.listener.address) || !usable(k.dialer.address) })
}

func listenAddresses(r *Router, links []link) []string {
	var addresses []string
	for _, k := range links {
		if address := k.listener.address.String(); k.listener.router == r && !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	return addresses
}

func (l *Lab) configure(links []link) error {
	errs := []error{
		l.R2.AddPeer(Peer{Address: "127.0.0.99", AS: 64499, Description: "old upstream, unplugged"}),
		l.R1.Announce(
			Route{Prefix: "198.51.100.0/25", Communities: []uint32{64501<<16 | 100}},
		),
		l.R2.Announce(
			Route{Prefix: "198.51.100.128/25", MED: new(uint32(50)), LocalPref: new(uint32(200))},
			Route{Prefix: "2001:db8:2::/48"},
		),
		l.R3.Announce(
			Route{Prefix: "0.0.0.0/0", Origin: Incomplete},
			Route{Prefix: "203.0.113.0/24", ASPath: Sequence(64496, 65551), MED: new(uint32(10))},
			Route{
				Prefix: "198.18.0.0/15", ASPath: []Segment{{ASSequence, []uint32{64497}}, {ASSet, []uint32{64498, 64510}}},
				AtomicAggregate: true, AggregatorAS: 64497, AggregatorAddress: "192.0.2.97",
			},
			Route{Prefix: "2001:db8:3::/48", ASPath: Sequence(64496)},
		),
	}
	for _, k := range links {
		listening, dialing := k.peer(k.listener, k.dialer), k.peer(k.dialer, k.listener)
		listening.client = listening.addPath
		if k.zone != "" {
			listening.shown, listening.shownLocal = "fe80::2%"+k.zone, "fe80::1"
			dialing.shown, dialing.shownLocal = "fe80::1%"+k.zone, "fe80::2"
		}
		dialing.port = k.listener.router.port
		errs = append(errs, k.listener.router.AddPeer(listening), k.dialer.router.AddPeer(dialing))
	}
	return errors.Join(errs...)
}

// peer returns the neighbor that the near end configures for the far end.
func (k link) peer(near, far end) Peer {
	return Peer{
		Address:     far.address.String(),
		AS:          far.router.AS,
		Description: near.description,
		VRF:         near.vrf,
		local:       near.address.String(),
		families:    k.families,
		addPath:     near.router.AS == far.router.AS,
	}
}

// unsettled reports whether the session is down or has routes on their way.
func (k link) unsettled() bool {
	a, aUp := k.listener.router.prefixCounts(k.dialer.address.String())
	b, bUp := k.dialer.router.prefixCounts(k.listener.address.String())
	return !aUp || !bUp || a.sent != b.received || b.sent != a.received
}
