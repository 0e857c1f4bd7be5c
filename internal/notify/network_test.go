package notify

import (
	"sync"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/notify/notifytest"
)

// A fakeNetwork notes what is sent. It needs testing/synctest.
type fakeNetwork struct {
	*notifytest.Network
	t     *testing.T
	began time.Time

	mu   sync.Mutex
	sent []datagram
}

// A datagram is one that the sender wrote, at a time since the test began.
type datagram struct {
	at       time.Duration
	from, to string
}

func newNetwork(t *testing.T, acknowledge func(*gosnmp.SnmpPacket) bool) *fakeNetwork {
	n := &fakeNetwork{t: t, began: time.Now()}
	n.Network = notifytest.New(func(d notifytest.Datagram) bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.sent = append(n.sent, datagram{time.Since(n.began), d.From, d.To})
		return acknowledge(d.Packet)
	})
	return n
}

func always(*gosnmp.SnmpPacket) bool { return true }
func never(*gosnmp.SnmpPacket) bool  { return false }

func (n *fakeNetwork) start(config SenderConfig) *fixture { return newFixture(config, n).start(n.t) }

func (n *fakeNetwork) datagrams() []datagram {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.sent
}
