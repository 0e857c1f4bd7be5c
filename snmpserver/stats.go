package snmpserver

// Stats counts what a server has seen, over all its endpoints. Each field that
// is a MIB object has that object's name, less its prefix.
type Stats struct {
	// The snmp group of RFC 3418.
	InPkts              uint64
	OutPkts             uint64
	InBadVersions       uint64
	InBadCommunityNames uint64
	InBadCommunityUses  uint64
	InASNParseErrs      uint64
	SilentDrops         uint64

	// The snmpMPDStats group of RFC 3412.
	UnknownSecurityModels uint64
	InvalidMsgs           uint64
	UnknownPDUHandlers    uint64

	// The context counters of RFC 3413.
	UnavailableContexts uint64
	UnknownContexts     uint64

	// The usmStats group of RFC 3414.
	UnsupportedSecLevels uint64
	NotInTimeWindows     uint64
	UnknownUserNames     uint64
	UnknownEngineIDs     uint64
	WrongDigests         uint64
	DecryptionErrors     uint64

	// SourcesRefused counts requests from outside a credential's Allow.
	SourcesRefused uint64
	// ReportsLimited counts reports that the rate limit held back.
	ReportsLimited uint64
	// Shed counts requests dropped for lack of capacity.
	Shed uint64
	// Panics counts requests whose handler panicked.
	Panics uint64
}
