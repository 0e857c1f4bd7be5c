package objects

import (
	"cmp"
	"math"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

const bgpVersion = 4

// The syntaxes that the dialects have in common.
var (
	stateNames   = []string{"idle", "connect", "active", "opensent", "openconfirm", "established"}
	stateSyntax  = mib.Enum(1, stateNames...)
	stopOrStart  = mib.Enum(1, "stop", "start")
	haltedOrRun  = mib.Enum(1, "halted", "running")
	errorSyntax  = mib.OctetString.Size(2, 2)
	errorData    = mib.OctetString.Size(0, 4075)
	fourOctets   = mib.OctetString.Size(4, 4)
	asSizeSyntax = mib.Enum(1, "twoOctet", "fourOctet")

	uint8Range     = mib.Range{0, 255}
	uint16Range    = mib.Range{0, 65535}
	intervalRange  = mib.Range{1, 65535}
	holdRanges     = []mib.Range{{0, 0}, {3, 65535}}
	keepaliveRange = mib.Range{0, 21845}
)

// The session.
var (
	peerState = number("The state of the session's finite state machine.",
		func(r *Row) int64 { return int64(max(r.peer.State, bgp.Idle)) })
	previousState = number("", func(r *Row) int64 { return int64(r.peer.Previous) })
	adminStatus   = either("Whether the session is enabled in the router's configuration.", 2, 1,
		func(r *Row) bool { return r.peer.Enabled })
	peerDescription = text("The operator's description of the peer.",
		func(r *Row) string { return r.peer.Description })
	negotiatedVersion = either("4 in the states openconfirm and established, else 0.", bgpVersion, 0, opened)

	localAddress = address("the session's local address, which may be unknown",
		func(r *Row) bgp.Address { return r.peer.LocalAddress })
	// typedLocalAddress is for the dialects that have no way to say "unknown".
	typedLocalAddress = address("", func(r *Row) bgp.Address { return orZeros(r.peer.LocalAddress, r.peer.Address.Type) })
	localPort         = number("The session's local TCP port, or 0.",
		func(r *Row) int64 { return int64(r.peer.LocalPort) })
	peerLocalAS = number("The AS that the router has on this session, or 0.", func(r *Row) int64 {
		as, _ := r.pdu.Peers.Local(r.peer)
		return int64(as)
	})
	peerLocalID = quad("The BGP identifier that the router has on this session.", func(r *Row) [4]byte {
		// Draft 14 requires one identifier for all peers of an instance.
		if r.pdu.merged() {
			_, id := r.pdu.Peers.Identity(bgp.DefaultInstance)
			return id
		}
		_, id := r.pdu.Peers.Local(r.peer)
		return id
	})

	remoteAddress = address("the peer's address", func(r *Row) bgp.Address { return r.peer.Address })
	remotePort    = number("The peer's TCP port, or 0.", func(r *Row) int64 { return int64(r.peer.RemotePort) })
	remoteAS      = number("The peer's AS, or 0.", func(r *Row) int64 { return int64(r.peer.RemoteAS) })
	remoteID      = quad("The peer's BGP identifier. It is 0.0.0.0 before the state openconfirm, and if the router does not report it.",
		func(r *Row) (id [4]byte) {
			if opened(r) {
				id = r.peer.RemoteID
			}
			return id
		})
)

// opened reports whether the peer's OPEN message has been accepted.
func opened(r *Row) bool { return r.peer.State >= bgp.OpenConfirm }

// The counters and elapsed times.
var (
	inUpdates   = counter("The UPDATE messages received.", func(r *Row) uint64 { return r.peer.Received.Updates })
	outUpdates  = counter("The UPDATE messages sent.", func(r *Row) uint64 { return r.peer.Sent.Updates })
	inMessages  = counter("All messages received."+lowerBound, func(r *Row) uint64 { return r.peer.Received.Total })
	outMessages = counter("All messages sent."+lowerBound, func(r *Row) uint64 { return r.peer.Sent.Total })
	transitions = counter("How often the session has come up.", func(r *Row) uint64 { return r.peer.Transitions.Value })

	establishedTime = number("Seconds since the session last came up or went down, or 0 if it was never up.",
		func(r *Row) int64 { return r.pdu.secondsSince(r.peer.Since) })
	updateElapsedTime = number("Seconds since the last UPDATE message was received. If the router does not tell, "+
		"since their count was seen to move, or until then since the session came up or went down.", func(r *Row) int64 {
		return r.pdu.secondsSince(cmp.Or(r.peer.LastUpdate, r.peer.UpdateSeen, r.peer.Since))
	})

	discontinuityTime = number("The sysUpTime at which the router was seen to restart or the instance's counters to fall, or 0.",
		func(r *Row) int64 { return int64(r.pdu.timeStamp(discontinuity(r))) })
)

// inHundredths returns a Gauge32 of seconds in hundredths. It stays at its maximum after 497 days.
func inHundredths(seconds getter) getter {
	return number("", func(r *Row) int64 { return min(100*seconds.Int(r), math.MaxUint32) })
}

const lowerBound = " If the router counts only some types of message, this is a lower bound."

func discontinuity(r *Row) (latest time.Time) {
	switch pdu := r.pdu; {
	case pdu.instanced():
		return pdu.Peers.Instances[r.position].Discontinuity
	case pdu.merged():
		for i := range pdu.Peers.Instances {
			if at := pdu.Peers.Instances[i].Discontinuity; at.After(latest) {
				latest = at
			}
		}
		return latest
	default:
		return pdu.primaryInstance().Discontinuity
	}
}

// The timers.
var (
	connectRetry = reported("The configured seconds between attempts to connect."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return r.peer.Timers.ConnectRetry })
	configuredHold = reported("The configured hold time, in seconds."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return r.peer.Timers.Hold })
	configuredKeepalive = reported("The configured seconds between KEEPALIVE messages."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return r.peer.Timers.Keepalive })
	minAdvertisement = reported("The configured least seconds between advertisements of a route."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return r.peer.Timers.MinAdvertisement })
	minOrigination = unsourced("The least seconds between advertisements of the router's own routes.")

	negotiatedHold = reported("The hold time in use, in seconds, or 0 unless the session is up."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return holdInUse(r.peer) })
	negotiatedKeepalive = reported("The hold time in use, scaled as the configured keepalive is to the configured hold time."+ifReported,
		func(r *Row) bgp.Optional[uint32] { return keepaliveInUse(r.peer) })
)

const ifReported = " It is absent if the router does not report it."

func holdInUse(p *bgp.Peer) bgp.Optional[uint32] {
	zero := bgp.Some[uint32](0)
	if p.State != bgp.Established {
		return zero
	}
	// The smaller of the two ends' hold times is used (RFC 4271 §4.2).
	if p.Timers.Hold == zero {
		return p.Timers.NegotiatedHold.Or(zero)
	}
	return p.Timers.NegotiatedHold
}

// keepaliveInUse follows the description of bgpPeerKeepAlive in RFC 4273.
func keepaliveInUse(p *bgp.Peer) (seconds bgp.Optional[uint32]) {
	zero, inUse, hold, keepalive := bgp.Some[uint32](0), holdInUse(p), p.Timers.Hold, p.Timers.Keepalive
	if inUse != zero && p.Timers.NegotiatedKeepalive.Valid {
		return p.Timers.NegotiatedKeepalive
	}
	if inUse == zero || keepalive == zero {
		return zero
	}
	if !inUse.Valid || !keepalive.Valid || hold.Value == 0 {
		return seconds
	}
	// Rounding down to 0 would say that no keepalives are sent.
	scaled := max(uint64(inUse.Value)*uint64(keepalive.Value)/uint64(hold.Value), 1)
	return bgp.Optional[uint32]{Value: uint32(scaled), Valid: scaled>>32 == 0}
}

// The errors.
var (
	lastError     = errorOf("sent or received", (*bgp.Peer).LastError)
	receivedError = errorOf("received", func(p *bgp.Peer) bgp.Error { return p.Received.LastError })
	sentError     = errorOf("sent", func(p *bgp.Peer) bgp.Error { return p.Sent.LastError })
)

// errorValues holds the ways in which the MIBs show a NOTIFICATION message.
type errorValues struct{ code, subcode, pair, time, text, data getter }

func errorOf(direction string, get func(*bgp.Peer) bgp.Error) errorValues {
	of := " of the last NOTIFICATION message " + direction
	return errorValues{
		code:    number("The error code"+of+", or 0.", func(r *Row) int64 { return int64(get(r.peer).Code) }),
		subcode: number("The error subcode"+of+", or 0.", func(r *Row) int64 { return int64(get(r.peer).Subcode) }),
		pair: octets("The error code and subcode"+of+", or zeros.", func(dst []byte, r *Row) []byte {
			e := get(r.peer)
			return append(dst, e.Code, e.Subcode)
		}),
		time: number("The sysUpTime"+of+", or 0.", func(r *Row) int64 { return int64(r.pdu.timeStamp(get(r.peer).At)) }),
		text: octets("The names of the code and subcode"+of+".",
			func(dst []byte, r *Row) []byte { return get(r.peer).AppendText(dst) }),
		data: fixed("The data" + of + ". OpenConfig does not have it, so it is empty."),
	}
}

// The prefix counts of a family.
var (
	familyAFI  = number("The address family, as IANA numbers it.", func(r *Row) int64 { return int64(r.family().AFI) })
	familySAFI = number("The subsequent address family, as IANA numbers it.",
		func(r *Row) int64 { return int64(r.family().SAFI) })

	prefixesIn = number("The prefixes received, before import policy if the router counts those.",
		func(r *Row) int64 { return int64(r.family().PrePolicy.Or(r.family().LeastAccepted()).Value) })
	prefixesAccepted = number("The prefixes received that import policy accepted. If the router does not tell, those that it installed.",
		func(r *Row) int64 { return int64(r.family().LeastAccepted().Value) })
	prefixesRejected = number("The prefixes received that import policy refused, or 0 if the router does not tell.",
		func(r *Row) int64 {
			f := r.family()
			return max(int64(f.PrePolicy.Value)-int64(f.Accepted.Or(f.PrePolicy).Value), 0)
		})
	prefixesActive = number("", func(r *Row) int64 { return int64(r.family().Installed.Value) })
	prefixesOut    = number("The prefixes advertised to the peer.", func(r *Row) int64 { return int64(r.family().Sent.Value) })

	// These are 0, and so outside their syntax and left out, where the family has no limit.
	prefixLimit   = number("", func(r *Row) int64 { return int64(r.family().Limit) })
	prefixWarning = number("", func(r *Row) int64 {
		if f := r.family(); f.Limit != 0 {
			return int64(f.WarnPercent)
		}
		return 0
	})
)
