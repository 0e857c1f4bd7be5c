package model

// A Fact is something that the MIBs show and that a router may not give. A Model names its
// leaf for each, so that users can be told what their router lacks.
type Fact uint8

// The facts.
const (
	Hostname Fact = iota
	BootTime
	LocalAS
	LocalID
	SessionState
	RemoteAS
	Description
	RemoteID
	LocalAddress
	LocalPort
	RemotePort
	UpdatesIn
	UpdatesOut
	TotalMessages
	LastError
	Transitions
	LastEstablished
	NegotiatedHold
	ConnectRetry
	HoldTime
	Keepalive
	MinAdvertisement
	PrefixCounts
)
