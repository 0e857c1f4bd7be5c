package hardware

import (
	"fmt"
	"hash/crc32"
	"net"
	"net/netip"
	"strconv"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

var interfacesPath = target.MustPath("/interfaces")

// render returns every leaf of interface i.
func (d Device) render(i int, now time.Time) target.Batch {
	f := &d.interfaces[i]
	b := target.Batch{Prefix: entry(interfacesPath, "interface", "name", f.Name)}
	w := writer{batch: &b}
	state := w.in("state")
	state.link(f, f.Name, f.Description, d.status(i))
	state.set("type", f.Type)
	state.set("mtu", 1500)
	state.set("logical", f.Type != Ethernet)
	if f.Index != 0 {
		state.set("ifindex", f.Index)
	}
	state.counters(d.carried(i, now))
	switch f.Type {
	case Ethernet:
		w.in("ethernet/state").ethernet(f, d.mac(i))
	case LAG:
		d.aggregation(w.in("aggregation/state"), i)
	}
	// Subinterface 0 only holds the addresses of the interface itself, as on EOS and IOS XR.
	w.subinterface(0).addresses(f.Addresses)
	for _, vlan := range f.VLANs {
		w.subinterface(vlan.ID).vlan(f, vlan, d.up(i), d.uptime(i, now))
	}
	return b
}

func (w writer) link(f *Interface, name, description, status string) {
	admin := "UP"
	if f.Shut {
		admin = "DOWN"
	}
	w.set("name", name)
	w.set("description", description)
	w.set("enabled", !f.Shut)
	w.set("admin-status", admin)
	w.set("oper-status", status)
	w.set("last-change", f.changed.UnixNano())
}

func (w writer) ethernet(f *Interface, mac net.HardwareAddr) {
	w.set("mac-address", mac.String())
	w.set("port-speed", fmt.Sprintf("SPEED_%dGB", f.Gigabits))
	w.set("duplex-mode", "FULL")
	if f.LAG != "" {
		w.set("aggregate-id", f.LAG)
	}
}

// mac returns a locally administered address that differs between devices.
func (d Device) mac(i int) net.HardwareAddr {
	device, port := crc32.ChecksumIEEE([]byte(d.serial)), i+1
	return net.HardwareAddr{0x02, byte(device >> 8), byte(device), byte(port >> 16), byte(port >> 8), byte(port)}
}

func (d Device) aggregation(w writer, lag int) {
	names, megabits := []string{}, 0
	for _, i := range d.members(lag) {
		names = append(names, d.interfaces[i].Name)
		if d.up(i) {
			megabits += 1000 * d.interfaces[i].Gigabits
		}
	}
	w.set("member", names)
	w.set("lag-speed", megabits)
}

func (w writer) subinterface(index int) writer {
	return w.in("subinterfaces").at("subinterface", "index", strconv.Itoa(index))
}

func (w writer) vlan(parent *Interface, v VLAN, up bool, uptime time.Duration) {
	status := "LOWER_LAYER_DOWN"
	if up {
		status = "UP"
	}
	state := w.in("state")
	state.link(parent, fmt.Sprintf("%s.%d", parent.Name, v.ID), v.Description, status)
	state.counters(v.Traffic.over(uptime))
	w.addresses(v.Addresses)
}

func (w writer) addresses(prefixes []netip.Prefix) {
	for _, p := range prefixes {
		family, origin := "ipv4", "STATIC"
		if p.Addr().Is6() {
			family = "ipv6"
		}
		if p.Addr().IsLinkLocalUnicast() {
			origin = "LINK_LAYER"
		}
		state := w.in(family+"/addresses").at("address", "ip", p.Addr().String()).in("state")
		state.set("prefix-length", p.Bits())
		state.set("origin", origin)
		if p.Addr().Is6() {
			state.set("status", "PREFERRED")
		}
	}
}

// octets are the totals of an interface.
type octets struct{ in, out uint64 }

func (t Traffic) over(uptime time.Duration) octets {
	// A Mbit/s is a bit in each microsecond.
	microseconds := uint64(uptime.Microseconds())
	return octets{t.In * microseconds / 8, t.Out * microseconds / 8}
}

func (d Device) carried(i int, now time.Time) (total octets) {
	if d.interfaces[i].Type != LAG {
		return d.interfaces[i].Traffic.over(d.uptime(i, now))
	}
	for _, member := range d.members(i) {
		o := d.carried(member, now)
		total.in, total.out = total.in+o.in, total.out+o.out
	}
	return total
}

func (w writer) counters(o octets) {
	w = w.in("counters")
	w.direction("in-", o.in)
	w.direction("out-", o.out)
}

// direction writes the counters of one direction. All packets are unicast, and none is lost.
func (w writer) direction(prefix string, octets uint64) {
	w.set(prefix+"octets", octets)
	w.set(prefix+"pkts", octets/PacketSize)
	w.set(prefix+"unicast-pkts", octets/PacketSize)
	for _, name := range []string{"multicast-pkts", "broadcast-pkts", "discards", "errors"} {
		w.set(prefix+name, 0)
	}
}
