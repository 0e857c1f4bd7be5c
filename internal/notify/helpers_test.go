package notify

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const ourEngineID = "\x80\x00\x00\x00\x05ours"

func oid(text string) snmpserver.OID {
	o, err := snmpserver.ParseOID(text)
	if err != nil {
		panic(err)
	}
	return o
}

// backward is bgpBackwardTransNotification. Tests number them by UpTime.
func backward(order string, serial int) Notification {
	return Notification{
		Trap: oid("1.3.6.1.2.1.15.0.2"), UpTime: uint32(serial), Order: order,
		VarBinds: []snmpserver.VarBind{{Name: oid("1.3.6.1.2.1.1.5.0"), Value: snmpserver.OctetString([]byte(order))}},
		EngineID: []byte(ourEngineID), EngineBoots: 3,
	}
}

// A fixture is a sender with its log.
type fixture struct {
	*Sender
	logs testenv.Buffer
	stop func()
}

func newFixture(dest Destination) *fixture {
	f := &fixture{}
	f.Sender = NewSender(dest, func() int32 { return 42 }, slog.New(slog.NewTextHandler(&f.logs, nil)))
	return f
}

func (f *fixture) start(t *testing.T) *fixture {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx) })
	f.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(f.stop)
	return f
}

func start(t *testing.T, dest Destination) *fixture { return newFixture(dest).start(t) }

// settle waits for the queue to empty.
func (f *fixture) settle(t *testing.T, want Stats) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := f.Stats(); got.Queued > 0 {
			return fmt.Errorf("%+v", got)
		}
		return nil
	})
	if got := f.Stats(); got != want {
		t.Fatalf("got %+v, want %+v; log:\n%s", got, want, f.logs.String())
	}
}

func informsTo(addr netip.AddrPort) Destination {
	return Destination{Address: addr.String(), Version: "2c", Community: "s3cret", Inform: true, Timeout: time.Minute}
}

// listen calls handle with each datagram, one at a time, and sends back what it returns.
func listen(t *testing.T, handle func(message []byte, from netip.AddrPort) [][]byte) netip.AddrPort {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	t.Cleanup(func() {
		conn.Close()
		serving.Wait()
	})
	serving.Go(func() {
		for b := make([]byte, 1<<16); ; {
			n, from, err := conn.ReadFromUDPAddrPort(b)
			if err != nil {
				return
			}
			for _, reply := range handle(b[:n], from) {
				_, _ = conn.WriteToUDPAddrPort(reply, from) // The sender shows any loss.
			}
		}
	})
	return conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

// receive is a receiver of v2c. It acknowledges an inform, as handle left it, if
// handle returns true.
func receive(t *testing.T, handle func(p *gosnmp.SnmpPacket, from netip.AddrPort) bool) netip.AddrPort {
	return listen(t, func(message []byte, from netip.AddrPort) [][]byte {
		p, err := (&gosnmp.GoSNMP{}).SnmpDecodePacket(message)
		if err != nil {
			t.Error(err)
			return nil
		}
		if !handle(p, from) {
			return nil
		}
		p.PDUType = gosnmp.GetResponse
		return [][]byte{marshal(t, p)}
	})
}

func marshal(t *testing.T, p *gosnmp.SnmpPacket) []byte {
	message, err := p.MarshalMsg()
	if err != nil {
		t.Error(err)
	}
	return message
}

func orderOf(p *gosnmp.SnmpPacket) string { return string(p.Variables[2].Value.([]byte)) }

func serialOf(p *gosnmp.SnmpPacket) int { return int(p.Variables[0].Value.(uint32)) }
