package objects

import (
	"encoding/binary"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// The capabilities whose value follows from what OpenConfig says of a session.
const (
	capMultiprotocol = 1  // RFC 4760 §8
	capRouteRefresh  = 2  // RFC 2918 §2
	capFourOctetAS   = 65 // RFC 6793 §3
)

// A capability is one that a session has. Multiprotocol comes once for each
// active family.
type capability struct {
	code uint8
	// index counts those with the same code, from 1.
	index  uint32
	family *bgp.Family
}

// capabilities yields the capabilities of r's peer, in order of code and index.
func (r *Row) capabilities(yield func(capability) bool) {
	for _, code := range r.peer.Capabilities {
		c := capability{code: code}
		for i := 0; code == capMultiprotocol && i < len(r.peer.Families); i++ {
			if f := &r.peer.Families[i]; f.Active.Value {
				c.index, c.family = c.index+1, f
				if !yield(c) {
					return
				}
			}
		}
		if c.index == 0 && !yield(capability{code: code, index: 1}) {
			return
		}
	}
}

func (r *Row) capability() capability {
	part := 0
	for c := range r.capabilities {
		if part == r.part {
			return c
		}
		part++
	}
	panic("objects: a row stands for no capability")
}

// capabilityRows returns a row for each capability of each peer.
func capabilityRows() *rows {
	capabilities := primaryPeerRows()
	capabilities.Parts = func(r *Row) (count int) {
		for range r.capabilities {
			count++
		}
		return count
	}
	capabilities.Part = func(dst mib.OID, r *Row, part int) mib.OID {
		r.part = part
		c := r.capability()
		return append(dst, uint32(c.code), c.index)
	}
	return capabilities
}

// supportedCapabilityRows returns a row for each capability that any session has.
func supportedCapabilityRows() *rows {
	codes := counted(0, func(*Row) int { return len(summary{}.capabilities) })
	codes.Shown = func(r *Row) bool { return r.pdu.summarize().capabilities[r.position] }
	return codes
}

var (
	supportedCode = number("The capability's code.", func(r *Row) int64 { return int64(r.position) })
	supported     = constant("Always true: a capability has a row only if some session has it.", 1)

	capabilityCode  = number("The capability's code.", func(r *Row) int64 { return int64(r.capability().code) })
	capabilityIndex = number("Counts the capabilities with one code. Multiprotocol has a row for each active family.",
		func(r *Row) int64 { return int64(r.capability().index) })
	capabilityLength = getter{Doc: "The length of the capability's value." + ifDerived, Known: valueKnown, Int: func(r *Row) int64 {
		var buf [4]byte
		return int64(len(r.capability().appendValue(buf[:0], 0)))
	}}
)

const ifDerived = " It is present only for multiprotocol, route refresh and four-octet AS numbers."

// capabilityValue returns the value as the speaker with an AS sends it in an OPEN.
func capabilityValue(as getter) getter {
	return getter{Doc: "The capability's value." + ifDerived, Known: valueKnown, Octets: func(dst []byte, r *Row) []byte {
		return r.capability().appendValue(dst, uint32(as.Int(r)))
	}}
}

func valueKnown(r *Row) bool {
	c := r.capability()
	return c.family != nil || c.code == capRouteRefresh || c.code == capFourOctetAS
}

func (c capability) appendValue(dst []byte, as uint32) []byte {
	switch {
	case c.family != nil:
		return append(binary.BigEndian.AppendUint16(dst, c.family.AFI), 0, c.family.SAFI)
	case c.code == capFourOctetAS:
		return binary.BigEndian.AppendUint32(dst, as)
	default:
		return dst
	}
}
