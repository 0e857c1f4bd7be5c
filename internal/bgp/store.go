package bgp

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

const (
	// A deleted peer's history is kept for keepDeleted, so that a stream which lags cannot
	// bring the peer back. At most maxDeleted are kept.
	keepDeleted = 10 * time.Minute
	maxDeleted  = 1 << 16
)

// Options are the settings of a Store.
type Options struct {
	// Merged keeps the list that Snapshot.Merged returns.
	Merged         bool
	SampleInterval time.Duration
}

// A Change is what a router has sent. The store takes over what it points to.
type Change struct {
	System System
	// Instances lists every instance, or is nil if none changed.
	Instances []Instance
	Peers     []*Peer
}

// A Store holds a router's instances and peers, and finds the transitions in
// what it is told. It is for one goroutine at a time.
type Store struct {
	options Options

	hostname  string
	firstSeen time.Time
	boot      bootTime
	// clockSetAt is when the router's clock was last seen to step, and rebootedAt when the
	// router was last found to have restarted.
	clockSetAt, rebootedAt time.Time
	// beforeReboot is what was known until then.
	beforeReboot SavedRouter
	// contact is when the state that we hold was last known to be true.
	contact time.Time
	// gap is the last time without a stream, until a boot time has come after it.
	gap *gap
	// restored is true until the first sync. newBaseline is true if the next
	// sync is the first ever, or is of other instances, or of another router.
	restored, newBaseline bool
	// rebooted is true if another feed has found a restart since the peers last synced.
	rebooted bool

	// instances and numbers are shared with snapshots, so they are replaced and never changed.
	instances       []Instance
	instancesStale  bool
	numbers         map[string]uint32
	discontinuities map[string]time.Time

	sessions map[PeerID]*session
	// waiting has the sessions whose history is due at some time, and deleted those that are
	// kept only against a stream that lags, oldest first.
	waiting            map[*session]bool
	deleted            []*session
	byInstance, merged *peerIndex
	established        int
	layout             uint64

	pending                []*pendingTransition
	unsaved                map[PeerID]bool
	unsavedDiscontinuities map[string]time.Time
}

// NewStore returns a store that carries on from saved, which is zero for a
// router never seen before. It has no peers until the first Replace.
func NewStore(options Options, saved SavedState) *Store {
	s := &Store{
		options: options, sessions: map[PeerID]*session{}, waiting: map[*session]bool{},
		unsaved: map[PeerID]bool{}, unsavedDiscontinuities: map[string]time.Time{},
	}
	s.clearIndexes()
	s.restore(time.Now(), saved)
	return s
}

// Configure changes the store's options.
func (s *Store) Configure(options Options) {
	s.options = options
	s.reindex()
}

func (s *Store) interval() sampleInterval { return sampleInterval(s.options.SampleInterval) }

// ResetBaseline says that peers which come or go at the next Replace are our doing, and
// so no transitions.
func (s *Store) ResetBaseline() { s.newBaseline = true }

// Confirm notes that the state held was still true at a time.
func (s *Store) Confirm(at time.Time) { s.contact = at }

// Update applies a change that a live stream brought.
func (s *Store) Update(now time.Time, change Change) {
	u := update{now: now, contact: now}
	s.ObserveSystem(now, change.System, false)
	s.apply(u, change)
}

// Replace swaps in the whole state of a router that has just synced. Whatever
// differs from the state before becomes a transition, except at the very first sync.
func (s *Store) Replace(now time.Time, whole Change) {
	u := update{now: now, contact: s.contact, sync: true, baseline: s.newBaseline}
	s.followRenames(whole.Peers)
	s.gap = s.gapBefore(now, whole.Peers)
	u.rebooted = s.ObserveSystem(now, whole.System, false) || s.rebooted
	s.restored, s.newBaseline, s.rebooted = false, false, false

	present := make(map[PeerID]bool, len(whole.Peers))
	for _, p := range whole.Peers {
		present[p.ID] = true
	}
	for _, id := range slices.SortedFunc(maps.Keys(s.sessions), PeerID.Compare) {
		sess := s.sessions[id]
		sess.sync(now)
		if u.rebooted {
			sess.countedUps = sess.current.period.ups()
		}
		if !present[id] {
			s.remove(u, id)
		}
	}
	if whole.Instances == nil {
		whole.Instances = []Instance{}
	}
	s.apply(u, whole)
}

// followRenames keeps the history of peers whose process has another name than before, as
// when the router is read in another model.
func (s *Store) followRenames(peers []*Peer) {
	unnamed := func(id PeerID) PeerID { return PeerID{Instance: id.Instance, Neighbor: id.Neighbor} }
	added := map[PeerID]PeerID{}
	for _, p := range peers {
		if s.sessions[p.ID] == nil && len(s.sessions) > 0 {
			added[unnamed(p.ID)] = p.ID
		}
	}
	for _, p := range peers {
		if s.sessions[p.ID] != nil {
			delete(added, unnamed(p.ID))
		}
	}
	for id, sess := range s.sessions {
		if newID, found := added[unnamed(id)]; found && sess.queued == 0 {
			delete(added, unnamed(id))
			delete(s.sessions, id)
			s.sessions[newID], s.unsaved[id], s.unsaved[newID] = sess, true, true
		}
	}
}

func (s *Store) gapBefore(now time.Time, peers []*Peer) *gap {
	g := &gap{began: s.contact, restored: s.restored}
	for _, p := range peers {
		if sess := s.sessions[p.ID]; sess != nil && sess.hasCounted && !p.Partial {
			g.compare(now, sess, p)
		}
	}
	return g
}

// ObserveSystem takes what the router says of itself, and reports whether it has restarted.
// afterGap is true for the first word of a new subscription.
func (s *Store) ObserveSystem(now time.Time, system System, afterGap bool) (rebooted bool) {
	// A gap that a sync of the peers has left open means that they already know of the restart.
	beforePeers := afterGap && s.gap == nil
	if beforePeers {
		s.gap = &gap{began: s.contact}
	}
	before := s.savedRouter()
	s.hostname, s.firstSeen, s.contact = system.Hostname, cmp.Or(s.firstSeen, now), now
	if system.Boot.IsZero() {
		return false
	}
	rebooted, s.gap = s.boot.observe(now, system, s.gap), nil
	if !rebooted && !before.ReportedBoot.IsZero() && !before.ReportedBoot.Equal(s.boot.reported) {
		for _, sess := range s.sessions {
			sess.clockSetAt = now
		}
		s.clockSetAt = now
	}
	if rebooted {
		s.rebooted, s.rebootedAt, s.beforeReboot = beforePeers, now, before
		for id, sess := range s.sessions {
			s.markDiscontinuity(now, id.Instance)
			if sess.peer.Since.Before(s.boot.at) && !sess.current.period.up() {
				s.edit(update{now: now}, sess, func() { sess.wasUp, sess.peer.Since = false, time.Time{} })
			}
		}
		s.refreshInstances()
	}
	return rebooted
}

// System returns the router's name, and when it started or else when we first saw it.
func (s *Store) System() System {
	return System{Hostname: s.hostname, Boot: cmp.Or(s.boot.at, s.firstSeen)}
}

// HasBootTime reports whether the router has ever said when it started.
func (s *Store) HasBootTime() bool { return !s.boot.reported.IsZero() }

// IsMissingAny reports whether has is false for any peer that the store knows.
func (s *Store) IsMissingAny(has func(PeerID) bool) bool {
	for id, sess := range s.sessions {
		if sess.current.State != 0 && !has(id) {
			return true
		}
	}
	return false
}

// Snapshot returns the present state.
func (s *Store) Snapshot() *Snapshot {
	return &Snapshot{
		Hostname:    s.hostname,
		Boot:        s.System().Boot,
		Instances:   s.instances,
		Layout:      s.layout,
		Established: s.established,
		Shadowed:    max(s.byInstance.shadowed, s.merged.shadowed),
		HasMerged:   s.options.Merged,
		numbers:     s.numbers,
		byInstance:  s.byInstance.tree.Copy(),
		merged:      s.merged.tree.Copy(),
	}
}

func (s *Store) apply(u update, change Change) {
	if change.Instances != nil {
		s.setInstances(change.Instances)
	}
	for _, p := range change.Peers {
		s.put(u, p)
	}
	s.refreshInstances()
}

// Tick does what has become due without a message, and reports whether there was any.
func (s *Store) Tick(now time.Time) (changed bool) {
	var due []*session
	for sess := range s.waiting {
		if !sess.due(s.interval()).After(now) {
			due = append(due, sess)
		}
	}
	slices.SortFunc(due, func(a, b *session) int { return a.peer.ID.Compare(b.peer.ID) })
	for _, sess := range due {
		u := update{now: now, contact: now}
		s.edit(u, sess, func() { s.advance(u, sess, func() bool { return sess.tick(now, s.interval()) }) })
	}
	s.refreshInstances()
	s.forgetDeleted(now)
	return len(due) > 0
}

// NextDue returns when Tick or Release will next have something, or the zero time.
func (s *Store) NextDue() time.Time {
	next := s.nextRelease()
	for sess := range s.waiting {
		if due := sess.due(s.interval()); next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return next
}

func (s *Store) forgetDeleted(now time.Time) {
	for len(s.deleted) > 0 {
		sess := s.deleted[0]
		if gone := sess.current.State == 0; gone {
			if sess.queued > 0 || len(s.deleted) <= maxDeleted && now.Sub(sess.current.At) < keepDeleted {
				return
			}
			if s.sessions[sess.peer.ID] == sess {
				delete(s.sessions, sess.peer.ID)
			}
			delete(s.waiting, sess)
		}
		s.deleted[0], s.deleted = nil, s.deleted[1:]
	}
}
