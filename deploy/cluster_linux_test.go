package deploy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// TestCluster goes through each failure in turn. Throughout, sessions flap and every member
// is polled for every router.
func TestCluster(t *testing.T) {
	testenv.Slow(t)
	c := newCluster(t)
	a, b, third := c.members[0], c.members[1], c.members[2]
	c.checkOneAgent()

	c.step("kill -9", repeatsOnlyTheLast, func() {
		a.inService.Store(false)
		a.gateway.Stop(syscall.SIGKILL)
		c.awaitSettled(b, third)
		a.startGateway()
		a.awaitReady()
	})
	c.step("freeze", repeatsOnlyTheLast, func() {
		b.inService.Store(false)
		b.signal(syscall.SIGSTOP)
		c.awaitSettled(a, third)
		b.signal(syscall.SIGCONT)
		c.awaitSettled(c.members...)
		b.inService.Store(true)
	})
	c.step("cut off from etcd and the others", losesNothing, func() {
		third.nft("add table inet cut; add chain inet cut in { type filter hook input priority 0; }; " +
			"add rule inet cut in tcp dport 9162 drop; add rule inet cut in tcp sport { 2379, 9162 } drop")
		third.awaitDegraded(true)
		c.awaitSettled(a, b)
		c.awaitPolls()
		third.nft("delete table inet cut")
	})
	c.step("etcd stops, and a member restarts without it", losesNothing, func() {
		c.etcd.Stop(syscall.SIGKILL)
		for _, m := range c.members {
			m.awaitDegraded(true)
		}
		a.restart()
		a.awaitDegraded(true)
		c.startEtcd()
	})
	c.step("all restart in turn", exact, func() {
		for _, m := range c.members {
			m.restart()
		}
	})
	c.step("a member joins", exact, func() { c.addMember().awaitReady() })
	c.checkOneAgent()
}

// step causes a fault, waits until the cluster is whole again, and checks what was seen.
func (c *cluster) step(name string, promise promise, fault func()) {
	c.t.Helper()
	began := time.Now()
	stopFlapping := c.flap()
	time.Sleep(time.Second)
	faultAt := time.Now()
	fault()
	c.awaitSettled(c.members...)
	c.awaitPolls()
	stopFlapping()

	polls, missed, lastMiss := c.checkPolls(name, faultAt)
	if lastMiss > 10*time.Second || promise == exact && missed > 0 {
		c.t.Errorf("%s: %d polls got no answer, the last %v after the fault", name, missed, lastMiss)
	}
	transitions, repeated := c.checkNotifications(name, promise)
	c.t.Logf("%s (%.0f s): %d polls, %d missed, the last after %.1f s; %d transitions, %d repeated",
		name, time.Since(began).Seconds(), polls, missed, lastMiss.Seconds(), transitions, repeated)
	if c.t.Failed() {
		c.t.FailNow()
	}
}

// checkOneAgent asks each member for each router as one SNMPv3 engine, whose ID, boots and
// time are not discovered anew.
func (c *cluster) checkOneAgent() {
	const (
		sysUpTime       = ".1.3.6.1.2.1.1.3.0"
		establishedTime = ".1.3.6.1.2.1.15.3.1.16.10.0.%d.1"
		ifName          = ".1.3.6.1.2.1.31.1.1.1.1"
	)
	c.t.Helper()
	output, err := c.snmp("snmpget", "-v2c", "-c", "public", "-Oqvx", c.members[0].address,
		".1.3.6.1.6.3.10.2.1.1.0", ".1.3.6.1.6.3.10.2.1.2.0", ".1.3.6.1.6.3.10.2.1.3.0")
	words := strings.Fields(strings.ReplaceAll(output, `"`, ""))
	if err != nil || len(words) < 7 {
		c.t.Fatalf("the engine is %q: %v", output, err)
	}
	id, clock := strings.Join(words[:len(words)-2], ""), strings.Join(words[len(words)-2:], ",")
	for i, r := range c.routers {
		ask := func(m *member, program string, oids ...string) (string, error) {
			return c.snmp(program, append([]string{
				"-v3", "-e", id, "-Z", clock, "-u", "nms", "-l", "authNoPriv", "-a", "SHA", "-A", "password", "-n", r.name, "-Oqt", m.address,
			}, oids...)...)
		}
		var first []string
		var least, most [2]float64
		for _, m := range c.members {
			asked := time.Now()
			output, err := ask(m, "snmpbulkget", "-Cn3", "-Cr0", strings.TrimSuffix(sysUpTime, ".0"),
				strings.TrimSuffix(fmt.Sprintf(establishedTime, i), ".1"), ifName)
			got := regexp.MustCompile(`^\S+ (\d+)\n\S+ (\d+)\n(\S+) "Ethernet1"\n$`).FindStringSubmatch(output)
			if got == nil {
				c.t.Fatalf("%s at %s gives %q: %v", r.name, m.name, output, err)
			}
			// Each answer puts the boot, and the session's last move, within some bounds.
			for j, unit := range []float64{0.01, 1} {
				ticks, _ := strconv.ParseFloat(got[1+j], 64)
				from, to := asked.Sub(c.began).Seconds()-(ticks+1)*unit, time.Since(c.began).Seconds()-ticks*unit
				if first == nil {
					least[j], most[j] = from, to
				}
				least[j], most[j] = max(least[j], from), min(most[j], to)
			}
			if first == nil {
				first = got
			}
			if least[0] > most[0] || least[1] > most[1] || got[3] != first[3] {
				c.t.Errorf("%s at %s gives\n%swhich disagrees with\n%s", r.name, m.name, got[0], first[0])
			}
		}
	}
}
