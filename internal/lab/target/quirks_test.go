package target_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/internal/gnmitest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

type (
	quirks = target.Quirks
	list   = gnmi.SubscriptionList
)

func TestRefusals(t *testing.T) {
	const silence = codes.DeadlineExceeded
	prefix := func(p *gnmi.Path) func(*list) { return func(l *list) { l.Prefix = p } }
	also := func(other *list) func(*list) {
		return func(l *list) { l.Subscription = append(l.Subscription, other.Subscription...) }
	}
	encode := func(l *list) { l.Encoding = gnmi.Encoding_PROTO }
	onlyIETF, rib := []gnmi.Encoding{gnmi.Encoding_JSON_IETF}, gnmitest.Sample(time.Minute, anyBGP+"/rib/attr-sets")

	// Each router accepts a plain request, and objects once it is spoiled.
	for name, test := range map[string]struct {
		quirks quirks
		spoil  func(*list)
		want   codes.Code
	}{
		"encoding":        {quirks{Encodings: onlyIETF}, encode, codes.Unimplemented},
		"silent encoding": {quirks{Encodings: onlyIETF, SilentOnEncoding: true}, encode, silence},
		"origin":          {quirks{Origins: []string{""}}, prefix(&gnmi.Path{Origin: "openconfig"}), codes.InvalidArgument},
		"silent origin":   {quirks{Origins: []string{""}, SilentOnOrigin: true}, prefix(&gnmi.Path{Origin: "x"}), silence},
		"empty prefix":    {quirks{RefuseEmptyPrefix: true}, prefix(&gnmi.Path{}), codes.InvalidArgument},
		"target":          {quirks{PrefixTarget: "r1"}, prefix(nil), codes.InvalidArgument},
		"qos":             {quirks{RefuseQoS: true}, func(l *list) { l.Qos = &gnmi.QOSMarking{} }, codes.Unimplemented},
		"wildcard":        {quirks{RefuseWildcardKeys: true}, also(rib), codes.InvalidArgument},
		"omitted key":     {quirks{RefuseOmittedKeys: true}, also(gnmitest.OnChange(states)), codes.InvalidArgument},
		"repeated path":   {quirks{RefuseRepeatedPaths: true}, also(gnmitest.OnChange(peerA)), codes.InvalidArgument},
		"path":            {quirks{RefusedPaths: []string{"bgp/rib"}}, also(rib), codes.Unimplemented},
		"silent path":     {quirks{SilentPaths: []string{"bgp/rib"}}, also(rib), silence},
		"on change":       {quirks{RefuseOnChange: true}, also(gnmitest.OnChange(states)), codes.Unimplemented},
		"mixed modes":     {quirks{RefuseMixedModes: true}, also(gnmitest.OnChange(states)), codes.InvalidArgument},
		"interval":        {quirks{MinSampleInterval: time.Minute}, also(gnmitest.Sample(time.Second, states)), codes.InvalidArgument},
		"too many":        {quirks{MaxRPCs: 1}, func(*list) {}, codes.OutOfRange},
		"too often":       {quirks{RPCsPerMinute: 1}, func(*list) {}, codes.ResourceExhausted},
	} {
		t.Run(name, func(t *testing.T) {
			_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: test.quirks})
			request := gnmitest.Sample(time.Minute, peerA)
			if test.quirks.PrefixTarget != "" {
				request.Prefix = &gnmi.Path{Target: test.quirks.PrefixTarget}
			}
			if got := client.Open(request).UntilSync(); len(got) != 1 || got[0].GetPrefix().GetTarget() != test.quirks.PrefixTarget {
				t.Errorf("the plain request gave %v", got)
			}
			test.spoil(request)
			if test.want == silence {
				ctx, cancel := context.WithTimeout(t.Context(), 3*quiet)
				defer cancel()
				client.Context = ctx
			}
			if _, err := client.Open(request).Recv(); status.Code(err) != test.want {
				t.Errorf("got %v, want %v", err, test.want)
			}
		})
	}
}

func TestOnlyOnce(t *testing.T) {
	server, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: quirks{RefuseStream: true}})
	expect(t, lines(client.Open(gnmitest.Once(peerB)).UntilSync()...), "B/state/session-state=IDLE")
	_, err := client.Open(gnmitest.OnChange(peerB)).Recv()
	if status.Code(err) != codes.Unimplemented || server.Subscriptions()[1].Refused == nil {
		t.Errorf("STREAM gave %v; records: %v", err, server.Subscriptions())
	}
}

func TestCapabilitiesCanLie(t *testing.T) {
	claimed := []gnmi.Encoding{gnmi.Encoding_JSON_IETF}
	q := quirks{Encodings: []gnmi.Encoding{gnmi.Encoding_PROTO}, Advertised: claimed}
	_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: q})
	if got := must(client.Capabilities(client.Context, &gnmi.CapabilityRequest{})).GetSupportedEncodings(); !slices.Equal(got, claimed) {
		t.Errorf("encodings = %v", got)
	}
}

func TestOrderOfMessages(t *testing.T) {
	// u is a notification, s a sync, and k an empty response.
	for want, test := range map[string]struct {
		quirks   quirks
		interval time.Duration
	}{
		"uusuuuu": {quirks{}, time.Millisecond},
		"uusuusu": {quirks{RepeatSync: true}, time.Millisecond},
		"usuuu":   {quirks{EarlySync: time.Millisecond}, time.Millisecond},
		"suuuu":   {quirks{SyncFirst: true}, time.Millisecond},
		"uuskk":   {quirks{Keepalive: time.Millisecond}, time.Hour},
		"uuus":    {quirks{SingleLeaves: true}, time.Hour},
		"uuuus":   {quirks{Unrelated: true, Padding: 10}, time.Hour},
	} {
		_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: test.quirks})
		s, got := client.Open(gnmitest.Sample(test.interval, neighbors)), ""
		for range want {
			switch response := s.Next(); {
			case response.GetSyncResponse():
				got += "s"
			case response.GetUpdate() != nil:
				got += "u"
			default:
				got += "k"
			}
		}
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestMaxStreamAge(t *testing.T) {
	_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: quirks{MaxStreamAge: time.Millisecond}})
	s := client.Open(gnmitest.OnChange(states))
	s.UntilSync()
	if _, err := s.Recv(); status.Code(err) != codes.Canceled {
		t.Errorf("got %v", err)
	}
}

func TestChanges(t *testing.T) {
	const idle, marker = "A/state/session-state=IDLE", "/marker=1"
	for name, test := range map[string]struct {
		quirks  quirks
		request *list
		want    []string
	}{
		"plain":        {quirks{}, gnmitest.OnChange(neighbors), []string{idle, "delete A"}},
		"no deletes":   {quirks{NoDeletes: true}, gnmitest.OnChange(neighbors), []string{idle}},
		"not sampled":  {quirks{NoSampleDeletes: true}, gnmitest.Sample(time.Hour, neighbors), nil},
		"sampled only": {quirks{SampledOnly: []string{"session-state"}}, gnmitest.OnChange(neighbors), []string{"delete A"}},
		"leaf by leaf": {quirks{LeafDeletes: true}, gnmitest.OnChange(neighbors), []string{idle, "delete A/state/peer-as", "delete A/state/session-state"}},
		"just my leaf": {quirks{LeafDeletes: true}, gnmitest.OnChange(states), []string{idle, "delete A/state/session-state"}},
	} {
		t.Run(name, func(t *testing.T) {
			tree := twoPeers()
			server, client := gnmitest.Serve(t, tree, target.Config{Quirks: test.quirks})
			s := client.Open(test.request)
			s.UntilSync()
			tree.Set(peerA+"/state/session-state", "IDLE")
			tree.Delete(peerA)
			server.Inject(update("/marker", 1))
			var got []string
			for !slices.Contains(got, marker) {
				got = append(got, lines(s.Next().GetUpdate())...)
			}
			expect(t, got, append(test.want, marker)...)
		})
	}
}

func TestPathsAndLeaves(t *testing.T) {
	const leaf = "/neighbors/neighbor[neighbor-address=192.0.2.1]/state/peer-as=64501"
	const junos = "/network-instances/network-instance[instance-name=master]/protocols/protocol/bgp"
	const xr = "/network-instances/network-instance[name=DEFAULT]/protocols/protocol[identifier=BGP][name=default]/bgp"
	for name, test := range map[string]struct {
		quirks quirks
		path   string
		want   []string
	}{
		"key names":  {quirks{InstanceName: "master", InstanceKey: "instance-name", Keyless: []string{"protocol"}}, junos, []string{junos + leaf}},
		"key values": {quirks{InstanceName: "DEFAULT", ProtocolName: "default"}, xr, []string{xr + leaf}},
		"wrong key":  {quirks{InstanceName: "DEFAULT"}, peerA, nil},
		"top level":  {quirks{TopLevelBGP: true}, "/bgp", []string{"/bgp" + leaf}},
		"nameless":   {quirks{TopLevelBGP: true, NamelessKeys: true}, "/bgp", []string{"/bgp/neighbors/neighbor/[neighbor-address=192.0.2.1]/state/peer-as=64501"}},
		"prefixed":   {quirks{ElementPrefix: "oc"}, "/system", []string{"/oc:system/oc:state/oc:hostname=r1"}},
		"renamed":    {quirks{Rename: map[string]string{"hostname": "host"}}, "/system", []string{"/system/state/host=r1"}},
		"everything": {quirks{IgnorePaths: true}, "/none", []string{"A/state/peer-as=64501", "/system/state/hostname=r1"}},
		"empty":      {quirks{EmptyEntries: true, SingleLeaves: true}, "/system", []string{"delete ", "/system/state/hostname=r1", "=<nil>"}},
	} {
		t.Run(name, func(t *testing.T) {
			test.quirks.Missing = []string{"state/session-state"}
			_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: test.quirks})
			expect(t, lines(client.Open(gnmitest.Once(test.path)).UntilSync()...), test.want...)
		})
	}
}

func TestNotificationFields(t *testing.T) {
	q := quirks{Timestamp: time.Unix(7, 0), Atomic: true, ReplyOrigin: "Ciena"}
	_, client := gnmitest.Serve(t, twoPeers(), target.Config{Quirks: q})
	n := client.Open(gnmitest.Once(peerB)).UntilSync()[0]
	if n.Timestamp != 7e9 || !n.Atomic || n.Prefix.Origin != "Ciena" || n.Update[0].Path.Origin != "Ciena" {
		t.Errorf("notification = %v", n)
	}
}

func TestValues(t *testing.T) {
	const hold, since, code = "timers/state/hold-time", "state/last-established", "state/messages/sent/last-notification-error-code"
	const ns = 1590963486290000000
	for _, test := range []struct {
		quirks quirks
		leaf   string
		value  any // nil if the tree lacks the leaf
		want   string
	}{
		{quirks{Numbers: target.AsString}, hold, 90, `string_val: "90.00"`},
		{quirks{Numbers: target.AsString}, since, ns, `string_val: "1590963486290000000"`},
		{quirks{Numbers: target.AsInt}, hold, 90, `int_val: 90`},
		{quirks{Numbers: target.AsDecimal}, hold, 90, `decimal_val: {digits: 9000 precision: 2}`},
		{quirks{Numbers: target.AsFloat}, hold, 90, `float_val: 90`},
		{quirks{Numbers: target.AsDouble}, hold, 90, `double_val: 90`},
		{quirks{Numbers: target.AsDouble}, since, ns, `uint_val: 1590963486290000000`},
		{quirks{LastEstablished: target.Microseconds}, since, ns, `uint_val: 1590963486290000`},
		{quirks{LastEstablished: target.Milliseconds}, since, ns, `uint_val: 1590963486290`},
		{quirks{LastEstablished: target.Centiseconds}, since, ns, `uint_val: 159096348629`},
		{quirks{LastEstablished: target.Seconds}, since, ns, `uint_val: 1590963486`},
		{quirks{LastEstablished: target.RFC3339}, since, ns, `string_val: "2020-05-31T22:18:06.290Z"`},
		{quirks{LastEstablished: target.SecondsAgo}, since, 0, `uint_val: 0`},
		{quirks{LowerCase: true}, "state/session-state", "OPENSENT", `string_val: "opensent"`},
		{quirks{IdentityPrefixes: true}, code, "CEASE", `string_val: "openconfig-bgp-types:CEASE"`},
		{quirks{IdentityPrefixes: true}, "state/description", "CEASE", `string_val: "CEASE"`},
		{quirks{Placeholders: true}, code, nil, `string_val: "NONE"`},
		{quirks{Placeholders: true}, code, "CEASE", `string_val: "CEASE"`},
		{quirks{OmitDefaults: true}, hold, 90, ``},
		{quirks{OmitDefaults: true}, hold, 91, `uint_val: 91`},
	} {
		tree := twoPeers()
		if test.value != nil {
			tree.Set(peerA+"/"+test.leaf, test.value)
		}
		_, client := gnmitest.Serve(t, tree, target.Config{Quirks: test.quirks})
		got, want := &gnmi.TypedValue{}, &gnmi.TypedValue{}
		for _, n := range client.Open(gnmitest.Once(peerA + "/" + test.leaf)).UntilSync() {
			got = n.GetUpdate()[0].GetVal()
		}
		if err := prototext.Unmarshal([]byte(test.want), want); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s %v: got %v, want %s (%v)", test.leaf, test.value, got, test.want, err)
		}
	}
}

// ygot must find the same tree in the JSON as in the scalars.
func TestJSONAgreesWithScalars(t *testing.T) {
	tree := twoPeers()
	tree.Update(peerA, target.Leaves{
		"state/last-established":                                             uint64(1614170027122047489),
		"state/supported-capabilities":                                       []string{"MPBGP", "ASN32"},
		"state/cisco/all-msg-rx-count":                                       7,
		"afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/prefixes/sent": 3,
		"afi-safis/afi-safi[afi-safi-name=IPV6_UNICAST]/state/active":        true,
	})
	tree.Update(target.BGP("default"), target.Leaves{
		"global/state/as": 64500,
		"rib/attr-sets/attr-set[index=9]/as-path/as-segment[index=0]/state/member": []uint32{1, 4200000000},
	})
	server, client := gnmitest.Serve(t, tree, target.Config{})
	want := client.Read("/")
	server.SetQuirks(quirks{JSON: true})
	if diff := cmp.Diff(want, client.Read("/")); diff != "" {
		t.Errorf("(-scalars +JSON):\n%s", diff)
	}

	text := client.Open(gnmitest.Once(peerA)).UntilSync()[0].GetUpdate()[0].GetVal().GetJsonIetfVal()
	for _, part := range []string{`"openconfig-network-instance:state":`, `"openconfig-bgp-types:IPV4_UNICAST"`, `-augments:cisco":`} {
		if !strings.Contains(string(text), part) {
			t.Errorf("%s lacks %s", text, part)
		}
	}
}
