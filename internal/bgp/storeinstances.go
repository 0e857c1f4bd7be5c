package bgp

import (
	"slices"
	"time"
)

func (s *Store) setInstances(instances []Instance) {
	numberInstances(instances)
	numbers := make(map[string]uint32, len(instances))
	renumbered := false
	for _, in := range instances {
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
			s.unsavedDiscontinuities[name] = time.Time{}
		}
	}
	s.instances, s.numbers, s.instancesStale = instances, numbers, true
	if renumbered {
		s.reindex()
	}
}

func (s *Store) markDiscontinuity(now time.Time, instance string) {
	s.discontinuities[instance], s.unsavedDiscontinuities[instance], s.instancesStale = now, now, true
}

// refreshInstances copies the discontinuities into the instances. It is called once for a
// whole change, which may touch thousands of them.
func (s *Store) refreshInstances() {
	if s.instancesStale {
		s.instances, s.instancesStale = slices.Clone(s.instances), false
		for i := range s.instances {
			s.instances[i].Discontinuity = s.discontinuities[s.instances[i].Name]
		}
	}
}
