// Package udp reads and writes datagrams in batches, and keeps the local
// address of each so that a reply can leave from the address that was asked.
package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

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
	conn *net.UDPConn
	raw  syscall.RawConn
	fd   int
	addr netip.AddrPort

	mu    sync.Mutex
	drops uint32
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
	c.conn = conn.(*net.UDPConn)
	c.addr = netip.AddrPortFrom(addr.Addr(), c.conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	c.raw, err = c.conn.SyscallConn()
	if err := errors.Join(err, shareAddress(c.fd, false)); err != nil {
		conn.Close()
		return nil, err
	}
	// Where the system refuses that much, its default still works.
	_ = c.conn.SetReadBuffer(socketBuffer)
	_ = c.conn.SetWriteBuffer(socketBuffer)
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

// Watch calls ready at once and then whenever datagrams arrive, until
// Interrupt. ready must Receive until a batch is less than full. Waiting holds
// no buffer, which is what makes an idle socket cheap.
func (c *Conn) Watch(ready func()) error {
	err := c.raw.Read(func(uintptr) bool {
		ready()
		return false
	})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	return fmt.Errorf("socket %v: %w", c.addr, err)
}

// Interrupt makes Watch return. The socket stays usable.
func (c *Conn) Interrupt() {
	_ = c.conn.SetReadDeadline(time.Unix(1, 0)) // It fails only once closed.
}

// SendOne sends a datagram. Unlike Send, it may run at once with Close.
func (c *Conn) SendOne(d Datagram) error {
	_, _, err := c.conn.WriteMsgUDPAddrPort(d.Data, c.sourceControl(d.Local), d.Remote)
	return err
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
func (c *Conn) Close() error { return c.conn.Close() }
