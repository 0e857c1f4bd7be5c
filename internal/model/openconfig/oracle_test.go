package openconfig_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/goyang/pkg/yang"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// An object is a container or list entry. Its values are objects, []object for a
// list, []any for a leaf-list, or a string, bool, uint32 or uint64.
type object map[string]any

// MarshalJSON follows RFC 7951, which writes 64-bit numbers as strings.
func (o object) MarshalJSON() ([]byte, error) {
	plain := map[string]any{}
	for name, value := range o {
		if n, wide := value.(uint64); wide {
			value = strconv.FormatUint(n, 10)
		}
		plain[name] = value
	}
	return json.Marshal(plain)
}

// A drawer draws valid trees.
type drawer struct{ t *rapid.T }

func (d drawer) some(o object) object {
	for _, name := range slices.Sorted(maps.Keys(o)) {
		if rapid.IntRange(0, 3).Draw(d.t, "leave out") == 0 {
			delete(o, name)
		}
	}
	return o
}

func (d drawer) pick(values ...string) string { return rapid.SampledFrom(values).Draw(d.t, "choice") }
func (d drawer) u16() uint32                  { return uint32(rapid.Uint16().Draw(d.t, "uint16")) }
func (d drawer) u32() uint32                  { return rapid.Uint32Min(1).Draw(d.t, "uint32") }
func (d drawer) u64() uint64                  { return rapid.Uint64().Draw(d.t, "uint64") }
func (d drawer) flag() bool                   { return rapid.Bool().Draw(d.t, "bool") }

func (d drawer) list(keyName string, keys []any, entry func(key any) object) []object {
	list := []object{}
	for _, key := range keys[:rapid.IntRange(1, len(keys)).Draw(d.t, "entries")] {
		e := entry(key)
		e[keyName], e["state"].(object)[keyName] = key, key
		list = append(list, e)
	}
	return list
}

func (d drawer) neighbor(any) object {
	direction := func() object { return d.some(object{"UPDATE": d.u64(), "NOTIFICATION": d.u64()}) }
	return object{
		"state": d.some(object{
			"peer-as": d.u32(), "local-as": d.u32(), "enabled": d.flag(), "established-transitions": d.u64(),
			"description":   d.pick("a:b", `"quoted" \ é`, "42", "{}"),
			"session-state": d.pick("IDLE", "CONNECT", "ACTIVE", "OPENSENT", "OPENCONFIRM", "ESTABLISHED"),
			"messages":      object{"sent": direction(), "received": direction()},
		}),
		"timers":    object{"state": d.some(object{"hold-time": d.u16(), "negotiated-hold-time": d.u16()})},
		"transport": object{"state": d.some(object{"local-address": d.pick("192.0.2.9", "2001:db8::9"), "remote-port": d.u16()})},
		"afi-safis": object{"afi-safi": d.list("afi-safi-name", []any{"IPV4_UNICAST", "IPV6_UNICAST"}, func(any) object {
			return object{"state": object{"prefixes": d.some(object{"received": d.u32(), "sent": d.u32()})}}
		})},
	}
}

func (d drawer) rib() object {
	sets := d.list("index", []any{uint64(1), uint64(1<<64 - 1)}, func(any) object {
		return object{
			"state": d.some(object{"med": d.u32(), "local-pref": d.u32(), "next-hop": d.pick("192.0.2.9", "2001:db8::9")}),
			"as-path": object{"as-segment": d.list("index", []any{uint32(0), uint32(1)}, func(any) object {
				return object{"state": object{"type": "AS_SEQ", "member": []any{d.u32(), d.u32()}}}
			})},
		}
	})
	routes := d.list("prefix", []any{"10.0.0.0/8", "198.51.100.0/24"}, func(any) object {
		id := d.u32()
		return object{"path-id": id, "state": object{"path-id": id, "best-path": d.flag(), "attr-index": rapid.SampledFrom(sets).Draw(d.t, "set")["index"]}}
	})
	neighbors := d.list("neighbor-address", []any{"192.0.2.1"}, func(any) object {
		return object{"state": object{}, "adj-rib-in-post": object{"routes": object{"route": routes}}}
	})
	return object{"attr-sets": object{"attr-set": sets}, "afi-safis": object{"afi-safi": d.list("afi-safi-name", []any{"IPV4_UNICAST"}, func(any) object {
		return object{"state": object{}, "ipv4-unicast": object{"neighbors": object{"neighbor": neighbors}}}
	})}}
}

func (d drawer) tree() object {
	return object{"network-instances": object{"network-instance": d.list("name", []any{"default", "red"}, func(any) object {
		neighbors := d.list("neighbor-address", []any{"192.0.2.1", "2001:db8::1"}, d.neighbor)
		protocol := object{"identifier": "BGP", "name": "p", "bgp": object{"neighbors": object{"neighbor": neighbors}, "rib": d.rib()}}
		return object{"state": object{}, "protocols": object{"protocol": []object{protocol}}}
	})}}
}

// scatter cuts a tree into notifications, each at a random depth and in a random form.
func (d drawer) scatter(schema *yang.Entry, at []*gnmi.PathElem, value any) (notes []*gnmi.Notification) {
	container, isContainer := value.(object)
	if !isContainer || rapid.IntRange(0, 5).Draw(d.t, "as JSON") == 5 {
		split := rapid.IntRange(0, len(at)).Draw(d.t, "split")
		return []*gnmi.Notification{{
			Prefix: &gnmi.Path{Elem: at[:split]},
			Update: []*gnmi.Update{{Path: &gnmi.Path{Elem: at[split:]}, Val: d.encode(value)}},
		}}
	}
	for _, name := range slices.Sorted(maps.Keys(container)) {
		child, elemName := schema.Dir[name], d.pick("", "oc:")+name
		entries, isList := container[name].([]object)
		if !isList {
			notes = append(notes, d.scatter(child, append(slices.Clip(at), &gnmi.PathElem{Name: elemName}), container[name])...)
		}
		for _, entry := range entries {
			elem := &gnmi.PathElem{Name: elemName, Key: map[string]string{}}
			for key := range strings.FieldsSeq(child.Key) {
				elem.Key[key] = fmt.Sprint(entry[key])
			}
			notes = append(notes, d.scatter(child, append(slices.Clip(at), elem), entry)...)
		}
	}
	return notes
}

func (d drawer) encode(value any) *gnmi.TypedValue {
	if _, isContainer := value.(object); !isContainer && d.flag() {
		return target.Value(value)
	}
	if d.flag() {
		text, _ := json.Marshal(value)
		return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: text}}
	}
	text, _ := json.Marshal(withModules(value))
	return &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: text}}
}

// withModules prefixes members and identities, and leaves 64-bit numbers bare.
func withModules(value any) any {
	switch value := value.(type) {
	case object:
		prefixed := map[string]any{}
		for name, member := range value {
			if name == "identifier" || name == "afi-safi-name" {
				member = fmt.Sprint("types:", member)
			}
			prefixed["module:"+name] = withModules(member)
		}
		return prefixed
	case []object:
		var list []any
		for _, entry := range value {
			list = append(list, withModules(entry))
		}
		return list
	default:
		return value
	}
}

func optional[T uint16 | uint32](p *T) bgp.Optional[uint32] {
	if p == nil {
		return bgp.Optional[uint32]{}
	}
	return bgp.Some(uint32(*p))
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func factsOfYgot(tree *ygen.Root) map[string]string {
	facts := map[string]string{}
	for name, instance := range tree.NetworkInstance {
		b := instance.GetProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, "p").GetBgp()
		for key, n := range b.Neighbor {
			state := "idle"
			if n.SessionState != 0 {
				state = strings.ToLower(n.SessionState.String())
			}
			in, out, timers, transport := n.GetOrCreateMessages().GetOrCreateReceived(), n.Messages.GetOrCreateSent(), n.GetOrCreateTimers(), n.GetOrCreateTransport()
			facts[name+key] = fmt.Sprintln(orZero(n.PeerAs), orZero(n.LocalAs), n.Enabled == nil || *n.Enabled, orZero(n.EstablishedTransitions),
				orZero(n.Description), state, orZero(in.UPDATE), orZero(in.NOTIFICATION), orZero(out.UPDATE), orZero(out.NOTIFICATION),
				optional(timers.HoldTime), optional(timers.NegotiatedHoldTime), orZero(transport.LocalAddress), orZero(transport.RemotePort))
			for family, f := range n.AfiSafi {
				facts[name+key+family.String()] = fmt.Sprint(optional(f.GetOrCreatePrefixes().Received), optional(f.Prefixes.Sent))
			}
		}
		for key, r := range b.Rib.GetAfiSafi(ygen.Bgp_AFI_SAFI_TYPE_IPV4_UNICAST).Ipv4Unicast.Neighbor["192.0.2.1"].AdjRibInPost.Route {
			set := b.Rib.AttrSet[*r.AttrIndex]
			var members []uint32
			for _, i := range slices.Sorted(maps.Keys(set.AsSegment)) {
				members = append(members, set.AsSegment[i].Member...)
			}
			facts[name+key.Prefix] = fmt.Sprintln(key.PathId, *r.BestPath, optional(set.Med), optional(set.LocalPref), orZero(set.NextHop), members)
		}
	}
	return facts
}

func factsOfOurs(snapshot *bgp.Snapshot, routes *bgp.RIB) map[string]string {
	facts := map[string]string{}
	for i := range snapshot.Peers().Len() {
		p := snapshot.Peers().At(i)
		key := p.ID.Instance + netip.MustParseAddr(p.Address.String()).String()
		facts[key] = fmt.Sprintln(p.RemoteAS, p.LocalAS, p.Enabled, p.Transitions.Or(bgp.Some[uint64](0)).Value,
			p.Description, p.State, p.Received.Updates, p.Received.Notifications, p.Sent.Updates, p.Sent.Notifications,
			p.Timers.Hold, p.Timers.NegotiatedHold, p.LocalAddress, p.RemotePort)
		for _, f := range p.Families {
			facts[key+[]string{1: "IPV4_UNICAST", 2: "IPV6_UNICAST"}[f.AFI]] = fmt.Sprint(f.Accepted, f.Sent)
		}
	}
	for _, in := range snapshot.Instances {
		for _, r := range shown(routes, in.Name) {
			set := r.Attributes()
			var members []uint32
			for _, segment := range set.ASPath() {
				members = append(members, segment.Members...)
			}
			facts[in.Name+r.Prefix().String()] = fmt.Sprintln(r.PathID(), r.Best(), set.MED, set.LocalPref, set.NextHop, members)
		}
	}
	return facts
}

func TestDecoderAgreesWithYgot(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		d := drawer{t}
		tree := d.tree()
		text, err := json.Marshal(tree)
		want := &ygen.Root{}
		if err == nil {
			err = ygen.Unmarshal(text, want)
		}
		if err != nil {
			t.Fatalf("tree is not valid: %v", err)
		}
		notes := rapid.Permutation(d.scatter(ygen.SchemaTree["Root"], nil, tree)).Draw(t, "order")
		peers, routes := newRouter(t, model.Options{}).sample(notes...), newRIB(t).send(notes...)
		if diff := cmp.Diff(factsOfYgot(want), factsOfOurs(peers.snapshot(), routes.snapshot())); diff != "" || peers.bad+routes.bad > 0 {
			t.Fatalf("%d bad leaves; (-ygot +ours):\n%s", peers.bad+routes.bad, diff)
		}
	})
}
