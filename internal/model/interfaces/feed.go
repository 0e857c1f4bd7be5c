package interfaces

import (
	"fmt"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const (
	// publishDelay gathers changes into one snapshot, since a sample changes most interfaces.
	publishDelay = 50 * time.Millisecond
	// arrivalTime is how long the leaves of one sample of an interface may take to come.
	arrivalTime = 250 * time.Millisecond
)

type feed struct {
	env    model.Env
	schema *Schema
	plan   telemetry.Plan
	store  *netif.Store
}

// NewFeed returns the feed of a model's interfaces.
func NewFeed(env model.Env, schema *Schema, plan telemetry.Plan) model.Feed {
	return &feed{env, schema, plan, env.Device.Interfaces()}
}

func (f *feed) Part() device.Part    { return device.Interfaces }
func (f *feed) Plan() telemetry.Plan { return f.plan }

func (f *feed) NewTree() model.Tree {
	t := &tree{feed: f, entries: map[id]*entry{}, waiting: map[*entry]time.Time{}}
	// A row has leaves that are sampled at either interval, so it must age by the slower one.
	t.Tree = yangtree.NewTree(&f.schema.Schema, max(f.env.SampleInterval, f.env.CounterInterval)*3/2, t.rowChanged)
	s := f.schema
	for _, table := range []yangtree.AnyTable{s.Interfaces, s.parents, s.Subinterfaces, s.Addresses, s.DirectAddresses} {
		t.Limit(table, f.env.MaxInterfaces, "interfaces, subinterfaces or addresses (max-interfaces)")
	}
	return t
}

// A tree holds the rows of one subscription, and tracks which interfaces they have changed.
type tree struct {
	*feed
	*yangtree.Tree
	entries   map[id]*entry
	committed bool
	// report is reused for each interface.
	report netif.Report

	// changed has the entries that the store has not been told of.
	changed []*entry
	// waiting has when to look again at those that are held back, in whole or in part.
	waiting map[*entry]time.Time
	// linkChanged is true if the present notification changed an oper status.
	linkChanged bool
	// timestamp is the latest in the notifications since the last Publish.
	timestamp int64
	due       time.Time
}

// An id names an interface or, with the index sub, one of its subinterfaces.
type id struct{ name, sub string }

// An entry is an interface or subinterface of the router. Not every one is served.
type entry struct {
	id
	status status
	// firstSeen and firstSampled are when it first came in any stream, and in a sample.
	firstSeen, firstSampled netif.Moment
	// passedOn is what its subinterfaces last took from it.
	passedOn       inherited
	shown, changed bool
}

func (t *tree) Decoder(paths []*gnmi.Path, sampled bool) *yangtree.Decoder {
	return yangtree.NewDecoder(&t.schema.Schema, t, paths, sampled)
}

func (t *tree) HasData() bool  { return t.Len(t.schema.Interfaces)+t.Len(t.schema.Subinterfaces) > 0 }
func (t *tree) Due() time.Time { return t.due }

func (t *tree) Progress() telemetry.Progress {
	incomplete := !t.HasData() || len(t.store.Missing(t.has)) > 0
	if served := t.env.Device.Snapshot().Interfaces; served != nil {
		incomplete = incomplete || t.Len(t.schema.Addresses)+t.Len(t.schema.DirectAddresses) < len(served.Addresses)
	}
	return telemetry.Progress{Size: t.Size(), Incomplete: incomplete}
}

func (t *tree) rowChanged(at *yangtree.Cursor, row *yangtree.Row) {
	if soon := at.Now.Add(publishDelay); t.due.IsZero() || t.due.After(soon) {
		t.due = soon
	}
	switch s := t.schema; {
	case s.Interfaces.Holds(row):
		t.leavesChanged(at, row, t.touch(at.Now, id{name: row.Key()}))
	case s.Subinterfaces.Holds(row):
		t.leavesChanged(at, row, t.touchSubinterface(at.Now, row))
	case s.Addresses.Holds(row):
		t.touchSubinterface(at.Now, row.Parent())
	case s.DirectAddresses.Holds(row):
		t.touch(at.Now, id{name: row.Parent().Key()})
	case s.parents.Holds(row):
		t.touch(at.Now, id{name: row.Key()})
	}
}

func (t *tree) touch(now time.Time, id id) *entry {
	e := t.entries[id]
	if e == nil {
		e = &entry{id: id, firstSeen: netif.MomentOf(now)}
		t.entries[id] = e
	}
	t.mark(e)
	return e
}

// touchSubinterface also touches the interfaces that may stand for the subinterface.
func (t *tree) touchSubinterface(now time.Time, row *yangtree.Row) *entry {
	sub := id{row.Parent().Key(), row.Key()}
	if sub.sub == "0" || row.Removed() || t.entries[id{name: sub.name}] == nil {
		t.touch(now, id{name: sub.name})
	}
	if twin := t.entries[id{name: sub.name + "." + sub.sub}]; twin != nil {
		t.mark(twin)
	}
	return t.touch(now, sub)
}

func (t *tree) mark(e *entry) {
	if !e.changed {
		e.changed, t.changed = true, append(t.changed, e)
	}
}

func (t *tree) leavesChanged(at *yangtree.Cursor, row *yangtree.Row, e *entry) {
	if e.firstSampled == 0 && row.Sampled() {
		e.firstSampled = netif.MomentOf(at.Now)
	}
	if row.WatchedWritten() {
		before := e.status.oper
		e.status.observe(at, t.schema.Interfaces.Get(row).Oper, t.env.CounterInterval)
		t.linkChanged = t.linkChanged || e.shown && e.status.oper != before
	}
}

// Finish tells the store of a change of status at once, since the next notification may
// change it again.
func (t *tree) Finish(at *yangtree.Cursor) error {
	t.timestamp = max(t.timestamp, at.Timestamp)
	err := t.Tree.Finish(at)
	if t.linkChanged && t.committed && err == nil && t.HasData() {
		t.putChanges(at.Now)
	}
	return err
}

func (t *tree) Commit(now time.Time, _ telemetry.Subscription) error {
	t.observeSystem(now)
	t.putChanges(now)
	for _, name := range t.store.Missing(t.has) {
		t.store.Remove(now, name)
	}
	t.committed = true
	return nil
}

func (t *tree) Publish(now time.Time) (string, error) {
	t.due = time.Time{}
	if !t.HasData() {
		// No router is without interfaces, and a manager deletes those that it does not see.
		return "", fmt.Errorf("%w: router has deleted all its interfaces", model.ErrIncomplete)
	}
	t.observeSystem(now)
	for e, at := range t.waiting {
		if !at.After(now) {
			t.mark(e)
		}
	}
	t.putChanges(now)
	served := t.env.Device.PublishInterfaces(now)
	for _, at := range t.waiting {
		t.due = device.Earliest(t.due, at)
	}
	return fmt.Sprint(len(served.Interfaces), " interfaces"), nil
}

func (t *tree) observeSystem(now time.Time) {
	system := t.schema.System.Get(t.Root().Child(t.schema.System, ""))
	if t.timestamp != 0 {
		system.Clock, t.timestamp = time.Unix(0, t.timestamp), 0
	}
	t.env.Device.ObserveSystem(now, system, !t.committed)
	t.store.SetBoot(t.env.Device.Snapshot().System.Boot)
}

func (t *tree) putChanges(now time.Time) {
	for i := 0; i < len(t.changed); i++ { //nolint:intrange // An interface may add its subinterfaces to the list.
		t.changed[i].changed = false
		t.put(now, t.changed[i])
	}
	clear(t.changed)
	t.changed, t.linkChanged = t.changed[:0], false
}

func (t *tree) put(now time.Time, e *entry) {
	delete(t.waiting, e)
	if !t.exists(e.id) {
		delete(t.entries, e.id)
	}
	if !t.resolve(e) {
		if name := e.fullName(); e.shown && !t.has(name) {
			t.store.Remove(now, name)
		}
		e.shown = false
		return
	}
	if !e.shown && t.committed {
		if ready := t.readyAt(e); ready.After(now) {
			t.waiting[e] = ready
			return
		}
	}
	// A fall of a counter is believed only when the next sample has had time to undo it.
	hold := t.env.CounterInterval * 3 / 2
	if e.shown = true; t.store.Put(now, &t.report, hold) {
		t.waiting[e] = now.Add(hold / 4)
	}
}

// readyAt returns when a new interface, which has just been resolved, may be shown. Its
// leaves come in any order, and on Junos from several senders. So one without an index waits
// for a whole sample, and never shows under one index and then another.
func (t *tree) readyAt(e *entry) time.Time {
	from, wait := e.firstSampled, arrivalTime
	if from == 0 {
		from, wait = e.firstSeen, wait+2*t.env.CounterInterval
	} else if t.report.OwnIndex == 0 || t.report.Oper == 0 {
		wait += t.env.CounterInterval
	}
	return time.Unix(0, int64(from)).Add(wait)
}
