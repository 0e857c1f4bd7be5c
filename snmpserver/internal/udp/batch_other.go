//go:build !linux

package udp

import (
	"net/netip"
	"slices"
	"strconv"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// A Batch is the memory of one Receive. Away from Linux, each datagram takes a
// system call and a few allocations.
type Batch struct {
	payload [maxDatagram]byte
	control [128]byte
}

// NewBatch returns a batch.
func NewBatch() *Batch { return &Batch{} }

// Receive returns the datagrams that are waiting, if any.
func (c *Conn) Receive(b *Batch) (received []Datagram) {
	for len(received) < BatchSize {
		n, controlSize, _, from, err := unix.Recvmsg(c.fd, b.payload[:], b.control[:], 0)
		if err != nil {
			break
		}
		received = append(received, Datagram{
			Data:   slices.Clone(b.payload[:n]),
			Remote: readName(from),
			Local:  c.destination(b.control[:controlSize]),
		})
	}
	return received
}

// Send sends datagrams, and returns how many it could not.
func (c *Conn) Send(_ *Batch, datagrams []Datagram) (shed int) {
	for _, d := range datagrams {
		if c.SendOne(d) != nil {
			shed++
		}
	}
	return shed
}

func readName(name unix.Sockaddr) netip.AddrPort {
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *unix.SockaddrInet6:
		addr := netip.AddrFrom16(name.Addr).Unmap()
		if name.ZoneId != 0 {
			addr = addr.WithZone(strconv.Itoa(int(name.ZoneId)))
		}
		return netip.AddrPortFrom(addr, uint16(name.Port))
	}
	return netip.AddrPort{}
}

func (c *Conn) destination(control []byte) netip.Addr {
	var v4 ipv4.ControlMessage
	var v6 ipv6.ControlMessage
	if v4.Parse(control) == nil && v6.Parse(control) == nil {
		for _, ip := range [][]byte{v4.Dst, v6.Dst} {
			if addr, ok := netip.AddrFromSlice(ip); ok {
				return addr.Unmap()
			}
		}
	}
	return c.addr.Addr()
}

// sourceControl returns the control data that sends from addr.
func (c *Conn) sourceControl(addr netip.Addr) []byte {
	switch {
	case !c.wildcard():
		return nil
	case addr.Is4():
		return (&ipv4.ControlMessage{Src: addr.AsSlice()}).Marshal()
	default:
		return (&ipv6.ControlMessage{Src: addr.AsSlice()}).Marshal()
	}
}

// prepare sets the options of a socket that is about to be bound to addr.
func prepare(fd int, addr netip.Addr) error {
	switch {
	case !addr.IsUnspecified():
		return nil
	case addr.Is4():
		return setOption(fd, unix.IPPROTO_IP, unix.IP_RECVDSTADDR, 1)
	default:
		return setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
	}
}

// Divert does nothing here, since a connected socket could not send replies.
func (c *Conn) Divert() {}

func totalDrops(int) (uint32, bool) { return 0, false }
