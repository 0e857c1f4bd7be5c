package udp

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Batch is the memory of one Receive and one Send. The batches of
// golang.org/x/net are not used because they allocate for every address.
type Batch struct {
	received [BatchSize]Datagram
	in, out  vector
}

// A vector is the argument of recvmmsg or sendmmsg.
type vector struct {
	headers  [BatchSize]mmsghdr
	payloads [BatchSize]unix.Iovec
	// An IPv4 address fits in the place of an IPv6 one.
	names    [BatchSize]unix.RawSockaddrInet6
	controls [BatchSize]control
}

type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// control is the one control message that we use: IP_PKTINFO or IPV6_PKTINFO.
type control struct {
	unix.Cmsghdr
	info [unix.SizeofInet6Pktinfo]byte
}

// NewBatch returns a batch. Of its mebibyte, only pages that datagrams reach
// become resident.
func NewBatch() *Batch {
	b := &Batch{}
	buffers := make([]byte, BatchSize*maxDatagram)
	for i := range BatchSize {
		b.in.link(i)
		b.out.link(i)
		b.in.payloads[i].Base = &buffers[i*maxDatagram]
		b.in.payloads[i].SetLen(maxDatagram)
	}
	return b
}

func (v *vector) link(i int) {
	h := &v.headers[i]
	h.Name = (*byte)(unsafe.Pointer(&v.names[i]))
	h.Control = (*byte)(unsafe.Pointer(&v.controls[i]))
	h.Iov = &v.payloads[i]
	h.SetIovlen(1)
}

// transfer cannot block, so it spares the scheduler a hand-over.
func transfer(call uintptr, fd int, headers []mmsghdr) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(call, uintptr(fd),
			uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// Receive returns the datagrams that are waiting, if any. They are valid until
// b is next used to receive.
func (c *Conn) Receive(b *Batch) []Datagram {
	for i := range b.in.headers {
		b.in.headers[i].Namelen = unix.SizeofSockaddrInet6
		b.in.headers[i].SetControllen(int(unsafe.Sizeof(control{})))
	}
	n, errno := transfer(unix.SYS_RECVMMSG, c.fd, b.in.headers[:])
	if errno != 0 {
		return nil
	}
	for i := range n {
		d, h := &b.received[i], &b.in.headers[i]
		d.Data = unsafe.Slice(b.in.payloads[i].Base, h.length)
		d.Remote = readName(&b.in.names[i])
		d.Local = c.addr.Addr()
		if h.Controllen > 0 {
			d.Local = b.in.controls[i].destination()
		}
	}
	return b.received[:n]
}

// Send sends up to BatchSize datagrams without waiting, and returns how many
// found no room in the send buffer. One that has no route is skipped.
func (c *Conn) Send(b *Batch, datagrams []Datagram) (shed int) {
	for i, d := range datagrams {
		h := &b.out.headers[i]
		b.out.payloads[i].Base = unsafe.SliceData(d.Data)
		b.out.payloads[i].SetLen(len(d.Data))
		h.Namelen = writeName(&b.out.names[i], d.Remote)
		h.SetControllen(0)
		if c.wildcard() {
			h.SetControllen(b.out.controls[i].setSource(d.Local))
		}
	}
	for rest := b.out.headers[:len(datagrams)]; len(rest) > 0; {
		n, errno := transfer(unix.SYS_SENDMMSG, c.fd, rest)
		if errno == unix.EAGAIN || errno == unix.ENOBUFS {
			return len(rest)
		}
		if errno != 0 {
			n = 1
		}
		rest = rest[n:]
	}
	return 0
}

func portOctets(name *unix.RawSockaddrInet6) []byte {
	return (*[2]byte)(unsafe.Pointer(&name.Port))[:]
}

func readName(name *unix.RawSockaddrInet6) netip.AddrPort {
	port := binary.BigEndian.Uint16(portOctets(name))
	if name.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(name)).Addr), port)
	}
	addr := netip.AddrFrom16(name.Addr).Unmap()
	if name.Scope_id != 0 {
		addr = addr.WithZone(strconv.FormatUint(uint64(name.Scope_id), 10))
	}
	return netip.AddrPortFrom(addr, port)
}

// writeName undoes readName. Linux takes an IPv4 name on a dual-stack socket.
func writeName(name *unix.RawSockaddrInet6, to netip.AddrPort) (size uint32) {
	*name = unix.RawSockaddrInet6{}
	binary.BigEndian.PutUint16(portOctets(name), to.Port())
	if to.Addr().Is4() {
		name.Family = unix.AF_INET
		(*unix.RawSockaddrInet4)(unsafe.Pointer(name)).Addr = to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	name.Family, name.Addr = unix.AF_INET6, to.Addr().As16()
	if zone := to.Addr().Zone(); zone != "" {
		index, _ := strconv.ParseUint(zone, 10, 32) // readName wrote it.
		name.Scope_id = uint32(index)
	}
	return unix.SizeofSockaddrInet6
}

func (c *control) destination() netip.Addr {
	if c.Level == unix.IPPROTO_IP {
		return netip.AddrFrom4((*unix.Inet4Pktinfo)(unsafe.Pointer(&c.info)).Addr)
	}
	return netip.AddrFrom16((*unix.Inet6Pktinfo)(unsafe.Pointer(&c.info)).Addr).Unmap()
}

// setSource names no interface, since the way back may differ from the way in.
// The kernel refuses a broadcast or multicast source, so those get no reply.
func (c *control) setSource(addr netip.Addr) (size int) {
	*c = control{}
	if addr.Is4() {
		c.Level, c.Type, size = unix.IPPROTO_IP, unix.IP_PKTINFO, unix.CmsgLen(unix.SizeofInet4Pktinfo)
		(*unix.Inet4Pktinfo)(unsafe.Pointer(&c.info)).Spec_dst = addr.As4()
	} else {
		c.Level, c.Type, size = unix.IPPROTO_IPV6, unix.IPV6_PKTINFO, unix.CmsgLen(unix.SizeofInet6Pktinfo)
		(*unix.Inet6Pktinfo)(unsafe.Pointer(&c.info)).Addr = addr.As16()
	}
	c.SetLen(size)
	return size
}

// sourceControl returns the control data that sends from addr.
func (c *Conn) sourceControl(addr netip.Addr) []byte {
	if !c.wildcard() {
		return nil
	}
	source := &control{}
	return unsafe.Slice((*byte)(unsafe.Pointer(source)), source.setSource(addr))
}

// prepare sets the options of a socket that is about to be bound to addr.
func prepare(fd int, addr netip.Addr) error {
	switch {
	case !addr.IsUnspecified():
		// A standby host binds its addresses before it is given them.
		return setOption(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1)
	case addr.Is4():
		return setOption(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
	default:
		return setOption(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1)
	}
}

// Divert leaves new datagrams to any socket that overlaps this one, which can
// then be emptied and closed without loss. It connects the socket to itself,
// and Linux still lets it send anywhere. That fails only for an address that
// the host lacks, where nothing arrives.
func (c *Conn) Divert() {
	if self, err := unix.Getsockname(c.fd); err == nil {
		_ = unix.Connect(c.fd, self)
	}
}

func totalDrops(fd int) (uint32, bool) {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, errno := unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info[unix.SK_MEMINFO_DROPS], errno == 0
}
