package peers

import (
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const (
	// publishDelay gathers changes into one snapshot, since most samples change every peer.
	publishDelay = 50 * time.Millisecond
	// arrivalTime is how long a new neighbor is held back after its first sampled leaf.
	// Some routers send each leaf in a message of its own, and a row must be whole.
	arrivalTime = 250 * time.Millisecond
	// raceWindow is the least time for which one stream may lag behind the other.
	raceWindow = 5 * time.Second
)

type feed struct {
	env    model.Env
	schema *Schema
	plan   telemetry.Plan
}

// NewFeed returns the feed of a model's peers.
func NewFeed(env model.Env, schema *Schema, plan telemetry.Plan) model.Feed {
	return &feed{env, schema, plan}
}

func (f *feed) Part() device.Part    { return device.Peers }
func (f *feed) Plan() telemetry.Plan { return f.plan }

func (f *feed) NewTree() model.Tree {
	t := &tree{feed: f, peers: map[bgp.PeerID]*peer{}, arriving: map[*peer]bool{}, changedProcesses: map[*yangtree.Row]bool{}}
	t.Tree = yangtree.NewTree(&f.schema.Schema, f.env.SampleInterval, t.rowChanged)
	t.Limit(f.schema.instances, bgp.MaxInstances, "network instances")
	t.Limit(f.schema.processes, bgp.MaxInstances, "BGP processes")
	t.Limit(f.schema.Groups, f.env.MaxPeers, "peer groups (max-peers)")
	t.Limit(f.schema.Neighbors, f.env.MaxPeers, "peers (max-peers)")
	t.Limit(f.schema.Supplements, f.env.MaxPeers, "peers (max-peers)")
	return t
}

// A tree holds the rows of one subscription, and tracks which peers they have changed.
type tree struct {
	*feed
	*yangtree.Tree
	peers     map[bgp.PeerID]*peer
	hasBGP    bool
	committed bool
	scratch   Global

	// These are what the device has not been told yet.
	changed          []*peer
	changedProcesses map[*yangtree.Row]bool
	// arriving holds the new peers that are being held back.
	arriving map[*peer]bool
	// stateChanged is true if the present notification changed a session's state.
	stateChanged bool
	due          time.Time
}

type peer struct {
	row *yangtree.Row
	// state is the session's state, or 0 while the router gives none.
	state bgp.State
	// last is the latest state that it gave, with the circumstances of the change to it.
	last struct {
		state       bgp.State
		at          time.Time
		sampled     bool
		timestamp   int64
		transitions bgp.Optional[uint64]
	}
	// ready is when a new peer may be shown, and shown the state that it was last shown in.
	ready   time.Time
	shown   bgp.State
	changed bool
}

func (t *tree) Decoder(paths []*gnmi.Path, sampled bool) *yangtree.Decoder {
	return yangtree.NewDecoder(&t.schema.Schema, t, paths, sampled)
}

func (t *tree) HasData() bool  { return t.hasBGP }
func (t *tree) Due() time.Time { return t.due }

func (t *tree) Progress() telemetry.Progress {
	none := t.Len(t.schema.Neighbors) == 0
	missing := t.env.Device.IsMissingAnyPeer(func(id bgp.PeerID) bool { return t.peers[id] != nil && !t.peers[id].row.Removed() })
	return telemetry.Progress{Size: t.Size(), Incomplete: none || missing, AllMissing: none && missing}
}

func (t *tree) rowChanged(at *yangtree.Cursor, row *yangtree.Row) {
	if t.due.IsZero() || t.due.After(at.Now.Add(publishDelay)) {
		t.due = at.Now.Add(publishDelay)
	}
	switch s := t.schema; {
	case s.Neighbors.Holds(row):
		t.neighborChanged(at, row)
	case s.Families.Holds(row):
		t.touch(t.peers[idOf(row.Parent())])
	case s.Globals.Holds(row), s.Groups.Holds(row):
		t.changedProcesses[row.Parent()] = true
	case s.processes.Holds(row):
		t.changedProcesses[row] = true
		t.hasBGP = t.hasBGP || !row.Removed()
	case s.Supplements.Holds(row):
		for process := range row.Parent().Children(s.processes) {
			t.touch(t.peers[bgp.PeerID{Instance: row.Parent().Key(), Protocol: process.Key(), Neighbor: row.Key()}])
		}
	}
}

func (t *tree) touch(p *peer) {
	if p != nil && !p.changed {
		p.changed, t.changed = true, append(t.changed, p)
	}
}

func (t *tree) neighborChanged(at *yangtree.Cursor, row *yangtree.Row) {
	id := idOf(row)
	p := t.peers[id]
	if p == nil {
		// A neighbor first heard of on change has little but its state until the next sample.
		p = &peer{ready: at.Now.Add(2*t.env.SampleInterval + arrivalTime)}
		t.peers[id] = p
	}
	p.row = row
	if row.Sampled() && p.ready.After(at.Now.Add(arrivalTime)) {
		p.ready = at.Now.Add(arrivalTime)
	}
	if row.WatchedWritten() {
		t.observeState(at, p)
		t.stateChanged = t.stateChanged || p.shown != 0 && p.shown != max(p.state, bgp.Idle)
	}
	t.touch(p)
}

// observeState settles the race between the sampled stream and the one on change, either
// of which may bring a state that the other has just overtaken. A change bears the time at
// which it happened, but a sample that was under way may bear any. Within one stream,
// order counts and timestamps do not: routers repeat old ones, and clocks step back.
func (t *tree) observeState(at *yangtree.Cursor, p *peer) {
	n, last := t.schema.Neighbors.Get(p.row), &p.last
	racing := at.Sampled != last.sampled && at.Now.Sub(last.at) < max(raceWindow, t.env.SampleInterval/2)
	switch {
	case n.State == 0:
		p.state = 0
	case racing && (at.Sampled || at.Timestamp < last.timestamp):
		p.state = last.state
	default:
		if last.state != 0 && last.state != n.State {
			last.at, last.sampled, last.timestamp, last.transitions = at.Now, at.Sampled, at.Timestamp, n.Transitions
		}
		p.state, last.state = n.State, n.State
	}
}

// Finish tells the device of a change of state at once, since the next notification may
// change it again.
func (t *tree) Finish(at *yangtree.Cursor) error {
	err := t.Tree.Finish(at)
	if t.stateChanged && t.committed && err == nil {
		t.env.Device.UpdatePeers(at.Now, t.takeChanges(at.Now))
	}
	return err
}

func (t *tree) Commit(now time.Time, _ telemetry.Subscription) error {
	for _, p := range t.peers {
		p.ready = now
		t.touch(p)
	}
	whole := t.takeChanges(now)
	slices.SortFunc(whole.Peers, func(a, b *bgp.Peer) int { return a.ID.Compare(b.ID) })
	t.env.Device.ReplacePeers(now, whole)
	t.committed = true
	return nil
}

func (t *tree) Publish(now time.Time) (string, error) {
	for p := range t.arriving {
		t.touch(p)
	}
	t.env.Device.UpdatePeers(now, t.takeChanges(now))
	t.env.Device.PublishPeers()
	t.due = time.Time{}
	for p := range t.arriving {
		if t.due.IsZero() || p.ready.Before(t.due) {
			t.due = p.ready
		}
	}
	return "", nil
}

// takeChanges returns what has changed since it was last called.
func (t *tree) takeChanges(now time.Time) bgp.Change {
	s := t.schema
	change := bgp.Change{System: s.System.Get(t.Root().Child(s.System, ""))}
	if len(t.changedProcesses) > 0 {
		change.Instances = t.instances()
	}
	for process := range t.changedProcesses {
		for row := range process.Children(s.Neighbors) {
			t.touch(t.peers[idOf(row)])
		}
	}
	for _, p := range t.changed {
		t.takeChange(now, p, &change)
	}
	clear(t.changed)
	clear(t.changedProcesses)
	t.changed, t.stateChanged = t.changed[:0], false
	return change
}

func (t *tree) takeChange(now time.Time, p *peer, change *bgp.Change) {
	p.changed = false
	delete(t.arriving, p)
	switch {
	case p.row.Removed():
		delete(t.peers, idOf(p.row))
		if p.shown != 0 {
			change.Removed = append(change.Removed, idOf(p.row))
		}
	case p.shown == 0 && now.Before(p.ready):
		t.arriving[p] = true
	default:
		resolved := t.resolve(p.row)
		resolved.State, resolved.StateMissing = max(p.state, bgp.Idle), p.state == 0
		resolved.TransitionsLag = !p.last.sampled && resolved.Transitions.Valid && resolved.Transitions == p.last.transitions
		p.shown, change.Peers = resolved.State, append(change.Peers, resolved)
	}
}
