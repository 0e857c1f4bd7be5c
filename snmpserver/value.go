package snmpserver

// A Type is the BER tag of a value (RFC 3416 §3).
type Type uint8

// The types of the SMI, and the exceptions that stand in for a value.
const (
	TypeInteger        Type = 0x02
	TypeOctetString    Type = 0x04
	TypeNull           Type = 0x05
	TypeOID            Type = 0x06
	TypeIPAddress      Type = 0x40
	TypeCounter32      Type = 0x41
	TypeGauge32        Type = 0x42
	TypeTimeTicks      Type = 0x43
	TypeOpaque         Type = 0x44
	TypeCounter64      Type = 0x46
	TypeNoSuchObject   Type = 0x80
	TypeNoSuchInstance Type = 0x81
	TypeEndOfMibView   Type = 0x82
	// TypeUnavailable is never sent. See Unavailable.
	TypeUnavailable Type = 0xff
)

// A Value is what a variable is bound to. Type says which other field counts.
type Value struct {
	Type Type
	// Number holds the numeric types, an INTEGER sign-extended, and an
	// IpAddress as its four octets in network order.
	Number uint64
	// Octets holds an OCTET STRING or an Opaque.
	Octets []byte
	// OID holds an OBJECT IDENTIFIER.
	OID OID
}

// A VarBind is a name with its value.
type VarBind struct {
	Name  OID
	Value Value
}

// Integer returns an INTEGER.
func Integer(n int32) Value { return Value{Type: TypeInteger, Number: uint64(int64(n))} }

// OctetString returns an OCTET STRING that refers to b.
func OctetString(b []byte) Value { return Value{Type: TypeOctetString, Octets: b} }

// ObjectIdentifier returns an OBJECT IDENTIFIER that refers to oid.
func ObjectIdentifier(oid OID) Value { return Value{Type: TypeOID, OID: oid} }

// IPAddress returns an IpAddress.
func IPAddress(a [4]byte) Value {
	return Value{Type: TypeIPAddress, Number: uint64(a[0])<<24 | uint64(a[1])<<16 | uint64(a[2])<<8 | uint64(a[3])}
}

// Counter32 returns a Counter32.
func Counter32(n uint32) Value { return Value{Type: TypeCounter32, Number: uint64(n)} }

// Gauge32 returns a Gauge32, which is also how an Unsigned32 travels.
func Gauge32(n uint32) Value { return Value{Type: TypeGauge32, Number: uint64(n)} }

// TimeTicks returns a time in hundredths of a second.
func TimeTicks(n uint32) Value { return Value{Type: TypeTimeTicks, Number: uint64(n)} }

// Counter64 returns a Counter64.
func Counter64(n uint64) Value { return Value{Type: TypeCounter64, Number: n} }

// NoSuchObject is the answer to a GET of an object that the view lacks.
func NoSuchObject() Value { return Value{Type: TypeNoSuchObject} }

// NoSuchInstance is the answer to a GET of a known object without that instance.
func NoSuchInstance() Value { return Value{Type: TypeNoSuchInstance} }

// Unavailable is what a view gives for a part of it that cannot be read now. The
// request is then refused as with ErrUnavailableContext, except that a GETBULK
// which has whole rows ends before that part.
//
// A cursor gives it with the name at which the part begins, or with none. A walk
// learns that its subtree has ended only from the next name after it, and should
// not fail for a part that it does not ask for. So a request from before that
// beginning, and not from a prefix of it, is answered with the beginning and
// NULL. A walk that goes on from there gets no answer.
func Unavailable() Value { return Value{Type: TypeUnavailable} }
