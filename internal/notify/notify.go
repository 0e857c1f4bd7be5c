// Package notify delivers SNMP notifications as traps or informs. Each
// destination has a Sender with a queue, goroutines and sockets of its own, so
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

// Defaults of a Destination.
const (
	defaultTimeout = 5 * time.Second
	// defaultQueueSize holds 10,000 peers going down in six MIBs at once.
	defaultQueueSize = 1 << 16
)

// A Destination is a receiver and the way to send to it. It is comparable, so
// a reload can tell which senders to keep.
type Destination struct {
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
	// Timeout is the wait for each acknowledgement. Zero means 5 s.
	Timeout time.Duration
	// Retries is how often an inform is sent again. Zero means never.
	Retries int
	// QueueSize is how many notifications may wait. Zero means 65,536.
	QueueSize int
}

// A User is an SNMPv3 user. Its protocols decide the security level.
type User struct {
	Name         string
	Auth         snmpserver.AuthProtocol
	AuthPassword string
	Priv         snmpserver.PrivProtocol
	PrivPassword string
}

// A Notification is an event to tell of. Senders only read its slices, which
// must not change once it is enqueued.
type Notification struct {
	// Trap and UpTime are the values of snmpTrapOID.0 and sysUpTime.0.
	Trap   snmpserver.OID
	UpTime uint32
	// VarBinds follow those two.
	VarBinds []snmpserver.VarBind
	// Source is the address to send from, if it is valid and could reach the
	// destination. While this host does not have it, the notification fails:
	// the host that has it sends its own.
	Source netip.Addr
	// Agent is the agent-addr of version 1, if it is an IPv4 address.
	Agent netip.Addr
	// Context is the context name of version 3.
	Context string
	// EngineID and EngineBoots are our own. Version 3 traps need them.
	EngineID    []byte
	EngineBoots int32
	// Order is any key. Notifications with equal keys are delivered in order.
	Order string
}

// Stats counts a sender's notifications. Each is in exactly one field.
type Stats struct {
	// Sent counts traps that left and informs that were acknowledged.
	Sent uint64
	// Failed counts those that could not be sent or were never acknowledged.
	Failed uint64
	// Dropped counts those that found the queue full or the sender stopped.
	Dropped uint64
	// Queued is how many are waiting or in flight.
	Queued int
}
