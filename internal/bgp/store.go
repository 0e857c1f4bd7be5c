package bgp

import (
	"cmp"
	"slices"
	"time"
)

const (
	// bootJitter is how far a boot time may wander without a restart. Routers
	// work it out anew for each sample, from the clock and the uptime.
	bootJitter = 5 * time.Second
	// clockSkew is how far behind ours a router's clock may be before the time
	// it gives for a change that we witnessed is passed over for our own.
	clockSkew = 5 * time.Minute
)

// Options are the settings of a Store.
type Options struct {
	// Merged keeps the list that Snapshot.Merged returns.
	Merged bool
	// SampleInterval is how much later than its state a peer's counters may come.
	SampleInterval time.Duration
}

// System is what a router says of itself. Zero values were not reported.
type System struct {
	Hostname string
	Boot     time.Time
}

// A Change is news of a router. The store takes over what it points to.
type Change struct {
	System System
	// Instances lists every instance, or is nil if none changed.
	Instances []Instance
	Peers     []*Peer
	Removed   []PeerID
}

// A Store holds a router's instances and peers, and finds the transitions in
// what it is told. It is for one goroutine at a time.
type Store struct {
	options Options

	hostname  string
	firstSeen time.Time
	// boot is the router's boot time by our clock, and reportedBoot by its own.
	boot, reportedBoot time.Time
	// contact is when the state that we hold was last known to be true.
	contact time.Time
	// newBaseline says that the next sync is of another part of the router, or of another router.
	newBaseline bool

	// instances is shared with snapshots, so it is replaced and never changed.
	instances       []Instance
	numbers         map[string]uint32
	discontinuities map[string]time.Time

	sessions           map[PeerID]*session
	byInstance, merged *peerIndex
	established        int
	layout             uint64

	pending  []*pendingTransition
	revision uint64
}

// NewStore returns a store that carries on from saved, which is zero for a
// router never seen before. It has no peers until the first Replace.
func NewStore(options Options, saved SavedState) *Store {
	s := &Store{options: options, discontinuities: map[string]time.Time{}, sessions: map[PeerID]*session{}}
	s.clearIndexes()
	s.restore(saved)
	return s
}

// Configure changes the store's options.
func (s *Store) Configure(options Options) {
	s.options = options
	s.reindex()
}

// ResetBaseline says that peers which come or go at the next Replace are our doing, and
// so no transitions.
func (s *Store) ResetBaseline() { s.newBaseline = true }

// Update applies a change that a live stream brought.
func (s *Store) Update(now time.Time, change Change) {
	s.contact = now
	if s.isClockStep(now, change.System.Boot) {
		s.reportedBoot = change.System.Boot
		s.revision++
	}
	s.setSystem(now, change.System)
	s.apply(observation{now: now}, change)
}

// Confirm notes that the state held was still true at a time.
func (s *Store) Confirm(at time.Time) { s.contact = at }

// Replace swaps in the whole state of a router that has just synced. Whatever
// differs from the state before becomes a transition, except at the very first sync.
func (s *Store) Replace(now time.Time, whole Change) {
	seen := observation{now: now, baseline: s.firstSeen.IsZero() || s.newBaseline}
	if s.newBaseline = false; s.firstSeen.IsZero() {
		s.firstSeen = now
		s.revision++
	}
	// A step of the router's clock moves its boot time too, but not to after
	// our last contact.
	seen.rebooted = s.setSystem(now, whole.System) && s.boot.After(s.contact.Add(-clockSkew))

	present := make(map[PeerID]bool, len(whole.Peers))
	for _, p := range whole.Peers {
		present[p.ID] = true
	}
	for id := range s.sessions {
		if !present[id] {
			whole.Removed = append(whole.Removed, id)
		}
	}
	slices.SortFunc(whole.Removed, PeerID.Compare)
	if whole.Instances == nil {
		whole.Instances = []Instance{}
	}
	s.apply(seen, whole)
	s.contact = now
}

// IsMissingAny reports whether has denies any peer that the store knows.
func (s *Store) IsMissingAny(has func(PeerID) bool) bool {
	for id := range s.sessions {
		if !has(id) {
			return true
		}
	}
	return false
}

// Snapshot returns the present state.
func (s *Store) Snapshot() *Snapshot {
	return &Snapshot{
		Hostname:    s.hostname,
		Boot:        cmp.Or(s.boot, s.firstSeen),
		Instances:   s.instances,
		Layout:      s.layout,
		Established: s.established,
		Shadowed:    max(s.byInstance.shadowed, s.merged.shadowed),
		HasMerged:   s.options.Merged,
		byInstance:  s.byInstance.tree.Copy(),
		merged:      s.merged.tree.Copy(),
	}
}

// isClockStep reports whether a boot time from a stream that never broke has moved
// only because the router's clock has. One that is a day out, or that is recent, may
// be the first right one, from a router that started without knowing the date.
func (s *Store) isClockStep(now, boot time.Time) bool {
	moved := boot.Sub(s.reportedBoot).Abs()
	return moved >= bootJitter && moved < 24*time.Hour && now.Sub(boot) > time.Hour
}

// setSystem reports whether the router's boot time moved forward.
func (s *Store) setSystem(now time.Time, system System) (restarted bool) {
	s.hostname = system.Hostname
	moved := system.Boot.Sub(s.reportedBoot)
	if system.Boot.IsZero() || moved > -bootJitter && moved < bootJitter {
		return false
	}
	restarted = !s.reportedBoot.IsZero() && moved > 0
	s.boot, s.reportedBoot = onOurClock(now, system.Boot), system.Boot
	s.revision++
	if restarted {
		for _, sess := range s.sessions {
			s.markDiscontinuity(now, sess.peer.ID.Instance)
		}
	}
	return restarted
}

// onOurClock ties a past wall-clock time to now's monotonic reading, so that a
// later step of our own clock does not change how long ago it was.
func onOurClock(now, t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return now.Add(-max(now.Sub(t), 0))
}

func (s *Store) markDiscontinuity(now time.Time, instance string) {
	if s.discontinuities[instance].Equal(now) {
		return
	}
	s.discontinuities[instance] = now
	s.instances = slices.Clone(s.instances)
	for i := range s.instances {
		s.instances[i].Discontinuity = s.discontinuities[s.instances[i].Name]
	}
	s.revision++
}

func (s *Store) apply(seen observation, change Change) {
	seen.lag = 2*s.options.SampleInterval + settleTime
	seen.contact = s.contact
	for _, id := range change.Removed {
		s.removePeer(seen, id)
	}
	if change.Instances != nil {
		s.setInstances(change.Instances)
	}
	for _, p := range change.Peers {
		s.putPeer(seen, p)
	}
}

func (s *Store) setInstances(instances []Instance) {
	numberInstances(instances)
	numbers := make(map[string]uint32, len(instances))
	renumbered := false
	for i, in := range instances {
		instances[i].Discontinuity = s.discontinuities[in.Name]
		numbers[in.Name] = in.Number
		old, known := s.numbers[in.Name]
		renumbered = renumbered || known && old != in.Number
		if !known || len(instances) != len(s.instances) {
			s.layout++
		}
	}
	for name := range s.discontinuities {
		if _, kept := numbers[name]; !kept {
			delete(s.discontinuities, name)
		}
	}
	s.instances, s.numbers = instances, numbers
	if renumbered {
		s.reindex()
	}
}

func (s *Store) clearIndexes() {
	s.byInstance = newPeerIndex(func(p *Peer) slot { return slot{p.InstanceNumber, p.Address} })
	s.merged = newPeerIndex(func(p *Peer) slot { return slot{address: p.Address} })
	s.layout++
}

func (s *Store) reindex() {
	s.clearIndexes()
	for _, sess := range s.sessions {
		if sess.indexed {
			p := *sess.peer
			p.InstanceNumber = s.numbers[p.ID.Instance]
			sess.peer = &p
			s.index(&p)
		}
	}
}

func (s *Store) index(p *Peer) {
	s.byInstance.put(p)
	if s.options.Merged {
		s.merged.put(p)
	}
}

func (s *Store) unindex(p *Peer) {
	s.byInstance.remove(p)
	if s.options.Merged {
		s.merged.remove(p)
	}
	s.layout++
}

func (s *Store) putPeer(seen observation, p *Peer) {
	p.InstanceNumber = s.numbers[p.ID.Instance]
	sess, known := s.sessions[p.ID]
	if !known {
		sess = &session{}
		s.sessions[p.ID] = sess
	}
	old := sess.peer
	switch {
	case !sess.indexed:
		s.layout++
	case old.Address != p.Address || old.LocalAddress != p.LocalAddress:
		s.unindex(old)
	}
	s.countEstablished(sess, -1)
	if known {
		s.follow(seen, sess, p)
	} else {
		s.meet(seen, sess, p)
	}
	sess.peer, sess.indexed = p, true
	s.countEstablished(sess, +1)
	s.index(p)
}

func (s *Store) removePeer(seen observation, id PeerID) {
	sess, known := s.sessions[id]
	if !known {
		return
	}
	if sess.indexed {
		s.unindex(sess.peer)
	}
	s.countEstablished(sess, -1)
	delete(s.sessions, id)
	s.revision++
	if sess.peer.State == Established && !seen.baseline {
		s.queue(seen.now, sess, sess.peer, Established, Idle)
	}
}

func (s *Store) countEstablished(sess *session, delta int) {
	if sess.indexed && sess.peer.State == Established {
		s.established += delta
	}
}
