package device

import (
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

// interfacePrefix, with a name, is the key of an interface's record.
const interfacePrefix = "interface/"

// Interfaces returns the store that the feed of interfaces writes to.
func (s *Store) Interfaces() *netif.Store { return s.interfaces }

// PublishInterfaces serves what has been written to Interfaces, and returns it.
func (s *Store) PublishInterfaces(now time.Time) *netif.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	interfaces := s.interfaces.Publish(now)
	s.publish(func(next *Snapshot) { next.Interfaces = interfaces })
	s.changed()
	return interfaces
}

// AdoptInterfaces is Adopt for the interfaces. It must not run beside their feed. live is
// true if that feed has a stream, so that what is served can be compared with the records.
func (s *Store) AdoptInterfaces(now time.Time, saved Records, live bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if interfaces := s.interfaces.Adopt(now, interfaceRecords(saved), live); interfaces != nil {
		s.publish(func(next *Snapshot) { next.Interfaces = interfaces })
		s.changed()
	}
}

func interfaceRecords(saved Records) map[string][]byte {
	byName := map[string][]byte{}
	for key, record := range saved {
		if name, ok := strings.CutPrefix(key, interfacePrefix); ok {
			byName[name] = record
		}
	}
	return byName
}

func (s *Store) addInterfaceEvents(events *Events) {
	taken := s.interfaces.TakeEvents()
	events.Links = taken.Links
	for name, record := range taken.Changed {
		events.Changed[interfacePrefix+name] = record
	}
}
