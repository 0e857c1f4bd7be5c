package router_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/synthetic"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

var ipv4 = root + "/rib/afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/ipv4-unicast"

func adjRoute(stage, peer string) string {
	return ipv4 + "/neighbors/neighbor[neighbor-address=" + peer + "]/" + stage + "/routes/route[prefix=198.51.100.0/24][path-id=0]"
}

// addRoutes gives a prefix from both peers, of which the second is best. The MED
// tells which stage a route is from.
func addRoutes(tree *target.Tree) *target.Tree {
	for i := 1; i <= 3; i++ {
		tree.Set(fmt.Sprintf("%s/rib/attr-sets/attr-set[index=%d]/state/med", root, i), i)
	}
	for _, peer := range []string{"192.0.2.1", "192.0.2.2"} {
		tree.Update(adjRoute("adj-rib-in-post", peer), target.Leaves{"state/attr-index": 1, "state/best-path": peer == "192.0.2.2"})
		tree.Set(adjRoute("adj-rib-in-pre", peer)+"/state/attr-index", 2)
	}
	tree.Set(ipv4+"/loc-rib/routes/route[prefix=198.51.100.0/24][origin=192.0.2.2][path-id=0]/state/attr-index", 3)
	return tree
}

const (
	fromPost = "192.0.2.1 1 false, 192.0.2.2 1 true"
	fromPre  = "192.0.2.1 2 false, 192.0.2.2 2 true"
	fromLoc  = "192.0.2.2 3 true"
)

func (r *rig) routes() string {
	rib := r.Snapshot().Routes
	if rib == nil {
		return "no tables"
	}
	var routes []string
	list, _ := rib.Instance("default").Received(bgp.AFIIPv4)
	for i := range list.Len() {
		if route := list.At(i); route.Attributes() != nil {
			routes = append(routes, fmt.Sprint(route.Peer(), route.Attributes().MED.Value, route.Best()))
		}
	}
	return strings.Join(routes, ", ")
}

func (r *rig) askedFor(fragment string) bool {
	return slices.ContainsFunc(r.server.Subscriptions(), func(s target.Subscription) bool { return strings.Contains(s.Request.String(), fragment) })
}

func TestWhichRIB(t *testing.T) {
	t.Parallel()
	type kind struct {
		quirks target.Quirks
		want   string
	}
	perNeighbor := []string{"adj-rib-in-post", "adj-rib-in-pre"}
	eachInBubble(t, map[string]kind{
		"all":                  {target.Quirks{}, fromPost},
		"no best-path":         {target.Quirks{Missing: []string{"best-path"}}, fromPost},
		"post is empty":        {target.Quirks{Missing: perNeighbor[:1]}, fromPre},
		"post is refused":      {target.Quirks{RefusedPaths: perNeighbor[:1]}, fromPre},
		"only Loc-RIB":         {target.Quirks{Missing: perNeighbor}, fromLoc},
		"refuses all the rest": {target.Quirks{RefusedPaths: append([]string{"communities", "ext-communities", "ipv6-unicast"}, perNeighbor...)}, fromLoc},
		"silent on the rest":   {target.Quirks{SilentPaths: perNeighbor}, fromLoc},
		"no changes streamed":  {target.Quirks{RefuseOnChange: true}, fromPost},
		"no streams":           {target.Quirks{RefuseStream: true}, fromPost},
		"three RPCs":           {target.Quirks{MaxRPCs: 3}, fromPost},
		"JSON":                 {target.Quirks{JSON: true, Atomic: true}, fromPost},
		"leaf by leaf":         {target.Quirks{SingleLeaves: true, LeafDeletes: true}, fromPost},
	}, func(t *testing.T, k kind) {
		tree := addRoutes(newTree())
		keys := settings{"routes": "true", "routes-interval": "1s", "sample-interval": "5s"}
		if k.quirks.SilentPaths != nil {
			keys["timeout"] = "4s"
		}
		r := start(t, tree, target.Config{Quirks: k.quirks}, keys)
		r.await(r.served, whole)
		var first string
		r.await(func() string { first = r.routes(); return fmt.Sprint(first == "no tables") }, "false")
		if first != k.want {
			t.Errorf("got %q, want %q", first, k.want)
		}
		if k.want == fromPost && r.askedFor("adj-rib-in-pre") {
			t.Error("asked for a table that it does not need")
		}
		tree.Delete(root + "/rib/afi-safis")
		r.await(r.routes, "")
	})
}

func TestRoutesComeAndGoButPeersStay(t *testing.T) {
	t.Parallel()
	withRoutes := settings{"routes": "true", "routes-interval": "1s"}
	eachInBubble(t, map[string]func(*testing.T){
		"RIB is refused": func(t *testing.T) {
			r := start(t, addRoutes(newTree()), target.Config{Quirks: target.Quirks{RefusedPaths: []string{"rib"}}}, withRoutes)
			r.log.Await(t, "router refuses or ignores the paths of its routes")
			if r.served() != whole || r.routes() != "no tables" {
				t.Errorf("got %q and %q", r.served(), r.routes())
			}
		},
		"RIB is empty at first": func(t *testing.T) {
			tree := newTree()
			r := start(t, tree, target.Config{}, withRoutes)
			r.log.Await(t, "is its OpenConfig RIB enabled?")
			addRoutes(tree)
			r.await(r.routes, fromPost)
			// It then goes back to the one stage that it needs.
			r.await(func() string {
				subs := r.server.Subscriptions()
				last := subs[len(subs)-1].Request.String()
				return fmt.Sprint(strings.Contains(last, "adj-rib-in-post"), strings.Contains(last, "loc-rib"))
			}, "true false")
		},
		"past max-routes": func(t *testing.T) {
			tree := addRoutes(newTree())
			r := start(t, tree, target.Config{}, settings{"routes": "true", "routes-interval": "1s", "max-routes": "2"})
			r.await(r.routes, fromPost)
			third := adjRoute("adj-rib-in-post", "192.0.2.3")
			tree.Update(third, target.Leaves{"state/attr-index": 1, "state/best-path": false})
			r.log.Await(t, "feed is withdrawn")
			if r.served() != whole || r.routes() != "no tables" {
				t.Errorf("got %q and %q", r.served(), r.routes())
			}
			tree.Delete(third)
			r.await(r.routes, fromPost)
		},
		"withdrawn while away": func(t *testing.T) {
			tree := addRoutes(newTree())
			r := start(t, tree, target.Config{}, withRoutes)
			r.await(r.routes, fromPost)
			r.server.Stop()
			tree.Delete(adjRoute("adj-rib-in-post", "192.0.2.1"))
			r.restart()
			r.await(func() string {
				got := r.routes()
				if got != fromPost && got != "192.0.2.2 1 true" {
					t.Fatalf("while reconnecting: %q", got)
				}
				return got
			}, "192.0.2.2 1 true")
		},
		"table appears whole": func(t *testing.T) {
			source, err := synthetic.New(synthetic.Config{Name: "big", Peers: 1, Routes: 5000})
			if err != nil {
				t.Fatal(err)
			}
			r := start(t, source, target.Config{}, settings{"routes": "true", "sample-interval": "30s"})
			r.await(func() string {
				rib := r.Snapshot().Routes
				if rib != nil && rib.Received != 5000 {
					t.Fatalf("a table of %d routes", rib.Received)
				}
				return fmt.Sprint(rib != nil)
			}, "true")
		},
	}, func(t *testing.T, run func(*testing.T)) { run(t) })
}
