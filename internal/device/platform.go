package device

// Hardware is the Platform part: a router's processors, memory and components.
type Hardware struct{}

// PublishPlatform replaces the platform.
func (s *Store) PublishPlatform(hardware *Hardware) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(func(next *Snapshot) { next.Platform = hardware })
}
