package deploy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	idle, established = 1, 6

	// takeoverTime is longer than a backup waits for an advertisement.
	takeoverTime = 2500 * time.Millisecond
)

func TestFailover(t *testing.T) {
	testenv.Slow(t)
	p := newPair(t)
	p.checkIndexes()
	p.change(idle, p.active, p.standby)
	p.change(established, p.active, p.standby)

	killed := time.Now()
	p.active.gateway.Stop(syscall.SIGKILL)
	p.awaitPolls(established)
	outage := time.Since(killed).Round(10 * time.Millisecond)
	t.Logf("snmpwalk works again at both addresses %v after kill -9", outage)
	if outage > 5*time.Second {
		t.Error("that is more than 5 seconds")
	}
	p.swap()
	p.change(idle, p.active)
	p.change(established, p.active)
	p.change(idle, p.active)

	// The restarted gateway remembers the session as established, but must neither report the
	// change again nor take the addresses back.
	p.standby.startGateway()
	testenv.Eventually(t, p.settled)
	time.Sleep(takeoverTime)
	if err := p.settled(); err != nil {
		t.Fatal("after the restart:", err)
	}
	p.change(established, p.active, p.standby)

	p.checkUnsyncedTakesNothing()
}

// checkIndexes compares a column of each MIB whose index the gateway makes up.
func (p *pair) checkIndexes() {
	for column, want := range map[string]*regexp.Regexp{
		// bgp4V2PeerState: a link-local peer with its zone, and an instance other than 1.
		".1.3.6.1.3.5.1.1.2.1.13": regexp.MustCompile(`(?s)\.1\.4\.20\.254\.128\..*\.\d{2,}\.1\.4\.203\.0\.113\.1 =`),
		// jnxBgpM2PeerIndex, whose values are the indexes of other tables.
		".1.3.6.1.4.1.2636.5.1.1.2.1.1.1.14": regexp.MustCompile(`(?s)\.254\.128\..*\.203\.0\.113\.1 =`),
	} {
		var active, standby string
		testenv.Eventually(p.t, func() error {
			var activeErr, standbyErr error
			active, activeErr = p.active.walk("public@shared", "127.0.0.1", column)
			standby, standbyErr = p.standby.walk("public@shared", "127.0.0.1", column)
			return errors.Join(activeErr, standbyErr)
		})
		if active != standby || strings.Count(active, "\n") != 3 || !want.MatchString(active) {
			p.t.Errorf("want the same three rows, matching %s; the active gives\n%sand the standby\n%s", want, active, standby)
		}
	}
}

func (p *pair) awaitPolls(state int) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if err := p.manager.shows("public@shared", sharedAddress, state); err != nil {
			return err
		}
		return p.manager.shows("public", ownAddress, state)
	})
}

// change moves the peer to a state, waits until the running gateways have seen
// that, and wants one notification about each router, from the active.
func (p *pair) change(state int, running ...*node) {
	p.t.Helper()
	leaf, name := "IDLE", " down"
	if state == established {
		leaf, name = "ESTABLISHED", " up"
	}
	p.tree.Set(target.Neighbor("default", flappingPeer)+"/state/session-state", leaf)
	for _, n := range running {
		testenv.Eventually(p.t, func() error {
			return errors.Join(n.shows("public@shared", "127.0.0.1", state), n.shows("public@own", "127.0.0.1", state))
		})
	}
	want := []string{p.active.address + name, ownAddress + name}
	if got := p.notifications(len(want)); !slices.Equal(got, want) {
		p.t.Fatalf("notifications are %q, want %q", got, want)
	}
}

// checkUnsyncedTakesNothing leaves one gateway, which runs but has no data yet.
func (p *pair) checkUnsyncedTakesNothing() {
	p.router.Hang()
	p.standby.gateway.Stop(syscall.SIGKILL)
	p.standby.startGateway()
	p.standby.gateway.Output.Await(p.t, "gateway started")
	p.active.gateway.Stop(syscall.SIGKILL)
	testenv.Eventually(p.t, func() error {
		if active, standby := p.active.state(), p.standby.state(); active != "FAULT" || standby != "FAULT" {
			return fmt.Errorf("the dead gateway is %s and the unsynced one is %s", active, standby)
		}
		return nil
	})
	time.Sleep(takeoverTime)
	if state := p.standby.state(); state != "FAULT" || p.standby.has(sharedAddress) {
		p.t.Fatalf("an unsynced gateway is %s, or has the address", state)
	}
	p.router.Resume()
	p.awaitPolls(established)
}
