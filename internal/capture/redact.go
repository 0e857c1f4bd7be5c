package capture

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// maxDepth is the deepest JSON that is inspected. OpenConfig needs about 25.
const maxDepth = 100

var (
	secretName    = regexp.MustCompile(`passw|passphrase|pwd|secret|key|token|hash|digest|md5|psk|auth|credential|cipher|crypt`)
	communityName = regexp.MustCompile(`community|communities`)
	// secretText matches a password hash, a mention of a secret, and text that
	// may be a whole document, such as a configuration.
	secretText = regexp.MustCompile(`(?i)^\$[0-9a-z]+\$|passw|secret|^\s*[{<]|\n`)
)

// MayBeSecret reports whether Redact would remove a text.
func MayBeSecret(text string) bool { return secretText.MatchString(text) }

// Redact returns a response without what could be a secret, or nil if nothing
// is left of its updates and deletes. The result shares memory with the
// response, which is not modified.
//
// It removes, in paths and inside JSON values, everything at or below a name
// like password, secret, key, token, hash or auth, and every community outside
// BGP. It removes strings that look like a hash or a document or that mention a
// password or secret, and what it cannot inspect: malformed JSON, ASCII of more
// than a word, protobuf values, bytes outside the BGP RIB, errors and extensions.
// Addresses, AS numbers, host names and other descriptions stay.
func Redact(response *gnmi.SubscribeResponse) *gnmi.SubscribeResponse {
	switch kind := response.GetResponse().(type) {
	case nil:
		return &gnmi.SubscribeResponse{}
	case *gnmi.SubscribeResponse_SyncResponse:
		return &gnmi.SubscribeResponse{Response: kind}
	case *gnmi.SubscribeResponse_Update:
		if n := redactNotification(kind.Update); n != nil {
			return &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}}
		}
	}
	return nil
}

func redactNotification(n *gnmi.Notification) *gnmi.Notification {
	prefix := ancestry{}.along(n.GetPrefix())
	if prefix.secret {
		return nil
	}
	safe := &gnmi.Notification{Timestamp: n.GetTimestamp(), Prefix: n.GetPrefix(), Atomic: n.GetAtomic()}
	// A delete has no value, but a secret can be the key of a list.
	for _, path := range n.GetDelete() {
		if !prefix.along(path).secret {
			safe.Delete = append(safe.Delete, path)
		}
	}
	for _, u := range n.GetUpdate() {
		if v, ok := prefix.along(u.GetPath()).value(u.GetVal()); ok {
			safe.Update = append(safe.Update, &gnmi.Update{Path: u.GetPath(), Val: v, Duplicates: u.GetDuplicates()})
		}
	}
	if len(safe.Delete)+len(safe.Update) == 0 && len(n.GetDelete())+len(n.GetUpdate()) > 0 {
		return nil
	}
	return safe
}

// An ancestry records what the names from the root down to a node say about that node.
type ancestry struct {
	secret, bgp, rib, snmp bool
}

func (a ancestry) below(name string) ancestry {
	name = strings.ToLower(name)
	// A module prefix helps to tell where the node is, but never marks it as a secret.
	a.snmp = a.snmp || strings.Contains(name, "snmp")
	name = name[strings.IndexByte(name, ':')+1:]
	a.bgp = a.bgp || strings.HasPrefix(name, "bgp")
	a.rib = a.rib || a.bgp && strings.HasSuffix(name, "rib")
	a.secret = a.secret || secretName.MatchString(name) || communityName.MatchString(name) && (a.snmp || !a.bgp)
	return a
}

func (a ancestry) along(path *gnmi.Path) ancestry {
	a.secret = a.secret || path.GetOrigin() == "cli"
	for _, name := range path.GetElement() { //nolint:staticcheck // Old routers still send it.
		a = a.below(name)
	}
	for _, e := range path.GetElem() {
		a = a.below(e.GetName())
		for key := range e.GetKey() {
			a.secret = a.secret || a.below(key).secret
		}
	}
	return a
}

// value returns the safe part of a value, and false if there is none.
func (a ancestry) value(v *gnmi.TypedValue) (*gnmi.TypedValue, bool) {
	if a.secret {
		return nil, false
	}
	switch kind := v.GetValue().(type) {
	case nil, *gnmi.TypedValue_BoolVal, *gnmi.TypedValue_UintVal, *gnmi.TypedValue_IntVal,
		*gnmi.TypedValue_DoubleVal, *gnmi.TypedValue_FloatVal, *gnmi.TypedValue_DecimalVal:
		return v, true
	case *gnmi.TypedValue_StringVal:
		return v, !secretText.MatchString(kind.StringVal)
	case *gnmi.TypedValue_AsciiVal:
		// More than a word may be a line of configuration.
		return v, !secretText.MatchString(kind.AsciiVal) && len(strings.Fields(kind.AsciiVal)) <= 1
	case *gnmi.TypedValue_BytesVal:
		return v, a.rib
	case *gnmi.TypedValue_LeaflistVal:
		return v, !slices.ContainsFunc(kind.LeaflistVal.GetElement(), func(member *gnmi.TypedValue) bool {
			safe, ok := a.value(member)
			return !ok || safe != member
		})
	case *gnmi.TypedValue_JsonVal:
		text, ok := a.document(kind.JsonVal)
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: text}}, ok
	case *gnmi.TypedValue_JsonIetfVal:
		text, ok := a.document(kind.JsonIetfVal)
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}, ok
	}
	return nil, false
}

// document always encodes afresh, so that nothing uninspected gets through,
// such as the first of two members with one name.
func (a ancestry) document(text []byte) ([]byte, bool) {
	var tree any
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&tree) != nil {
		return nil, false
	}
	tree, ok := a.prune(tree, 0)
	if !ok {
		return nil, false
	}
	safe, err := json.Marshal(tree)
	return safe, err == nil
}

func (a ancestry) prune(node any, depth int) (any, bool) {
	if a.secret || depth > maxDepth {
		return nil, false
	}
	switch node := node.(type) {
	case string:
		return node, !secretText.MatchString(node)
	case []any:
		kept := []any{}
		for _, element := range node {
			if safe, ok := a.prune(element, depth+1); ok {
				kept = append(kept, safe)
			}
		}
		return kept, true
	case map[string]any:
		kept := map[string]any{}
		for name, member := range node {
			if safe, ok := a.below(name).prune(member, depth+1); ok {
				kept[name] = safe
			}
		}
		return kept, true
	}
	return node, true
}
