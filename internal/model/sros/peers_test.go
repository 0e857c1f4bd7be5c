package sros

import (
	"slices"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

func TestDeleteOfAllVPRNsSparesTheBaseRouter(t *testing.T) {
	established := func(instance string) *gnmi.Update {
		path := target.MustPath("/state/" + instance + "/bgp/neighbor[ip-address=192.0.2.1]/statistics/session-state")
		return &gnmi.Update{Path: path.Proto(), Val: target.Value("Established")}
	}
	for _, deleted := range []string{"/state/service", "/state/service/vprn", "/state/service/vprn[service-name=*]/bgp"} {
		tree := yangtree.NewTree(&peerSchema.Schema, time.Minute, func(*yangtree.Cursor, *yangtree.Row) {})
		decoder := yangtree.NewDecoder(&peerSchema.Schema, tree, nil, false)
		for _, n := range []*gnmi.Notification{
			{Update: []*gnmi.Update{established("router[router-name=Base]"), established("service/vprn[service-name=red]")}},
			{Delete: []*gnmi.Path{target.MustPath(deleted).Proto()}},
		} {
			message, _ := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
			response, _ := gnmiwire.ParseResponse(message)
			if _, err := decoder.Apply(time.Now(), &response.Notification); err != nil {
				t.Fatal(err)
			}
		}
		left := slices.Collect(tree.Root().Children(peerSchema.Instances))
		if len(left) != 1 || left[0].Key() != baseRouter {
			t.Errorf("a delete of %s leaves %d instances, want only Base", deleted, len(left))
		}
	}
}
