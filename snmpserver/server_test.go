package snmpserver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gosnmp/gosnmp"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func needLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs all of 127.0.0.0/8, and other ways of Linux")
	}
}

// freePort is below the range that the kernel picks from, so that no socket of
// another test takes it by chance.
func freePort(t *testing.T) uint16 {
	for port := 20000 + os.Getpid()%10000; port < 32768; port++ {
		if conn, err := net.ListenUDP("udp", &net.UDPAddr{Port: port}); err == nil {
			conn.Close()
			return uint16(port)
		}
	}
	t.Fatal("no free port")
	return 0
}

func at(host string, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr(host), port)
}

// listening names each endpoint after its host.
func listening(port uint16, hosts ...string) Config {
	c := public(HandlerFunc(mirror))
	c.Endpoints = []Endpoint{}
	for _, host := range hosts {
		c.Endpoints = append(c.Endpoints, endpoint(host, at(host, port).String()))
	}
	return c
}

func wantEndpoint(t *testing.T, addr netip.AddrPort, name string) {
	t.Helper()
	m := dial(t, addr)
	defer m.Close()
	wantReply(t, m.ask(t, getSysName("public")), sysName+"="+name+"/")
}

func openFiles() int { return len(must(os.ReadDir("/proc/self/fd"))) }

func TestRequestsFindTheirEndpoint(t *testing.T) {
	needLinux(t)
	for _, tt := range []struct {
		hosts   []string
		sockets int
		want    map[string]string
	}{
		{[]string{"127.0.0.2", "0.0.0.0"}, 1, map[string]string{"127.0.0.2": "127.0.0.2", "127.0.0.3": "0.0.0.0"}},
		{[]string{"::", "127.0.0.2"}, 1, map[string]string{"127.0.0.2": "127.0.0.2", "127.0.0.3": "::", "::1": "::"}},
		{[]string{"0.0.0.0", "::"}, 1, map[string]string{"127.0.0.3": "0.0.0.0", "::1": "::"}},
		{[]string{"0.0.0.0", "::1"}, 2, map[string]string{"127.0.0.3": "0.0.0.0", "::1": "::1"}},
		{[]string{"127.0.0.2", "::ffff:127.0.0.3"}, 2, map[string]string{"127.0.0.2": "127.0.0.2", "127.0.0.3": "::ffff:127.0.0.3"}},
	} {
		t.Run(strings.Join(tt.hosts, " "), func(t *testing.T) {
			port := freePort(t)
			f := start(t, listening(port, tt.hosts...))
			for host, name := range tt.want {
				wantEndpoint(t, at(host, port), name)
			}
			n := uint64(len(tt.want))
			if got := f.Stats(); len(f.listeners) != tt.sockets || got != (Stats{InPkts: n, OutPkts: n}) {
				t.Errorf("%d sockets, want %d; %+v", len(f.listeners), tt.sockets, got)
			}
		})
	}
}

func TestAddressIsExclusive(t *testing.T) {
	needLinux(t)
	port := freePort(t)
	f := start(t, listening(port, "127.0.0.2"))
	f.configure(t, listening(port, "127.0.0.2", "0.0.0.0")) // Its two sockets now overlap.
	second := start(t, Config{})
	for _, host := range []string{"127.0.0.2", "127.0.0.3", "0.0.0.0", "::"} {
		err := second.Configure(listening(port, host))
		if !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), at(host, port).String()) {
			t.Errorf("second server at %s: %v", host, err)
		}
	}
	sharing := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) })
	}}
	if conn, err := sharing.ListenPacket(context.Background(), "udp4", at("127.0.0.2", port).String()); err == nil {
		conn.Close()
		t.Error("a socket with SO_REUSEADDR took the address")
	}
}

func TestAbsentAddressIsBoundWithOneWarning(t *testing.T) {
	needLinux(t)
	c := listening(freePort(t), "127.0.0.1", "203.0.113.9", "2001:db8::9")
	f := start(t, c)
	f.configure(t, c)
	if logs := f.logs.String(); len(f.listeners) != 3 || strings.Count(logs, "\n") != 1 || !strings.Contains(logs, "203.0.113.9") || !strings.Contains(logs, "absent=2") {
		t.Errorf("%d sockets; log:\n%s", len(f.listeners), logs)
	}
}

func TestFailedConfigureChangesNothing(t *testing.T) {
	needLinux(t)
	port := freePort(t)
	f := start(t, listening(port, "127.0.0.2"))
	start(t, listening(port, "127.0.0.4"))
	files := openFiles()
	bad := listening(port, "127.0.0.3", "127.0.0.4")
	bad.Communities[0].Name = "other"
	if err := f.Configure(bad); err == nil || openFiles() != files || f.Addr("127.0.0.3") != nil {
		t.Fatalf("error %v; %d files, before %d", err, openFiles(), files)
	}
	wantEndpoint(t, at("127.0.0.2", port), "127.0.0.2")
}

func TestInvalidConfig(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"maximum message size 483":           func(c *Config) { c.MaxMessageSize = 483 },
		"maximum message size 65508":         func(c *Config) { c.MaxMessageSize = 65508 },
		"no address":                         func(c *Config) { c.Endpoints[0].Address = netip.AddrPort{} },
		"engine ID has 0 bytes":              func(c *Config) { c.Endpoints[0].EngineID = nil },
		"engine ID has 33 bytes":             func(c *Config) { c.Endpoints[0].EngineID = make([]byte, 33) },
		"boots is negative":                  func(c *Config) { c.Endpoints[0].EngineBoots = -1 },
		"127.0.0.1:0: listed twice":          func(c *Config) { c.Endpoints = append(c.Endpoints, c.Endpoints[0]) },
		"community 2: no name":               func(c *Config) { c.Communities[1].Name = "" },
		"community 1: no handler":            func(c *Config) { c.Communities[0].Handler = nil },
		"prefix is invalid":                  func(c *Config) { c.Users[0].Allow = []netip.Prefix{{}} },
		`"admin": listed twice`:              func(c *Config) { c.Users = append(c.Users, c.Users[0]) },
		"name must have":                     func(c *Config) { c.Users[0].Name = strings.Repeat("n", 33) },
		"unknown authentication":             func(c *Config) { c.Users[0].Auth = "sha3" },
		"unknown privacy":                    func(c *Config) { c.Users[0].Priv = "3des" },
		"privacy needs authentication":       func(c *Config) { c.Users[0].Auth = "" },
		"without its protocol":               func(c *Config) { c.Users[0].Priv = "" },
		"authentication password is shorter": func(c *Config) { c.Users[0].AuthPassword = "s3cret" },
		"privacy password is shorter":        func(c *Config) { c.Users[0].PrivPassword = "s3cret" },
	} {
		c := writeConfig(named("x"))
		c.Endpoints = []Endpoint{endpoint("main", "127.0.0.1:0")}
		change(&c)
		s := New(Options{})
		if err := s.Configure(c); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %s", err, want)
		}
		s.Close()
	}
}

func TestConfigureAfterClose(t *testing.T) {
	f := start(t, Config{})
	if err := errors.Join(f.Close(), f.Configure(listening(0, "127.0.0.1"))); !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

// The polled endpoint stays while wildcards come and go around it, which moves
// it from one socket to another.
func TestReloadsLoseNothingAndLeakNothing(t *testing.T) {
	needLinux(t)
	port := freePort(t)
	m := dial(t, at("127.0.0.2", port))
	files, goroutines := openFiles(), goleak.IgnoreCurrent()
	f := start(t, listening(port, "127.0.0.2", "0.0.0.0"))
	reloaded := make(chan error, 1)
	go func() {
		var errs []error
		for i := range 100 {
			other := []string{"::", "0.0.0.0", "127.0.0.3", "::1"}[i%4]
			errs = append(errs, f.Configure(listening(port, "127.0.0.2", other, fmt.Sprint("127.0.1.", i))))
		}
		reloaded <- errors.Join(errs...)
	}()
	for request := getSysName("public"); len(reloaded) == 0; {
		for range 40 {
			m.send(request)
		}
		for range 40 {
			wantReply(t, m.receive(t), sysName+"=127.0.0.2/")
		}
	}
	if err := errors.Join(<-reloaded, f.Close()); err != nil {
		t.Fatal(err)
	}
	goleak.VerifyNone(t, goroutines)
	if openFiles() != files {
		t.Errorf("%d files open, before %d", openFiles(), files)
	}
}

func TestIdleEndpointsAreCheap(t *testing.T) {
	testenv.Slow(t)
	needLinux(t)
	const count = 2000
	var hosts []string
	for i := range count {
		hosts = append(hosts, fmt.Sprintf("127.1.%d.%d", i/250, i%250+1))
	}
	inUse := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc + stats.StackInuse)
	}
	port, before := freePort(t), inUse()
	start(t, listening(port, hosts...))
	for _, host := range hosts {
		wantEndpoint(t, at(host, port), host)
	}
	const workerSize = 1 << 20
	each := (inUse() - before - workerSize) / count
	if t.Logf("%d bytes an endpoint", each); each > 20<<10 {
		t.Error("that is too much")
	}
}

func TestOverloadIsShedAndCounted(t *testing.T) {
	needLinux(t)
	var gate sync.RWMutex
	table := named("x")
	f := start(t, public(HandlerFunc(func(req *Request) (View, error) {
		gate.RLock()
		defer gate.RUnlock()
		return table.Open(req)
	})))
	// A value in a GET is ignored; this one fills the receive buffer sooner.
	p := packet(gosnmp.Version2c, gosnmp.GetRequest, sysName)
	p.Variables[0].Type, p.Variables[0].Value = gosnmp.OctetString, make([]byte, 4000)
	const sent = 4000
	m, request := dial(t, f.addr()), encode(p)
	gate.Lock()
	for range sent {
		m.send(request)
	}
	gate.Unlock()
	testenv.Eventually(t, func() error {
		if s := f.Stats(); s.Shed == 0 || s.OutPkts+s.Shed != sent {
			return fmt.Errorf("%d answered and %d shed of %d", s.OutPkts, s.Shed, sent)
		}
		return nil
	})
	wantReply(t, dial(t, f.addr()).ask(t, request), sysName+"=x")
}
