package notify

import (
	"context"
	"fmt"
	"log/slog"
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

func newFixture(dest SenderConfig, network Network) *fixture {
	f := &fixture{}
	f.Sender = NewSender(dest, network, func() int32 { return 42 }, slog.New(slog.NewTextHandler(&f.logs, nil)))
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

// start runs a sender with real sockets.
func start(t *testing.T, dest SenderConfig) *fixture {
	return newFixture(dest, &HostNetwork{}).start(t)
}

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

func informsTo(addr netip.AddrPort) SenderConfig {
	return SenderConfig{Address: addr.String(), Version: "2c", Community: "s3cret", Inform: true, Timeout: time.Minute, QueueSize: 100_000}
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
