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

// Expect says whether the router is taken to have a standalone part, even while that is not served.
func (s *Store) Expect(part Part, expected bool) {
	s.mark(part, expected, func(s *Snapshot) *Parts { return &s.Expected })
}

// SetGiven says whether the router has given a standalone part.
func (s *Store) SetGiven(part Part, given bool) {
	s.mark(part, given, func(s *Snapshot) *Parts { return &s.Given })
}

func (s *Store) mark(part Part, in bool, set func(*Snapshot) *Parts) {
	if !Standalone.Has(part) || set(s.Snapshot()).Has(part) == in {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.publish(func(next *Snapshot) { *set(next) = set(next).With(part, in) })
	s.changed()
}

// partsKey is that of the record whose one octet is Snapshot.Given. A router that has been
// served and lacks the record has given its peers alone.
const partsKey = "parts"

func (s *Store) restoreGiven(saved Records) Parts {
	s.savedGiven = 1 << Peers
	if record := saved[partsKey]; len(record) > 0 {
		s.savedGiven = Parts(record[0]) & Standalone
	}
	if saved[routerKey] == nil {
		return 0
	}
	return s.savedGiven
}

func (s *Store) saveGiven(changed Records) {
	if given := s.Snapshot().Given; given != 0 && given != s.savedGiven {
		changed[partsKey], s.savedGiven = []byte{byte(given)}, given
	}
}
