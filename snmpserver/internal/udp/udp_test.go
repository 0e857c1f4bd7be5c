package udp

import (
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func listen(t *testing.T, addr string) *Conn {
	t.Helper()
	c, err := Listen(netip.MustParseAddrPort(addr), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// dial gives a connected socket, which takes replies only from the address asked.
func dial(t *testing.T, host string, c *Conn) *net.UDPConn {
	t.Helper()
	addr := netip.MustParseAddr(host)
	if !IsLocal(addr) {
		t.Skipf("this host lacks %v", addr)
	}
	client, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, c.Addr().Port())))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	if err := client.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return client
}

func TestRepliesLeaveFromTheAddressAsked(t *testing.T) {
	for _, tt := range [][2]string{
		{"0.0.0.0:0", "127.0.0.2"}, {"[::]:0", "127.0.0.2"}, {"[::]:0", "::1"}, {"127.0.0.1:0", "127.0.0.1"}, {"[::1]:0", "::1"},
	} {
		t.Run(tt[1]+" at "+tt[0], func(t *testing.T) {
			c, batch := listen(t, tt[0]), NewBatch()
			client := dial(t, tt[1], c)
			if _, err := client.Write(make([]byte, 9000)); err != nil {
				t.Fatal(err)
			}
			var got []Datagram
			testenv.Eventually(t, func() error {
				if got = c.Receive(batch); len(got) != 1 {
					return fmt.Errorf("%d datagrams", len(got))
				}
				return nil
			})
			if d := got[0]; len(d.Data) != 9000 || d.Local.String() != tt[1] || d.Remote.String() != client.LocalAddr().String() {
				t.Fatalf("got %d bytes from %v at %v", len(d.Data), d.Remote, d.Local)
			}
			// Port 0 cannot be sent to, which must not cost the next its turn.
			unsendable := Datagram{Data: []byte("x"), Remote: netip.AddrPortFrom(got[0].Remote.Addr(), 0), Local: got[0].Local}
			c.Send(batch, []Datagram{unsendable, got[0]})
			if err := c.SendOne(got[0]); err != nil {
				t.Fatal(err)
			}
			for range 2 {
				if n, err := client.Read(make([]byte, maxDatagram)); n != 9000 {
					t.Fatalf("read %d bytes: %v", n, err)
				}
			}
		})
	}
}

func TestDroppedAccountsForAllThatIsLost(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux counts drops for each socket")
	}
	c, batch := listen(t, "127.0.0.1:0"), NewBatch()
	if err := setOption(c.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 1<<14); err != nil {
		t.Fatal(err)
	}
	const sent = 200
	client := dial(t, "127.0.0.1", c)
	for range sent {
		if _, err := client.Write([]byte("x")); err != nil {
			t.Fatal(err)
		}
	}
	received, dropped := 0, 0
	testenv.Eventually(t, func() error {
		received, dropped = received+len(c.Receive(batch)), dropped+int(c.Dropped())
		if received+dropped != sent || dropped == 0 {
			return fmt.Errorf("received %d and dropped %d of %d", received, dropped, sent)
		}
		return nil
	})
}

func TestPollerNamesTheSocketsWithDatagrams(t *testing.T) {
	for _, blocking := range []bool{false, true} {
		p, err := NewPoller[int](blocking)
		if err != nil {
			t.Fatal(err)
		}
		conns, batch := []*Conn{listen(t, "127.0.0.1:0"), listen(t, "127.0.0.1:0")}, NewBatch()
		var clients []*net.UDPConn
		for i, c := range conns {
			clients = append(clients, dial(t, "127.0.0.1", c))
			if err := p.Add(c, i); err != nil {
				t.Fatal(err)
			}
		}
		wait := func() (ready []int, open bool) {
			for open = true; open && len(ready) == 0; {
				ready, open = p.Wait(nil)
			}
			return ready, open
		}
		for i := range 100 {
			var sending sync.WaitGroup
			sending.Go(func() { _, _ = clients[i%2].Write([]byte("x")) }) // A failure shows as a hang.
			// A socket stays ready until it is read.
			for range 2 {
				if ready, _ := wait(); !slices.Equal(ready, []int{i % 2}) {
					t.Fatalf("blocking %v, datagram %d: sockets %v are ready", blocking, i, ready)
				}
			}
			conns[i%2].Receive(batch)
			sending.Wait()
		}
		p.Interrupt()
		if ready, open := wait(); open {
			t.Errorf("blocking %v: after Interrupt, Wait returns %v", blocking, ready)
		}
		if err := p.Close(); err != nil {
			t.Error(err)
		}
	}
}
