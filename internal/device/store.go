package device

import (
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// maxRecent is how many of a router's transitions are kept to be shown.
const maxRecent = 100

// A Store holds one router's state and history. It is safe for concurrent use.
type Store struct {
	log      *slog.Logger
	snapshot atomic.Pointer[Snapshot]
	// changed is called when Events may have something new.
	changed func()

	mu            sync.Mutex
	peers         *bgp.Store
	savedRevision uint64
	recent        []bgp.Transition
}

// NewStore returns a store that carries on from a saved state, and serves nothing yet. It
// calls changed, which must not block, when Events should be called again.
func NewStore(options bgp.Options, saved SavedState, changed func(), log *slog.Logger) *Store {
	s := &Store{log: log, changed: changed, peers: bgp.NewStore(options, saved.BGP)}
	s.snapshot.Store(&Snapshot{})
	return s
}

// Snapshot returns what is served now. It is never nil.
func (s *Store) Snapshot() *Snapshot { return s.snapshot.Load() }

// publish needs the mutex.
func (s *Store) publish(change func(*Snapshot)) {
	next := *s.snapshot.Load()
	change(&next)
	s.snapshot.Store(&next)
}

// Configure changes the options. otherPeers is true if the next sync reads another router,
// or other instances of it, so that peers which then come or go are no transitions.
func (s *Store) Configure(options bgp.Options, otherPeers bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if otherPeers {
		s.peers.ResetBaseline()
	}
	s.peers.Configure(options)
	if s.Snapshot().Peers != nil {
		s.publishPeers()
	}
}

// Withdraw stops serving a part.
func (s *Store) Withdraw(part Part) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(func(next *Snapshot) { next.withdraw(part) })
}

// Confirm notes that what the store holds of a part was still true at a time.
func (s *Store) Confirm(part Part, at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if part == Peers {
		s.peers.Confirm(at)
	}
}

// PublishRoutes replaces the routes.
func (s *Store) PublishRoutes(rib *bgp.RIB) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(func(next *Snapshot) { next.Routes = rib })
}

// ReplacePeers takes all peers of a router that has just synced.
func (s *Store) ReplacePeers(now time.Time, whole bgp.Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peers.Replace(now, whole)
}

// UpdatePeers takes a change that a stream brought.
func (s *Store) UpdatePeers(now time.Time, change bgp.Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peers.Update(now, change)
}

// PublishPeers serves what ReplacePeers and UpdatePeers have taken.
func (s *Store) PublishPeers() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publishPeers()
	s.changed()
}

func (s *Store) publishPeers() {
	s.publish(func(next *Snapshot) {
		peers := s.peers.Snapshot()
		if peers.Shadowed > 0 && (next.Peers == nil || next.Peers.Shadowed != peers.Shadowed) {
			s.log.Warn("peers are hidden by others with the same address", "hidden", peers.Shadowed)
		}
		next.Peers = peers
	})
}

// IsMissingAnyPeer reports whether has is false for a peer that the store knows.
func (s *Store) IsMissingAnyPeer(has func(bgp.PeerID) bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.peers.IsMissingAny(has)
}

// Events returns the events that are due, or all if closing is true, and when more will be
// due, or the zero time.
func (s *Store) Events(now time.Time, closing bool) (events Events, next time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if closing {
		events.Transitions = s.peers.ReleaseAll(now)
	} else {
		events.Transitions = s.peers.Release(now)
	}
	if len(events.Transitions) > 0 {
		events.Peers = s.peers.Snapshot()
		s.addRecent(events.Transitions)
	}
	events.Save, s.savedRevision = s.savedRevision != s.peers.Revision(), s.peers.Revision()
	return events, s.peers.NextRelease()
}

func (s *Store) addRecent(transitions []bgp.Transition) {
	for _, t := range transitions {
		// A peer that is down steps back at every attempt, which would crowd out the rest.
		if t.Up() || t.Down() {
			s.recent = append(s.recent, t)
			s.log.Debug("peer changed state", "instance", t.Peer.ID.Instance, "peer", t.Peer.ID.Neighbor,
				"from", t.Peer.Previous.String(), "to", t.Peer.State.String())
		}
	}
	if len(s.recent) > maxRecent {
		s.recent = slices.Clone(s.recent[len(s.recent)-maxRecent:])
	}
}

// Recent returns the last moves into and out of Established, newest first.
func (s *Store) Recent() []bgp.Transition {
	s.mu.Lock()
	defer s.mu.Unlock()
	recent := slices.Clone(s.recent)
	slices.Reverse(recent)
	return recent
}

// Saved returns what to keep for the next run.
func (s *Store) Saved() SavedState {
	s.mu.Lock()
	defer s.mu.Unlock()
	return SavedState{BGP: s.peers.Saved()}
}
