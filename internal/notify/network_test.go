package notify

import (
	"context"
	"net"
	"net/netip"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

// A fakeNetwork has a receiver of SNMPv2c at every address. It needs testing/synctest.
type fakeNetwork struct {
	t     *testing.T
	began time.Time
	// acknowledge reports whether to answer an inform, which it may change.
	acknowledge func(*gosnmp.SnmpPacket) bool
	lookUp      func(context.Context) ([]netip.Addr, error)

	mu sync.Mutex // guards what follows, and is held during acknowledge
	// writeErr makes every write fail.
	writeErr error
	sent     []datagram
}

// A datagram is one that the sender wrote, at a time since the test began.
type datagram struct {
	at       time.Duration
	from, to string
}

func newNetwork(t *testing.T, acknowledge func(*gosnmp.SnmpPacket) bool) *fakeNetwork {
	return &fakeNetwork{t: t, began: time.Now(), acknowledge: acknowledge}
}

func always(*gosnmp.SnmpPacket) bool { return true }
func never(*gosnmp.SnmpPacket) bool  { return false }

func (n *fakeNetwork) start(config SenderConfig) *fixture { return newFixture(config, n).start(n.t) }

func (n *fakeNetwork) datagrams() []datagram {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.sent
}

func (n *fakeNetwork) failWrites(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.writeErr = err
}

func (n *fakeNetwork) LookupNetIP(ctx context.Context, _, _ string) ([]netip.Addr, error) {
	return n.lookUp(ctx)
}

func (n *fakeNetwork) ListenPacket(_ context.Context, _, address string) (net.PacketConn, error) {
	return &fakeConn{network: n, local: address, inbox: make(chan []byte, 8), closed: make(chan struct{})}, nil
}

type fakeConn struct {
	net.PacketConn // nil; the sender calls only the methods below
	network        *fakeNetwork
	local          string
	inbox          chan []byte
	deadline       time.Time
	closed         chan struct{}
	closing        sync.Once
}

func (c *fakeConn) WriteTo(message []byte, to net.Addr) (int, error) {
	n := c.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.writeErr != nil {
		return 0, n.writeErr
	}
	n.sent = append(n.sent, datagram{time.Since(n.began), c.local, to.String()})
	if p, err := (&gosnmp.GoSNMP{}).SnmpDecodePacket(message); err != nil {
		n.t.Error(err)
	} else if p.PDUType == gosnmp.InformRequest && n.acknowledge(p) {
		p.PDUType = gosnmp.GetResponse
		c.inbox <- marshal(n.t, p)
	}
	return len(message), nil
}

func (c *fakeConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case message := <-c.inbox:
		return copy(buffer, message), nil, nil
	case <-time.After(time.Until(c.deadline)):
		return 0, nil, os.ErrDeadlineExceeded
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *fakeConn) SetReadDeadline(deadline time.Time) error {
	c.deadline = deadline
	return nil
}

func (c *fakeConn) Close() error {
	c.closing.Do(func() { close(c.closed) })
	return nil
}
