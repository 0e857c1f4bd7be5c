package router_test

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// Two gateways stream a router that counts no transitions, each from a copy of its own, so
// that either can lag. D and U are changes of a session, and d and u of a link.
func TestTakeOver(t *testing.T) {
	const (
		down, up         = "192.0.2.1 idle", "192.0.2.1 established"
		linkDown, linkUp = "Ethernet1 down", "Ethernet1 up"
	)
	type changes struct{ theirs, ours, later, want string }
	eachInBubble(t, map[string]changes{
		"both saw it":                  {"Dd", "Dd", "", ""},
		"it missed a fall":             {"", "D", "", down},
		"it missed two flaps":          {"", "DUDU", "", down + ", " + up + ", " + down + ", " + up},
		"it missed a link's flap":      {"", "du", "", linkDown + ", " + linkUp},
		"it missed half a flap":        {"D", "DU", "", up},
		"it is ahead":                  {"Dd", "", "Dd", ""},
		"and the session comes back":   {"D", "", "DU", up},
		"before we have seen it fall":  {"D", "", "", up},
		"or the link before it's seen": {"d", "", "", linkUp},
	}, func(t *testing.T, c changes) {
		const port = "/interfaces/interface[name=Ethernet1]/state"
		begin := func() (*rig, func(string)) {
			tree := target.NewTree()
			change := func(changes string) {
				for _, c := range changes {
					if state, isSession := map[rune]string{'D': "IDLE", 'U': "ESTABLISHED"}[c]; isSession {
						tree.Set(one+"/state/session-state", state)
					} else {
						tree.Set(port+"/oper-status", map[rune]string{'d': "DOWN", 'u': "UP"}[c])
					}
					time.Sleep(1500 * time.Millisecond)
				}
			}
			change("Uu")
			return start(t, tree, target.Config{}, settings{"interfaces": "true", "sample-interval": "10s"}), change
		}
		notifier, changeTheirs := begin()
		replica, changeOurs := begin()
		replica.StandBy()
		time.Sleep(3 * time.Second)
		replica.Follow(notifier.records())
		if ours, theirs := replica.Snapshot().System.Boot, notifier.Snapshot().System.Boot; !ours.Equal(theirs) {
			t.Errorf("the replica's router booted at %v, and the notifier's at %v", ours, theirs)
		}
		changeTheirs(c.theirs)
		changeOurs(c.ours)
		if got := replica.told(); got != "" {
			t.Fatalf("while it stands by, the replica tells %q", got)
		}
		replica.TakeOver(notifier.records())
		changeOurs(c.later)
		time.Sleep(2 * time.Minute)
		if got := replica.told(); got != c.want {
			t.Errorf("the replica tells %q, want %q", got, c.want)
		}
	})
}

// A session and a link change twice a second. The replica follows the records as a member of
// a cluster does, and takes over six seconds after the notifier's last.
func TestTakeOverWhileFlapping(t *testing.T) {
	const port = "/interfaces/interface[name=Ethernet1]/state/oper-status"
	type flaps struct {
		path, down, up string
		// followEvery is in changes, and lag is how much later the replica sees each.
		followEvery int
		lag         time.Duration
	}
	eachInBubble(t, map[string]flaps{
		"a session":                 {one + "/state/session-state", "IDLE", "ESTABLISHED", 1, 0},
		"that is seldom followed":   {one + "/state/session-state", "IDLE", "ESTABLISHED", 3, 0},
		"and seen late":             {one + "/state/session-state", "IDLE", "ESTABLISHED", 3, 100 * time.Millisecond},
		"a link":                    {port, "DOWN", "UP", 1, 0},
		"a link that is seen later": {port, "DOWN", "UP", 3, 100 * time.Millisecond},
	}, func(t *testing.T, c flaps) {
		const changes, diesAfter = 24, 11
		begin := func() (*rig, *target.Tree) {
			tree := target.NewTree()
			tree.Set(one+"/state/session-state", "ESTABLISHED")
			tree.Set(port, "UP")
			return start(t, tree, target.Config{}, settings{"interfaces": "true", "sample-interval": "10s"}), tree
		}
		notifier, theirs := begin()
		replica, ours := begin()
		replica.StandBy()
		time.Sleep(3 * time.Second)
		var saved device.Records
		var told string
		for i := range changes {
			if i <= diesAfter {
				notifier.mu.Lock()
				saved, told = maps.Clone(notifier.saved), strings.Join(notifier.events, ", ")
				notifier.mu.Unlock()
			}
			if i < diesAfter && i%c.followEvery == 0 {
				replica.Follow(saved)
			}
			state := []string{c.down, c.up}[i%2]
			theirs.Set(c.path, state)
			time.Sleep(c.lag)
			ours.Set(c.path, state)
			time.Sleep(510*time.Millisecond - c.lag)
		}
		replica.TakeOver(saved)
		time.Sleep(2 * time.Minute)
		// The notifier has in fact lived on, and so told what the two must tell between them.
		got, want := told+", "+replica.told(), notifier.told()
		if got != want || strings.Count(want, ",") != changes-1 {
			t.Errorf("the notifier tells %q and the replica %q, want %d in all: %q", told, replica.told(), changes, want)
		}
	})
}

// A replica that has stood still sees all changes at once, later than the notifier saw any.
func TestTakeOverAfterABacklog(t *testing.T) {
	eachInBubble(t, map[string]int{"a flap and a fall": 3, "two flaps": 4}, func(t *testing.T, changes int) {
		begin := func() (*rig, func(time.Duration)) {
			tree := target.NewTree()
			tree.Set(one+"/state/session-state", "ESTABLISHED")
			return start(t, tree, target.Config{}, settings{}), func(apart time.Duration) {
				for i := range changes {
					tree.Set(one+"/state/session-state", []string{"IDLE", "ESTABLISHED"}[i%2])
					time.Sleep(apart)
				}
			}
		}
		notifier, flapTheirs := begin()
		replica, flapOurs := begin()
		replica.StandBy()
		time.Sleep(3 * time.Second)
		replica.Follow(notifier.records())
		flapTheirs(3 * time.Second)
		flapOurs(20 * time.Millisecond)
		time.Sleep(3 * time.Second)
		replica.TakeOver(notifier.records())
		time.Sleep(2 * time.Minute)
		if got := replica.told(); got != "" {
			t.Errorf("the replica repeats %q", got)
		}
	})
}
