package compare

import (
	"bytes"
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

const (
	// tick is the unit of TimeTicks.
	tick = 10 * time.Millisecond
	// timeSlack covers the caches and clocks of the two sides.
	timeSlack = 2 * time.Minute
	// asTrans stands for an AS that does not fit two octets (RFC 6793).
	asTrans = 23456

	// A counter has merely moved unless it has more than doubled, and by this much.
	messageSlack   = 100_000
	counter64Slack = 10_000_000_000
	// prefixSlack is the share of a peer's prefixes that may come and go.
	prefixSlack = 0.01
)

// What an object means shows in its name, which the vendors' MIBs have from the same drafts.
var (
	// volatile values change at any moment, or say when an agent noticed something.
	volatile    = regexp.MustCompile(`ElapsedTime$|DiscontinuityTime$|LastChangeTime$|(Table|Stack)LastChange$|LastError\w*Time$|^ipAddress(Created|LastChanged)$|ProcessorLoad$|StorageUsed$|^cpmCPU\w*(sec|min)|Pool\w*(Used|Free)`)
	established = regexp.MustCompile(`FsmEstablishedTime$`)
	prefixCount = regexp.MustCompile(`(Accepted|Advertised)Prefixes$|Prefix(In|Out)Prefixes`)
	asNumber    = regexp.MustCompile(`(Local|Remote|Aggregator)A[Ss]$`)
	messages    = regexp.MustCompile(`Updates$|Messages$|Transitions$`)
)

// A rule reports whether the gateway and the agent agree on a value.
type rule func(ours, theirs snmpserver.Value) bool

// ruleFor returns the rule for an object that the two sides read some time apart.
func ruleFor(o translate.Object, elapsed time.Duration) rule {
	if volatile.MatchString(o.Name) {
		return func(_, _ snmpserver.Value) bool { return true }
	}
	isClose := numberRule(o.Name, timeSlack+elapsed)
	return func(ours, theirs snmpserver.Value) bool {
		return equal(ours, theirs) || isNumber(ours) && isNumber(theirs) && isClose(ours.Type, number(ours), number(theirs))
	}
}

func numberRule(object string, slack time.Duration) func(t snmpserver.Type, a, b uint64) bool {
	isAS, isPrefixCount, isMessages := asNumber.MatchString(object), prefixCount.MatchString(object), messages.MatchString(object)
	isEstablished := established.MatchString(object)
	return func(t snmpserver.Type, a, b uint64) bool {
		low, high := min(a, b), max(a, b)
		switch {
		case isAS:
			return low == asTrans && high > math.MaxUint16
		case isPrefixCount:
			return float64(high-low) <= prefixSlack*float64(high)
		// Dell gives hundredths of a second where its MIB says seconds.
		case t == snmpserver.TypeTimeTicks, isEstablished && strings.HasPrefix(object, "os10"):
			return high-low <= uint64(slack/tick)
		case isEstablished:
			return high-low <= uint64(slack/time.Second)
		case t == snmpserver.TypeCounter64:
			return high-low <= max(low, counter64Slack)
		case t == snmpserver.TypeCounter32:
			// A counter of octets or packets may wrap between the two reads, and so have any value.
			return !isMessages || high-low <= max(low, messageSlack) || low+math.MaxUint32-high <= messageSlack
		}
		return false
	}
}

// equal overlooks which of the numeric types a number has, and whether an address is an
// IpAddress or four octets. Agents get those wrong, and managers do not mind.
func equal(a, b snmpserver.Value) bool {
	if isNumber(a) || isNumber(b) {
		return isNumber(a) && isNumber(b) && number(a) == number(b)
	}
	return bytes.Equal(octets(a), octets(b)) && slices.Equal(a.OID, b.OID)
}

func isNumber(v snmpserver.Value) bool {
	switch v.Type {
	case snmpserver.TypeInteger, snmpserver.TypeCounter32, snmpserver.TypeGauge32, snmpserver.TypeTimeTicks, snmpserver.TypeCounter64:
		return true
	default:
		return false
	}
}

// number reads a negative INTEGER as its 32 bits, which is how agents give a large AS.
func number(v snmpserver.Value) uint64 {
	if v.Type == snmpserver.TypeInteger {
		return uint64(uint32(v.Number))
	}
	return v.Number
}

func octets(v snmpserver.Value) []byte {
	if v.Type == snmpserver.TypeIPAddress {
		return binary.BigEndian.AppendUint32(nil, uint32(v.Number))
	}
	return v.Octets
}
