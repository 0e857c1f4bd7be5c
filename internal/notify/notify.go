// Package notify delivers SNMP notifications as traps or informs. Each
// destination has a Sender with goroutines and sockets of its own, so
// that a dead receiver delays nothing else.
//
// gosnmp encodes and decodes the messages. Its own sending is not used: it
// takes some Reports for acknowledgements, discards the one that tells of a
// receiver's new engine ID, and gives every retry a new request-id.
package notify

import (
	"net/netip"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A SenderConfig says where and how to send. It has no defaults: package config fills
// them in. It is comparable, so that a reload can tell which senders to keep.
type SenderConfig struct {
	// Address is host:port. A name is looked up again every minute.
	Address string
	// Version is "1", "2c" or "3".
	Version string
	// Community is for versions 1 and 2c, and has at most 127 bytes.
	Community string
	// User is for version 3.
	User User
	// Inform asks for acknowledgements, which version 1 lacks.
	Inform bool
	// Timeout is the wait for each acknowledgement.
	Timeout time.Duration
	// Retries is how often an inform is sent again. Zero means never.
	Retries int
}

// A User is an SNMPv3 user. Its protocols decide the security level.
type User struct {
	Name         string
	Auth         snmpserver.AuthProtocol
	AuthPassword string
	Priv         snmpserver.PrivProtocol
	PrivPassword string
}

// A Notification is one trap or inform. Senders only read its slices.
type Notification struct {
	// Trap and UpTime are the values of snmpTrapOID.0 and sysUpTime.0.
	Trap   snmpserver.OID
	UpTime uint32
	// VarBinds follow those two.
	VarBinds []snmpserver.VarBind
	// Source is the address to send from. It is ignored if it is zero or cannot reach
	// the destination. If this host does not have it, the notification fails, since
	// the host that does have it sends one too.
	Source netip.Addr
	// Agent is the agent-addr of version 1, if it is an IPv4 address. If AgentIsSender is
	// true, that is the address from which the notification leaves.
	Agent         netip.Addr
	AgentIsSender bool
	// Context is the context name of version 3.
	Context string
	// EngineID and EngineBoots are our own. Version 3 traps need them.
	EngineID    []byte
	EngineBoots int32
}
