package snmpserver

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
)

// A Handler supplies the objects that one credential may see.
type Handler interface {
	// Open returns the view that answers one PDU. It is called from many
	// goroutines and must not block. req stays valid until the view is closed.
	Open(req *Request) (View, error)
}

// HandlerFunc adapts a function to a Handler.
type HandlerFunc func(req *Request) (View, error)

// Open calls f.
func (f HandlerFunc) Open(req *Request) (View, error) { return f(req) }

// Errors of Handler.Open. SNMPv1 and v2c have no way to tell them, so there
// the request is counted and dropped.
var (
	// ErrUnknownContext becomes the snmpUnknownContexts report (RFC 3413 §3.2).
	ErrUnknownContext = errors.New("unknown context")
	// ErrUnavailableContext becomes the snmpUnavailableContexts report.
	ErrUnavailableContext = errors.New("unavailable context")
	// ErrForbiddenContext becomes authorizationError.
	ErrForbiddenContext = errors.New("forbidden context")
)

// A Request says who asks, and about what.
type Request struct {
	// Source is the manager's address.
	Source netip.AddrPort
	// Endpoint is the Name of the endpoint that was asked.
	Endpoint string
	// Context is the SNMPv3 context name, or what follows "COMMUNITY@".
	Context []byte
	// Engine is the SNMP engine of the endpoint, as of this request.
	Engine EngineInfo
	// MaxReply is the size of the largest message that can carry one binding to
	// this manager.
	MaxReply int
	// Overhead is how much of that message, at most, is not the binding.
	Overhead int
}

// EngineInfo holds the values of the snmpEngine group (RFC 3411 §5).
type EngineInfo struct {
	ID             []byte
	Boots          int32
	Time           int32
	MaxMessageSize int32
}

// A View is one consistent picture of a MIB, used by one goroutine for one
// PDU. The names and values that a view or its cursors return may point into
// buffers that the next call of Get, or of that cursor's Next, reuses.
type View interface {
	// Get returns the value of an instance, NoSuchObject or NoSuchInstance.
	Get(name OID) Value
	// After returns a cursor over the instances that follow name, in order. It
	// does not keep name. Several cursors may be in use at once.
	After(name OID) Cursor
	// Close releases the view and its cursors.
	Close()
}

// A Cursor yields instances in increasing order of name.
type Cursor interface {
	// Next returns the next instance, or false at the end of the view.
	Next() (OID, Value, bool)
}

// A WritableView is a View that accepts SET.
type WritableView interface {
	View
	// Prepare validates every binding and changes nothing (RFC 3416 §4.2.5).
	// It must not block or keep bindings. The error is a *SetError, or counts
	// as genErr.
	Prepare(bindings []VarBind) (Commit, error)
}

// A Commit applies a prepared SET, all or nothing. It runs after its view is
// closed, on a goroutine that serves no reads. The error is a *SetError, or
// counts as commitFailed.
type Commit func(ctx context.Context) error

// A SetError is the refusal or failure of a SET.
type SetError struct {
	Status ErrorStatus
	// Index is the position of the binding at fault, from 1; 0 names none.
	Index int
	// Cause, if any, is for the audit log. The manager does not see it.
	Cause error
}

func (e *SetError) Error() string {
	if e.Cause != nil {
		return fmt.Sprintf("%v: %v", e.Status, e.Cause)
	}
	return e.Status.String()
}

// Unwrap returns the cause.
func (e *SetError) Unwrap() error { return e.Cause }
