package outbox

import (
	"slices"

	"github.com/tidwall/btree"
)

// A backlog is one router's entries in one queue.
type backlog struct {
	router   *router
	subjects map[string]*subject
	// ready has the subjects whose first entry may be sent, and flapping those with an
	// entry that may be dropped. Both are keyed by that entry's sequence.
	ready, flapping btree.Map[uint64, *subject]
	// size counts the notifications of all entries.
	size int
	// hasTurn is true while the backlog is among the queue's turns.
	hasTurn bool
}

// A subject has the entries about one thing, oldest first.
type subject struct {
	name    string
	entries []*entry
	// inFlight is true from when the first entry is taken until its outcome is stored.
	inFlight bool
}

// firstWaiting returns the index of the first entry that is not in flight.
func (s *subject) firstWaiting() int {
	if s.inFlight {
		return 1
	}
	return 0
}

// update changes a subject, and keeps the backlog's indexes right.
func (b *backlog) update(s *subject, change func()) {
	if i := s.firstWaiting(); i < len(s.entries) {
		b.ready.Delete(s.entries[i].sequence)
		b.flapping.Delete(s.entries[i].sequence)
	}
	change()
	if len(s.entries) == 0 {
		delete(b.subjects, s.name)
		return
	}
	if !s.inFlight {
		b.ready.Set(s.entries[0].sequence, s)
	}
	if i := s.firstWaiting(); i < len(s.entries)-1 {
		b.flapping.Set(s.entries[i].sequence, s)
	}
}

func (b *backlog) add(e *entry) {
	s := b.subjects[e.subject]
	if s == nil {
		s = &subject{name: e.subject}
		b.subjects[s.name] = s
	}
	b.update(s, func() { s.entries = append(s.entries, e) })
	b.size += e.size
}

// take puts the oldest entry that may be sent in flight. It returns nil if there is none.
func (b *backlog) take() *subject {
	_, s, ok := b.ready.Min()
	if ok {
		b.update(s, func() { s.inFlight = true })
	}
	return s
}

// land ends the flight of a subject's first entry, and removes it if it is empty.
func (b *backlog) land(s *subject) {
	b.update(s, func() {
		if s.inFlight = false; s.entries[0].size == 0 {
			s.entries[0], s.entries = nil, s.entries[1:]
		}
	})
}

// remove takes out a subject's oldest entries that are not in flight.
func (b *backlog) remove(s *subject, count int) (removed []*entry) {
	b.update(s, func() {
		i := s.firstWaiting()
		removed = slices.Clone(s.entries[i : i+count])
		// Moving the entry in flight up, and not the others down, takes constant time.
		copy(s.entries[count:], s.entries[:i])
		clear(s.entries[:count])
		s.entries = s.entries[count:]
	})
	for _, e := range removed {
		b.size -= e.size
	}
	return removed
}

// removeOldestFlap takes out two entries of a subject, so that ups and downs still
// alternate, or one if the second is its last. It returns nil if there are only last ones.
func (b *backlog) removeOldestFlap() []*entry {
	_, s, ok := b.flapping.Min()
	if !ok {
		return nil
	}
	return b.remove(s, min(2, len(s.entries)-s.firstWaiting()-1))
}

// removeOldest takes out the oldest entry that could be sent, even if it is a subject's last.
func (b *backlog) removeOldest() []*entry {
	_, s, ok := b.ready.Min()
	if !ok {
		return nil
	}
	return b.remove(s, 1)
}

// removeWaiting takes out all entries that are not in flight.
func (b *backlog) removeWaiting() (removed []*entry) {
	for _, s := range b.subjects {
		removed = append(removed, b.remove(s, len(s.entries)-s.firstWaiting())...)
	}
	return removed
}

// longerThan orders backlogs by who must give way first.
func (b *backlog) longerThan(other *backlog) bool {
	switch {
	case b.size != other.size:
		return b.size > other.size
	case b.flapping.Len() != other.flapping.Len():
		return b.flapping.Len() > other.flapping.Len()
	}
	return b.router.name < other.router.name
}
