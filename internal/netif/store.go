package netif

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// A Store holds one router's interfaces and their history. Put and Remove change it, and
// Publish makes the changes seen. It is safe for concurrent use.
type Store struct {
	mu sync.Mutex
	// ports is by name. Before the first Publish, it also has those of an earlier run.
	ports    map[string]*port
	snapshot *Snapshot
	boot     time.Time
	// tableChanged is when an interface last came or went.
	tableChanged Moment

	// These are the changes since the last Publish. reshaped is true if there is more to
	// them than counters.
	edited   []*port
	removed  []string
	links    []Link
	reshaped bool

	// events is what has been published, and not yet taken.
	events Events
}

// A port is an interface with what the store remembers of it.
type port struct {
	*Interface
	// link is the last Oper that was not Unknown, and ownIndex the last valid OwnIndex.
	link     Status
	ownIndex uint32
	// fellAt is when a counter was first reported below what is served, or 0.
	fellAt Moment
	// position is that in the snapshot.
	position int32
	// edited is true while Interface is a copy that no snapshot has yet.
	edited bool
	// unsaved is true if the port's record has changed since the last Publish.
	unsaved bool
}

// longAgo, as a port's fellAt, makes the next fall of its counters be believed at once.
const longAgo Moment = 1

// A Link is an interface going down, or ceasing to be down.
type Link struct {
	At time.Time
	// Interface has the status that it went into.
	Interface *Interface
}

// Up is false if the link went down.
func (l Link) Up() bool { return !l.Interface.Oper.IsDown() }

// Events is what has happened to the interfaces.
type Events struct {
	Links []Link
	// Changed has the records that changed with them, by name. That of a removed interface is nil.
	Changed map[string][]byte
}

// NewStore returns a store that carries on from the records of an earlier run, by name.
func NewStore(records map[string][]byte) *Store { return &Store{ports: restore(records)} }

// Put takes the present state of an interface, and keeps nothing of report itself.
//
// A counter that is missing keeps its value. So does one that is lower, which may come from
// a cache or from a router that has not gathered its counts yet, unless the router says that
// it was cleared, or it stays lower for the time hold. Put returns true while it holds one back.
func (s *Store) Put(now time.Time, report *Report, hold time.Duration) (holding bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.put(now, report, hold)
}

func (s *Store) put(now time.Time, report *Report, hold time.Duration) (holding bool) {
	p := s.ports[report.Name]
	if p == nil {
		p = &port{Interface: &Interface{Report: Report{Name: report.Name}}}
		s.noteTableChange(now)
		s.ports[report.Name] = p
	}
	before, in := p.record(), s.edit(p)
	holding = p.takeCounters(MomentOf(now), report, Moment(hold))

	attributes := report.withDefaults()
	if attributes != in.Attributes || p.link == 0 && attributes.Oper != Unknown {
		s.takeAttributes(now, p, attributes)
		s.reshaped = true
	}
	if !slices.Equal(report.Members, in.Members) || !slices.Equal(report.Addresses, in.Addresses) {
		in.Members, in.Addresses, s.reshaped = slices.Clone(report.Members), slices.Clone(report.Addresses), true
	}
	p.unsaved = p.unsaved || p.record() != before
	return holding
}

func (a *Attributes) withDefaults() Attributes {
	full := *a
	full.Type, full.Admin, full.Oper = cmp.Or(a.Type, Other), cmp.Or(a.Admin, Up), cmp.Or(a.Oper, Unknown)
	return full
}

// edit returns the interface of a port, as a copy that may be changed until the next Publish.
func (s *Store) edit(p *port) *Interface {
	if !p.edited {
		p.Interface, p.edited = new(*p.Interface), true
		s.edited = append(s.edited, p)
	}
	return p.Interface
}

// noteTableChange ignores the interfaces that are there when a router is first seen.
func (s *Store) noteTableChange(now time.Time) {
	if s.snapshot != nil {
		s.tableChanged = MomentOf(now)
	}
}

func (p *port) takeCounters(now Moment, report *Report, hold Moment) (holding bool) {
	believed := report.LastClear > p.LastClear || p.fellAt != 0 && now-p.fellAt >= hold
	for i, count := range report.Counters {
		switch {
		case count == NoCount:
		case count >= p.Counters[i]:
			p.Counters[i] = count
		case believed:
			p.Counters[i], p.Discontinuity = count, now
		default:
			holding = true
		}
	}
	p.Discontinuity = max(p.Discontinuity, report.LastClear)
	if holding {
		p.fellAt = cmp.Or(p.fellAt, now)
	} else {
		p.fellAt = 0
	}
	return holding
}

func (s *Store) takeAttributes(now time.Time, p *port, next Attributes) {
	from, to := p.link, next.Oper
	if to == Unknown {
		to = from
	}
	switch {
	case next.LastChange != 0 && next.LastChange != p.LastChange:
		p.Changed = next.LastChange
	case from != 0 && from != to:
		// The router has no such time, or gives it only with the next sample.
		p.Changed = MomentOf(now)
	}
	p.Attributes, p.link = next, to
	if isValidIndex(next.OwnIndex) && next.OwnIndex != p.ownIndex {
		p.Index, p.ownIndex = 0, next.OwnIndex
	}
	// RFC 2863 has no notification for a move from or to notPresent.
	if from != 0 && from.IsDown() != to.IsDown() && from != NotPresent && to != NotPresent && p.Notifies() {
		s.links = append(s.links, Link{now, new(*p.Interface)})
	}
}

// Remove forgets an interface.
func (s *Store) Remove(now time.Time, name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove(now, name)
}

func (s *Store) remove(now time.Time, name string) {
	if p := s.ports[name]; p != nil {
		delete(s.ports, name)
		s.removed, s.reshaped = append(s.removed, name), true
		s.noteTableChange(now)
	}
}

// Missing returns the names of the known interfaces for which has is false.
func (s *Store) Missing(has func(name string) bool) (names []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name := range s.ports {
		if !has(name) {
			names = append(names, name)
		}
	}
	return names
}

// SetBoot says when the router started. If it has started again, so have its counters.
func (s *Store) SetBoot(boot time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.boot.IsZero() && boot.After(s.boot) {
		for _, p := range s.ports {
			p.fellAt = longAgo
		}
	}
	s.boot = boot
}

// ResetBaseline makes the next reports no changes, as if they were of another router.
func (s *Store) ResetBaseline() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.ports {
		if p.link != 0 {
			p.link, p.fellAt = 0, longAgo
			s.events.change(p.Name, p.record().encode())
		}
	}
}

// Publish returns the present state, and releases the events that led to it. Every
// interface of an earlier run must have been put or removed first.
func (s *Store) Publish(now time.Time) *Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.publish(now)
}

func (s *Store) publish(now time.Time) *Snapshot {
	switch {
	case s.reshaped || s.snapshot == nil:
		s.assignIndexes()
		s.snapshot = s.rebuild(MomentOf(now))
	case len(s.edited) > 0:
		next := *s.snapshot
		next.Interfaces = slices.Clone(next.Interfaces)
		for _, p := range s.edited {
			next.Interfaces[p.position] = p.Interface
		}
		s.snapshot = &next
	}
	s.releaseEvents()
	for _, p := range s.edited {
		p.edited, p.unsaved = false, false
	}
	clear(s.edited)
	s.edited, s.removed, s.links, s.reshaped = s.edited[:0], nil, nil, false
	return s.snapshot
}

func (s *Store) releaseEvents() {
	for _, name := range s.removed {
		s.events.change(name, nil)
	}
	for _, p := range s.edited {
		if p.unsaved && s.ports[p.Name] == p {
			s.events.change(p.Name, p.record().encode())
		}
	}
	for _, link := range s.links {
		p := s.ports[link.Interface.Name]
		if p == nil {
			continue
		}
		link.Interface.Index = p.Index
		// The admin status that explains a change may follow it in a message of its own.
		if link.Interface.Oper == p.Oper {
			link.Interface.Admin = p.Admin
		}
		s.events.Links = append(s.events.Links, link)
	}
}

func (e *Events) change(name string, record []byte) {
	if e.Changed == nil {
		e.Changed = map[string][]byte{}
	}
	e.Changed[name] = record
}

// TakeEvents returns what has been published since it was last called.
func (s *Store) TakeEvents() (events Events) {
	s.mu.Lock()
	defer s.mu.Unlock()
	events, s.events = s.events, Events{}
	return events
}
