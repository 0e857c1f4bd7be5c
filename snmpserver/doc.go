// Package snmpserver is an SNMP agent for versions 1, 2c and 3 over UDP.
//
// It knows the protocol and no MIB. Each credential in a [Config] has a
// [Handler], which opens a [View] for each request; the server does the rest:
// access control, the User-based Security Model, GETBULK, the size of replies,
// and the differences of SNMPv1. Reads in SNMPv1 and v2c allocate nothing.
//
// One goroutine answers, with helpers under load. By default it leaves the scheduling
// of the program alone. On Linux it waits in Go's network poller, so a request can
// wait 10 ms or more while every processor is busy.
//
// [Options].DedicatedThread avoids that wait. The goroutine then has an OS thread of
// its own, asks the kernel for short time slices for it, and keeps its Go processor
// for up to a millisecond between requests that follow each other closely. A program
// that has other work for all its cores should then raise GOMAXPROCS by one.
//
// Nothing is sent in reply to a malformed message, a wrong community or a
// source that is not allowed. Each is counted in [Stats].
//
// A view may give [Unavailable] for a part that it cannot answer. A [DeferringView] is
// then asked again, on a goroutine that may wait for another host and holds up no other
// request. It can read from a view that blocks, or pass the request to [Server.Answer].
//
// SET needs a credential with Write and a [WritableView]. Its [Commit] has ten
// seconds, and runs once however often the request is retransmitted. Every SET
// that names a valid credential is logged, though refusals at no more than ten
// a second.
package snmpserver
