package gateway

import (
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// addressListLifetime is how long the list of this host's addresses is reused.
const addressListLifetime = 100 * time.Millisecond

// A holder knows which addresses this host has. Of two gateways between which
// keepalived moves the SNMP addresses, that makes one the sender of notifications
// without any election of our own.
type holder struct {
	log *slog.Logger

	mu       sync.Mutex
	listedAt time.Time
	listed   map[netip.Addr]bool
	standby  rate.Sometimes
}

// holds reports whether this host has one of the addresses that can move. A
// wildcard or loopback address cannot, and a list of only those is always held.
func (h *holder) holds(addresses []netip.AddrPort) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	var absent []netip.Addr
	for _, address := range addresses {
		ip := address.Addr().WithZone("").Unmap()
		if ip.IsUnspecified() || ip.IsLoopback() {
			continue
		}
		if h.onInterface(ip) || routedLocally(ip) {
			return true
		}
		absent = append(absent, ip)
	}
	if len(absent) > 0 {
		h.standby.Do(func() {
			h.log.Info("standing by: notifications are left to the host that has the SNMP address", "addresses", absent)
		})
	}
	return len(absent) == 0
}

func (h *holder) onInterface(ip netip.Addr) bool {
	if time.Since(h.listedAt) > addressListLifetime {
		addresses, err := net.InterfaceAddrs()
		if err != nil {
			// A notification sent twice is better than none.
			return true
		}
		h.listedAt, h.listed = time.Now(), make(map[netip.Addr]bool, len(addresses))
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil {
				h.listed[prefix.Addr().Unmap()] = true
			}
		}
	}
	return h.listed[ip]
}

// routedLocally finds an address that is on no interface but in a local route, as
// one gives a whole prefix to a fleet. Binding tells, unless the host is set to
// let any address be bound.
func routedLocally(ip netip.Addr) bool {
	setting := "/proc/sys/net/ipv6/ip_nonlocal_bind"
	if ip.Is4() {
		setting = "/proc/sys/net/ipv4/ip_nonlocal_bind"
	}
	if value, _ := os.ReadFile(setting); strings.TrimSpace(string(value)) == "1" {
		return false
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
	if err == nil {
		socket.Close()
	}
	return err == nil
}
