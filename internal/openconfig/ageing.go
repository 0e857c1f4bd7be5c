package openconfig

import (
	"errors"
	"slices"
	"time"
)

// A router need not send deletes for sampled paths (gNMI §3.5.2.3), so a row that
// it no longer repeats must be dropped. Time cannot tell when: a router that
// stalls, or samples more slowly than it was asked to, would lose all its rows.
// Rows therefore age in rounds, and a round ends only when the router is seen to
// start over on rows of the same kind.

// missedRounds is how many rounds may end without a row before it is dropped. One
// of the router's passes can straddle two of our rounds.
const missedRounds = 3

// ErrNeighborsSilent is the error of a tree that can no longer tell if a neighbor
// exists: none is sampled any more, or one is not that never was regularly. Only
// a new subscription can settle it.
var ErrNeighborsSilent = errors.New("neighbors are no longer sampled")

// rounds counts the router's passes over one kind of row.
type rounds struct {
	current uint32
	began   time.Time
}

// A sighting is when a row and its leaves were last sent.
type sighting struct {
	round uint32
	// streak counts the rounds that directly followed another with the row.
	streak uint32
	// recent has the leaves sampled in that round, and in those before that had the
	// row. regular has the leaves that were sampled in two rounds running.
	recent  [missedRounds + 1]leafSet
	regular leafSet
}

func (s *sighting) renew(round uint32) {
	if s.round == round {
		return
	}
	if s.round+1 == round {
		s.streak++
	}
	copy(s.recent[1:], s.recent[:])
	s.round, s.recent[0] = round, 0
}

// lapsed returns the leaves that the row's samples had regularly, and have no more.
// Some routers leave out a leaf that is back at its default.
func (s *sighting) lapsed() leafSet {
	lapsed := s.regular
	for _, leaves := range s.recent {
		lapsed &^= leaves
	}
	return lapsed
}

// see records an update of a row, and reports whether it began a new round. A value
// that changed may be an event, and keys and config twins come twice in one pass,
// so those show nothing.
func (r *rounds) see(at *place, s *sighting, n *node, result effect, interval time.Duration) (began bool) {
	if r.began.IsZero() {
		r.began = at.now
	}
	telling := at.sampled && !n.config && n.name != "neighbor-address"
	began = telling && (result == repeated || result == added) &&
		s.round == r.current && s.recent[0].has(n.leaf) && at.now.Sub(r.began) > interval/2
	if began {
		r.current, r.began = r.current+1, at.now
	}
	if s.renew(r.current); telling {
		s.recent[0] |= n.leaf.set()
		s.regular |= s.recent[0] & s.recent[1]
	}
	return began
}

func (r *rounds) expired(s sighting) bool { return r.current-s.round >= missedRounds }

// age drops what the round just begun leaves too far behind.
func (t *Peers) age() {
	t.ageDue = false
	for _, p := range t.processes {
		for _, nb := range p.neighbors {
			t.ageNeighbor(nb)
		}
		for name, group := range p.groups {
			if t.rounds[rowGroup].expired(group.sighting) && group.streak > 0 {
				t.dropGroup(p, name)
			}
		}
		if !p.global.empty() && t.rounds[rowGlobal].expired(p.global.sighting) && p.global.streak > 0 {
			p.global = row{}
			t.touchProcess(p)
		}
	}
	if t.neighbors > 0 && t.otherRounds()-t.otherRoundsAtNeighbor > 2*missedRounds {
		t.err = ErrNeighborsSilent
	}
}

func (t *Peers) otherRounds() uint32 {
	return t.rounds[rowGlobal].current + t.rounds[rowSystem].current
}

func (t *Peers) ageNeighbor(nb *neighbor) {
	rounds := &t.rounds[rowNeighbor]
	switch {
	case !rounds.expired(nb.sighting):
		families, lapsed := len(nb.families), nb.lapsed()&nb.state.present
		nb.families = slices.DeleteFunc(nb.families, func(f family) bool { return rounds.expired(f.sighting) && f.streak > 0 })
		if nb.state.present &^= lapsed; lapsed != 0 || len(nb.families) != families {
			t.touch(nb)
		}
	case nb.streak < missedRounds-1 && !nb.empty():
		// The router may send only the neighbors that change, and this one is quiet.
		t.err = ErrNeighborsSilent
	default:
		nb.row, nb.families = row{sighting: nb.sighting}, nil
		t.touch(nb)
	}
}
