package telemetry

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
)

// A Step is the part of a session that failed.
type Step string

// The steps, in the order in which a session takes them.
const (
	StepDNS         Step = "DNS"
	StepTCP         Step = "TCP"
	StepTLS         Step = "TLS"
	StepCredentials Step = "credentials"
	StepPath        Step = "path"
	StepStream      Step = "stream"
)

// An Error is a failure of a session.
type Error struct {
	Step Step
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s: %v", e.Step, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

var (
	// ErrAllRefused means that a router gives nothing useful of what a feed needs.
	ErrAllRefused = errors.New("router does not give the paths")
	// ErrOutcomeUnknown means that a Set failed, but the router may have applied it.
	ErrOutcomeUnknown = errors.New("outcome unknown")
	// ErrNotConnected means that a Set never reached the router.
	ErrNotConnected = errors.New("router is not connected")

	errNoVariant      = errors.New("no encoding, origin or mode delivers")
	errQuiet          = errors.New("no change for a long time")
	errNoChanges      = errors.New("accepts ON_CHANGE, but gives its data only to a poll")
	errSilent         = errors.New("no answer")
	errEmpty          = errors.New("accepted, but gave no data")
	errEnded          = errors.New("router ended the stream")
	errSyncTooLong    = fmt.Errorf("initial data has not ended in %v", maxSyncTime)
	errRPCLimit       = errors.New("router allows no more subscriptions")
	errGroupAvailable = errors.New("router now gives paths that it refused")
)

func silentFor(d time.Duration) error {
	return fmt.Errorf("%w in %v", errSilent, d.Round(time.Millisecond))
}

// An unsupportedError means that the router does not deliver data in a variant.
type unsupportedError struct{ error }

func (e unsupportedError) Unwrap() error { return e.error }

func isUnsupported(err error) bool { return errors.As(err, &unsupportedError{}) }

// A receiverError is the error of a Receiver, as opposed to that of an RPC.
type receiverError struct{ error }

func (e receiverError) Unwrap() error { return e.error }

// How many octets of a router's error text are searched for secrets, and how many are kept.
const (
	maxSearchedText = 1 << 20
	maxErrorText    = 400
)

// An rpcError is a gRPC status, with the router's text made safe to show.
type rpcError struct {
	code codes.Code
	text string
}

func (e *rpcError) Error() string { return fmt.Sprintf("%v: %s", e.code, e.text) }

// rpcErrorOf cuts the router's text short, and takes out any secret that it echoes.
func (o *Options) rpcErrorOf(err error) *rpcError {
	s := status.Convert(err)
	text := s.Message()
	text = o.withoutSecrets(text[:min(len(text), maxSearchedText)])
	if len(text) > maxErrorText {
		text = strings.ToValidUTF8(text[:maxErrorText], "") + "…"
	}
	return &rpcError{code: s.Code(), text: printable.Text(text)}
}

// isPlainRefusal reports whether err is a router's clear "no" to what was asked.
func isPlainRefusal(err error) bool {
	return hasCode(err, codes.Unimplemented, codes.InvalidArgument, codes.NotFound, codes.FailedPrecondition, codes.AlreadyExists)
}

// isRefusal also accepts the errors that mean "no" on some routers, and a passing
// fault on others.
func isRefusal(err error) bool {
	vague := errors.Is(err, errEnded) || hasVagueCode(err)
	return isPlainRefusal(err) || vague && !isAboutCredentials(err)
}

func hasVagueCode(err error) bool { return hasCode(err, codes.Unknown, codes.Internal, codes.Aborted) }

// isAboutCredentials looks at the text too, since some routers give only a vague code.
func isAboutCredentials(err error) bool {
	return hasCode(err, codes.Unauthenticated, codes.PermissionDenied) ||
		hasVagueCode(err) && mentions(err, "authenticat", "password", "credential")
}

// mentions reports whether err's text, in lower case, contains any of words. A
// word that ends in a space also matches at the end of the text.
func mentions(err error, words ...string) bool {
	text := strings.ToLower(err.Error()) + " "
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}

func hasCode(err error, anyOf ...codes.Code) bool {
	rpc, ok := errors.AsType[*rpcError](err)
	return ok && slices.Contains(anyOf, rpc.code)
}

// isRPCLimit reports whether the router takes no more RPCs. Junos says so with
// OUT_OF_RANGE, and others with RESOURCE_EXHAUSTED, which is also the code for
// an oversized message.
func isRPCLimit(err error) bool {
	return hasCode(err, codes.OutOfRange) || hasCode(err, codes.ResourceExhausted) && !isOversized(err)
}

func isOversized(err error) bool {
	return hasCode(err, codes.ResourceExhausted) && mentions(err, "larger than max")
}

// withStep returns err as an *Error, with the step that it belongs to.
func withStep(err error) error {
	switch {
	case errors.As(err, new(*Error)):
		return err
	case isAboutCredentials(err):
		return &Error{StepCredentials, err}
	// TLS 1.3 refuses a client's certificate only after the handshake, and a TLS
	// server answers plaintext with an alert or by closing.
	case hasCode(err, codes.Unavailable) && mentions(err, "tls:", "server preface"):
		return &Error{StepTLS, err}
	case isOversized(err):
		return &Error{StepStream, fmt.Errorf("%w (max-msg-size)", err)}
	default:
		return &Error{StepStream, err}
	}
}
