package deploy

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const (
	// A router's peers change in turn, so that a whole flap takes as long as a takeover.
	flappingPeers = 6
	flapInterval  = 500 * time.Millisecond
	// maxLag is how long ago the state that a poll shows may have ended.
	maxLag = 2 * time.Second

	peerStateColumn = ".1.3.6.1.2.1.15.3.1.2"
)

// peerState matches bgpPeerState in a poll or a notification.
var peerState = regexp.MustCompile(regexp.QuoteMeta(peerStateColumn) + `\.([\d.]+) = INTEGER: (\d)`)

// A flappingRouter knows what was true at each time. It gives no boot time and no ifIndex,
// so the members must agree on theirs. Every other router does not count its transitions.
type flappingRouter struct {
	number        int
	name, address string
	tree          *target.Tree

	mu      sync.Mutex
	history []moment
	// unchecked has each peer's states since the last step, as the digits of bgpPeerState.
	unchecked [flappingPeers]string
}

// A moment has a digit for each peer.
type moment struct {
	at     time.Time
	states string
}

func newFlappingRouter(h *host, number int) *flappingRouter {
	r := &flappingRouter{number: number, name: fmt.Sprint("r", number), tree: target.NewTree()}
	r.address, r.history = fmt.Sprintf("%s:%d", managerAddress, 57400+number), []moment{{time.Now(), strings.Repeat("6", flappingPeers)}}
	r.tree.Set(target.BGP("default")+"/global/state/as", 64496)
	r.tree.Update("/interfaces/interface[name=Ethernet1]/state", target.Leaves{"oper-status": "UP", "admin-status": "UP"})
	for peer := range flappingPeers {
		r.set(peer, "ESTABLISHED", 1)
	}
	var server *target.Server
	var err error
	if h.do(func() { server, err = target.Serve(r.tree, target.Config{Listen: r.address}) }); err != nil {
		h.t.Fatal(err)
	}
	h.t.Cleanup(server.Stop)
	return r
}

func (r *flappingRouter) peer(i int) string { return fmt.Sprintf("10.0.%d.%d", r.number, i+1) }

func (r *flappingRouter) set(peer int, state string, ups int) {
	leaves := target.Leaves{"session-state": state}
	if r.number%2 == 0 {
		leaves["established-transitions"] = ups
	}
	r.tree.Update(target.Neighbor("default", r.peer(peer))+"/state", leaves)
}

func (r *flappingRouter) flapNext() {
	r.mu.Lock()
	defer r.mu.Unlock()
	changes := len(r.history) - 1
	peer, round, states := changes%flappingPeers, changes/flappingPeers, []byte(r.history[changes].states)
	states[peer] = "16"[round%2]
	r.history, r.unchecked[peer] = append(r.history, moment{time.Now(), string(states)}), r.unchecked[peer]+string(states[peer])
	r.set(peer, []string{"IDLE", "ESTABLISHED"}[round%2], 1+(round+1)/2)
}

// was reports whether the peers had some states at any time between two others.
func (r *flappingRouter) was(states string, from, to time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, m := range r.history {
		if m.states == states && m.at.Before(to) && (i+1 == len(r.history) || r.history[i+1].at.After(from)) {
			return true
		}
	}
	return false
}

func (c *cluster) flap() (stop func()) {
	ctx, cancel := context.WithCancel(c.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			c.routers[i%len(c.routers)].flapNext()
			time.Sleep(flapInterval / time.Duration(len(c.routers)))
		}
	})
	return func() { cancel(); running.Wait() }
}

type poll struct {
	member      *member
	router      *flappingRouter
	sent, ended time.Time
	inService   bool
	// output is empty if there was no answer.
	output string
}

// pollLoop also asks a member that is out of service, which may be silent but not wrong.
func (c *cluster) pollLoop(m *member) {
	var waiting sync.WaitGroup
	defer waiting.Wait()
	for i := 0; c.t.Context().Err() == nil; i++ {
		waiting.Go(func() {
			p := poll{member: m, router: c.routers[i%len(c.routers)], sent: time.Now(), inService: m.inService.Load()}
			p.output, _ = c.snmp("snmpbulkget", "-v2c", "-c", "public@"+p.router.name, fmt.Sprint("-Cr", flappingPeers), m.address, peerStateColumn)
			p.ended = time.Now()
			c.mu.Lock()
			defer c.mu.Unlock()
			c.polls = append(c.polls, p)
		})
		time.Sleep(120 * time.Millisecond)
	}
}

// awaitPolls waits until every member has answered anew for every router.
func (c *cluster) awaitPolls() {
	c.t.Helper()
	since := time.Now()
	testenv.Eventually(c.t, func() error {
		c.mu.Lock()
		defer c.mu.Unlock()
		answered := map[string]bool{}
		for _, p := range c.polls {
			if p.sent.After(since) && p.output != "" {
				answered[p.router.name+"@"+p.member.name] = true
			}
		}
		if len(answered) < len(c.members)*len(c.routers) {
			return fmt.Errorf("only these answer: %v", answered)
		}
		return nil
	})
}

// checkPolls checks the polls that have ended since it was last called. A miss that ended
// after that counts against the next step, whose fault it then seems to precede.
func (c *cluster) checkPolls(step string, faultAt time.Time) (polls, missed int, lastMiss time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.polls {
		states := ""
		for i, row := range peerState.FindAllStringSubmatch(p.output, -1) {
			if row[1] == p.router.peer(i) {
				states += row[2]
			}
		}
		if p.output == "" && p.inService {
			missed, lastMiss = missed+1, max(lastMiss, p.sent.Sub(faultAt))
		} else if p.output != "" && !p.router.was(states, p.sent.Add(-maxLag), p.ended) {
			c.t.Errorf("%s: %v after the fault, %s gives false states for %s:\n%s", step, p.sent.Sub(faultAt), p.member.name, p.router.name, p.output)
		}
	}
	polls, c.polls = len(c.polls), nil
	return polls, missed, lastMiss
}

// A promise says what a receiver may hear of a peer's transitions.
type promise int

const (
	exact promise = iota
	// repeatsOnlyTheLast may tell a state twice in a row, but invents no flap.
	repeatsOnlyTheLast
	// losesNothing has all transitions in order among others, and ends in the true state.
	losesNothing
)

func (p promise) holds(heard, truth string) bool {
	switch p {
	case exact:
		return heard == truth
	case repeatsOnlyTheLast:
		return string(slices.Compact([]byte(heard))) == truth
	default:
		return regexp.MustCompile(strings.Join(strings.Split(truth, ""), ".*") + "$").MatchString(heard)
	}
}

func (c *cluster) checkNotifications(step string, promise promise) (transitions, repeated int) {
	// A transition is held back for a second, so none is under way after longer without any.
	output := ""
	for before := "?"; output != before; output = c.snmptrapd.Output.String() {
		before = c.snmptrapd.Output.String()
		time.Sleep(1300 * time.Millisecond)
	}
	heard := map[string]string{}
	for _, row := range peerState.FindAllStringSubmatch(output[c.checked:], -1) {
		heard[row[1]] += row[2]
	}
	c.checked = len(output)
	for _, r := range c.routers {
		for i, truth := range r.unchecked {
			got := heard[r.peer(i)]
			if !promise.holds(got, truth) {
				c.t.Errorf("%s: %s went through the states %s, and snmptrapd heard %s", step, r.peer(i), truth, got)
			}
			transitions, repeated, r.unchecked[i] = transitions+len(truth), repeated+len(got)-len(truth), ""
		}
	}
	return transitions, repeated
}
