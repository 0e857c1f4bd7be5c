package snmpserver

import (
	"net"
	"net/netip"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

const peerState = "1.3.6.1.2.1.15.3.1.2.192.0.2.7"

type workload struct {
	name    string
	request []byte
}

func v2cWorkloads() []workload {
	return []workload{
		{"v2c/get", encode(packet(gosnmp.Version2c, gosnmp.GetRequest, peerState))},
		{"v2c/getnext", encode(packet(gosnmp.Version2c, gosnmp.GetNextRequest, peerState))},
		{"v2c/getbulk50", encode(bulk(0, 50, peerState))},
	}
}

func workloads() []workload {
	return append(v2cWorkloads(),
		workload{"v3/get", encodeV3(secure(packet(gosnmp.Version3, gosnmp.GetRequest, peerState), "nms"))},
		workload{"v3/getbulk50", encodeV3(secure(bulk(0, 50, peerState), "nms"))},
	)
}

func startPeers(t testing.TB, address string) *fixture {
	table := peerColumn(1000)
	c := public(table)
	c.Endpoints = []Endpoint{endpoint("main", address)}
	c.Users = []User{secureUser("nms", PrivAES, table)}
	return start(t, c)
}

// AllocsPerRun counts for the whole process, so this covers the sockets too.
func TestV2cAllocatesNothing(t *testing.T) {
	needLinux(t)
	f := startPeers(t, "0.0.0.0:0")
	m, reply := dial(t, at("127.0.0.1", f.addr().Port())), make([]byte, 1500)
	for _, w := range v2cWorkloads() {
		ask := func() {
			m.send(w.request)
			must(m.Read(reply))
			_ = f.Stats()
		}
		ask() // The worker grows its buffers once.
		if allocs := testing.AllocsPerRun(200, ask); allocs != 0 {
			t.Errorf("%s: %v allocations", w.name, allocs)
		}
	}
}

// BenchmarkServe is the cost of a request without the kernel's part.
func BenchmarkServe(b *testing.B) {
	for _, w := range workloads() {
		b.Run(w.name, func(b *testing.B) {
			f := startPeers(b, "127.0.0.1:0")
			from := f.pathFrom("127.0.0.1")
			var in, out []byte
			b.ReportAllocs()
			for b.Loop() {
				in = append(in[:0], w.request...)
				out = f.exchange.serve(out[:0], in, from)
			}
			wantStats(b, f, Stats{})
		})
	}
}

// BenchmarkLoopback keeps 32 requests in flight. Its cpu-ns/op is the CPU time
// of client and server together, to be compared with that of a bare echo.
func BenchmarkLoopback(b *testing.B) {
	b.Run("echo", func(b *testing.B) {
		conn := must(net.ListenUDP("udp4", net.UDPAddrFromAddrPort(at("127.0.0.1", 0))))
		var echo sync.WaitGroup
		defer echo.Wait()
		defer conn.Close()
		echo.Go(func() {
			for buffer := make([]byte, 1<<16); ; {
				n, from, err := conn.ReadFromUDPAddrPort(buffer)
				if err != nil {
					return
				}
				_, _ = conn.WriteToUDPAddrPort(buffer[:n], from) // The client notices a loss.
			}
		})
		load(b, conn.LocalAddr().(*net.UDPAddr).AddrPort(), workloads()[0].request)
	})
	for _, w := range workloads() {
		b.Run(w.name, func(b *testing.B) { load(b, startPeers(b, "127.0.0.1:0").addr(), w.request) })
	}
}

func load(b *testing.B, addr netip.AddrPort, request []byte) {
	m, reply := dial(b, addr), make([]byte, 1500)
	for range 32 {
		m.send(request)
	}
	before := cpuTime(b)
	b.ReportAllocs()
	for b.Loop() {
		must(m.Read(reply))
		m.send(request)
	}
	b.ReportMetric(float64(cpuTime(b)-before)/float64(b.N), "cpu-ns/op")
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
