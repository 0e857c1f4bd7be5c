package snmpserver

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"syscall"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/udp"
)

// A socketKey tells whether an endpoint is the same after a reload.
type socketKey struct {
	addr netip.AddrPort
	// name tells apart endpoints with port 0, and is empty for others.
	name string
}

func (e Endpoint) socketKey() socketKey {
	key := socketKey{addr: netip.AddrPortFrom(e.Address.Addr().Unmap(), e.Address.Port())}
	if key.addr.Port() == 0 {
		key.name = e.Name
	}
	return key
}

// covers reports whether a socket bound to wide gets the datagrams for narrow.
func covers(wide, narrow netip.AddrPort) bool {
	return wide.Port() == narrow.Port() && wide.Port() != 0 &&
		(wide == narrow || wide.Addr().IsUnspecified() && (wide.Addr().Is6() || narrow.Addr().Is4()))
}

// bind returns the listeners that endpoints need: those there are already, and
// new ones, not yet started. An endpoint keeps its socket even when a wildcard
// comes to cover it, since closing it could lose a request.
func (s *Server) bind(endpoints []Endpoint) (map[socketKey]*listener, error) {
	wanted := map[netip.AddrPort]bool{}
	for _, e := range endpoints {
		wanted[e.socketKey().addr] = true
	}
	next := map[socketKey]*listener{}
	var opened []*listener
	for _, e := range endpoints {
		key := e.socketKey()
		if l := s.listeners[key]; l != nil {
			next[key] = l
			continue
		}
		if servedByWildcard(key.addr, wanted) {
			continue
		}
		conn, err := s.listen(key.addr, opened)
		if err != nil {
			// These may have drawn requests away from a wildcard already.
			for _, l := range opened {
				err = errors.Join(err, s.dispatcher.remove(l))
			}
			return nil, err
		}
		next[key] = &listener{conn: conn}
		opened = append(opened, next[key])
	}
	return next, nil
}

func servedByWildcard(addr netip.AddrPort, wanted map[netip.AddrPort]bool) bool {
	// Only a socket of its own ties a link-local address to its interface.
	if addr.Addr().Zone() != "" {
		return false
	}
	for _, unspecified := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		wildcard := netip.AddrPortFrom(unspecified, addr.Port())
		if wildcard != addr && wanted[wildcard] && covers(wildcard, addr) {
			return true
		}
	}
	return false
}

// listen binds addr. It may overlap our own sockets, as when a reload goes from
// a wildcard to single addresses, but not those of another process.
func (s *Server) listen(addr netip.AddrPort, opened []*listener) (*udp.Conn, error) {
	conn, err := udp.Listen(addr, nil)
	if errors.Is(err, syscall.EADDRINUSE) {
		conn, err = udp.Listen(addr, s.overlapping(addr, opened))
	}
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%w (is another SNMP agent running?)", err)
	}
	return conn, err
}

func (s *Server) overlapping(addr netip.AddrPort, opened []*listener) (conns []*udp.Conn) {
	for _, l := range append(slices.Collect(maps.Values(s.listeners)), opened...) {
		if bound := l.conn.Addr(); covers(bound, addr) || covers(addr, bound) {
			conns = append(conns, l.conn)
		}
	}
	return conns
}

// warnOfAbsent logs the new endpoints whose address this host lacks. That is
// normal on a standby host, and a typing mistake anywhere else.
func (s *Server) warnOfAbsent(next *settings) {
	current := s.settings.Load()
	var first netip.AddrPort
	count := 0
	for addr := range next.engines {
		if current.engines[addr] != nil || udp.IsLocal(addr.Addr()) {
			continue
		}
		if count++; count == 1 || addr.Compare(first) < 0 {
			first = addr
		}
	}
	if count > 0 {
		s.log.Warn("SNMP address is not on this host, and is silent until it is", "address", first, "absent", count)
	}
}
