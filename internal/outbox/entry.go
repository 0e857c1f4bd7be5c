package outbox

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/proto/statepb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// keyPrefix begins the keys of entries, among a router's records.
const keyPrefix = "outbox/"

// IsEntry reports whether a router's record is one of the outbox's.
func IsEntry(key string) bool { return strings.HasPrefix(key, keyPrefix) }

// An Entry is what one destination is to hear of one event.
type Entry struct {
	Queue *Queue
	// Subject is what the event is about, such as a peer. A subject's entries are
	// delivered in order, and each must tell its whole state.
	Subject string
	Origin  Origin
	// Contents has a notification for each MIB. The entry is ignored if there is none.
	Contents []Content
}

// An Origin is what is needed to send a notification after its router has been removed.
type Origin struct {
	// Gateway is true if the gateway says it about the router, and not in its name.
	Gateway bool
	// Agent is the agent-addr of SNMPv1.
	Agent netip.Addr
	// Listen has the router's own SNMP addresses.
	Listen []netip.AddrPort
}

// Content is a notification without all that depends on how it is sent.
type Content struct {
	Trap     snmpserver.OID
	UpTime   uint32
	VarBinds []snmpserver.VarBind
}

// An entry is an Entry in a queue. It is kept encoded, which takes far less memory.
type entry struct {
	// slot is the number in its key.
	slot     uint64
	sequence uint64
	subject  string
	encoded  []byte
	// size is how many notifications it has left.
	size int
}

func (e *entry) key() string { return fmt.Sprintf("%s%08x", keyPrefix, e.slot) }

func newEntry(stored *statepb.Entry) *entry {
	// Marshal fails only for a string that is not UTF-8, and message makes none.
	encoded, _ := proto.Marshal(stored)
	return &entry{sequence: stored.GetSequence(), subject: stored.GetSubject(), encoded: encoded, size: len(stored.GetNotifications())}
}

// parseEntry returns the entry in a record, and the ID of its destination.
func parseEntry(key string, value []byte) (e *entry, destination string, err error) {
	var stored statepb.Entry
	slot, err := strconv.ParseUint(strings.TrimPrefix(key, keyPrefix), 16, 64)
	if err := errors.Join(err, proto.Unmarshal(value, &stored)); err != nil {
		return nil, "", err
	}
	e = &entry{slot: slot, sequence: stored.GetSequence(), subject: stored.GetSubject(), encoded: value, size: len(stored.GetNotifications())}
	if e.size == 0 || e.key() != key {
		return nil, "", errors.New("it is malformed")
	}
	return e, stored.GetDestination(), nil
}

// message returns e in the form that is stored.
func (e *Entry) message(sequence uint64) *statepb.Entry {
	stored := &statepb.Entry{
		Destination: strings.ToValidUTF8(*e.Queue.id.Load(), "?"), Subject: strings.ToValidUTF8(e.Subject, "?"),
		Sequence: sequence, FromGateway: e.Origin.Gateway,
	}
	if e.Origin.Agent.IsValid() {
		stored.Agent = e.Origin.Agent.String()
	}
	for _, address := range e.Origin.Listen {
		stored.Listen = append(stored.Listen, address.String())
	}
	for _, content := range e.Contents {
		n := &statepb.Notification{Trap: content.Trap, UpTime: content.UpTime}
		for _, b := range content.VarBinds {
			v := b.Value
			n.VarBinds = append(n.VarBinds, &statepb.VarBind{Name: b.Name, Type: uint32(v.Type), Number: v.Number, Octets: v.Octets, Oid: v.OID})
		}
		stored.Notifications = append(stored.Notifications, n)
	}
	return stored
}

// next returns the entry's first notification, and the encoding of the entry without it,
// which is nil if it has no other.
func (e *entry) next() (origin Origin, content Content, rest []byte) {
	var stored statepb.Entry
	_ = proto.Unmarshal(e.encoded, &stored) // It was made or checked in this run.
	origin.Gateway = stored.GetFromGateway()
	origin.Agent, _ = netip.ParseAddr(stored.GetAgent()) // There may be none.
	for _, text := range stored.GetListen() {
		if address, err := netip.ParseAddrPort(text); err == nil {
			origin.Listen = append(origin.Listen, address)
		}
	}
	first := stored.GetNotifications()[0]
	content = Content{Trap: first.GetTrap(), UpTime: first.GetUpTime()}
	for _, b := range first.GetVarBinds() {
		value := snmpserver.Value{Type: snmpserver.Type(b.GetType()), Number: b.GetNumber(), Octets: b.GetOctets(), OID: b.GetOid()}
		content.VarBinds = append(content.VarBinds, snmpserver.VarBind{Name: b.GetName(), Value: value})
	}
	if stored.Notifications = stored.Notifications[1:]; len(stored.Notifications) > 0 {
		rest = newEntry(&stored).encoded
	}
	return origin, content, rest
}
