package bgp

import "strconv"

// AppendText appends the error in words, or nothing if there is none. The names
// are those of RFC 4271 §4.5, RFC 4486 §3, RFC 6608 §3 and RFC 7313 §5.
func (e Error) AppendText(dst []byte) []byte {
	if e.Code == 0 {
		return dst
	}
	code, subcode := e.names()
	if code == "" {
		dst = strconv.AppendUint(append(dst, "Error "...), uint64(e.Code), 10)
	}
	dst = append(dst, code...)
	switch {
	case subcode != "":
		return append(append(dst, ": "...), subcode...)
	case e.Subcode != 0:
		return strconv.AppendUint(append(dst, ": subcode "...), uint64(e.Subcode), 10)
	default:
		return dst
	}
}

func (e Error) names() (code, subcode string) {
	pick := func(names ...string) string {
		if e.Subcode == 0 || int(e.Subcode) > len(names) {
			return ""
		}
		return names[e.Subcode-1]
	}
	switch e.Code {
	case 1:
		return "Message Header Error", pick("Connection Not Synchronized", "Bad Message Length", "Bad Message Type")
	case 2:
		return "OPEN Message Error", pick("Unsupported Version Number", "Bad Peer AS", "Bad BGP Identifier",
			"Unsupported Optional Parameter", "", "Unacceptable Hold Time", "Unsupported Capability")
	case 3:
		return "UPDATE Message Error", pick("Malformed Attribute List", "Unrecognized Well-known Attribute",
			"Missing Well-known Attribute", "Attribute Flags Error", "Attribute Length Error",
			"Invalid ORIGIN Attribute", "", "Invalid NEXT_HOP Attribute", "Optional Attribute Error",
			"Invalid Network Field", "Malformed AS_PATH")
	case 4:
		return "Hold Timer Expired", ""
	case 5:
		return "Finite State Machine Error", pick("Unexpected Message in OpenSent",
			"Unexpected Message in OpenConfirm", "Unexpected Message in Established")
	case 6:
		return "Cease", pick("Maximum Number of Prefixes Reached", "Administrative Shutdown",
			"Peer De-configured", "Administrative Reset", "Connection Rejected",
			"Other Configuration Change", "Connection Collision Resolution", "Out of Resources",
			"Hard Reset", "BFD Down")
	case 7:
		return "ROUTE-REFRESH Message Error", pick("Invalid Message Length")
	case 8:
		return "Send Hold Timer Expired", ""
	default:
		return "", ""
	}
}
