package notify

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func acknowledge(*gosnmp.SnmpPacket, netip.AddrPort) bool { return true }

func ignore([]byte, netip.AddrPort) [][]byte { return nil }

func TestRetriesKeepOrderAndRequestID(t *testing.T) {
	var mu sync.Mutex
	seen, delivered := map[uint32]int{}, map[string][]int{}
	dest := informsTo(receive(t, func(p *gosnmp.SnmpPacket, _ netip.AddrPort) bool {
		mu.Lock()
		defer mu.Unlock()
		// The first transmission of each is lost.
		if seen[p.RequestID]++; seen[p.RequestID] == 2 {
			delivered[orderOf(p)] = append(delivered[orderOf(p)], serialOf(p))
		}
		return seen[p.RequestID] > 1
	}))
	dest.Timeout, dest.Retries = 20*time.Millisecond, 3000
	f := start(t, dest)
	for i := range 60 {
		f.Enqueue(backward(fmt.Sprint(i%20), i/20))
	}
	f.settle(t, Stats{Sent: 60})
	mu.Lock()
	defer mu.Unlock()
	for i := range 20 {
		if got := delivered[fmt.Sprint(i)]; !slices.Equal(got, []int{0, 1, 2}) {
			t.Errorf("key %d: %v", i, got)
		}
	}
}

func TestDeadReceiverFillsOnlyItsOwnQueue(t *testing.T) {
	t.Parallel() // It waits out the drain.
	var inFlight atomic.Int32
	dest := informsTo(listen(t, func([]byte, netip.AddrPort) [][]byte {
		inFlight.Add(1)
		return nil
	}))
	dest.QueueSize, dest.Timeout = 2000, time.Hour
	dead, alive := start(t, dest), start(t, informsTo(receive(t, acknowledge)))
	for i := range 2010 {
		n := backward(fmt.Sprint(i), i)
		if got := dead.Enqueue(n); got != (i < 2000) || !alive.Enqueue(n) {
			t.Fatalf("notification %d: enqueued %v", i, got)
		}
	}
	alive.settle(t, Stats{Sent: 2010})
	testenv.Eventually(t, func() error {
		if n := inFlight.Load(); n != informLanes {
			return fmt.Errorf("%d in flight", n)
		}
		return nil
	})
	if got := dead.Stats(); got != (Stats{Queued: 2000, Dropped: 10}) {
		t.Errorf("running: %+v", got)
	}
	dead.stop()
	if dead.Enqueue(backward("", 0)) || dead.Stats() != (Stats{Dropped: 2011}) || !strings.Contains(dead.logs.String(), "dropped=2010") {
		t.Errorf("stopped: %+v; log:\n%s", dead.Stats(), dead.logs.String())
	}
}

func TestFailuresDoNotFloodTheLog(t *testing.T) {
	var rejecting atomic.Bool
	rejecting.Store(true)
	dest := informsTo(receive(t, func(p *gosnmp.SnmpPacket, _ netip.AddrPort) bool {
		if rejecting.Load() {
			p.Error = gosnmp.TooBig
		}
		return true
	}))
	dest.QueueSize, dest.Retries = 100, 5
	f := newFixture(dest)
	for i := range 150 {
		f.Enqueue(backward("", i))
	}
	f.start(t).settle(t, Stats{Failed: 100, Dropped: 50})
	rejecting.Store(false)
	f.Enqueue(backward("", 0))
	f.Enqueue(backward("", 1))
	f.settle(t, Stats{Sent: 2, Failed: 100, Dropped: 50})
	f.stop()
	lines := strings.Split(strings.TrimSpace(f.logs.String()), "\n")
	for i, want := range []string{"rejected the inform: TooBig", "queue is full", "delivered again"} {
		if len(lines) != 3 || !strings.Contains(lines[i], want) || strings.Contains(lines[i], "s3cret") {
			t.Fatalf("want %q in line %d of three:\n%s", want, i+1, f.logs.String())
		}
	}
}

func TestOnlyItsOwnResponseAcknowledgesAnInform(t *testing.T) {
	var transmissions atomic.Int32
	dest := informsTo(receive(t, func(p *gosnmp.SnmpPacket, _ netip.AddrPort) bool {
		transmissions.Add(1)
		p.RequestID--
		return true
	}))
	dest.Timeout, dest.Retries = 20*time.Millisecond, 2
	f := start(t, dest)
	f.Enqueue(backward("", 0))
	f.settle(t, Stats{Failed: 1})
	testenv.Eventually(t, func() error {
		if n := transmissions.Load(); n != 3 {
			return fmt.Errorf("%d transmissions", n)
		}
		return nil
	})
}

func TestV3AcknowledgementMustBeAuthentic(t *testing.T) {
	user, _ := v3User(snmpserver.AuthSHA, "")
	receiver := engine{id: "receiver", boots: 1}
	for name, tt := range map[string]struct {
		change func(*gosnmp.SnmpPacket, *gosnmp.UsmSecurityParameters)
		want   bool
	}{
		"genuine":         {func(*gosnmp.SnmpPacket, *gosnmp.UsmSecurityParameters) {}, true},
		"unauthenticated": {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.MsgFlags = 0 }, false},
		"another msgID":   {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.MsgID++ }, false},
		"a report":        {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.PDUType = gosnmp.Report }, false},
		"version 2c":      {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.Version = gosnmp.Version2c }, false},
		"wrong key":       {func(_ *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) { u.SecretKey = []byte("wrong") }, false},
		"another model": {func(p *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) {
			p.SecurityModel, u.SecretKey = 4, nil
		}, false},
		"another engine and no key": {func(_ *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) {
			u.AuthoritativeEngineID, u.SecretKey = "impostor", nil
		}, false},
	} {
		c := &courier{codec: newCodec(Destination{Version: "3", User: user, Inform: true}, nil)}
		sent, err := c.codec.packet(&Notification{Trap: oid("1.3.1")})
		if err != nil {
			t.Fatal(err)
		}
		sent.MsgID = newID()
		c.msgIDs = []uint32{sent.MsgID}
		usm, err := c.codec.parameters(receiver)
		if err != nil {
			t.Fatal(err)
		}
		response := *sent
		response.PDUType, response.MsgFlags, response.SecurityParameters = gosnmp.GetResponse, gosnmp.AuthNoPriv, usm
		tt.change(&response, usm)
		answer := c.codec.decode(marshal(t, &response), receiver)
		if got := answer != nil && c.acknowledges(answer, sent); got != tt.want {
			t.Errorf("%s: acknowledged %v", name, got)
		}
	}
}

func TestCancelledSenderDrains(t *testing.T) {
	f := newFixture(informsTo(receive(t, acknowledge)))
	f.Enqueue(backward("", 0))
	f.Enqueue(backward("", 1))
	f.start(t).stop()
	f.settle(t, Stats{Sent: 2})
}

// No machine is too slow for this: it asks only that sending takes long enough.
func TestTrapsArePaced(t *testing.T) {
	dest := informsTo(listen(t, ignore))
	dest.Inform = false
	began, f := time.Now(), start(t, dest)
	for i := range trapBurst + trapRate/5 {
		f.Enqueue(backward("", i))
	}
	f.settle(t, Stats{Sent: trapBurst + trapRate/5})
	if took := time.Since(began); took < time.Second/5 {
		t.Errorf("sent in %v", took)
	}
}

func TestRoute(t *testing.T) {
	for _, tt := range [][3]string{
		{"198.51.100.2", "203.0.113.1", "198.51.100.2"},
		{"2001:db8::2", "2001:db8::1", "2001:db8::2"},
		{"127.0.0.2", "127.0.0.1", "127.0.0.2"},
		{"127.0.0.2", "203.0.113.1", "0.0.0.0"},
		{"2001:db8::2", "203.0.113.1", "0.0.0.0"},
		{"198.51.100.2", "2001:db8::1", "::"},
	} {
		if _, from := route(netip.MustParseAddr(tt[0]), netip.MustParseAddr(tt[1])); from.String() != tt[2] {
			t.Errorf("from %s to %s leaves from %v, want %s", tt[0], tt[1], from, tt[2])
		}
	}
}

func TestWhatCannotBeSentFailsAtOnceAndSaysWhy(t *testing.T) {
	addr := listen(t, ignore)
	for want, change := range map[string]func(*Destination, *Notification){
		"unknown SNMP version":     func(d *Destination, _ *Notification) { d.Version = "2" },
		"SNMPv1 has no informs":    func(d *Destination, _ *Notification) { d.Version = "1" },
		"community is longer":      func(d *Destination, _ *Notification) { d.Community = strings.Repeat("c", 128) },
		"missing port":             func(d *Destination, _ *Notification) { d.Address, d.Retries = "127.0.0.1", 0 },
		"user name must have":      func(d *Destination, _ *Notification) { d.Version = "3" },
		"is not supported":         func(d *Destination, _ *Notification) { d.Version, d.User = "3", User{Name: "u", Priv: "aes"} },
		"password is missing":      func(d *Destination, _ *Notification) { d.Version, d.User = "3", User{Name: "u", Auth: "sha"} },
		"is not on this host":      func(_ *Destination, n *Notification) { n.Source = netip.MustParseAddr("203.0.113.9") },
		"1.3.6.1.2.1.1.5.0 has no": func(_ *Destination, n *Notification) { n.VarBinds[0].Value = snmpserver.NoSuchInstance() },
		"SNMPv1 has no Counter64": func(d *Destination, n *Notification) {
			d.Version, d.Inform, n.VarBinds[0].Value = "1", false, snmpserver.Counter64(1)
		},
		"does not have 5 to 32": func(d *Destination, n *Notification) {
			d.Version, d.Inform, d.User.Name, n.EngineID = "3", false, "u", nil
		},
	} {
		dest, n := informsTo(addr), backward("", 0)
		dest.Retries = 5
		change(&dest, &n)
		f := start(t, dest)
		f.Enqueue(n)
		f.settle(t, Stats{Failed: 1})
		if f.stop(); !strings.Contains(f.logs.String(), want) {
			t.Errorf("want %q in the log:\n%s", want, f.logs.String())
		}
	}
}
