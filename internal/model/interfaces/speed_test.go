package interfaces_test

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"
)

const portsPerRouter = 100

// samples returns one notification for each port of a router, as they are in a round.
func samples(r *router, round int) (messages [][]byte) {
	for i := range portsPerRouter {
		name := fmt.Sprint("Ethernet1/", i)
		leaves := []any{
			"name", name, "ifindex", i + 1, "type", "ethernetCsmacd", "mtu", 9000, "description", "to a customer", "enabled", true,
			"admin-status", "UP", "oper-status", "UP", "last-change", uint64(1_700_000_000e9),
		}
		for _, counter := range []string{"octets", "pkts", "unicast-pkts", "multicast-pkts", "broadcast-pkts", "discards", "errors"} {
			leaves = append(leaves, "counters/in-"+counter, uint64(1<<40+round), "counters/out-"+counter, uint64(1<<40+round))
		}
		messages = append(messages, r.encode(r.note("/interfaces/interface[name="+name+"]/state", leaves...)))
	}
	return messages
}

func (r *router) receiveAll(messages [][]byte) *router {
	for _, message := range messages {
		r.receive(r.sampled, message)
	}
	return r
}

// BenchmarkIngest takes one sample of a router from its bytes to the snapshot. "unmarshal" is
// what a client must do that only looks at the same sample.
func BenchmarkIngest(b *testing.B) {
	r := newRouter(b, "openconfig")
	r.receiveAll(samples(r, 0)).commit()
	b.Run("gateway", func(b *testing.B) {
		b.ReportAllocs()
		for round := range b.N {
			b.StopTimer()
			messages := samples(r, int(r.now.Unix())+round)
			b.StartTimer()
			r.receiveAll(messages).wait(10 * time.Second)
		}
	})
	b.Run("unmarshal", func(b *testing.B) {
		b.ReportAllocs()
		for messages := samples(r, 1); b.Loop(); {
			for _, message := range messages {
				if err := proto.Unmarshal(message, &gnmi.SubscribeResponse{}); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}

// BenchmarkHeap reports the live heap that an interface takes, with its tree, history and snapshot.
func BenchmarkHeap(b *testing.B) {
	live := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	routers := make([]*router, 50)
	for b.Loop() {
		for i := range routers {
			routers[i] = newRouter(b, "openconfig")
		}
		messages, before := samples(routers[0], 0), live()
		for _, r := range routers {
			r.receiveAll(messages).commit().links()
		}
		b.ReportMetric((live()-before)/float64(len(routers)*portsPerRouter), "B/interface")
		runtime.KeepAlive(messages)
	}
}
