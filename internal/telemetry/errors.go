package telemetry

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A Step is the step at which a session failed.
type Step string

// The stages, in the order in which a session passes them.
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
	errSilent  = errors.New("no answer")
	errEmpty   = errors.New("accepted, but gave no data")
	errEnded   = errors.New("router ended the stream")
	errEndless = fmt.Errorf("initial data has not ended in %v", maxSyncTime)
	// errRPCLimit ends a connection so that the next one uses fewer RPCs.
	errRPCLimit = errors.New("router limits concurrent subscriptions; going on with fewer")
)

// maxErrorText is how much of a router's error text is kept, in octets.
const maxErrorText = 400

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
	for _, secret := range []string{o.basicCredentials(), o.Token, o.Password} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "<secret>")
		}
	}
	if len(text) > maxErrorText {
		text = text[:maxErrorText] + "…"
	}
	return &rpcError{code: s.Code(), text: strings.ToValidUTF8(text, string(utf8.RuneError))}
}

// isPlainRefusal reports whether err is a router's clear "no" to what was asked.
func isPlainRefusal(err error) bool {
	return hasCode(err, codes.Unimplemented, codes.InvalidArgument, codes.NotFound, codes.FailedPrecondition, codes.AlreadyExists)
}

// isRefusal also admits what is a "no" from some routers, and a passing fault on others.
func isRefusal(err error) bool {
	vague := errors.Is(err, errEnded) || hasCode(err, codes.Unknown, codes.Internal, codes.Aborted)
	return isPlainRefusal(err) || vague && !blamesCredentials(err)
}

// blamesCredentials goes by the text too, since some routers give no better code.
func blamesCredentials(err error) bool {
	text := strings.ToLower(err.Error())
	inText := slices.ContainsFunc([]string{"authenticat", "password", "credential"}, func(word string) bool {
		return strings.Contains(text, word)
	})
	return hasCode(err, codes.Unauthenticated, codes.PermissionDenied) || inText && hasCode(err, codes.Unknown, codes.Internal, codes.Aborted)
}

func hasCode(err error, anyOf ...codes.Code) bool {
	var rpc *rpcError
	return errors.As(err, &rpc) && slices.Contains(anyOf, rpc.code)
}

// isRPCLimit reports whether the router takes no more RPCs. Junos says so with
// OUT_OF_RANGE. The code for an oversized message is the same as for this.
func isRPCLimit(err error) bool {
	return hasCode(err, codes.OutOfRange) || hasCode(err, codes.ResourceExhausted) && !isOversized(err)
}

func isOversized(err error) bool {
	return hasCode(err, codes.ResourceExhausted) && strings.Contains(err.Error(), "larger than max")
}

// staged gives the error of an RPC its stage.
func staged(err error) error {
	var already *Error
	switch text := err.Error(); {
	case errors.As(err, &already):
		return err
	case blamesCredentials(err):
		return &Error{StepCredentials, err}
	// TLS 1.3 refuses a client's certificate only after the handshake, and a TLS
	// server answers plaintext with an alert or by closing.
	case hasCode(err, codes.Unavailable) && (strings.Contains(text, "tls:") || strings.Contains(text, "server preface")):
		return &Error{StepTLS, err}
	case isOversized(err):
		return &Error{StepStream, fmt.Errorf("%w (max-msg-size)", err)}
	default:
		return &Error{StepStream, err}
	}
}
