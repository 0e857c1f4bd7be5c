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

// ErrNeighborsSilent is the error of a tree whose router still samples other
// things but no neighbor. Either the last neighbor is gone or the stream is
// broken, and only a new subscription can tell.
var ErrNeighborsSilent = errors.New("neighbors are no longer sampled")

// rounds counts the router's passes over one kind of row.
type rounds struct {
	current uint32
	began   time.Time
}

// A sighting is when a row was last sent.
type sighting struct {
	round uint32
	// leaves are those that were sampled in that round.
	leaves leafSet
}

// see records an update of a row, and reports whether it began a new round. Only
// a value repeated unchanged shows sampling; any other may be an event.
func (r *rounds) see(at *place, s *sighting, l leaf, result effect, interval time.Duration) (began bool) {
	if r.began.IsZero() {
		r.began = at.now
	}
	began = at.sampled && result == repeated && s.round == r.current && s.leaves.has(l) && at.now.Sub(r.began) > interval/2
	if began {
		r.current, r.began = r.current+1, at.now
	}
	if s.round != r.current {
		*s = sighting{round: r.current}
	}
	if at.sampled {
		s.leaves |= l.set()
	}
	return began
}

func (r *rounds) expired(s sighting) bool { return r.current-s.round >= missedRounds }

// age drops the rows that the round just begun leaves too far behind.
func (t *Peers) age() {
	t.ageDue = false
	for _, p := range t.processes {
		for _, n := range p.neighbors {
			families := len(n.families)
			n.families = slices.DeleteFunc(n.families, func(f family) bool { return t.rounds[rowNeighbor].expired(f.sighting) })
			if t.rounds[rowNeighbor].expired(n.sighting) {
				n.row, n.families = row{sighting: n.sighting}, nil
			}
			if n.empty() || len(n.families) != families {
				t.touch(n)
			}
		}
		for name, group := range p.groups {
			if t.rounds[rowGroup].expired(group.sighting) {
				t.dropGroup(p, name)
			}
		}
		if !p.global.empty() && t.rounds[rowGlobal].expired(p.global.sighting) {
			p.global = row{}
			t.touchProcess(p)
		}
	}
	if t.neighbors > 0 && t.rounds[rowGlobal].current+t.rounds[rowSystem].current-t.otherRoundsAtNeighbor > 2*missedRounds {
		t.err = ErrNeighborsSilent
	}
}
