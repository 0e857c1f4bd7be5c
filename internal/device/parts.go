package device

// A Part is what one feed fills.
type Part uint8

// The parts.
const (
	Peers Part = iota
	// Routes are served only with the peers that they belong to.
	Routes
	Interfaces
	Platform
	// PartCount is the number of parts.
	PartCount

	// Main is the part whose state is the router's.
	Main = Peers
)

func (p Part) String() string {
	return [...]string{Peers: "peers", Routes: "routes", Interfaces: "interfaces", Platform: "platform"}[p]
}

// Parts is a set of parts. It is stored, so no part may change its number.
type Parts uint8

// Standalone has the parts that are served without any other. A router answers while it
// has one of them.
const Standalone Parts = 1<<Peers | 1<<Interfaces | 1<<Platform

// Has reports whether a part is in the set.
func (ps Parts) Has(p Part) bool { return ps&(1<<p) != 0 }

// With returns the set with a part in it, or without it.
func (ps Parts) With(p Part, in bool) Parts {
	if in {
		return ps | 1<<p
	}
	return ps &^ (1 << p)
}

// Served returns the parts that are not nil.
func (s *Snapshot) Served() (served Parts) {
	return served.With(Peers, s.Peers != nil).With(Routes, s.Routes != nil).
		With(Interfaces, s.Interfaces != nil).With(Platform, s.Platform != nil)
}

// Lacks reports whether a part is expected but not served. Its tables must then give no
// answer, since a manager would take empty ones for the truth.
func (s *Snapshot) Lacks(part Part) bool { return (s.Expected &^ s.Served()).Has(part) }

func (s *Snapshot) withdraw(part Part) {
	switch part {
	case Peers:
		s.Peers = nil
	case Routes:
		s.Routes = nil
	case Interfaces:
		s.Interfaces = nil
	case Platform:
		s.Platform = nil
	}
}

// Expect says whether the router is taken to have a part, even while that is not served.
func (s *Store) Expect(part Part, expected bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(func(next *Snapshot) { next.Expected = next.Expected.With(part, expected) })
}
