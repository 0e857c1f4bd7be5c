package synthetic

import (
	"net/netip"
	"strconv"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/hardware"
)

// InterfaceName returns the name of interface i, whose ifindex is i+1: Ethernet1 for the first.
func InterfaceName(i int) string { return "Ethernet" + strconv.Itoa(i+1) }

// ports returns n ports of 10 Gbit/s, each with a /31 of 100.64.0.0/10. Each receives 10 Mbit/s
// and sends 20.
func ports(n int) []hardware.Interface {
	all := make([]hardware.Interface, n)
	for i := range all {
		address := netip.AddrFrom4([4]byte{100, 64 + byte(i>>15), byte(i >> 7), byte(i << 1)})
		all[i] = hardware.Interface{
			Name: InterfaceName(i), Description: "link " + strconv.Itoa(i+1), Type: hardware.Ethernet,
			Index: uint32(i + 1), Gigabits: 10, Traffic: hardware.Traffic{In: 10, Out: 20},
			Addresses: []netip.Prefix{netip.PrefixFrom(address, 31)},
		}
	}
	return all
}

// SetLink takes the link of interface i up or down.
func (r *Router) SetLink(i int, up bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	next, change, err := r.now.hardware.SetLink(InterfaceName(i), up)
	if err != nil {
		return err
	}
	r.now.hardware = next
	r.feed.Publish(r.now.data, change)
	return nil
}
