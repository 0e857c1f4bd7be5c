package device

import (
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

// maxRecent is how many of a router's transitions are kept to be shown.
const maxRecent = 100

// A Store holds one router's state and history. It is safe for concurrent use.
type Store struct {
	log      *slog.Logger
	snapshot atomic.Pointer[Snapshot]
	// changed is called when Events may have something new.
	changed    func()
	interfaces *netif.Store

	mu     sync.Mutex
	peers  *bgp.Store
	recent []bgp.Transition
	// lost is true if the router gives no answer, and announcedLost if the last Reachability
	// event was for that.
	lost, announcedLost bool
	// savedRouter is what the router's own record was last written from.
	savedRouter bgp.SavedRouter
	savedGiven  Parts
	// product is the last that was known, and savedProduct what its record has.
	product, savedProduct Product
}

// NewStore returns a store that carries on from a saved state, and serves nothing yet. It
// calls changed, which must not block, when Events should be called again.
func NewStore(options bgp.Options, saved Records, changed func(), log *slog.Logger) *Store {
	s := &Store{log: log, changed: changed, interfaces: netif.NewStore(interfaceRecords(saved))}
	s.peers = bgp.NewStore(options, s.decode(saved))
	s.lost = s.announcedLost
	s.snapshot.Store(&Snapshot{Given: s.restoreGiven(saved)})
	return s
}

func (s *Store) decode(records Records) bgp.SavedState {
	whole, err := Join(records)
	if err != nil {
		s.log.Warn("some of the saved state is damaged, and is left out", "error", err)
	}
	s.restoreProduct(records)
	saved := decodeRouter(whole)
	s.announcedLost, s.savedRouter = whole.GetLost(), saved.SavedRouter
	return saved
}

// Adopt takes over all the records that another gateway has saved of the same router. The
// next events are then what that gateway has not announced.
func (s *Store) Adopt(now time.Time, saved Records) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.peers.Adopt(now, s.decode(saved))
	s.lost = s.announcedLost
	s.publish(func(next *Snapshot) { next.Given |= s.restoreGiven(saved) & next.Expected })
	s.republishPeers()
	s.changed()
}

// SetLost notes whether the router gives no answer.
func (s *Store) SetLost(lost bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lost = lost
}

// Snapshot returns what is served now. It is never nil.
func (s *Store) Snapshot() *Snapshot { return s.snapshot.Load() }

// publish needs the mutex.
func (s *Store) publish(change func(*Snapshot)) {
	next := *s.snapshot.Load()
	system := s.peers.System()
	next.System = System{system.Hostname, system.Boot, s.peers.HasBootTime()}
	next.Product = s.product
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
	s.republishPeers()
}

// republishPeers shows a change that no feed has made, if the peers are being served.
func (s *Store) republishPeers() {
	if s.Snapshot().Peers != nil {
		s.publishPeers()
	}
}

// ObserveSystem takes the router's name and boot time from a feed other than the peers'.
// afterGap is true for the first of a new subscription. They show with the next change.
func (s *Store) ObserveSystem(now time.Time, system bgp.System, afterGap bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The peers' feed knows best, since their counters tell a restart from a step of the clock.
	if s.Snapshot().Peers == nil {
		s.peers.ObserveSystem(now, system, afterGap)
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
	if s.peers.Tick(now) {
		s.republishPeers()
	}
	var changes bgp.SavedChanges
	events.Transitions, changes = s.peers.Release(now, closing)
	if len(events.Transitions) > 0 {
		events.Peers = s.peers.Snapshot()
		s.addRecent(events.Transitions)
	}
	events.Reachability, s.announcedLost = s.lost != s.announcedLost, s.lost

	events.Changed = Records{}
	s.saveProduct(events.Changed)
	putPeers(events.Changed, changes)
	s.addInterfaceEvents(&events)
	s.saveGiven(events.Changed)
	// The time of the last contact changes all the time, so it only goes along with the rest.
	r, old := changes.SavedRouter, s.savedRouter
	isNews := !r.FirstSeen.Equal(old.FirstSeen) || !r.ReportedBoot.Equal(old.ReportedBoot)
	if !r.FirstSeen.IsZero() && (isNews || closing || !events.Empty()) {
		putRouter(events.Changed, r, s.lost)
		s.savedRouter = r
	}
	return events, s.peers.NextDue()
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
