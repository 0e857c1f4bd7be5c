package openconfig_test

import (
	"testing"
	"time"
	"unicode/utf8"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
)

// FuzzDecoder applies two messages to trees that already hold something.
func FuzzDecoder(f *testing.F) {
	seeds := append([]*gnmi.Notification{
		up(two), atomic(up(one)), note(root, "neighbors", deleted{}), note(aRoute, "", deleted{}), note(aSet, "as-path", deleted{}),
		note(root, "", jsonValue(`{"global": {"state": {"as": 1}}, "peer-groups": {"peer-group": [{"peer-group-name": "g", "state": {"peer-as": "2"}}]},
			"neighbors": {"neighbor": [{"state": {"neighbor-address": "e1", "peer-group": "g", "description": "d"}}]}}`)),
		note(aSet, "as-path/as-segment/state/member", []int{1}, "as4-path/as4-segment[index=1]/state/member", []int{2}, "state/next-hop", "fe80::1%1"),
		note(aRoute, "unknown-attributes/unknown-attribute[attr-type=9]/state/attr-value", []byte{1}),
		note(root+"/rib", "ext-communities/ext-community[index=1]/state/ext-community", []string{"route-target:1:1"}),
	}, resolved...)
	for i, seed := range seeds {
		f.Add(encode(f, seed), encode(f, seeds[(i+1)%len(seeds)]))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r, routes := newRouter(t, model.Options{}).sample(up(one)), newRIB(t).send(resolved...)
		for _, message := range [][]byte{first, second} {
			if response, err := gnmiwire.ParseResponse(message); err == nil {
				// The only errors are limits, and the checks below hold past those too.
				_, _ = r.sampled.Apply(r.now, &response.Notification)
				_, _ = routes.decoder.Apply(time.Time{}, &response.Notification)
			}
			snapshot := r.snapshot()
			for i := range snapshot.Peers().Len() {
				p := snapshot.Peers().At(i)
				if snapshot.Instance(p.InstanceNumber) == nil || !p.Address.IP().IsValid() || p.State.String() == "none" ||
					len(p.Description) > 255 || !utf8.ValidString(p.Description+p.ID.Neighbor+p.ID.Instance) {
					t.Fatalf("peer cannot be served: %+v", p)
				}
			}
			rib := routes.snapshot()
			list := shown(rib, "default")
			for _, route := range list {
				route.Attributes().ASPath()
			}
			if len(list) > rib.Received {
				t.Fatalf("%d routes shown of %d", len(list), rib.Received)
			}
		}
	})
}
