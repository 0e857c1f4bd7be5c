// Package admin shows how a gateway is doing. One port serves the admin API as
// gRPC and JSON, Prometheus metrics, health checks and a status page; Status is
// the API's client for a terminal.
package admin

import (
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Source is the gateway being shown. Its methods are called concurrently, and
// the messages that they return belong to the caller.
type Source interface {
	Targets() *adminpb.ListTargetsResponse
	// HeldTargets is Targets without those that only other members of a cluster stream.
	HeldTargets() *adminpb.ListTargetsResponse
	Target(name string) (*adminpb.TargetDetail, bool)
	SNMPStats() snmpserver.Stats
	// Ready reports whether the gateway should be sent SNMP requests.
	Ready() bool
}

// A textSource rewrites all text of a Source.
type textSource struct {
	Source
	// rewrite is told which message the text is in.
	rewrite func(in protoreflect.Message, text string) string
}

// withValidText repairs text that is not UTF-8. Protobuf refuses to marshal it, so one router's
// odd error message would otherwise hide every router.
func withValidText(source Source) Source { return textSource{source, validText} }

func validText(_ protoreflect.Message, text string) string {
	return strings.ToValidUTF8(text, "\ufffd")
}

// RepairText does the same to one message.
func RepairText(m protoreflect.ProtoMessage) {
	textSource{rewrite: validText}.rewriteMessage(m.ProtoReflect())
}

// withPrintableText shows control and bidirectional characters as text.
func withPrintableText(source Source) Source {
	return textSource{source, func(in protoreflect.Message, text string) string {
		if _, ok := in.Interface().(*adminpb.Gateway); ok {
			// Its errors have a problem on each line.
			return printable.Lines(text)
		}
		return printable.Text(text)
	}}
}

func (s textSource) Targets() *adminpb.ListTargetsResponse {
	list := s.Source.Targets()
	s.rewriteMessage(list.ProtoReflect())
	return list
}

func (s textSource) HeldTargets() *adminpb.ListTargetsResponse {
	list := s.Source.HeldTargets()
	s.rewriteMessage(list.ProtoReflect())
	return list
}

func (s textSource) Target(name string) (*adminpb.TargetDetail, bool) {
	detail, ok := s.Source.Target(name)
	s.rewriteMessage(detail.ProtoReflect())
	return detail, ok
}

func (s textSource) rewriteMessage(m protoreflect.Message) {
	m.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if field.IsList() {
			for list, i := value.List(), 0; i < list.Len(); i++ {
				if text, changed := s.rewriteValue(m, field.Kind(), list.Get(i)); changed {
					list.Set(i, text)
				}
			}
		} else if text, changed := s.rewriteValue(m, field.Kind(), value); changed {
			m.Set(field, text)
		}
		return true
	})
}

// rewriteValue rewrites a message in place, and returns a replacement for a string.
func (s textSource) rewriteValue(in protoreflect.Message, kind protoreflect.Kind, value protoreflect.Value) (_ protoreflect.Value, changed bool) {
	if kind == protoreflect.MessageKind {
		s.rewriteMessage(value.Message())
	}
	if kind != protoreflect.StringKind {
		return value, false
	}
	text := s.rewrite(in, value.String())
	return protoreflect.ValueOfString(text), text != value.String()
}
