package snmpserver

import "sync/atomic"

// A counter is one field of Stats.
type counter uint8

const (
	inPkts counter = iota
	outPkts
	inBadVersions
	inBadCommunityNames
	inBadCommunityUses
	inASNParseErrs
	silentDrops
	unknownSecurityModels
	invalidMsgs
	unknownPDUHandlers
	unavailableContexts
	unknownContexts
	unsupportedSecLevels
	notInTimeWindows
	unknownUserNames
	unknownEngineIDs
	wrongDigests
	decryptionErrors
	sourcesRefused
	reportsLimited
	shed
	panics
	numCounters
)

type counters [numCounters]atomic.Uint64

// count adds one to a counter and returns its new value.
func (s *Server) count(c counter) uint64 { return s.counters[c].Add(1) }

// Stats returns the counters as they are now.
func (s *Server) Stats() Stats {
	c := &s.counters
	return Stats{
		InPkts:                c[inPkts].Load(),
		OutPkts:               c[outPkts].Load(),
		InBadVersions:         c[inBadVersions].Load(),
		InBadCommunityNames:   c[inBadCommunityNames].Load(),
		InBadCommunityUses:    c[inBadCommunityUses].Load(),
		InASNParseErrs:        c[inASNParseErrs].Load(),
		SilentDrops:           c[silentDrops].Load(),
		UnknownSecurityModels: c[unknownSecurityModels].Load(),
		InvalidMsgs:           c[invalidMsgs].Load(),
		UnknownPDUHandlers:    c[unknownPDUHandlers].Load(),
		UnavailableContexts:   c[unavailableContexts].Load(),
		UnknownContexts:       c[unknownContexts].Load(),
		UnsupportedSecLevels:  c[unsupportedSecLevels].Load(),
		NotInTimeWindows:      c[notInTimeWindows].Load(),
		UnknownUserNames:      c[unknownUserNames].Load(),
		UnknownEngineIDs:      c[unknownEngineIDs].Load(),
		WrongDigests:          c[wrongDigests].Load(),
		DecryptionErrors:      c[decryptionErrors].Load(),
		SourcesRefused:        c[sourcesRefused].Load(),
		ReportsLimited:        c[reportsLimited].Load(),
		Shed:                  c[shed].Load(),
		Panics:                c[panics].Load(),
	}
}

// appendName appends the instance under which a Report carries the counter.
func (c counter) appendName(name OID) OID {
	name = append(name, 1, 3, 6, 1, 6, 3) // snmpModules
	switch c {
	case unknownPDUHandlers:
		return append(name, 11, 2, 1, 3, 0)
	case unavailableContexts:
		return append(name, 12, 1, 4, 0)
	case unknownContexts:
		return append(name, 12, 1, 5, 0)
	default:
		// The usmStats counters are declared in the order of their arcs.
		return append(name, 15, 1, 1, uint32(c-unsupportedSecLevels)+1, 0)
	}
}
