package router_test

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

const (
	srLinuxPeer = "/network-instance[name=default]/protocols/bgp/neighbor[peer-address=192.0.2.1]"
	srOSPeer    = "/router[router-name=Base]/bgp/neighbor[ip-address=192.0.2.1]"
)

// addSRLinux adds the first peer in SR Linux's own model.
func addSRLinux(tree *target.Tree) *target.Tree {
	tree.Update(srLinuxPeer, target.Leaves{
		"session-state": "established", "peer-as": 64501, "peer-router-id": "198.51.100.1",
		"received-messages/total-updates": 12, "received-messages/total-messages": 50000, "authentication/password": "x",
	})
	return tree
}

// srLinuxQuirks refuse a path under the wrong origin. Without one, paths are in a default model.
func srLinuxQuirks(defaultModel string, modules ...string) target.Quirks {
	return target.Quirks{Modules: modules, RefuseCapabilities: modules == nil, Fault: func(list *gnmi.SubscriptionList) error {
		for _, sub := range list.Subscription {
			path, model := target.Path(sub.Path.Elem).String(), "native"
			if strings.HasPrefix(path, "/network-instances/") || path == "/system/state" {
				model = "openconfig"
			}
			if cmp.Or(sub.Path.Origin, defaultModel) != model || strings.Contains(path, "neighbor[peer-address=*]/ipv4-unicast") {
				return status.Error(codes.InvalidArgument, "unknown element in "+path)
			}
		}
		return nil
	}}
}

func (r *rig) firstPeer() string {
	peers := r.Snapshot().Peers
	if peers == nil || peers.Peers().Len() == 0 {
		return "none"
	}
	p := peers.Peers().At(0)
	return fmt.Sprint(r.Status().Subscription.Model, " ", p.State, p.RemoteAS, p.RemoteID, p.Received.Total, p.Enabled)
}

const fromSRLinux = "srlinux established 64501 [198 51 100 1] 50000 true"

func TestSRLinuxWithOpenConfigHasTheBestOfBoth(t *testing.T) {
	type kind struct {
		quirks target.Quirks
		keys   settings
	}
	const module = "urn:srl_nokia/bgp:srl_nokia-bgp"
	eachInBubble(t, map[string]kind{
		"no key":                {srLinuxQuirks("native", module), settings{}},
		"no hint":               {srLinuxQuirks("native"), settings{}},
		"origin openconfig":     {srLinuxQuirks("native", module), settings{"origin": "openconfig"}},
		"OpenConfig by default": {srLinuxQuirks("openconfig", module), settings{"model": "srlinux"}},
		"some instances":        {srLinuxQuirks("native", module), settings{"network-instances": "default,red,green"}},
	}, func(t *testing.T, k kind) {
		tree := addSRLinux(addRoutes(newTree()))
		k.keys["routes"] = "true"
		r := start(t, tree, target.Config{Quirks: k.quirks, Set: func(context.Context, []target.Leaf) error { return nil }}, k.keys)
		r.await(r.firstPeer, fromSRLinux)
		r.await(r.routes, fromPost)
		if refused := r.Status().Subscription.Refused; len(refused) > 0 {
			t.Errorf("the paths of other releases are reported as refused: %v", refused)
		}

		id := r.Snapshot().Peers.Peers().At(0).ID
		if err := r.Edit(t.Context(), []bgp.Edit{{Peer: id, Setting: bgp.SetEnabled}, {Peer: id, Setting: bgp.SetHoldTime, Value: 9}}); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, u := range r.server.Sets()[0].Update {
			got = append(got, fmt.Sprintf("%s=%s", target.Path(u.Path.Elem), u.Val.GetJsonIetfVal()))
		}
		if want := []string{srLinuxPeer + `/admin-state="disable"`, srLinuxPeer + "/timers/hold-time=9"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestSRLinuxCountersNeverDipAtAReconnect(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		quirks := srLinuxQuirks("native")
		quirks.MaxStreamAge = 3 * time.Second
		r := start(t, addSRLinux(newTree()), target.Config{Quirks: quirks}, nil)
		r.await(r.firstPeer, fromSRLinux)
		for range 1000 {
			if time.Sleep(10 * time.Millisecond); r.firstPeer() != fromSRLinux {
				t.Fatalf("got %q", r.firstPeer())
			}
		}
		if r.Status().Reconnects < 2 || r.told() != "" {
			t.Errorf("%d reconnects, and told %q", r.Status().Reconnects, r.told())
		}
	})
}

func TestChangeOfModelIsNoTransition(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		tree := addSRLinux(newTree())
		tree.Delete(two)
		tree.Set(srLinuxPeer+"/established-transitions", 1)
		r := start(t, tree, target.Config{}, settings{"model": "openconfig"})
		r.await(r.served, "edge AS64500"+peerOne)
		r.Configure(r.target(settings{"model": "srlinux"}))
		r.await(r.firstPeer, fromSRLinux)
		if time.Sleep(5 * time.Second); r.told() != "" {
			t.Errorf("told %q", r.told())
		}
	})
}

func newSROS() *target.Tree {
	tree := target.NewTree()
	tree.Set("/state"+srOSPeer+"/statistics/session-state", "Established")
	tree.Set("/state/router[router-name=Base]/bgp/rib/ipv4/local-rib/routes[prefix=198.51.100.0/24]/best", true)
	tree.Update("/configure"+srOSPeer, target.Leaves{"peer-as": 64501, "admin-state": "disable", "authentication-key": "x"})
	return tree
}

func TestSROSPeerSurvivesWithoutItsConfiguration(t *testing.T) {
	forbid := func(list *gnmi.SubscriptionList) error {
		if list.Subscription[0].Path.Elem[0].Name == "configure" || list.Subscription[len(list.Subscription)-1].Path.Elem[0].Name == "configure" {
			return status.Error(codes.PermissionDenied, "forbidden")
		}
		return nil
	}
	inBubble(t, func(t *testing.T) {
		tree := newSROS()
		r := start(t, tree, target.Config{Quirks: target.Quirks{Fault: forbid}}, nil)
		r.await(r.firstPeer, "sros established 0 [0 0 0 0] 0 true")
		tree.Set("/state"+srOSPeer+"/statistics/session-state", "Idle")
		r.await(r.told, "192.0.2.1 idle")
	})
}

func TestSROSLeafReturnsToItsDefault(t *testing.T) {
	eachInBubble(t, map[string]string{"streamed": "stream", "sampled": "sample", "polled": "once"}, func(t *testing.T, mode string) {
		tree := newSROS()
		r := start(t, tree, target.Config{Quirks: target.Quirks{NoSampleDeletes: true}}, settings{"model": "sros", "mode": mode})
		r.await(r.firstPeer, "sros established 64501 [0 0 0 0] 0 false")
		time.Sleep(5 * time.Second)
		tree.Delete("/configure" + srOSPeer + "/admin-state")
		r.await(r.firstPeer, "sros established 64501 [0 0 0 0] 0 true")
	})
}

func TestNokiasKeysAndRIBAreNeverAskedFor(t *testing.T) {
	forbidden := []string{
		srLinuxPeer + "/authentication/password", "/network-instance[name=default]/protocols/bgp/group[group-name=g]/authentication",
		"/network-instance[name=default]/protocols/bgp/authentication", "/configure" + srOSPeer + "/authentication-key",
		"/configure/router/bgp/group/authentication-key", "/configure/router/bgp/authentication-key", "/state/router/bgp/rib",
		"/configure/service/vprn/bgp/neighbor/authentication-key", "/state/service/vprn/bgp/rib",
	}
	eachInBubble(t, map[string]*target.Tree{"srlinux": addSRLinux(target.NewTree()), "sros": newSROS()}, func(t *testing.T, tree *target.Tree) {
		r := start(t, tree, target.Config{}, settings{"routes": "true"})
		r.awaitState(router.Up)
		for _, subscription := range r.server.Subscriptions() {
			for _, sub := range subscription.Request.Subscription {
				for _, path := range forbidden {
					if (target.Filter{sub.Path.Elem}).Overlaps(target.MustPath(path)) {
						t.Errorf("%s holds %s", target.Path(sub.Path.Elem), path)
					}
				}
			}
		}
	})
}

func TestPeerWhoseStateBecomesUnreadableIsDown(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		tree := newTree()
		r := start(t, tree, target.Config{}, nil)
		r.await(r.served, whole)
		tree.Set(one+"/state/session-state", "SHUTDOWN")
		r.await(r.told, "192.0.2.1 idle")
		if bad := r.BadLeaves(); len(bad) != 1 || bad[0].Value != `"SHUTDOWN"` || !strings.HasSuffix(bad[0].Path, "=192.0.2.1]/state/session-state") {
			t.Errorf("got %v", bad)
		}
	})
}

func TestDefaultInstance(t *testing.T) {
	const warning = "router has no default instance"
	inBubble(t, func(t *testing.T) {
		r := start(t, newTree(), target.Config{Quirks: target.Quirks{InstanceName: "main"}}, nil)
		r.await(r.served, "edge AS64500")
		r.log.Await(t, warning)
		r.Configure(r.target(settings{"default-instance": "main"}))
		r.await(r.served, whole)
	})
}

func TestInlineAttributesWhereSetsAreRefused(t *testing.T) {
	const route = "/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast/loc-rib/routes/route[prefix=198.51.100.0/24][origin=192.0.2.1]"
	type kind struct {
		rib, leaf string
		refused   []string
	}
	eachInBubble(t, map[string]kind{
		"ArcOS": {root + "/rib", "attributes/state/med", []string{"attr-sets", "communities", "ext-communities", "adj-rib-in-post", "adj-rib-in-pre"}},
		"Junos": {"/bgp-rib", "attributes/med", []string{"bgp/rib"}},
	}, func(t *testing.T, k kind) {
		tree := newTree()
		tree.Set(k.rib+route+"/"+k.leaf, 5)
		r := start(t, tree, target.Config{Quirks: target.Quirks{RefusedPaths: k.refused}}, settings{"routes": "true"})
		r.await(r.routes, "192.0.2.1 5 true")
		tree.Delete(k.rib + route)
		r.await(r.routes, "")
	})
}
