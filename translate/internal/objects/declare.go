package objects

import (
	"strings"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// maxText is the size of a DisplayString or SnmpAdminString.
const maxText = 255

func col(number uint32, name string, syntax mib.Syntax, get getter) column {
	return column{Number: number, Name: name, Syntax: syntax, Getter: get}
}

// indexCol declares a part of an index that cannot be read.
func indexCol(number uint32, name string, syntax mib.Syntax, doc string) column {
	return column{Number: number, Name: name, Syntax: syntax, Getter: getter{Doc: doc}, NotAccessible: true}
}

// prefixed puts a dialect's prefix before every descriptor of m.
func prefixed(prefix string, m *Module) *Module {
	all := func(names []string) []string {
		return strings.Fields(prefix + strings.Join(names, " "+prefix))
	}
	for i := range m.Nodes {
		m.Nodes[i].Name = prefix + m.Nodes[i].Name
	}
	for i, n := range m.Notifications {
		m.Notifications[i].Name, m.Notifications[i].Objects = prefix+n.Name, all(n.Objects)
	}
	for i := range m.Tables {
		t := &m.Tables[i]
		if t.Name != "" {
			t.Name = prefix + t.Name
		}
		if t.Augments != "" {
			t.Augments = prefix + t.Augments
		}
		if t.Index != nil {
			t.Index = all(t.Index)
		}
		for j := range t.Columns {
			t.Columns[j].Name = prefix + t.Columns[j].Name
		}
	}
	return m
}

func number(doc string, get func(r *Row) int64) getter { return getter{Doc: doc, Int: get} }

func constant(doc string, n int64) getter { return number(doc, func(*Row) int64 { return n }) }

// truth returns a TruthValue.
func truth(doc string, get func(r *Row) bool) getter { return either(doc, 1, 2, get) }

func either(doc string, yes, no int64, get func(r *Row) bool) getter {
	return number(doc, func(r *Row) int64 {
		if get(r) {
			return yes
		}
		return no
	})
}

// counter returns the low 32 bits of a count.
func counter(doc string, get func(r *Row) uint64) getter {
	return number(doc, func(r *Row) int64 { return int64(uint32(get(r))) })
}

// reported returns a number that is left out where the router gave none.
func reported(doc string, get func(r *Row) bgp.Optional[uint32]) getter {
	return number(doc, func(r *Row) int64 {
		if n := get(r); n.Valid {
			return int64(n.Value)
		}
		return mib.Absent
	})
}

// unsourced returns the getter of an object that OpenConfig cannot fill.
func unsourced(doc string) getter {
	return getter{Doc: doc + " OpenConfig has no source for it, so it has no instances."}
}

func octets(doc string, get func(dst []byte, r *Row) []byte) getter {
	return getter{Doc: doc, Octets: get}
}

func fixed(doc string, value ...byte) getter {
	return octets(doc, func(dst []byte, _ *Row) []byte { return append(dst, value...) })
}

// quad returns four octets, which serve as an IpAddress or as a string.
func quad(doc string, get func(r *Row) [4]byte) getter {
	return octets(doc, func(dst []byte, r *Row) []byte {
		q := get(r)
		return append(dst, q[:]...)
	})
}

// text returns a string cut to maxText octets or to what a reply holds, at a whole character.
func text(doc string, get func(r *Row) string) getter { return textUpTo(maxText, doc, get) }

func textUpTo(size int, doc string, get func(r *Row) string) getter {
	return octets(doc, func(dst []byte, r *Row) []byte {
		s := get(r)
		end := min(len(s), r.pdu.maxLength(size))
		for end > 0 && end < len(s) && !utf8.RuneStart(s[end]) {
			end--
		}
		return append(dst, s[:end]...)
	})
}

// addressValues holds the ways in which the MIBs show an address.
type addressValues struct{ typ, octets, ipv4 getter }

func address(what string, get func(r *Row) bgp.Address) addressValues {
	return addressValues{
		typ:    number("The type of "+what+".", func(r *Row) int64 { return int64(get(r).Type) }),
		octets: octets("The octets of "+what+".", func(dst []byte, r *Row) []byte { return get(r).AppendOctets(dst) }),
		ipv4:   quad("", func(r *Row) [4]byte { return get(r).As4() }),
	}
}

// orZeros returns a, or if that is unknown the address of a type that is all zeros.
func orZeros(a bgp.Address, typ bgp.AddressType) bgp.Address {
	if a.Type == bgp.Unknown {
		return bgp.Address{Type: typ}
	}
	return a
}

// An addressStyle appends an address to an index.
type addressStyle func(dst mib.OID, a bgp.Address) mib.OID

// withLength is an InetAddressType and an InetAddress, by RFC 2578 §7.7.
func withLength(dst mib.OID, a bgp.Address) mib.OID {
	var buf [20]byte
	octets := a.AppendOctets(buf[:0])
	return appendArcs(append(dst, uint32(a.Type), uint32(len(octets))), octets)
}

// withoutLength is how FRR and Junos index an address, against their own modules.
func withoutLength(dst mib.OID, a bgp.Address) mib.OID {
	var buf [20]byte
	return appendArcs(append(dst, uint32(a.Type)), a.AppendOctets(buf[:0]))
}

// appendIPv4 appends an IpAddress to an index.
func appendIPv4(dst mib.OID, a [4]byte) mib.OID {
	return append(dst, uint32(a[0]), uint32(a[1]), uint32(a[2]), uint32(a[3]))
}

func appendArcs[T string | []byte](dst mib.OID, octets T) mib.OID {
	for i := range len(octets) {
		dst = append(dst, uint32(octets[i]))
	}
	return dst
}

// counted returns rows that are known by their position alone, and indexed from first.
func counted(first uint32, count func(r *Row) int) *rows {
	return &rows{
		Open:  func(r *Row, _ int) int { return count(r) },
		Load:  loadPosition,
		Index: func(dst mib.OID, r *Row) mib.OID { return append(dst, first+uint32(r.position)) },
	}
}

func loadPosition(r *Row, i int) { r.position = i }
