package mib

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Syntax is the SYNTAX clause of an object.
type Syntax struct {
	text string
	typ  snmpserver.Type
	// values holds what a numeric type admits.
	values []Range
	// convention is set if the module must define the type.
	convention *convention
}

// A Range holds the numbers from its first element to its second.
type Range [2]int64

type convention struct{ name, hint, doc, base string }

// The base types of RFC 2578, and the textual conventions of RFC 2579, RFC 3411
// and RFC 4001.
var (
	Integer32  = signed("Integer32", math.MinInt32, math.MaxInt32)
	Unsigned32 = unsigned("Unsigned32", snmpserver.TypeGauge32)
	Gauge32    = unsigned("Gauge32", snmpserver.TypeGauge32)
	Counter32  = unsigned("Counter32", snmpserver.TypeCounter32)
	// Counter64 takes a getter's 64 bits as unsigned.
	Counter64        = Syntax{text: "Counter64", typ: snmpserver.TypeCounter64, values: []Range{{math.MinInt64, math.MaxInt64}}}
	TimeTicks        = unsigned("TimeTicks", snmpserver.TypeTimeTicks)
	OctetString      = Syntax{text: "OCTET STRING", typ: snmpserver.TypeOctetString}
	ObjectIdentifier = Syntax{text: "OBJECT IDENTIFIER", typ: snmpserver.TypeOID}
	IPAddress        = Syntax{text: "IpAddress", typ: snmpserver.TypeIPAddress}

	DisplayString   = Syntax{text: "DisplayString", typ: snmpserver.TypeOctetString}
	RowPointer      = Syntax{text: "RowPointer", typ: snmpserver.TypeOID}
	TimeStamp       = unsigned("TimeStamp", snmpserver.TypeTimeTicks)
	TruthValue      = signed("TruthValue", 1, 2)
	SnmpAdminString = Syntax{text: "SnmpAdminString", typ: snmpserver.TypeOctetString}

	InetAddress                = Syntax{text: "InetAddress", typ: snmpserver.TypeOctetString}
	InetAddressType            = signed("InetAddressType", 0, math.MaxUint16)
	InetAddressPrefixLength    = unsigned("InetAddressPrefixLength", snmpserver.TypeGauge32)
	InetAutonomousSystemNumber = unsigned("InetAutonomousSystemNumber", snmpserver.TypeGauge32)
	InetPortNumber             = unsigned("InetPortNumber", snmpserver.TypeGauge32)
)

func signed(name string, low, high int64) Syntax {
	return Syntax{text: name, typ: snmpserver.TypeInteger, values: []Range{{low, high}}}
}

func unsigned(name string, typ snmpserver.Type) Syntax {
	return Syntax{text: name, typ: typ, values: []Range{{0, math.MaxUint32}}}
}

// Enum returns an enumeration whose labels are numbered from first.
func Enum(first int64, labels ...string) Syntax {
	named := make([]string, len(labels))
	for i, label := range labels {
		named[i] = fmt.Sprintf("%s(%d)", label, first+int64(i))
	}
	return signed("INTEGER { "+strings.Join(named, ", ")+" }", first, first+int64(len(labels))-1)
}

// In narrows a numeric type to some ranges.
func (s Syntax) In(values ...Range) Syntax {
	texts := make([]string, len(values))
	for i, r := range values {
		texts[i] = r.String()
	}
	s.text, s.values = s.text+" ("+strings.Join(texts, " | ")+")", values
	return s
}

// Size narrows a string type to some lengths. Getters must keep to them, since
// only they know where a value may be cut.
func (s Syntax) Size(low, high int64) Syntax {
	s.text += " (SIZE (" + Range{low, high}.String() + "))"
	return s
}

// Convention returns a textual convention for s, which a printed module defines.
func (s Syntax) Convention(name, displayHint, doc string) Syntax {
	s.text, s.convention = name, &convention{name, displayHint, doc, s.text}
	return s
}

func (s *Syntax) admits(n int64) bool {
	for _, r := range s.values {
		if r[0] <= n && n <= r[1] {
			return true
		}
	}
	return false
}

// String returns r as the SMI writes it.
func (r Range) String() string {
	if r[0] == r[1] {
		return strconv.FormatInt(r[0], 10)
	}
	return fmt.Sprintf("%d..%d", r[0], r[1])
}
