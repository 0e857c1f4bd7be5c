package yangtree

import (
	"errors"
	"time"
)

// A router need not send a delete for a sampled path (gNMI §3.5.2.3): it may just leave
// the row out of its next samples. Ageing removes such rows.
//
// It cannot go by the clock, because a router that stalls, or that samples more slowly
// than it was asked to, would lose all its rows. It counts the router's samples instead.
// gNMI does not mark where one sample ends, so each table has rounds: a new round begins
// when a leaf that was already sampled in this round comes again with the same value,
// at least half a sample interval into the round. Each row notes the last round that it was
// in, and is removed when that is three rounds ago.

const (
	// missedRounds is how many rounds may begin without a row before it is removed. It is
	// more than two because one sample can fall into two of our rounds.
	missedRounds = 3
	// minRepeats is how often a Primary row must have been repeated for its absence to count.
	minRepeats = 2
	// maxRoundsWithoutPrimary is two or three samples, as a router has three or two keyless tables.
	maxRoundsWithoutPrimary = 2 * missedRounds
)

// Ageing says what happens to the rows of a table that samples no longer have.
type Ageing uint8

const (
	// Kept rows stay until they are deleted.
	Kept Ageing = iota
	// Aged rows are removed, if the router used to repeat them.
	Aged
	// AgedByLeaf rows are Aged, and so is each leaf that the router used to repeat.
	AgedByLeaf
	// Primary is for the table that a feed exists for, where a row that stays or goes
	// wrongly is a false answer. Its rows are AgedByLeaf, and the tables under it count
	// in its rounds. Where ageing cannot decide, the tree fails with ErrNotSampled.
	Primary
)

// ErrNotSampled is the error of a tree that cannot tell whether some rows still exist.
// Only a new subscription, which begins with all rows, can settle that.
var ErrNotSampled = errors.New("rows are no longer sampled")

type round struct {
	number uint32
	began  time.Time
}

// lastSeen records the rounds in which a row and its leaves were sent.
type lastSeen struct {
	round uint32
	// repeats counts the times that the row was in two rounds running.
	repeats uint32
	// recent has the leaves sampled in each of the row's last rounds, the latest first.
	recent [missedRounds + 1]leafSet
	// regular has the leaves that were ever in two of those rounds running.
	regular leafSet
	// announced has the leaves that changed on another stream since they were last sampled.
	announced leafSet
}

func (s *lastSeen) enterRound(round uint32) {
	if s.round == round {
		return
	}
	if s.round+1 == round {
		s.repeats++
	}
	copy(s.recent[1:], s.recent[:])
	s.round, s.recent[0] = round, 0
}

// missingLeaves returns the regular leaves that are in none of the recent rounds. Some
// routers leave out a leaf that is back at its default.
func (s *lastSeen) missingLeaves() leafSet {
	missing := s.regular
	for _, leaves := range s.recent {
		missing &^= leaves
	}
	return missing
}

// roundOf returns the present round of the table that a row counts its rounds in.
func (t *Tree) roundOf(row *Row) *round {
	if primary := row.primary(); primary != nil {
		row = primary
	}
	return &t.tables[row.table.index].round
}

// noteSeen records an update of a leaf. unchanged is true if it replaced no other value.
func (t *Tree) noteSeen(at *Cursor, row *Row, n *Node, unchanged bool) {
	round := t.roundOf(row)
	if round.began.IsZero() {
		round.began = at.Now
	}
	// Keys and the config twins of state leaves come twice in one sample, and a changed
	// value may be an event between samples. None of those shows that a sample has begun.
	isKeyCopy := n.leaf.bit == exists
	counted := at.Sampled && !n.leaf.config && !isKeyCopy
	repeated := counted && unchanged && row.round == round.number && row.recent[0]&n.leaf.bit != 0
	// A relay sends a change on all streams, so its second arrival is no repeat either.
	if at.Sampled {
		repeated = repeated && row.announced&n.leaf.bit == 0
		row.announced &^= n.leaf.bit
	} else if !unchanged {
		row.announced |= n.leaf.bit
	}
	primary := row.primary()
	if repeated && at.Now.Sub(round.began) > t.interval/2 {
		round.number, round.began, t.ageingDue = round.number+1, at.Now, true
		// A table without a key is in every sample, so it shows that sampling goes on.
		if row.table.Key == 0 {
			t.roundsWithoutPrimary++
		}
	}
	row.enterRound(round.number)
	if counted {
		row.recent[0] |= n.leaf.bit
		row.regular |= row.recent[0] & row.recent[1]
	} else if !at.Sampled {
		// A leaf that comes back as a change must not be aged before a sample can have it.
		row.recent[1] |= n.leaf.bit & row.regular
	}
	if primary != nil {
		primary.enterRound(round.number)
		if at.Sampled {
			t.noteSampled(at, primary, n)
		}
	}
}

func (t *Tree) noteSampled(at *Cursor, primary *Row, n *Node) {
	t.roundsWithoutPrimary = 0
	if !primary.sampled {
		primary.sampled = true
		t.touch(primary)
	}
	// An atomic sample sets this, and a plain one inside the same container clears it.
	if at.atomic != nil || primary.atomic != nil && primary.atomic.contains(n) {
		primary.atomic = at.atomic
	}
}

// age removes what is missing from too many rounds.
func (t *Tree) age() {
	t.ageingDue = false
	t.root.walk(func(row *Row) {
		if row == &t.root || row.table.Ageing == Kept {
			return
		}
		expired := t.roundOf(row).number-row.round >= missedRounds
		switch {
		case row.table.Ageing == Primary:
			t.agePrimary(row, expired)
		case expired && row.repeats > 0:
			t.clearAll(row)
		case row.table.Ageing == AgedByLeaf:
			t.clearLayer(row, &row.state, row.missingLeaves())
		}
	})
}

func (t *Tree) agePrimary(row *Row, expired bool) {
	switch {
	case t.roundsWithoutPrimary > maxRoundsWithoutPrimary:
		// With no row of the table in any sample, none of its rounds will ever end.
		t.err = ErrNotSampled
	case !expired:
		t.clearLayer(row, &row.state, row.missingLeaves())
	case row.repeats < minRepeats && !row.empty():
		// The router may sample only the rows that change, and this one may be idle.
		t.err = ErrNotSampled
	default:
		t.clearAll(row)
	}
}

func (t *Tree) clearAll(row *Row) {
	row.walk(func(r *Row) { t.clearRow(r, Span{state: ^leafSet(0), config: ^leafSet(0)}) })
}
