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

const (
	// addressListLifetime is how long the list of this host's addresses is reused.
	addressListLifetime = 100 * time.Millisecond
	standbyLogInterval  = 10 * time.Minute
)

// localAddrs knows which addresses this host has. When keepalived moves the SNMP
// addresses between two gateways, only the one that has them sends notifications,
// so the gateways need no election of their own.
type localAddrs struct {
	log *slog.Logger

	mu       sync.Mutex
	listedAt time.Time
	listed   map[netip.Addr]bool
	standby  rate.Sometimes
}

// hasAny reports whether this host has any of the addresses. Wildcard and loopback
// addresses never move, so they are skipped; if there are no others, it returns true.
func (a *localAddrs) hasAny(addresses []netip.AddrPort) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	var absent []netip.Addr
	for _, address := range addresses {
		ip := address.Addr().WithZone("").Unmap()
		if ip.IsUnspecified() || ip.IsLoopback() {
			continue
		}
		if a.onInterface(ip) || routedLocally(ip) {
			return true
		}
		absent = append(absent, ip)
	}
	if len(absent) > 0 {
		a.standby.Do(func() {
			a.log.Info("standing by: notifications are left to the host that has the SNMP address", "addresses", absent)
		})
	}
	return len(absent) == 0
}

func (a *localAddrs) onInterface(ip netip.Addr) bool {
	if time.Since(a.listedAt) > addressListLifetime {
		addresses, err := net.InterfaceAddrs()
		if err != nil {
			// A notification sent twice is better than none.
			return true
		}
		a.listedAt, a.listed = time.Now(), make(map[netip.Addr]bool, len(addresses))
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil {
				a.listed[prefix.Addr().Unmap()] = true
			}
		}
	}
	return a.listed[ip]
}

// routedLocally reports whether a local route covers ip, which is how a host takes
// a whole prefix without putting each address on an interface. It tries to bind ip.
// That proves nothing on a host that lets any address be bound, so there it is false.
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
