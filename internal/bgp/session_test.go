package bgp_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// A history plays news of one peer into a store, on a clock of its own.
type history struct {
	store  *bgp.Store
	now    time.Time
	peer   bgp.Peer
	system bgp.System
	told   []string
	saved  bgp.SavedState
}

var historyOptions = bgp.Options{SampleInterval: 30 * time.Second}

// newHistory has synced a peer that came up a day ago, on a router that booted a week ago.
func newHistory() *history {
	// The clock stays in the past, because a restarted store reads the real one.
	h := &history{store: bgp.NewStore(historyOptions, bgp.SavedState{}), now: time.Now().Add(-10 * time.Hour).Truncate(time.Second)}
	h.peer = *peerIn("default", "192.0.2.1")
	h.peer.State, h.peer.Transitions, h.peer.LastEstablished = bgp.Established, bgp.Some[uint64](1), h.now.Add(-24*time.Hour)
	h.system.Boot = h.now.Add(-7 * 24 * time.Hour)
	return h.sync().wait(0)
}

func (h *history) change() bgp.Change {
	p := h.peer
	return bgp.Change{System: h.system, Instances: instances("default"), Peers: []*bgp.Peer{&p}}
}

func (h *history) sync() *history {
	h.store.Replace(h.now, h.change())
	return h
}

func (h *history) update() *history {
	h.store.Update(h.now, h.change())
	return h
}

// report gives a state on one stream, stamped a while ago, and nothing else.
func (h *history) report(stream bgp.Stream, s bgp.State, age time.Duration) *history {
	r := bgp.Report{Stream: stream, State: s, At: h.now, Timestamp: h.now.Add(-age).UnixNano()}
	change := h.change()
	change.Peers[0].Reports, change.Peers[0].Partial = []bgp.Report{r}, stream == bgp.OnChange || s == deleted
	h.store.Update(h.now, change)
	return h
}

func (h *history) countersOnly() *history {
	change := h.change()
	change.Peers[0].State = 0
	h.store.Update(h.now, change)
	return h
}

func (h *history) streamed(states ...bgp.State) *history {
	for _, s := range states {
		h.report(bgp.OnChange, s, 0)
	}
	return h
}

// fresh replaces the store by one that has never seen the router.
func (h *history) fresh() *history {
	h.store, h.saved = bgp.NewStore(historyOptions, bgp.SavedState{}), bgp.SavedState{}
	return h
}

func (h *history) state(s bgp.State) *history {
	h.peer.State = s
	return h
}

func (h *history) count(n uint64) *history {
	h.peer.Transitions = bgp.Some(n)
	return h
}

func (h *history) dated(ago time.Duration) *history {
	h.peer.LastEstablished = h.now.Add(-ago)
	return h
}

// kill loses what was held back, and restart stops cleanly.
func (h *history) kill() *history {
	h.store = bgp.NewStore(historyOptions, h.saved)
	return h
}

func (h *history) restart() *history { return h.release(true).kill() }

func (h *history) wait(d time.Duration) *history {
	h.now = h.now.Add(d)
	h.store.Tick(h.now)
	return h.release(false)
}

func (h *history) release(all bool) *history {
	transitions, changes := h.store.Release(h.now, all)
	for id, p := range h.saved.Peers {
		if _, changed := changes.Peers[id]; !changed {
			changes.Peers[id] = p
		}
	}
	maps.DeleteFunc(changes.Peers, func(_ bgp.PeerID, p *bgp.SavedPeer) bool { return p == nil })
	h.saved = changes
	for _, t := range transitions {
		text := fmt.Sprintf("%v>%v", t.Peer.Previous, t.Peer.State)
		if e := t.Peer.LastError(); t.Down() && e.Code != 0 {
			text += fmt.Sprintf("(%d/%d)", e.Code, e.Subcode)
		}
		h.told = append(h.told, strings.ReplaceAll(text, "established", "up"))
	}
	return h
}

func (h *history) served() *bgp.Peer { return h.store.Snapshot().Peers().At(0) }

const (
	moment = 10 * time.Millisecond
	sample = 30 * time.Second

	deleted  bgp.State = 0
	up, idle           = bgp.Established, bgp.Idle
)

func TestTransitions(t *testing.T) {
	for name, c := range map[string]struct {
		play func(*history)
		want string
	}{
		"first sync":             {func(*history) {}, ""},
		"reconnect to the same":  {func(h *history) { h.wait(time.Minute).sync() }, ""},
		"restart to the same":    {func(h *history) { h.wait(time.Minute).restart().sync() }, ""},
		"down while away":        {func(h *history) { h.wait(time.Minute).state(bgp.Active).sync() }, "up>active"},
		"flap while away":        {func(h *history) { h.wait(time.Minute).count(2).sync().wait(sample).update() }, "up>idle idle>up"},
		"flap while not running": {func(h *history) { h.wait(time.Minute).restart().count(2).sync() }, "up>idle idle>up"},
		"flaps between samples":  {func(h *history) { h.wait(sample).count(4).update() }, "up>idle idle>up"},
		"up between samples": {func(h *history) {
			h.state(bgp.Active).update().wait(sample).count(2).update()
		}, "up>active active>up up>active"},
		"counter follows the state by a sample": {func(h *history) {
			h.streamed(idle, up).wait(sample).count(2).update()
		}, "up>idle idle>up"},
		"counter follows the state after a restart": {func(h *history) {
			h.streamed(idle, up).wait(2 * time.Second).restart().wait(time.Hour).count(2).sync()
		}, "up>idle idle>up"},
		"counter just ahead of the state": {func(h *history) {
			h.state(bgp.Idle).update().wait(sample).count(2).countersOnly().wait(moment).state(bgp.Established).update().wait(sample).update()
		}, "up>idle idle>up"},
		"seen flap does not hide the next": {func(h *history) {
			h.state(bgp.Idle).update().state(bgp.Established).count(2).update().wait(sample).count(3).update()
		}, "up>idle idle>up up>idle idle>up"},
		"error just after the state": {func(h *history) {
			h.state(bgp.Idle).update().wait(300 * time.Millisecond)
			h.peer.Sent.LastError = bgp.Error{Code: 6, Subcode: 2}
			h.update()
		}, "up>idle(6/2)"},
		"error cleared by a quick return": {func(h *history) {
			h.peer.Received.LastError = bgp.Error{Code: 4}
			h.state(bgp.Idle).update().peer.Received.LastError = bgp.Error{}
			h.state(bgp.Established).update()
		}, "up>idle(4/0) idle>up"},
		"steps while connecting": {func(h *history) {
			h.state(bgp.Idle).update().state(bgp.OpenSent).update().state(bgp.Active).update()
		}, "up>idle opensent>active"},
		"counters cleared": {func(h *history) { h.wait(sample).count(0).update() }, ""},
		"router's clock steps": {func(h *history) {
			h.system.Boot = h.system.Boot.Add(time.Hour)
			h.wait(sample).dated(23 * time.Hour).sync()
		}, ""},
		"router rebooted": {func(h *history) { h.system.Boot = h.wait(time.Hour).now.Add(-time.Minute); h.dated(time.Second).sync() }, "up>idle idle>up"},
		"BGP restarts in plain sight": {func(h *history) {
			h.count(5).fresh().sync().streamed(idle, up).wait(sample).count(1).dated(sample).update()
		}, "up>idle idle>up"},
		"BGP restarts unseen, to the same count": {func(h *history) {
			h.peer.Received.Updates = 5000
			h.update().wait(time.Minute).peer.Received.Updates = 3
			h.dated(time.Second).sync()
		}, "up>idle idle>up"},
		"came up during the first sync": {func(h *history) {
			change := h.fresh().change()
			change.Peers[0].Reports = []bgp.Report{{Stream: bgp.Sampled, State: idle, At: h.now}, {Stream: bgp.OnChange, State: up, At: h.now}}
			h.store.Replace(h.now, change)
			h.wait(sample).count(2).update()
		}, ""},
		"killed before telling of a quick flap": {func(h *history) {
			h.state(bgp.Idle).update().state(bgp.Established).count(2).update().kill().sync()
		}, "up>idle idle>up"},
		"delete overtakes a sample": {func(h *history) {
			h.streamed(deleted).wait(200*time.Millisecond).report(bgp.Sampled, up, 0).wait(sample).report(bgp.Sampled, deleted, 0)
		}, "up>idle"},
		"samples stall after a streamed flap": {func(h *history) {
			h.streamed(idle, up).wait(sample*23/10).report(bgp.Sampled, up, 2*sample).count(2).report(bgp.Sampled, up, sample)
		}, "up>idle idle>up"},
		"changes lag behind the sample": {func(h *history) {
			h.count(2).report(bgp.Sampled, up, 0).wait(2*time.Second).report(bgp.OnChange, idle, 3*time.Second).report(bgp.OnChange, up, 2*time.Second)
		}, "up>idle idle>up"},
		"changes stall for an hour": {func(h *history) {
			h.count(2).report(bgp.Sampled, up, 0).wait(time.Hour).report(bgp.OnChange, idle, time.Hour+time.Second)
		}, "up>idle idle>up"},
		"changes miss a flap, but not the next": {func(h *history) {
			h.count(2).report(bgp.Sampled, up, 0).wait(sample).streamed(idle)
		}, "up>idle idle>up up>idle"},
		"changes fall silent where nothing is counted": {func(h *history) {
			h.peer.Transitions = bgp.Optional[uint64]{}
			h.fresh().sync().streamed(idle, up).wait(sample).report(bgp.Sampled, up, 0).wait(sample).report(bgp.Sampled, idle, 0)
		}, "up>idle idle>up up>idle"},
		"clock of a young router steps during a reconnect": {func(h *history) {
			h.system.Boot, h.peer.Received.Total = h.now.Add(-10*time.Minute), 20
			h.fresh().dated(9 * time.Minute).sync().wait(sample)
			h.system.Boot, h.peer.Received.Total = h.system.Boot.Add(10*time.Minute), 21
			h.dated(0).sync()
		}, ""},
		"reboot to the same counts": {func(h *history) {
			h.peer.Received.Updates = 2
			h.update().system.Boot = h.wait(time.Minute).now.Add(-30 * time.Second)
			h.dated(time.Second).sync()
		}, "up>idle idle>up"},
		"reboot that another feed finds first": {func(h *history) {
			h.system.Boot = h.wait(time.Minute).now.Add(-30 * time.Second)
			h.store.ObserveSystem(h.now, h.system, true)
			h.dated(time.Second).sync()
		}, "up>idle idle>up"},
		"first sync after another feed's": {func(h *history) { h.fresh().store.ObserveSystem(h.now, h.system, true); h.sync() }, ""},
		"samples drift far behind": {func(h *history) {
			h.report(bgp.Sampled, up, 10*sample).streamed(idle)
			for range 9 {
				h.wait(sample).report(bgp.Sampled, up, 10*sample)
			}
		}, "up>idle"},
		"fall just after a flap that a sync found": {func(h *history) {
			change := h.wait(time.Minute).count(2).dated(sample).change()
			change.Peers[0].Reports = []bgp.Report{{Stream: bgp.Sampled, State: up, At: h.now}, {Stream: bgp.OnChange, State: up, At: h.now}}
			h.store.Replace(h.now, change)
			h.wait(2 * time.Second).streamed(idle)
		}, "up>idle idle>up up>idle"},
		"deleted by a sample, and streamed as up": {func(h *history) {
			h.report(bgp.Sampled, deleted, 0).wait(2 * time.Second).streamed(up)
		}, "up>idle idle>up"},
		"counters cleared while the time wobbles": {func(h *history) {
			h.peer.Received.Updates = 10
			h.update().wait(sample).peer.Received.Updates = 0
			h.dated(24*time.Hour + sample - time.Second).update()
		}, ""},
		"read in another model": {func(h *history) { h.peer.ID.Protocol = "other"; h.sync() }, ""},
		"no longer watched":     {func(h *history) { h.store.ResetBaseline(); h.store.Replace(h.now, bgp.Change{}) }, ""},
		"removed while up":      {func(h *history) { h.store.Replace(h.now, bgp.Change{}) }, "up>idle"},
		"removed while we were": {func(h *history) { h.restart().store.Replace(h.now, bgp.Change{}) }, "up>idle"},
		"killed before telling": {func(h *history) { h.state(bgp.Idle).update().kill().sync() }, "up>idle"},
		"killed after telling":  {func(h *history) { h.state(bgp.Idle).update().wait(sample).kill().sync() }, "up>idle"},
		"new peer that is up":   {func(h *history) { h.peer.ID.Neighbor = "x"; h.update() }, "idle>up"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory()
			c.play(h)
			if got := strings.Join(h.wait(time.Minute).wait(time.Minute).told, " "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestEstablishedTime(t *testing.T) {
	const day = 24 * time.Hour
	for name, c := range map[string]struct {
		play func(*history)
		want time.Duration
	}{
		"from last-established":     {func(h *history) { h.wait(sample) }, day + sample},
		"clock steps forward":       {func(h *history) { h.dated(time.Minute).update() }, day},
		"clock steps back":          {func(h *history) { h.dated(2 * day).update() }, day},
		"clock steps while we rest": {func(h *history) { h.restart().wait(time.Hour).dated(time.Minute).sync() }, day + time.Hour},
		"seen before it is dated":   {func(h *history) { h.state(bgp.Idle).update().wait(sample).update() }, sample},
		"dated by the sample":       {func(h *history) { h.wait(sample).state(bgp.Idle).dated(20 * time.Second).update() }, 20 * time.Second},
		"dated by a slow clock":     {func(h *history) { h.state(bgp.Idle).update().wait(sample).dated(time.Hour).update() }, sample},
		"dated by a fast clock":     {func(h *history) { h.state(bgp.Idle).dated(-time.Hour).update().wait(sample).update() }, sample},
		"flap while away":           {func(h *history) { h.wait(2 * time.Hour).count(2).dated(time.Hour).sync() }, time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHistory()
			c.play(h)
			if got := h.now.Sub(h.served().Since).Round(time.Second); got != c.want {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestPeerThatWasNeverUpHasNoTime(t *testing.T) {
	h := newHistory()
	if since := h.fresh().state(bgp.Active).count(0).sync().served().Since; !since.IsZero() {
		t.Errorf("got %v, although it is down and has no transitions", since)
	}
}

func TestDiscontinuity(t *testing.T) {
	h := newHistory()
	at := func() time.Time { return h.store.Snapshot().Instances[0].Discontinuity }
	h.peer.Received.Updates = 10
	if h.wait(sample).update(); !at().IsZero() || !h.served().UpdateSeen.Equal(h.now) {
		t.Errorf("after a rise: discontinuity %v, update seen %v", at(), h.served().UpdateSeen)
	}
	h.peer.Received.Updates = 3
	if h.wait(sample).update().wait(time.Second); !at().Equal(h.now) {
		t.Errorf("after a fall: got %v, want %v", at(), h.now)
	}
	h.system.Boot, h.peer.Received.Updates = h.wait(time.Hour).now.Add(-time.Minute), 1
	if h.sync(); !at().Equal(h.now) {
		t.Errorf("after a reboot: got %v, want %v", at(), h.now)
	}
}

func TestBootTimeIgnoresJitter(t *testing.T) {
	h := newHistory()
	want := h.system.Boot
	h.system.Boot = want.Add(2 * time.Second)
	if got := h.restart().sync().store.Snapshot().Boot; got.Sub(want).Abs() > time.Millisecond {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestStepOfTheRoutersClockIsNoReboot(t *testing.T) {
	for _, step := range []time.Duration{30 * time.Second, 10 * time.Minute, -10 * time.Minute} {
		h := newHistory()
		want := h.now.Add(-15 * time.Minute)
		h.system.Boot = want
		h.fresh().sync().system.Boot = want.Add(step)
		if s := h.update().wait(sample).sync().store.Snapshot(); !s.Boot.Equal(want) || !s.Instances[0].Discontinuity.IsZero() {
			t.Errorf("step of %v: boot %v, want %v; discontinuity %v", step, s.Boot, want, s.Instances[0].Discontinuity)
		}
	}
}

func TestDeletedPeerIsServedOnlyOnceItIsConfiguredAgain(t *testing.T) {
	h := newHistory()
	if n := h.streamed(deleted).report(bgp.Sampled, up, 0).store.Snapshot().Peers().Len(); n != 0 {
		t.Errorf("%d peers after a sample that the delete overtook", n)
	}
	if got := h.wait(time.Second).streamed(bgp.Active).served().State; got != bgp.Active {
		t.Errorf("got %v", got)
	}
}

func TestTransitionsAreCountedIfTheRouterDoesNot(t *testing.T) {
	h := newHistory()
	h.peer.Transitions = bgp.Optional[uint64]{}
	if got := h.fresh().sync().streamed(idle, up, idle, up).restart().sync().served().Transitions.Value; got != 2 {
		t.Errorf("got %d after two flaps and a restart", got)
	}
}

func TestPeerThatStaysDownAfterARebootHasNoTime(t *testing.T) {
	for _, before := range []bgp.State{up, idle} {
		h := newHistory().streamed(before)
		h.system.Boot, h.peer.LastEstablished = h.wait(time.Minute).now.Add(-2*time.Second), time.Time{}
		if since := h.state(idle).count(0).sync().wait(sample).update().served().Since; !since.IsZero() {
			t.Errorf("was %v: got %v", before, since)
		}
	}
}

func TestFlapThatResetsItsOwnCountersIsNoDiscontinuity(t *testing.T) {
	h := newHistory()
	h.peer.Received.Updates = 10
	h.update().wait(sample).peer.Received.Updates = 3
	h.count(2).dated(time.Second).update().wait(sample)
	if at := h.store.Snapshot().Instances[0].Discontinuity; !at.IsZero() || len(h.told) != 2 {
		t.Errorf("got %v, and told %v", at, h.told)
	}
}

func TestAdoptAnnouncesOnlyWhatTheOtherGatewayHasNot(t *testing.T) {
	for name, c := range map[string]struct {
		theirs, ours, later []bgp.State
		want                string
	}{
		"both saw it":        {[]bgp.State{idle}, []bgp.State{idle}, nil, ""},
		"it missed a fall":   {nil, []bgp.State{idle}, nil, "up>idle"},
		"it missed a flap":   {nil, []bgp.State{idle, up}, nil, "up>idle idle>up"},
		"it missed half":     {[]bgp.State{idle}, []bgp.State{idle, up}, nil, "idle>up"},
		"it is ahead of us":  {[]bgp.State{idle}, nil, []bgp.State{idle, up}, "idle>up"},
		"it missed a delete": {nil, []bgp.State{deleted}, nil, "up>idle"},
	} {
		theirs, ours := newHistory().streamed(c.theirs...).wait(sample), newHistory().streamed(c.ours...).wait(sample)
		ours.told = nil
		ours.store.Adopt(ours.now, theirs.saved)
		if got := strings.Join(ours.streamed(c.later...).wait(sample).told, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestOrderOfUndatedErrorsOutlivesARestart(t *testing.T) {
	h := newHistory()
	h.peer.Received.LastError = bgp.Error{Code: 4}
	h.update().wait(sample).peer.Sent.LastError = bgp.Error{Code: 6}
	if got := h.update().restart().wait(sample).sync().served().LastError(); got.Code != 6 {
		t.Errorf("got %+v, want the one sent, which appeared later", got)
	}
}

func TestErrorText(t *testing.T) {
	for e, want := range map[bgp.Error]string{
		{}:                     "",
		{Code: 4}:              "Hold Timer Expired",
		{Code: 6, Subcode: 2}:  "Cease: Administrative Shutdown",
		{Code: 2, Subcode: 6}:  "OPEN Message Error: Unacceptable Hold Time",
		{Code: 3, Subcode: 11}: "UPDATE Message Error: Malformed AS_PATH",
		{Code: 99, Subcode: 9}: "Error 99: subcode 9",
	} {
		if got := string(e.AppendText(nil)); got != want {
			t.Errorf("%d/%d: got %q, want %q", e.Code, e.Subcode, got, want)
		}
	}
}

func TestChangeJustAfterASyncThatFoundAFlap(t *testing.T) {
	h := newHistory().restart().wait(sample).count(2).dated(time.Second).sync().streamed(up).wait(time.Second).streamed(idle)
	if got := h.served().State; got != idle {
		t.Errorf("the session is %v, want idle", got)
	}
	if got, want := strings.Join(h.wait(sample).told, " "), "up>idle idle>up up>idle"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The session has flapped unseen, and falls again between the first words of the two streams.
func TestChangeBetweenTheStreamsOfASync(t *testing.T) {
	for _, withinSync := range []bool{true, false} {
		h := newHistory().restart().wait(sample).count(2).dated(time.Second)
		change := h.change()
		p := change.Peers[0]
		p.Reports = []bgp.Report{{Stream: bgp.Sampled, State: up, At: h.now, Timestamp: h.now.Add(-100 * time.Millisecond).UnixNano()}}
		if withinSync {
			p.Reports = append(p.Reports, bgp.Report{Stream: bgp.OnChange, State: idle, At: h.now, Timestamp: h.now.UnixNano()})
		}
		if h.store.Replace(h.now, change); !withinSync {
			h.streamed(idle)
		}
		got := fmt.Sprint(h.served().State, " ", h.wait(sample).told)
		if want := "idle [up>idle idle>up up>idle]"; got != want {
			t.Errorf("within the sync %v: got %q, want %q", withinSync, got, want)
		}
	}
}
