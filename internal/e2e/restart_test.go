package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// plainTree is a router that reports no times, so that the gateway must observe them itself.
func plainTree(peers ...string) *target.Tree {
	tree := target.NewTree()
	tree.Set(target.BGP("default")+"/global/state/as", 64500)
	for _, peer := range peers {
		tree.Update(target.Neighbor("default", peer), target.Leaves{
			"state/session-state": "ESTABLISHED", "state/peer-as": 64501, "state/auth-password": "router-secret",
		})
	}
	return tree
}

func setIdle(tree *target.Tree, peer string) {
	tree.Set(target.Neighbor("default", peer)+"/state/session-state", "IDLE")
}

func (r *receiver) awaitHistories(t *testing.T, want map[string]string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := r.histories(); !maps.Equal(got, want) {
			return fmt.Errorf("got %v, want %v", got, want)
		}
		return nil
	})
}

func TestRestart(t *testing.T) {
	t.Parallel()
	const steady, falls, marker = "192.0.2.1", "192.0.2.2", "192.0.2.3"
	tree, receiver := plainTree(steady, falls, marker), startReceiver(t)
	g := startGateway(t, testenv.Binary(t), fmt.Sprintf("password: gnmi-secret\nusername: u\ntargets: {r: {address: %q}}\nnotify: [{address: %q, community: c}]\n",
		targettest.Serve(t, tree, target.Config{}).Addr(), receiver.addr))
	m := g.v3(t, "r")
	testenv.Eventually(t, func() error {
		if up := numberIn(t, m.get(peerTime+"."+steady)); up < 3 {
			return fmt.Errorf("up for %d s", up)
		}
		return nil
	})

	// This manager keeps the engine's boots and time between requests, as an NMS does.
	nms := &gosnmp.GoSNMP{
		Target: "127.0.0.1", Port: g.addr.Port(), Version: gosnmp.Version3, Timeout: gosnmp.Default.Timeout, Retries: 3, ContextName: "r",
		SecurityModel: gosnmp.UserSecurityModel, MsgFlags: gosnmp.AuthPriv, SecurityParameters: &gosnmp.UsmSecurityParameters{
			UserName: "nms", AuthenticationProtocol: gosnmp.SHA256, AuthenticationPassphrase: "auth-secret",
			PrivacyProtocol: gosnmp.AES, PrivacyPassphrase: "priv-secret",
		},
	}
	if err := nms.Connect(); err != nil {
		t.Fatal(err)
	}
	defer nms.Close()
	expectBoots := func(want int) {
		t.Helper()
		if reply, err := nms.Get([]string{engineBoots}); err != nil || reply.Variables[0].Value != want {
			t.Fatalf("boots: got %+v, %v; want %d", reply, err, want)
		}
	}
	expectBoots(1)

	lasting := []string{sysUpTime, peerTime + "." + steady}
	before, id := m.do("snmpget", lasting...), m.get(engineID)
	g.kill()
	setIdle(tree, falls)
	g.start(t)
	after := m.do("snmpget", lasting...)
	for _, oid := range lasting {
		if numberIn(t, after[oid]) < numberIn(t, before[oid]) {
			t.Errorf("%s fell from %s to %s", oid, before[oid], after[oid])
		}
	}
	expectBoots(2)
	receiver.awaitHistories(t, map[string]string{falls: "D"})

	if code := g.Stop(syscall.SIGTERM); code != 0 {
		t.Errorf("exit code %d after SIGTERM", code)
	}
	g.start(t)
	m.await(engineID, id)
	setIdle(tree, marker)
	receiver.awaitHistories(t, map[string]string{falls: "D", marker: "D"})
	if n := len(receiver.traps("1.3.6.1.6.3.1.1.5.1")); n != 3 {
		t.Errorf("%d coldStarts for three starts", n)
	}

	g.kill()
	for _, name := range []string{"state", "engine"} {
		file := filepath.Join(g.dir, "state", name)
		content, err := os.ReadFile(file)
		if err != nil || strings.Contains(string(content), "secret") {
			t.Errorf("%s: %q, %v", name, content, err)
		}
		writeFile(t, file, string(content[:len(content)/2]))
	}
	g.start(t)
	if got := m.get(engineID); got == id || strings.Count(g.Output.String(), "set aside") != 2 {
		t.Errorf("after damage: engine %s, log:\n%s", got, g.Output)
	}
}
