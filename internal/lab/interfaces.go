package lab

import (
	"fmt"
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/hardware"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// interfaces returns those of the router whose identifier is 192.0.2.n. No rate reaches
// 191 Mbit/s, above which a 32-bit counter wraps between two polls that are 3 minutes apart.
func interfaces(n byte) []hardware.Interface {
	addresses := func(formats ...string) (prefixes []netip.Prefix) {
		for _, format := range formats {
			prefixes = append(prefixes, netip.MustParsePrefix(fmt.Sprintf(format, n)))
		}
		return prefixes
	}
	port := func(index uint32, gigabits int, description string, in, out uint64) hardware.Interface {
		return hardware.Interface{
			Name: fmt.Sprint("Ethernet", index), Type: hardware.Ethernet, Index: index,
			Gigabits: gigabits, Description: description, Traffic: hardware.Traffic{In: in, Out: out},
		}
	}
	first, second := port(1, 10, "core, first link", 10, 20), port(2, 10, "core, second link", 30, 40)
	first.LAG, second.LAG = "Port-Channel1", "Port-Channel1"
	transit, spare := port(3, 1, "transit", 80, 8), port(4, 1, "spare", 0, 0)
	transit.Addresses = addresses("10.0.3.%d/24", "2001:db8:0:3::%d/64", "fe80::3:%d/64")
	transit.VLANs = []hardware.VLAN{
		{ID: 100, Description: "VRF blue", Traffic: hardware.Traffic{In: 2, Out: 1}, Addresses: addresses("10.0.100.%d/24")},
		{ID: 200, Description: "peering", Traffic: hardware.Traffic{In: 6, Out: 3}, Addresses: addresses("2001:db8:0:200::%d/64")},
	}
	spare.Shut = true
	return []hardware.Interface{
		first, second, transit, spare,
		{Name: "Port-Channel1", Type: hardware.LAG, Index: 1000001, Description: "core", Addresses: addresses("10.0.1.%d/24", "2001:db8:0:1::%d/64")},
		{Name: "Loopback0", Type: hardware.Loopback, Index: 5000000, Addresses: addresses("192.0.2.%d/32", "2001:db8::%d/128")},
	}
}

// SetLink plugs or unplugs an interface. Its subinterfaces follow it, and a LAG follows its
// members. The interfaces are made up, so no BGP session does.
func (r *Router) SetLink(name string, up bool) error {
	return r.changeHardware(hardware.Device.SetLink, name, up)
}

// SetInterfaceEnabled enables or shuts an interface.
func (r *Router) SetInterfaceEnabled(name string, enabled bool) error {
	return r.changeHardware(hardware.Device.SetEnabled, name, enabled)
}

func (r *Router) changeHardware(set func(hardware.Device, string, bool) (hardware.Device, target.Data, error), name string, on bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	next, change, err := set(r.hardware, name, on)
	if err != nil {
		return fmt.Errorf("%s: %w", r.Name, err)
	}
	r.hardware = next
	r.tree.SetComputed(next.Data, change)
	return nil
}
