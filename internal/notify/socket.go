package notify

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"
)

const (
	// How long the result of a look-up is used, if it worked and if it failed.
	addressLifetime = time.Minute
	failureLifetime = 5 * time.Second
	lookupTimeout   = 5 * time.Second
)

var errSourceAbsent = errors.New("the source address is not on this host")

// A Network opens sockets and looks up names. Tests replace it with one in memory.
type Network interface {
	ListenPacket(ctx context.Context, network, address string) (net.PacketConn, error)
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
	// SourceFor returns the address from which an unbound socket sends to another.
	SourceFor(to netip.AddrPort) (netip.Addr, error)
}

// HostNetwork is the Network of this host.
type HostNetwork struct {
	net.ListenConfig
	net.Resolver
}

// SourceFor asks the kernel, by connecting a socket that sends nothing.
func (*HostNetwork) SourceFor(to netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	local, err := netip.ParseAddrPort(conn.LocalAddr().String())
	return local.Addr(), err
}

// A resolver finds a destination's address. When a look-up fails the last good
// address stays in use, since an outage is when notifications matter.
type resolver struct {
	network Network
	address string

	mu      sync.Mutex
	addr    netip.AddrPort
	err     error
	expires time.Time
}

func (r *resolver) resolve(ctx context.Context) (netip.AddrPort, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Now().After(r.expires) {
		switch addr, err := r.lookUp(ctx); {
		case err == nil:
			r.addr, r.err, r.expires = addr, nil, time.Now().Add(addressLifetime)
		case r.addr.IsValid():
			r.expires = time.Now().Add(addressLifetime)
		default:
			r.err, r.expires = err, time.Now().Add(failureLifetime)
		}
	}
	return r.addr, r.err
}

// lookUp prefers IPv4, the only family that most receivers listen on.
func (r *resolver) lookUp(ctx context.Context) (netip.AddrPort, error) {
	if addr, err := netip.ParseAddrPort(r.address); err == nil {
		return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port()), nil
	}
	host, portText, err := net.SplitHostPort(r.address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return netip.AddrPort{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	addrs, err := r.network.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	i := slices.IndexFunc(addrs, func(a netip.Addr) bool { return a.Unmap().Is4() })
	return netip.AddrPortFrom(addrs[max(i, 0)].Unmap(), uint16(port)), nil
}

// A socket is a worker's only socket. It is bound again whenever the source changes,
// so that many sources do not need many sockets. It is not connected: an ICMP error from
// a receiver that was down would fail the next write, and a receiver with
// several addresses may answer from another.
type socket struct {
	network Network
	conn    net.PacketConn
	source  netip.Addr
	to      netip.AddrPort
	unwatch func() bool
}

// open readies the socket to send from source. Cancelling ctx closes it.
func (s *socket) open(ctx context.Context, source netip.Addr, to netip.AddrPort) error {
	network, source := route(source.Unmap(), to.Addr())
	if s.to = to; s.conn != nil && s.source == source {
		return nil
	}
	s.close()
	conn, err := s.network.ListenPacket(ctx, network, netip.AddrPortFrom(source, 0).String())
	if errors.Is(err, syscall.EADDRNOTAVAIL) {
		return fmt.Errorf("%w: %v", errSourceAbsent, source)
	}
	if err != nil {
		return err
	}
	s.conn, s.source, s.unwatch = conn, source, context.AfterFunc(ctx, func() { conn.Close() })
	return nil
}

// route leaves the choice of source to the kernel if source cannot reach to.
func route(source, to netip.Addr) (network string, from netip.Addr) {
	network, from = "udp6", netip.IPv6Unspecified()
	if to.Is4() {
		network, from = "udp4", netip.IPv4Unspecified()
	}
	if source.BitLen() == to.BitLen() && (to.IsLoopback() || !source.IsLoopback()) {
		from = source
	}
	return network, from
}

func (s *socket) write(message []byte) error {
	_, err := s.conn.WriteTo(message, net.UDPAddrFromAddrPort(s.to))
	return err
}

func (s *socket) close() {
	if s.conn != nil {
		s.unwatch()
		s.conn.Close()
		s.conn = nil
	}
}
