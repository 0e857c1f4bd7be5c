// Package notifytest has a network in memory, for tests of notifications under testing/synctest.
package notifytest

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/gosnmp/gosnmp"
)

// A Datagram is a notification of version 1 or 2c that was sent.
type Datagram struct {
	From, To string
	Packet   *gosnmp.SnmpPacket
}

// A Network is a [notify.Network] with a receiver at every address.
type Network struct {
	// Latency is how long an acknowledgement takes, and LookUp answers for every name.
	// Both must be set before the network is used.
	Latency time.Duration
	LookUp  func(context.Context) ([]netip.Addr, error)

	mu       sync.Mutex // guards what follows, and is held during receive
	receive  func(Datagram) bool
	writeErr error
}

// New returns a network that calls receive for one datagram at a time. If that returns
// true for an inform, the packet, which it may change, is sent back as the acknowledgement.
func New(receive func(Datagram) (acknowledge bool)) *Network {
	return &Network{receive: receive, LookUp: func(context.Context) ([]netip.Addr, error) { return nil, errors.New("no such host") }}
}

// FailWrites makes every write fail with an error, or work again if that is nil.
func (n *Network) FailWrites(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.writeErr = err
}

// Cut lets nothing more reach a receiver, as if the sender had crashed.
func (n *Network) Cut() { n.FailWrites(errors.New("the network is cut")) }

// LookupNetIP calls LookUp.
func (n *Network) LookupNetIP(ctx context.Context, _, _ string) ([]netip.Addr, error) {
	return n.LookUp(ctx)
}

// SourceFor returns 192.0.2.254.
func (n *Network) SourceFor(netip.AddrPort) (netip.Addr, error) {
	return netip.MustParseAddr("192.0.2.254"), nil
}

// ListenPacket returns a socket at any address.
func (n *Network) ListenPacket(_ context.Context, _, address string) (net.PacketConn, error) {
	const backlog = 64
	return &conn{network: n, local: address, inbox: make(chan []byte, backlog), closed: make(chan struct{})}, nil
}

type conn struct {
	net.PacketConn // nil; a sender calls only the methods below
	network        *Network
	local          string
	inbox          chan []byte
	deadline       time.Time
	closed         chan struct{}
	closing        sync.Once
}

func (c *conn) WriteTo(message []byte, to net.Addr) (int, error) {
	n := c.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writeErr != nil {
		return 0, n.writeErr
	}
	packet, err := (&gosnmp.GoSNMP{}).SnmpDecodePacket(message)
	if err != nil {
		return 0, err
	}
	if n.receive(Datagram{c.local, to.String(), packet}) && packet.PDUType == gosnmp.InformRequest {
		answer := *packet
		answer.PDUType = gosnmp.GetResponse
		encoded, err := answer.MarshalMsg()
		if err != nil {
			return 0, err
		}
		time.AfterFunc(n.Latency, func() {
			select {
			case c.inbox <- encoded:
			default:
			}
		})
	}
	return len(message), nil
}

func (c *conn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case message := <-c.inbox:
		return copy(buffer, message), nil, nil
	case <-time.After(time.Until(c.deadline)):
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *conn) SetReadDeadline(deadline time.Time) error {
	c.deadline = deadline
	return nil
}

func (c *conn) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return nil
}
