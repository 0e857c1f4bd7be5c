package openconfig_test

import (
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// fataler is what testing.T and rapid.T have in common.
type fataler interface {
	Helper()
	Fatal(...any)
}

const interval = 30 * time.Second

var (
	root = target.BGP("default")
	one  = target.Neighbor("default", "192.0.2.1")
	two  = target.Neighbor("default", "192.0.2.2")
)

type (
	jsonValue string
	deleted   struct{}
)

func path(text string) *gnmi.Path {
	if text == "" {
		return &gnmi.Path{}
	}
	return target.MustPath("/" + strings.TrimPrefix(text, "/")).Proto()
}

// note makes a notification from a prefix, then pairs of path and value.
func note(prefix string, pairs ...any) *gnmi.Notification {
	n := &gnmi.Notification{Prefix: path(prefix)}
	for i := 0; i < len(pairs); i += 2 {
		at := path(pairs[i].(string))
		switch value := pairs[i+1].(type) {
		case deleted:
			n.Delete = append(n.Delete, at)
		case jsonValue:
			n.Update = append(n.Update, &gnmi.Update{Path: at, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(value)}}})
		default:
			n.Update = append(n.Update, &gnmi.Update{Path: at, Val: target.Value(value)})
		}
	}
	return n
}

func atomic(n *gnmi.Notification) *gnmi.Notification {
	n.Atomic = true
	return n
}

func encode(t fataler, n *gnmi.Notification) []byte {
	t.Helper()
	message, err := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func apply(t fataler, d *yangtree.Decoder, now time.Time, n *gnmi.Notification) (yangtree.Counts, error) {
	t.Helper()
	message := encode(t, n)
	// The buffer is reused in real life, so nothing may be kept that points into it.
	defer clear(message)
	response, err := gnmiwire.ParseResponse(message)
	if err != nil {
		t.Fatal(err)
	}
	return d.Apply(now, &response.Notification)
}

func pathsOf(groups ...telemetry.PathGroup) (paths []*gnmi.Path) {
	for _, group := range groups {
		paths = append(paths, group.Paths()...)
	}
	return paths
}

// A router is a tree with the decoders of its two streams, and the store that it feeds.
type router struct {
	t                 fataler
	now               time.Time
	tree              model.Tree
	sampled, onChange *yangtree.Decoder
	store             *device.Store
	bad               int
}

func newFeeds(options model.Options) ([]model.Feed, *device.Store) {
	store := device.NewStore(bgp.Options{}, nil, func() {}, slog.New(slog.DiscardHandler))
	return openconfig.Models(model.Env{Options: options, Device: store, WarnOnce: func(string) {}})[0].Feeds, store
}

func newRouter(t fataler, options model.Options) *router {
	options.SampleInterval = interval
	if options.MaxPeers == 0 {
		options.MaxPeers = 100
	}
	feeds, store := newFeeds(options)
	tree, plan := feeds[0].NewTree(), feeds[0].Plan()
	return &router{
		t: t, now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), tree: tree, store: store,
		sampled:  tree.Decoder(pathsOf(append(plan.Sampled, plan.Required, plan.Preferred)...), true),
		onChange: tree.Decoder(pathsOf(plan.OnChange...), false),
	}
}

func (r *router) via(d *yangtree.Decoder, notes ...*gnmi.Notification) *router {
	r.t.Helper()
	for _, n := range notes {
		counts, err := apply(r.t, d, r.now, n)
		if err != nil {
			r.t.Fatal(err)
		}
		r.bad += counts.Bad
	}
	return r
}

func (r *router) sample(notes ...*gnmi.Notification) *router { return r.via(r.sampled, notes...) }

func (r *router) commit() *router {
	if err := r.tree.Commit(r.now, telemetry.Subscription{}); err != nil {
		r.t.Fatal(err)
	}
	return r
}

// snapshot lets a second pass, and returns what is then served.
func (r *router) snapshot() *bgp.Snapshot {
	r.now = r.now.Add(time.Second)
	if _, err := r.tree.Publish(r.now); err != nil {
		r.t.Fatal(err)
	}
	return r.store.Snapshot().Peers
}

// peers returns the peers by their key.
func (r *router) peers() map[string]*bgp.Peer {
	peers := map[string]*bgp.Peer{}
	for list, i := r.snapshot().Peers(), 0; i < list.Len(); i++ {
		peers[list.At(i).ID.Neighbor] = list.At(i)
	}
	return peers
}

// A rib is the tree of a RIB with its decoder, and the store that it feeds.
type rib struct {
	t       fataler
	tree    model.Tree
	store   *device.Store
	decoder *yangtree.Decoder
	bad     int
}

func newRIB(t fataler) *rib {
	feeds, store := newFeeds(model.Options{Routes: true, AdvertisedRoutes: true, MaxRoutes: 1000})
	// After an empty tree, the feed asks for all stages.
	if err := feeds[1].NewTree().Commit(time.Time{}, telemetry.Subscription{}); !errors.Is(err, model.ErrNewPlan) {
		t.Fatal(err)
	}
	tree := feeds[1].NewTree()
	return &rib{t: t, tree: tree, store: store, decoder: tree.Decoder(pathsOf(feeds[1].Plan().Bulk...), false)}
}

func (r *rib) snapshot() *bgp.RIB {
	if _, err := r.tree.Publish(time.Time{}); err != nil {
		r.t.Fatal(err)
	}
	return r.store.Snapshot().Routes
}

func (r *rib) send(notes ...*gnmi.Notification) *rib {
	r.t.Helper()
	for _, n := range notes {
		counts, err := apply(r.t, r.decoder, time.Time{}, n)
		if err != nil {
			r.t.Fatal(err)
		}
		r.bad += counts.Bad
	}
	return r
}

// shown returns an instance's routes that have their attribute set, in the store's order.
func shown(snapshot *bgp.RIB, instance string) (routes []bgp.Route) {
	for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
		ipv4Peers, otherPeers := snapshot.Instance(instance).Received(afi)
		for _, list := range []bgp.Routes{ipv4Peers, otherPeers} {
			for i := range list.Len() {
				if route := list.At(i); route.Attributes() != nil {
					routes = append(routes, route)
				}
			}
		}
	}
	return routes
}
