package snmpserver

import (
	"crypto/subtle"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
)

// serveCommunity serves SNMPv1 and v2c (RFC 3584 §5.2.1). r is past the version.
func (x *exchange) serveCommunity(version int32, r ber.Reader) []byte {
	sent := r.Element(ber.OctetString)
	kind, content := r.Any()
	if !r.Done() {
		return x.drop(inASNParseErrs)
	}
	if reason, ok := x.findCommunity(sent); !ok {
		return x.drop(reason)
	}
	if !x.pdu.parse(kind, content, version) {
		return x.drop(inASNParseErrs)
	}
	if !x.pdu.isCommand() {
		return x.drop(unknownPDUHandlers)
	}
	x.envelope.reset(version, int(x.request.Engine.MaxMessageSize))
	x.envelope.head = ber.Append(x.envelope.head, ber.OctetString, sent)
	return x.serveCommand()
}

// findCommunity sets the credential and the context, or says why it cannot.
func (x *exchange) findCommunity(sent []byte) (reason counter, ok bool) {
	reason = inBadCommunityNames
	for i := range x.settings.communities {
		c := &x.settings.communities[i]
		context, matches := c.match(sent)
		if !matches {
			continue
		}
		if c.allow.admits(x.from.remote.Addr()) {
			x.credential, x.request.Context = &c.credential, context
			return 0, true
		}
		reason = sourcesRefused
	}
	return reason, false
}

// match takes a time that does not depend on how much of the name is right.
func (c *community) match(sent []byte) (context []byte, ok bool) {
	n := len(c.name)
	switch {
	case len(sent) > n && sent[n] == '@':
		context = sent[n+1:]
	case len(sent) != n:
		return nil, false
	}
	return context, subtle.ConstantTimeCompare(sent[:n], c.name) == 1
}
