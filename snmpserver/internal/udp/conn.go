// Package udp reads and writes datagrams in batches, and keeps the local
// address of each so that a reply can leave from the address that was asked.
package udp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// BatchSize is the most datagrams that one Receive returns.
	BatchSize = 16
	// maxDatagram holds any UDP payload, so none is ever cut short.
	maxDatagram = 1 << 16
	// socketBuffer is asked of the kernel for each direction. It is a ceiling,
	// and costs nothing while the socket is idle.
	socketBuffer = 4 << 20
)

// A Datagram is a payload with the addresses of its two ends. IPv4 addresses
// are never in their IPv6 form.
type Datagram struct {
	Data   []byte
	Remote netip.AddrPort
	Local  netip.Addr
}

// A Conn is a bound socket. Receive, Send and Dropped use its descriptor
// directly: they may run at once with each other, but not with Close.
type Conn struct {
	fd   int
	addr netip.AddrPort

	mu     sync.Mutex
	drops  uint32
	closed bool
}

// Listen binds addr. The IPv6 wildcard takes IPv4 too. No other socket may
// overlap addr, except those in beside.
func Listen(addr netip.AddrPort, beside []*Conn) (*Conn, error) {
	// The kernel allows an overlap only while both sides have SO_REUSEADDR.
	// Clearing it afterwards keeps other processes out.
	for _, other := range beside {
		if err := shareAddress(other.fd, true); err != nil {
			return nil, err
		}
		defer shareAddress(other.fd, false) //nolint:errcheck // The same call has just succeeded.
	}
	c := &Conn{}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		if err := raw.Control(func(fd uintptr) { c.fd = int(fd) }); err != nil {
			return err
		}
		return errors.Join(prepare(c.fd, addr.Addr()), shareAddress(c.fd, len(beside) > 0))
	}}
	conn, err := config.ListenPacket(context.Background(), network(addr.Addr()), addr.String())
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		opErr.Addr = net.UDPAddrFromAddrPort(addr) // It would call :: 0.0.0.0.
	}
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	c.addr = netip.AddrPortFrom(addr.Addr(), conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	if err := shareAddress(c.fd, false); err != nil {
		return nil, err
	}
	// Where the system refuses that much, its default still works.
	_ = setOption(c.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer)
	_ = setOption(c.fd, unix.SOL_SOCKET, unix.SO_SNDBUF, socketBuffer)
	// Only a copy of the descriptor is kept, or Go's poller would wake for each datagram too.
	if c.fd, err = unix.FcntlInt(uintptr(c.fd), unix.F_DUPFD_CLOEXEC, 0); err != nil {
		return nil, os.NewSyscallError("fcntl", err)
	}
	return c, nil
}

func network(addr netip.Addr) string {
	if addr.Is4() {
		return "udp4"
	}
	return "udp"
}

func shareAddress(fd int, share bool) error {
	if share {
		return setOption(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	}
	return setOption(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0)
}

func setOption(fd, level, option, value int) error {
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(fd, level, option, value))
}

// IsLocal reports whether this host has addr now.
func IsLocal(addr netip.Addr) bool {
	conn, err := net.ListenUDP(network(addr), net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
	if err == nil {
		conn.Close()
	}
	return !errors.Is(err, unix.EADDRNOTAVAIL)
}

// Addr returns the bound address.
func (c *Conn) Addr() netip.AddrPort { return c.addr }

func (c *Conn) wildcard() bool { return c.addr.Addr().IsUnspecified() }

// SendOne sends a datagram without waiting. Unlike Send, it may run at once with Close.
func (c *Conn) SendOne(d Datagram) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return net.ErrClosed
	}
	_, err := unix.SendmsgN(c.fd, d.Data, c.sourceControl(d.Local), c.sockaddr(d.Remote), 0)
	return os.NewSyscallError("sendmsg", err)
}

func (c *Conn) sockaddr(to netip.AddrPort) unix.Sockaddr {
	if c.addr.Addr().Is4() {
		return &unix.SockaddrInet4{Port: int(to.Port()), Addr: to.Addr().As4()}
	}
	zone, _ := strconv.ParseUint(to.Addr().Zone(), 10, 32) // Receive gives a number or nothing.
	return &unix.SockaddrInet6{Port: int(to.Port()), Addr: to.Addr().As16(), ZoneId: uint32(zone)}
}

// Dropped returns how many datagrams the kernel has dropped since the last
// call, for lack of room in the receive buffer.
func (c *Conn) Dropped() uint32 {
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.drops
	if total, ok := totalDrops(c.fd); ok {
		c.drops = total
	}
	return c.drops - before
}

// Close closes the socket.
func (c *Conn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	return os.NewSyscallError("close", unix.Close(c.fd))
}
