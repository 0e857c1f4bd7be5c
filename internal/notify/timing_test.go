package notify

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gosnmp/gosnmp"
)

func informs(timeout time.Duration, retries int) SenderConfig {
	config := informsTo(netip.MustParseAddrPort("192.0.2.1:162"))
	config.Timeout, config.Retries = timeout, retries
	return config
}

func trapsTo(address string) SenderConfig {
	return SenderConfig{Address: address, Version: "2c", Community: "s3cret"}
}

// after lets some time pass, and then checks the counts.
func (f *fixture) after(t *testing.T, d time.Duration, want Stats) {
	t.Helper()
	time.Sleep(d)
	synctest.Wait()
	if got := f.Stats(); got != want {
		t.Fatalf("got %+v, want %+v; log:\n%s", got, want, f.logs.String())
	}
}

// wantSent checks when datagrams were sent, and from and to which addresses.
func (n *fakeNetwork) wantSent(want ...datagram) {
	n.t.Helper()
	if got := n.datagrams(); !slices.Equal(got, want) {
		n.t.Errorf("sent %v, want %v", got, want)
	}
}

// sentAt is a datagram to a host, from the address that the kernel picks.
func sentAt(seconds int, host string) datagram {
	return datagram{time.Duration(seconds) * time.Second, "0.0.0.0:0", host + ":162"}
}

func TestInformIsRetriedAtEachTimeout(t *testing.T) {
	for name, acknowledge := range map[string]func(*gosnmp.SnmpPacket) bool{
		"silence":            never,
		"another request-id": func(p *gosnmp.SnmpPacket) bool { p.RequestID--; return true },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				network := newNetwork(t, acknowledge)
				f := network.start(informs(5*time.Second, 2))
				f.Enqueue(backward("", 0))
				f.after(t, 15*time.Second-1, Stats{Queued: 1})
				f.after(t, 1, Stats{Failed: 1})
				network.wantSent(sentAt(0, "192.0.2.1"), sentAt(5, "192.0.2.1"), sentAt(10, "192.0.2.1"))
			})
		})
	}
}

func TestFailedWriteWaitsOutItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := newNetwork(t, always)
		network.FailWrites(syscall.ENETUNREACH)
		f := network.start(informs(5*time.Second, 2))
		f.Enqueue(backward("", 0))
		f.after(t, 7*time.Second, Stats{Queued: 1})
		network.FailWrites(nil)
		f.after(t, 3*time.Second, Stats{Sent: 1})
		network.wantSent(sentAt(10, "192.0.2.1"))
	})
}

func TestRetryKeepsItsRequestID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		seen := map[uint32]bool{}
		f := newNetwork(t, func(p *gosnmp.SnmpPacket) bool {
			// The first transmission of each is lost.
			defer func() { seen[p.RequestID] = true }()
			return seen[p.RequestID]
		}).start(informs(time.Second, 1))
		for i := range 60 {
			f.Enqueue(backward("", i))
		}
		f.after(t, time.Minute, Stats{Sent: 60})
	})
}

func TestCancelledSenderAwaitsAnswersForTwoSeconds(t *testing.T) {
	for latency, want := range map[time.Duration]Stats{time.Second: {Sent: 32}, 3 * time.Second: {Interrupted: 32}} {
		synctest.Test(t, func(t *testing.T) {
			network := newNetwork(t, always)
			network.Latency = latency
			f := network.start(informs(time.Hour, 0))
			for i := range 32 {
				f.Enqueue(backward("", i))
			}
			synctest.Wait()
			f.stop()
			if took := time.Since(network.began); took != min(latency, 2*time.Second) || f.Stats() != want {
				t.Errorf("answers after %v: stopped after %v with %+v", latency, took, f.Stats())
			}
		})
	}
}

func TestFailuresAreLoggedOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := informs(time.Minute, 5)
		f := newFixture(config, newNetwork(t, func(p *gosnmp.SnmpPacket) bool {
			if sysNameOf(p) == "bad" {
				p.Error = gosnmp.TooBig
			}
			return true
		}))
		for i := range 100 {
			f.Enqueue(backward("bad", i))
		}
		f.start(t).after(t, 59*time.Second, Stats{Failed: 100})
		f.Enqueue(backward("good", 0))
		f.Enqueue(backward("good", 1))
		f.after(t, 0, Stats{Sent: 2, Failed: 100})
		f.Enqueue(backward("bad", 0))
		f.after(t, time.Second, Stats{Sent: 2, Failed: 101})
		f.Enqueue(backward("bad", 0))
		f.after(t, 0, Stats{Sent: 2, Failed: 102})
		lines := strings.Split(strings.TrimSpace(f.logs.String()), "\n")
		for i, want := range []string{"rejected the inform: TooBig", "delivered again", "failed=102"} {
			if len(lines) != 3 || !strings.Contains(lines[i], want) || strings.Contains(lines[i], "s3cret") {
				t.Fatalf("want %q in line %d of three:\n%s", want, i+1, f.logs.String())
			}
		}
	})
}

func TestTrapsArePaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newNetwork(t, never).start(trapsTo("192.0.2.1:162"))
		for i := range 2000 {
			f.Enqueue(backward("", i))
		}
		f.after(t, 0, Stats{Sent: 50, Queued: 1950})
		f.after(t, time.Second+time.Microsecond, Stats{Sent: 1050, Queued: 950})
	})
}

func TestEachTrapLeavesFromItsSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := newNetwork(t, never)
		f := network.start(trapsTo("192.0.2.1:162"))
		for _, source := range []string{"198.51.100.1", "198.51.100.2", "2001:db8::1"} {
			n := backward("", 0)
			n.Source = netip.MustParseAddr(source)
			f.Enqueue(n)
		}
		f.after(t, 0, Stats{Sent: 3})
		network.wantSent(datagram{0, "198.51.100.1:0", "192.0.2.1:162"}, datagram{0, "198.51.100.2:0", "192.0.2.1:162"}, sentAt(0, "192.0.2.1"))
	})
}

func TestNameIsLookedUpEveryMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := newNetwork(t, never)
		var lookups atomic.Int32
		network.LookUp = func(context.Context) ([]netip.Addr, error) {
			n := lookups.Add(1)
			if n == 3 {
				return nil, errors.New("no such host")
			}
			return []netip.Addr{netip.MustParseAddr("2001:db8::1"), netip.AddrFrom4([4]byte{192, 0, 2, byte(n)})}, nil
		}
		f := network.start(trapsTo("nms.example:162"))
		for i := range 7 {
			f.Enqueue(backward("", i))
			f.after(t, 31*time.Second, Stats{Sent: uint64(i + 1)})
		}
		// The third look-up fails, which leaves the second address in use for another minute.
		network.wantSent(sentAt(0, "192.0.2.1"), sentAt(31, "192.0.2.1"), sentAt(62, "192.0.2.2"), sentAt(93, "192.0.2.2"),
			sentAt(124, "192.0.2.2"), sentAt(155, "192.0.2.2"), sentAt(186, "192.0.2.4"))
	})
}

func TestFirstLookupThatHangsIsTriedAgainSoon(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := newNetwork(t, never)
		var lookups atomic.Int32
		network.LookUp = func(ctx context.Context) ([]netip.Addr, error) {
			if lookups.Add(1) == 1 {
				<-ctx.Done()
				return nil, ctx.Err()
			}
			return []netip.Addr{netip.MustParseAddr("192.0.2.1")}, nil
		}
		f := network.start(trapsTo("nms.example:162"))
		f.Enqueue(backward("", 0))
		f.Enqueue(backward("", 1))
		f.after(t, 5*time.Second-1, Stats{Queued: 2})
		// The second does not wait for a look-up of its own.
		f.after(t, 1, Stats{Failed: 2})
		time.Sleep(6 * time.Second)
		f.Enqueue(backward("", 2))
		f.after(t, 0, Stats{Sent: 1, Failed: 2})
	})
}
