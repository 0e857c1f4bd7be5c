package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	faultSeed      = 20_261_220
	faultSteps     = 40
	peersPerRouter = 3
)

// A faultyRouter is a router into which faults are injected. It records every state that it has had.
type faultyRouter struct {
	name   string
	tree   *target.Tree
	server *target.Server
	peers  []string

	mu  sync.Mutex
	up  [peersPerRouter]bool
	ups [peersPerRouter]int
	had map[string]bool
}

func newFaultyRouter(t *testing.T, number int, quirks target.Quirks) *faultyRouter {
	v := &faultyRouter{name: fmt.Sprint("r", number), had: map[string]bool{}}
	for i := range peersPerRouter {
		v.peers, v.up[i] = append(v.peers, fmt.Sprintf("192.0.2.%d%d", number, i)), true
	}
	v.tree, v.had[fmt.Sprint(v.up)] = plainTree(v.peers...), true
	v.server = targettest.Serve(t, v.tree, target.Config{Quirks: quirks})
	return v
}

func (v *faultyRouter) toggle(i int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.up[i] = !v.up[i]
	v.had[fmt.Sprint(v.up)] = true
	state := "IDLE"
	if v.up[i] {
		state = "ESTABLISHED"
		v.ups[i]++
	}
	v.tree.Update(target.Neighbor("default", v.peers[i]), target.Leaves{"state/session-state": state, "state/established-transitions": 1 + v.ups[i]})
}

// poll reads the table in one PDU, and returns the state that it shows or "".
func (v *faultyRouter) poll(t *testing.T, client *gosnmp.GoSNMP) string {
	reply, err := client.GetBulk([]string{peerState, peerEntry + ".9"}, 0, peersPerRouter)
	if err != nil {
		return ""
	}
	var up [peersPerRouter]bool
	for i, peer := range v.peers {
		if len(reply.Variables) != 2*peersPerRouter || reply.Variables[2*i].Name != "."+peerState+"."+peer || reply.Variables[2*i+1].Value != 64501 {
			t.Errorf("%s gave a partial table: %v", v.name, reply.Variables)
			return ""
		}
		up[i] = reply.Variables[2*i].Value == 6
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.had[fmt.Sprint(up)] {
		t.Errorf("%s never had the state %v", v.name, up)
	}
	return fmt.Sprint(up)
}

func (g *gateway) client(t *testing.T, router string) *gosnmp.GoSNMP {
	t.Helper()
	client := &gosnmp.GoSNMP{Target: "127.0.0.1", Port: g.addr.Port(), Version: gosnmp.Version2c, Community: "public@" + router, Timeout: 200 * time.Millisecond}
	if err := client.Connect(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	return client
}

func TestFaults(t *testing.T) {
	t.Parallel()
	routers := []*faultyRouter{
		newFaultyRouter(t, 1, target.Quirks{}), newFaultyRouter(t, 2, target.Quirks{SingleLeaves: true}), newFaultyRouter(t, 3, target.Quirks{RefuseStream: true}),
	}
	receiver := startReceiver(t)
	config := fmt.Sprintf("sample-interval: 300ms\nstale-after: 1s\ntimeout: 3s\nnotify: [{address: %q, community: c, inform: true}]\ntargets:\n", receiver.addr)
	for _, v := range routers {
		config += fmt.Sprintf("  %s: {address: %q}\n", v.name, v.server.Addr())
	}
	g := startGateway(t, testenv.Binary(t), config)
	for _, v := range routers {
		g.v2c(t, "public@"+v.name).await(peerState+"."+v.peers[0], established)
	}
	// After a kill, the gateway can detect a change only if it had saved the first state.
	g.Stop(syscall.SIGTERM)
	g.start(t)

	ctx, stopPolling := context.WithCancel(t.Context())
	var pollers sync.WaitGroup
	defer pollers.Wait()
	defer stopPolling()
	for _, v := range routers {
		client := g.client(t, v.name)
		pollers.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
				v.poll(t, client)
			}
		})
	}

	random, faults := rand.New(rand.NewPCG(faultSeed, 0)), map[string]int{}
	for range faultSteps {
		v := routers[random.IntN(len(routers))]
		fault := []string{"flap", "flap", "flap", "flap", "kill", "hang", "restart", "restart", "kill gateway"}[random.IntN(9)]
		switch faults[fault]++; fault {
		case "flap":
			v.toggle(random.IntN(peersPerRouter))
		case "kill":
			v.server.Stop()
		case "hang":
			v.server.Hang()
		case "restart":
			v.restart(t)
		default:
			g.kill()
			g.start(t)
		}
		time.Sleep(time.Duration(random.IntN(800)) * time.Millisecond)
	}
	if len(faults) != 5 {
		t.Errorf("the seed gives only %v", faults)
	}

	for _, v := range routers {
		v.restart(t)
	}
	for _, v := range routers {
		client := g.client(t, v.name)
		testenv.Eventually(t, func() error {
			if got := v.poll(t, client); got != fmt.Sprint(v.up) {
				return fmt.Errorf("%s shows %q, want %v", v.name, got, v.up)
			}
			for i, peer := range v.peers {
				if history := "U" + receiver.histories()[peer]; strings.HasSuffix(history, "U") != v.up[i] {
					return fmt.Errorf("%s is up: %t, but the receiver heard %s", peer, v.up[i], history)
				}
			}
			return nil
		})
	}
}

func (v *faultyRouter) restart(t *testing.T) {
	t.Helper()
	v.server.Stop()
	if err := v.server.Start(); err != nil {
		t.Fatal(err)
	}
}
