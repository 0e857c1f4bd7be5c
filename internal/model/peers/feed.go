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
	// arrivalTime is how long a new neighbor is held back after its first leaf.
	// Some routers send each leaf in a message of its own, and a row must be whole.
	arrivalTime = 250 * time.Millisecond
	// maxReports is how many reports of a peer are kept until it is published. The oldest go.
	maxReports = 64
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
	t.Limit(f.schema.Instances, maxInstanceRows, "network instances")
	t.Limit(f.schema.processes, bgp.MaxInstances, "BGP processes")
	t.Limit(f.schema.Groups, f.env.MaxPeers, "peer groups (max-peers)")
	t.Limit(f.schema.Neighbors, f.env.MaxPeers, "peers (max-peers)")
	return t
}

// A tree holds the rows of one subscription, and tracks which peers they have changed.
type tree struct {
	*feed
	*yangtree.Tree
	peers  map[bgp.PeerID]*peer
	hasBGP bool
	// hasSampler is true once a sampled stream has a decoder.
	hasSampler bool
	// skew is how far the router's clock was ahead of ours when its boot time last changed.
	skew    bgp.Optional[time.Duration]
	scratch Global
	// defaultInstance is nil if the router has none.
	defaultInstance *yangtree.Row

	// These are what the device has not been told yet.
	changed          []*peer
	changedProcesses map[*yangtree.Row]bool
	// arriving holds the new peers that are being held back.
	arriving map[*peer]bool
	// timestamp is the latest in the notifications since then.
	timestamp int64
	due       time.Time
}

type peer struct {
	row     *yangtree.Row
	reports []bgp.Report
	// ready is when a new peer may be shown. It is zero once that has happened.
	ready              time.Time
	changed, hasReport bool
}

func (t *tree) Decoder(paths []*gnmi.Path, sampled bool) *yangtree.Decoder {
	decoder := yangtree.NewDecoder(&t.schema.Schema, t.Tree, paths, sampled)
	// The first sampled stream is the one that asks for the neighbors. If another wrote them
	// too, their samples would no longer be in order.
	if sampled && t.hasSampler {
		decoder.Confine()
	}
	t.hasSampler = t.hasSampler || sampled
	return decoder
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
	t.timestamp = max(t.timestamp, at.Timestamp)
	switch s := t.schema; {
	case s.Neighbors.Holds(row):
		t.neighborChanged(at, row)
	case s.System.Holds(row):
		// Some routers stamp a leaf with its last change, so the latest timestamp is the best.
		t.skew = bgp.Optional[time.Duration]{Value: time.Unix(0, t.timestamp).Sub(at.Now), Valid: t.timestamp != 0}
	case s.Families.Holds(row):
		t.touch(t.peers[idOf(row.Parent())])
	case s.Globals.Holds(row):
		t.changedProcesses[row.Parent()] = true
	case s.processes.Holds(row):
		t.changedProcesses[row] = true
		t.hasBGP = t.hasBGP || !row.Removed()
	case s.Groups.Holds(row), s.Instances.Holds(row), s.Clock.Holds(row):
		for _, process := range t.inheritingFrom(row) {
			t.changedProcesses[process] = true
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
	isNew := p == nil || p.row != row
	if p == nil {
		p = &peer{ready: at.Now.Add(arrivalTime)}
		t.peers[id] = p
	}
	p.row = row
	// A row can begin with other leaves than its state, which some routers never send.
	p.hasReport = p.hasReport && !isNew
	if row.Removed() || row.WatchedWritten() {
		t.addReport(at, p)
	}
	t.touch(p)
}

// addReport notes what a notification says of a session's state. A peer without one is idle.
func (t *tree) addReport(at *yangtree.Cursor, p *peer) {
	report := bgp.Report{Stream: bgp.OnChange, At: at.Now, Timestamp: at.Timestamp}
	if at.Sampled {
		report.Stream = bgp.Sampled
	}
	if !p.row.Removed() {
		report.State = max(t.schema.Neighbors.Get(p.row).State, bgp.Idle)
	}
	if len(p.reports) == maxReports {
		p.reports = p.reports[1:]
	}
	p.reports, p.hasReport = append(p.reports, report), true
}

func (t *tree) Commit(now time.Time, _ telemetry.Subscription) error {
	for _, p := range t.peers {
		p.ready = time.Time{}
		t.touch(p)
	}
	whole := t.takeChanges(now)
	slices.SortFunc(whole.Peers, func(a, b *bgp.Peer) int { return a.ID.Compare(b.ID) })
	t.env.Device.ReplacePeers(now, whole)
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
	if t.skew.Valid {
		change.System.Clock = now.Add(t.skew.Value)
	}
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
	t.changed, t.timestamp = t.changed[:0], 0
	return change
}

func (t *tree) takeChange(now time.Time, p *peer, change *bgp.Change) {
	p.changed = false
	if now.Before(p.ready) {
		t.arriving[p] = true
		return
	}
	delete(t.arriving, p)
	resolved := t.resolve(p.row)
	resolved.StateMissing, resolved.Partial = resolved.State == 0, p.row.Removed() || !p.row.Sampled()
	resolved.State, resolved.Reports = 0, p.reports
	if !p.hasReport && !resolved.Partial {
		resolved.State, p.hasReport = bgp.Idle, true
	}
	change.Peers, p.reports, p.ready = append(change.Peers, resolved), nil, time.Time{}
	if p.row.Removed() {
		delete(t.peers, resolved.ID)
	}
}
