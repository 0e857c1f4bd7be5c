package target

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/goyang/pkg/yang"
	"google.golang.org/protobuf/proto"
)

// Every step in this file returns its input untouched unless a quirk asks for
// it, so that a router without quirks can send a million routes quickly.

// visible returns the leaves that the router shows of one entry of its state.
func (q *Quirks) visible(b Batch) Batch {
	if q.Placeholders && strings.HasSuffix(b.Prefix.names(), "/bgp/neighbors/neighbor/") {
		b = withPlaceholders(b)
	}
	if q.OmitDefaults {
		b.Update = slices.DeleteFunc(slices.Clone(b.Update), func(u *gnmi.Update) bool {
			return isDefault(b.full(u.GetPath().GetElem()), u.GetVal())
		})
	}
	return b.without(q.Missing)
}

func withPlaceholders(neighbor Batch) Batch {
	placeholders := Leaves{
		"state/description":             "(null)",
		"state/peer-group":              "(null)",
		"state/last-established":        0,
		"transport/state/local-address": "zero-len",
		"transport/state/local-port":    0,
		"transport/state/remote-port":   0,
	}
	for _, direction := range []string{"sent", "received"} {
		last := "state/messages/" + direction + "/last-notification-"
		maps.Copy(placeholders, Leaves{last + "time": 0, last + "error-code": "NONE", last + "error-subcode": "UNSPECIFIC"})
	}
	for _, u := range neighbor.Update {
		delete(placeholders, strings.TrimPrefix(Path(u.GetPath().GetElem()).String(), "/"))
	}
	neighbor.Update = slices.Clone(neighbor.Update)
	for _, path := range slices.Sorted(maps.Keys(placeholders)) {
		neighbor.Add(MustPath(path).Proto(), placeholders[path])
	}
	return neighbor
}

func isDefault(leaf Path, v *gnmi.TypedValue) bool {
	var def any
	switch {
	case leaf.contains("neighbor/state/enabled", "neighbor/config/enabled"):
		def = true
	case leaf.contains("dynamically-configured", "passive-mode", "route-reflector-client"):
		def = false
	case leaf.contains("hold-time"):
		def = 90
	case leaf.contains("connect-retry", "keepalive-interval", "minimum-advertisement-interval"):
		def = 30
	default:
		return false
	}
	return proto.Equal(v, Value(def))
}

func unrelated() Batch {
	var b Batch
	b.Add(MustPath("/interfaces/interface[name=Ethernet1/1]/state/counters/in-octets").Proto(), time.Now().Unix())
	b.Add(MustPath("/bridging/learned/00:00:5e:00:53:01/vlan").Proto(), 7)
	return b
}

func padding(size int) Batch {
	var b Batch
	b.Add(MustPath("/system/state/motd-banner").Proto(), strings.Repeat("x", size))
	return b
}

// shape gives a batch the router's forms of values, and splits it as the router would.
func (q *Quirks) shape(b Batch, encoding gnmi.Encoding) []Batch {
	if q.Numbers != AsUint || q.LastEstablished != Nanoseconds || q.LowerCase || q.IdentityPrefixes {
		updates := b.Update
		b.Update = nil
		for _, u := range updates {
			b.Add(u.GetPath(), q.value(b.full(u.GetPath().GetElem()), u.GetVal()))
		}
	}
	if q.JSON {
		b = q.asJSON(b, encoding != gnmi.Encoding_JSON)
	}
	if !q.SingleLeaves {
		return []Batch{b}
	}
	var singles []Batch
	for _, path := range b.Delete {
		singles = append(singles, Batch{Delete: []*gnmi.Path{b.full(path.GetElem()).Proto()}})
	}
	for _, u := range b.Update {
		var single Batch
		single.Add(b.full(u.GetPath().GetElem()).Proto(), u.GetVal())
		singles = append(singles, single)
	}
	return singles
}

func (q *Quirks) value(leaf Path, v *gnmi.TypedValue) *gnmi.TypedValue {
	if v.GetUintVal() != 0 && leaf.contains("last-established") {
		v = q.LastEstablished.format(time.Unix(0, int64(v.GetUintVal())))
	}
	switch kind := v.GetValue().(type) {
	case *gnmi.TypedValue_UintVal:
		return q.Numbers.format(kind.UintVal, leaf.contains("timers"))
	case *gnmi.TypedValue_LeaflistVal:
		var members []*gnmi.TypedValue
		for _, member := range kind.LeaflistVal.GetElement() {
			members = append(members, q.value(leaf, member))
		}
		return Value(members)
	case *gnmi.TypedValue_StringVal:
		if q.LowerCase && leaf.contains("session-state", "afi-safi-name") {
			return Value(lowerCase(kind.StringVal))
		}
		if q.IdentityPrefixes {
			return Value(qualified(leaf, kind.StringVal))
		}
	}
	return v
}

func lowerCase(s string) string { return strings.ReplaceAll(strings.ToLower(s), "_", "-") }

// qualified adds a module prefix to a leaf's value, if that is an identity.
func qualified(leaf Path, value string) string {
	if leafKind(leaf) != yang.Yidentityref || strings.Contains(value, ":") {
		return value
	}
	if leaf.contains("identifier") {
		return "openconfig-policy-types:" + value
	}
	return "openconfig-bgp-types:" + value
}

func leafKind(leaf Path) yang.TypeKind {
	node := leaf.schema()
	if node != nil && node.Type != nil && node.Type.Kind == yang.Yleafref {
		node = node.Find(node.Type.Path)
	}
	if node == nil || node.Type == nil {
		return yang.Ynone
	}
	return node.Type.Kind
}

func (f TimeForm) format(t time.Time) *gnmi.TypedValue {
	switch f {
	case Microseconds:
		return Value(t.UnixMicro())
	case Milliseconds:
		return Value(t.UnixMilli())
	case Centiseconds:
		return Value(t.UnixMilli() / 10)
	case Seconds:
		return Value(t.Unix())
	case SecondsAgo:
		return Value(time.Since(t) / time.Second)
	case RFC3339:
		return Value(t.UTC().Format("2006-01-02T15:04:05.000Z"))
	}
	return Value(t.UnixNano())
}

//nolint:staticcheck // Routers still send the deprecated forms.
func (f NumberForm) format(n uint64, timer bool) *gnmi.TypedValue {
	switch {
	case f == AsString && timer:
		return Value(strconv.FormatUint(n, 10) + ".00")
	case f == AsString:
		return Value(strconv.FormatUint(n, 10))
	case f == AsInt && n <= math.MaxInt64:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_IntVal{IntVal: int64(n)}}
	case f == AsDecimal && n <= math.MaxInt64/100:
		decimal := &gnmi.Decimal64{Digits: int64(n) * 100, Precision: 2}
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_DecimalVal{DecimalVal: decimal}}
	case f == AsDouble && n < 1<<53:
		return Value(float64(n))
	case f == AsFloat && n < 1<<24:
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_FloatVal{FloatVal: float32(n)}}
	}
	return Value(n)
}

// notification gives a batch the router's forms of paths.
func (q *Quirks) notification(b Batch, target string) *gnmi.Notification {
	n := &gnmi.Notification{Prefix: b.Prefix.Proto(), Delete: b.Delete, Update: b.Update}
	if q.altersPaths() {
		n = &gnmi.Notification{Prefix: q.shownPath(b.Prefix)}
		for _, path := range b.Delete {
			n.Delete = append(n.Delete, q.shownPath(path.GetElem()))
		}
		for _, u := range b.Update {
			n.Update = append(n.Update, &gnmi.Update{Path: q.shownPath(u.GetPath().GetElem()), Val: u.GetVal()})
		}
	}
	// The gNMI specification, section 2.2.2.1, has the target echoed in every reply.
	n.Prefix.Target = target
	if len(n.Prefix.Elem) == 0 && target == "" {
		n.Prefix = nil
	}
	if q.EmptyEntries {
		n.Update = append(slices.Clip(n.Update), &gnmi.Update{})
		if n.Prefix == nil {
			n.Delete = append(slices.Clip(n.Delete), &gnmi.Path{})
		}
	}
	return n
}

func (q *Quirks) altersPaths() bool {
	return cmp.Or(q.InstanceName, q.InstanceKey, q.ProtocolName, q.ElementPrefix, q.ReplyOrigin) != "" ||
		len(q.Keyless)+len(q.Rename) > 0 || q.TopLevelBGP || q.NamelessKeys || q.LowerCase
}

func (q *Quirks) shownPath(path Path) *gnmi.Path {
	shown := &gnmi.Path{Origin: q.ReplyOrigin}
	for _, e := range path {
		if q.TopLevelBGP && slices.Contains([]string{"network-instances", "network-instance", "protocols", "protocol"}, e.GetName()) {
			continue
		}
		name, keys := q.shownName(e.GetName()), q.shownKeys(e)
		if q.ElementPrefix != "" {
			name = q.ElementPrefix + ":" + name
		}
		if q.NamelessKeys && len(keys) > 0 {
			shown.Elem = append(shown.Elem, &gnmi.PathElem{Name: name})
			name = ""
		}
		shown.Elem = append(shown.Elem, &gnmi.PathElem{Name: name, Key: keys})
	}
	return shown
}

func (q *Quirks) shownName(name string) string { return cmp.Or(q.Rename[name], name) }

func (q *Quirks) shownKeys(e *gnmi.PathElem) map[string]string {
	keys := q.swapKeys(e.GetName(), e.GetKey())
	if name, ok := keys["name"]; ok && q.InstanceKey != "" && e.GetName() == "network-instance" {
		return map[string]string{q.InstanceKey: name}
	}
	if family, ok := keys["afi-safi-name"]; ok && q.LowerCase {
		keys["afi-safi-name"] = lowerCase(family)
	}
	return keys
}
