// Package admin shows how a gateway is doing. One port serves the admin API as
// gRPC and JSON, Prometheus metrics, health checks and a status page; Status is
// the API's client for a terminal.
package admin

import (
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Source is the gateway being shown. Its methods are called concurrently, and
// the messages that they return belong to the caller.
type Source interface {
	Targets() *adminpb.ListTargetsResponse
	Target(name string) (*adminpb.TargetDetail, bool)
	SNMPStats() snmpserver.Stats
	// Ready reports whether the gateway should be sent SNMP requests.
	Ready() bool
}

// A validSource repairs text that is not UTF-8. Protobuf refuses to marshal it, so one router's
// odd error message would otherwise hide every router.
type validSource struct{ Source }

func (s validSource) Targets() *adminpb.ListTargetsResponse {
	list := s.Source.Targets()
	repairText(list.ProtoReflect())
	return list
}

func (s validSource) Target(name string) (*adminpb.TargetDetail, bool) {
	detail, ok := s.Source.Target(name)
	repairText(detail.ProtoReflect())
	return detail, ok
}

func repairText(m protoreflect.Message) {
	m.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if field.IsList() {
			for list, i := value.List(), 0; i < list.Len(); i++ {
				if text, mended := repairValue(field.Kind(), list.Get(i)); mended {
					list.Set(i, text)
				}
			}
		} else if text, mended := repairValue(field.Kind(), value); mended {
			m.Set(field, text)
		}
		return true
	})
}

// repairValue repairs a message in place, and returns a replacement for a bad string.
func repairValue(kind protoreflect.Kind, value protoreflect.Value) (protoreflect.Value, bool) {
	if kind == protoreflect.MessageKind {
		repairText(value.Message())
	}
	if kind != protoreflect.StringKind || utf8.ValidString(value.String()) {
		return value, false
	}
	return protoreflect.ValueOfString(strings.ToValidUTF8(value.String(), "\ufffd")), true
}
