//go:build linux

package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
)

const (
	speakerAddress = "127.0.0.2"
	routesPerSet   = 10 // as the synthetic table has
)

// announce opens a BGP session and sends the given number of synthetic routes. The session lasts
// until stop, with no hold timer, and what comes back is discarded.
func announce(to netip.AddrPort, routes int) (stop func(), err error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(speakerAddress)}, Timeout: time.Minute}
	conn, err := dialer.Dial("tcp", to.String())
	if err != nil {
		return nil, fmt.Errorf("BGP session: %w", err)
	}
	var reader sync.WaitGroup
	reader.Go(func() { _, _ = io.Copy(io.Discard, conn) }) // It ends with the connection.
	stop = func() { conn.Close(); reader.Wait() }

	const open, update, keepalive = 1, 2, 4
	stream := append(bgpMessage(open, openBody()), bgpMessage(keepalive, nil)...)
	for first := 0; first < routes; first += routesPerSet {
		stream = append(stream, bgpMessage(update, updateBody(first, min(first+routesPerSet, routes)))...)
	}
	_ = conn.SetWriteDeadline(time.Now().Add(stepTimeout)) // If the session is closed, Write says so.
	if _, err := conn.Write(stream); err != nil {
		stop()
		return nil, fmt.Errorf("BGP session: %w", err)
	}
	return stop, nil
}

func bgpMessage(kind byte, body []byte) []byte {
	return slices.Concat(slices.Repeat([]byte{0xff}, 16), be16(19+len(body)), []byte{kind}, body)
}

// openBody offers IPv4 unicast and four-octet AS numbers (RFC 4271 section 4.2).
func openBody() []byte {
	const version, holdTime, capabilitiesOption = 4, 0, 2
	capabilities := slices.Concat([]byte{1, 4, 0, 1, 0, 1}, []byte{65, 4}, be32(synthetic.PeerAS(0)))
	return slices.Concat([]byte{version}, be16(int(synthetic.PeerAS(0))), be16(holdTime), synthetic.PeerAddress(0).AsSlice(),
		[]byte{byte(2 + len(capabilities)), capabilitiesOption, byte(len(capabilities))}, capabilities)
}

// updateBody announces routes that share their attributes (RFC 4271 section 4.3).
func updateBody(from, to int) []byte {
	attributes := pathAttributes(from)
	body := slices.Concat(be16(0), be16(len(attributes)), attributes)
	for i := from; i < to; i++ {
		prefix := synthetic.RouteAt(i).Prefix
		body = append(append(body, byte(prefix.Bits())), prefix.Addr().AsSlice()[:(prefix.Bits()+7)/8]...)
	}
	return body
}

func pathAttributes(i int) (b []byte) {
	const wellKnown, optional, optionalTransitive = 0x40, 0x80, 0xc0
	const origin, asPath, nextHop, med, communities = 1, 2, 3, 4, 8
	const sequence = 2
	add := func(flags, code byte, value []byte) { b = append(append(b, flags, code, byte(len(value))), value...) }

	route := synthetic.RouteAt(i)
	add(wellKnown, origin, []byte{map[string]byte{"IGP": 0, "INCOMPLETE": 2}[route.Origin]})
	add(wellKnown, asPath, append([]byte{sequence, byte(len(route.ASPath))}, be32(route.ASPath...)...))
	add(wellKnown, nextHop, synthetic.PeerAddress(0).AsSlice())
	if route.MED != 0 {
		add(optional, med, be32(route.MED))
	}
	// These are the 500 lists that the synthetic router streams.
	index, list := 1+i/routesPerSet%500, []uint32{}
	for n := range 1 + index%4 {
		list = append(list, synthetic.PeerAS(0)<<16|uint32(1000*n+index))
	}
	add(optionalTransitive, communities, be32(list...))
	return b
}

func be16(n int) []byte { return []byte{byte(n >> 8), byte(n)} }

func be32(numbers ...uint32) (b []byte) {
	for _, n := range numbers {
		b = binary.BigEndian.AppendUint32(b, n)
	}
	return b
}
