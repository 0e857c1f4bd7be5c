package snmpserver

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
)

// An OID is an object identifier. slices.Compare gives SNMP's order.
type OID []uint32

// ParseOID reads dotted decimal, with or without a leading dot.
func ParseOID(text string) (OID, error) {
	var oid OID
	for part := range strings.SplitSeq(strings.TrimPrefix(text, "."), ".") {
		arc, err := strconv.ParseUint(part, 10, 32)
		if err != nil {
			return nil, fmt.Errorf("OID %q: %q is not a number from 0 to 4294967295", text, part)
		}
		oid = append(oid, uint32(arc))
	}
	if len(oid) < 2 || len(oid) > ber.MaxArcs {
		return nil, fmt.Errorf("OID %q: needs 2 to %d numbers", text, ber.MaxArcs)
	}
	// X.690 §8.19.4 packs the first two arcs into one.
	if oid[0] > 2 || oid[0] < 2 && oid[1] > 39 {
		return nil, fmt.Errorf("OID %q: cannot begin with %d.%d", text, oid[0], oid[1])
	}
	return oid, nil
}

// String returns o in dotted decimal.
func (o OID) String() string {
	var text []byte
	for i, arc := range o {
		if i > 0 {
			text = append(text, '.')
		}
		text = strconv.AppendUint(text, uint64(arc), 10)
	}
	return string(text)
}
