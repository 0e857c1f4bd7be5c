package notify

import (
	"context"
	"errors"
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
func backward(sysName string, serial int) Notification {
	return Notification{
		Trap: oid("1.3.6.1.2.1.15.0.2"), UpTime: uint32(serial),
		VarBinds: []snmpserver.VarBind{{Name: oid("1.3.6.1.2.1.1.5.0"), Value: snmpserver.OctetString([]byte(sysName))}},
		EngineID: []byte(ourEngineID), EngineBoots: 3,
	}
}

// A fixture is a sender with its log, and its queue.
type fixture struct {
	*Sender
	logs  testenv.Buffer
	stop  func()
	queue chan Notification

	mu    sync.Mutex
	stats Stats
}

// Stats counts a fixture's notifications by their outcomes.
type Stats struct{ Sent, Failed, Interrupted, Queued uint64 }

func (f *fixture) Stats() Stats {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.stats
}

func (f *fixture) Enqueue(n Notification) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stats.Queued++
	f.queue <- n
}

func (f *fixture) Take(ctx context.Context) *Delivery {
	select {
	case n := <-f.queue:
		return &Delivery{Notification: n, Wanted: func() bool { return true }, Done: f.done}
	case <-ctx.Done():
		return nil
	}
}

func (f *fixture) done(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch f.stats.Queued--; {
	case err == nil:
		f.stats.Sent++
	case errors.Is(err, ErrInterrupted):
		f.stats.Interrupted++
	default:
		f.stats.Failed++
	}
}

func newFixture(dest SenderConfig, network Network) *fixture {
	f := &fixture{queue: make(chan Notification, 2000)}
	f.Sender = NewSender(dest, network, func() int32 { return 42 }, slog.New(slog.NewTextHandler(&f.logs, nil)))
	return f
}

func (f *fixture) start(t *testing.T) *fixture {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { f.Run(ctx, f) })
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
	return SenderConfig{Address: addr.String(), Version: "2c", Community: "s3cret", Inform: true, Timeout: time.Minute}
}

func marshal(t *testing.T, p *gosnmp.SnmpPacket) []byte {
	message, err := p.MarshalMsg()
	if err != nil {
		t.Error(err)
	}
	return message
}

func sysNameOf(p *gosnmp.SnmpPacket) string { return string(p.Variables[2].Value.([]byte)) }
