package bgp

import (
	"cmp"
	"crypto/subtle"
	"encoding/binary"
	"hash/fnv"
	"net/netip"
	"strconv"
)

// An AddressType is an InetAddressType (RFC 4001 §3).
type AddressType uint8

// The address types that BGP speakers have.
const (
	Unknown AddressType = iota
	IPv4
	IPv6
	IPv4z
	IPv6z
)

// An Address is one end of a BGP session. The zero Address is unknown.
type Address struct {
	Type AddressType
	// octets holds the address, then the zone number if the type has one.
	octets [20]byte
}

// AddressOf returns ip as an Address. An IPv6 link-local address is always
// zoned, with the default zone 0 if it names none (RFC 4001 §3).
func AddressOf(ip netip.Addr) Address {
	if !ip.IsValid() {
		return Address{}
	}
	if ip = ip.Unmap(); ip.Is6() && ip.IsLinkLocalUnicast() {
		return ZonedAddress(ip, ip.Zone())
	}
	return plainAddress(ip)
}

// ZonedAddress returns ip on the named interface. The zone number is made from
// the name, so that restarts and replicas agree on it.
func ZonedAddress(ip netip.Addr, zone string) Address {
	a := plainAddress(ip)
	if zone != "" {
		binary.BigEndian.PutUint32(a.octets[a.size():], NameNumber(zone))
	}
	a.Type += IPv4z - IPv4
	return a
}

// AddressFromOctets is the inverse of Address.AppendOctets. Any other length
// gives the unknown address.
func AddressFromOctets(octets []byte) Address {
	for _, typ := range [...]AddressType{IPv4, IPv6, IPv4z, IPv6z} {
		if a := (Address{Type: typ}); a.size() == len(octets) {
			copy(a.octets[:], octets)
			return a
		}
	}
	return Address{}
}

func plainAddress(ip netip.Addr) Address {
	return AddressFromOctets(ip.Unmap().AsSlice())
}

func (a Address) size() int {
	return [...]int{Unknown: 0, IPv4: 4, IPv6: 16, IPv4z: 8, IPv6z: 20}[a.Type]
}

// AppendOctets appends a's form as an InetAddress: 0, 4, 16, 8 or 20 octets.
func (a Address) AppendOctets(dst []byte) []byte { return append(dst, a.octets[:a.size()]...) }

// IP returns the address without its zone.
func (a Address) IP() netip.Addr {
	switch a.Type {
	case IPv4, IPv4z:
		return netip.AddrFrom4([4]byte(a.octets[:]))
	case IPv6, IPv6z:
		return netip.AddrFrom16([16]byte(a.octets[:]))
	default:
		return netip.Addr{}
	}
}

// Embedded returns a zoned address as a plain link-local IPv6 one, for managers that know no
// zones. The zone goes into octets 4 to 7, which are zero in a link-local address (RFC 4291
// §2.5.6). Pollers store indexes that contain the result, so the function must never change.
func (a Address) Embedded() Address {
	if a.Type != IPv4z && a.Type != IPv6z {
		return a
	}
	plain := Address{Type: IPv6}
	if a.Type == IPv4z {
		copy(plain.octets[12:], a.octets[:4])
	} else {
		copy(plain.octets[:], a.octets[:16])
	}
	plain.octets[0], plain.octets[1] = 0xfe, 0x80|plain.octets[1]&0x3f
	// XOR keeps two addresses of one zone apart even if those octets are not zero.
	subtle.XORBytes(plain.octets[4:8], plain.octets[4:8], a.octets[a.size()-4:a.size()])
	return plain
}

// As4 returns the octets of an address of type IPv4, and 0.0.0.0 for any other.
func (a Address) As4() [4]byte {
	if a.Type != IPv4 {
		return [4]byte{}
	}
	return [4]byte(a.octets[:])
}

// Compare orders addresses as an index of type and octets does.
func (a Address) Compare(b Address) int {
	if a.Type != b.Type {
		return cmp.Compare(a.Type, b.Type)
	}
	return cmp.Compare(string(a.octets[:]), string(b.octets[:]))
}

// String returns the usual text form, with the zone number, or "" if unknown.
func (a Address) String() string {
	switch a.Type {
	case Unknown:
		return ""
	case IPv4z, IPv6z:
		zone := binary.BigEndian.Uint32(a.octets[a.size()-4:])
		return a.IP().String() + "%" + strconv.FormatUint(uint64(zone), 10)
	default:
		return a.IP().String()
	}
}

// NameNumber makes a number from 2 to 2^31-1 out of a name. Pollers store
// indexes that contain it, so the function must never change.
func NameNumber(name string) uint32 {
	h := fnv.New32a()
	h.Write([]byte(name))
	return 2 + h.Sum32()%(1<<31-2)
}
