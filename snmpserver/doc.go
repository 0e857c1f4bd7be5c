// Package snmpserver is an SNMP agent for versions 1, 2c and 3 over UDP.
//
// It knows the protocol and no MIB. Each credential in a [Config] has a
// [Handler], which opens a [View] for each request; the server does the rest:
// access control, the User-based Security Model, GETBULK, the size of replies,
// and the differences of SNMPv1. Reads in SNMPv1 and v2c allocate nothing.
//
// One thread answers, with helpers under load. On Linux it keeps a Go processor to
// itself while requests keep coming, so a program that has other work for all its
// cores should raise GOMAXPROCS by one.
//
// Nothing is sent in reply to a malformed message, a wrong community or a
// source that is not allowed. Each is counted in [Stats].
//
// SET needs a credential with Write and a [WritableView]. Its [Commit] has ten
// seconds, and runs once however often the request is retransmitted. Every SET
// that names a valid credential is logged, though refusals at no more than ten
// a second.
package snmpserver
