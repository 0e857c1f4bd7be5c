package openconfig

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/peers"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const (
	routesPublishDelay = 100 * time.Millisecond
	// mergeInterval is how often the routes of a merged view follow changes of the peers.
	mergeInterval = time.Second
	// newPlanDelay is how long other stages must be needed before they are asked for. A
	// route that comes leaf by leaf lacks its best-path for a moment.
	newPlanDelay = 2 * time.Second
	// attributeSets names the path group that the routes of most routers refer to.
	attributeSets = "attr-sets"
)

// A routeFeed is the feed of the RIB. A full table is too large to ask for three times, so
// it begins with the preferred stage alone, and adds the others only if that gives no routes.
type routeFeed struct {
	env    model.Env
	paths  bgpPaths
	stages []bgp.Stage
	// alsoTopLevel adds /bgp-rib, where Junos before 23.2 has the routes of its default instance.
	alsoTopLevel bool
	// origins is set if the paths need another origin than the main feed's.
	origins []string
}

func newRouteFeed(env model.Env, paths bgpPaths) *routeFeed {
	return &routeFeed{env: env, paths: paths, stages: []bgp.Stage{bgp.AdjRIBInPost}}
}

func (f *routeFeed) Part() device.Part { return device.Routes }

func (f *routeFeed) Plan() telemetry.Plan {
	stages := f.stages
	if f.env.AdvertisedRoutes {
		stages = append(slices.Clone(stages), bgp.AdjRIBOut)
	}
	plan := telemetry.Plan{Origins: f.origins, BulkInterval: f.env.RoutesInterval, Bulk: slices.Concat(
		[]telemetry.PathGroup{f.paths.group(attributeSets, "rib/attr-sets")},
		f.routeGroups(stages),
		[]telemetry.PathGroup{f.paths.group("communities", "rib/communities"), f.paths.group("ext-communities", "rib/ext-communities")},
	)}
	if f.alsoTopLevel {
		var paths []string
		for _, stage := range stages {
			paths = append(paths, routePath(stage, bgp.AFIIPv4), routePath(stage, bgp.AFIIPv6))
		}
		group := bgpPaths{topLevel: true}.group("bgp-rib", paths...)
		group.Expendable = true
		plan.Bulk = append(plan.Bulk, group)
	}
	return plan
}

// Widen asks for all stages, in both places where routers have them.
func (f *routeFeed) Widen() bool {
	widened := !slices.Equal(f.stages, allStages()) || f.alsoTopLevel == f.paths.topLevel
	f.stages, f.alsoTopLevel = allStages(), !f.paths.topLevel
	return widened
}

func allStages() []bgp.Stage { return []bgp.Stage{bgp.AdjRIBInPost, bgp.AdjRIBInPre, bgp.LocRIB} }

func (f *routeFeed) routeGroups(stages []bgp.Stage) (groups []telemetry.PathGroup) {
	for _, stage := range stages {
		for _, afi := range []uint16{bgp.AFIIPv4, bgp.AFIIPv6} {
			groups = append(groups, f.paths.group(stage.String()+" "+unicastContainer(afi), routePath(stage, afi)))
		}
	}
	return groups
}

// routePath gives the family's key, because wildcards fail there on IOS XR.
func routePath(stage bgp.Stage, afi uint16) string {
	container := unicastContainer(afi)
	name := strings.ToUpper(strings.ReplaceAll(container, "-", "_"))
	path := "rib/afi-safis/afi-safi[afi-safi-name=" + name + "]/" + container + "/"
	if stage != bgp.LocRIB {
		path += "neighbors/neighbor[neighbor-address=*]/"
	}
	return path + stage.String()
}

func (f *routeFeed) NewTree() model.Tree {
	t := &routeTree{feed: f, ribWriter: ribWriter{store: bgp.NewRIBStore(f.env.MaxRoutes, f.peerAddress)}}
	if snapshot := f.env.Device.Snapshot().Peers; snapshot != nil && f.alsoTopLevel {
		t.defaultInstance, _ = bgp.DefaultOf(snapshot.Instances)
	}
	return t
}

// peerAddress gives a route's peer the address that it has in the peer tables. A route that
// came from another protocol has the peer 0.0.0.0.
func (f *routeFeed) peerAddress(instance, key string) bgp.Address {
	if _, own := protocols.LookUp([]byte(key)); own || key == "" {
		return bgp.AddressOf(netip.IPv4Unspecified())
	}
	address := peers.Address(key, netip.Addr{})
	// The address of a peer that is keyed by its interface is not in the key.
	if snapshot := f.env.Device.Snapshot().Peers; snapshot != nil && address.IP().IsUnspecified() {
		for list, i := snapshot.Peers(), 0; i < list.Len(); i++ {
			if p := list.At(i); p.ID.Instance == instance && p.ID.Neighbor == key {
				return p.Address
			}
		}
	}
	return f.env.PeerAddress(address)
}

type routeTree struct {
	ribWriter
	feed *routeFeed
	// publishAt is when changes are next shown, mergeAt when those of the peers are followed,
	// and newPlanAt when other stages are asked for if they are still needed. Each is zero if
	// it does not apply.
	publishAt, mergeAt, newPlanAt time.Time
}

func (t *routeTree) Decoder(paths []*gnmi.Path, _ bool) *yangtree.Decoder {
	return yangtree.NewDecoder(&ribSchema.Schema, t, paths, false)
}

func (t *routeTree) Finish(at *yangtree.Cursor) error {
	if t.publishAt.IsZero() {
		t.publishAt = at.Now.Add(routesPublishDelay)
	}
	return t.ribWriter.Finish(at)
}

func (t *routeTree) HasData() bool  { return true }
func (t *routeTree) Due() time.Time { return device.Earliest(t.publishAt, t.mergeAt, t.newPlanAt) }

func (t *routeTree) Progress() telemetry.Progress {
	return telemetry.Progress{Size: t.store.Served() + t.store.Len(bgp.AdjRIBOut), Incomplete: t.store.Len(t.store.Source()) == 0}
}

func (t *routeTree) Commit(_ time.Time, sub telemetry.Subscription) error {
	f := t.feed
	if err := sub.Refused[attributeSets]; err != nil && t.store.Served() == 0 {
		return fmt.Errorf("%w: %s: %w", telemetry.ErrAllRefused, attributeSets, err)
	}
	if needed := t.neededStages(); slices.ContainsFunc(needed, func(s bgp.Stage) bool { return !slices.Contains(f.stages, s) }) {
		f.stages = needed
		return model.ErrNewPlan
	}
	groups := f.routeGroups(f.stages)
	switch {
	case t.store.Served() > 0:
	case t.store.Unresolved() > 0:
		f.env.WarnOnce("router sends routes without their attributes, so none is served")
	case !slices.ContainsFunc(groups, func(g telemetry.PathGroup) bool { return sub.Refused[g.Name] == nil }):
		return fmt.Errorf("%w: %w", telemetry.ErrAllRefused, sub.Refused[groups[0].Name])
	case f.Widen():
		return model.ErrNewPlan
	default:
		f.env.WarnOnce("router sends no routes in adj-rib-in-post, adj-rib-in-pre or loc-rib; is its OpenConfig RIB enabled?")
	}
	return nil
}

// neededStages returns the stages to subscribe to, given what has been received.
func (t *routeTree) neededStages() []bgp.Stage {
	withLocRIB := []bgp.Stage{bgp.AdjRIBInPost, bgp.LocRIB}
	switch {
	case t.store.Source() != bgp.AdjRIBInPost:
		// The better stages stay subscribed to, since they may be empty only for now.
		return allStages()
	case t.store.NeedsLocRIB() || slices.Equal(t.feed.stages, withLocRIB):
		return withLocRIB
	default:
		return []bgp.Stage{bgp.AdjRIBInPost}
	}
}

func (t *routeTree) Publish(now time.Time) (string, error) {
	f := t.feed
	t.publishAt, t.mergeAt = time.Time{}, time.Time{}
	if f.alsoTopLevel && t.nested && t.topLevel {
		// The router has its routes in both places, and they must not be served twice.
		f.alsoTopLevel = false
		return "", model.ErrNewPlan
	}
	switch needed := t.neededStages(); {
	case slices.Equal(needed, f.stages):
		t.newPlanAt = time.Time{}
	case t.newPlanAt.IsZero():
		t.newPlanAt = now.Add(newPlanDelay)
	case !now.Before(t.newPlanAt):
		f.stages = needed
		return "", model.ErrNewPlan
	}
	if t.store.Unresolved() > bgp.MaxUnresolved {
		return "", fmt.Errorf("%w: many routes refer to attribute sets that the router has not sent", model.ErrIncomplete)
	}
	peers := f.env.Device.Snapshot().Peers
	if t.store.Merge(peers); peers != nil && peers.HasMerged {
		t.mergeAt = now.Add(mergeInterval)
	}
	f.env.Device.PublishRoutes(t.store.Snapshot())
	if source := t.store.Source(); t.store.Served() > 0 {
		return "from " + source.String(), nil
	} else if t.store.Unresolved() > 0 {
		return "none: those in " + source.String() + " have no attributes", nil
	}
	var names []string
	for _, stage := range f.stages {
		names = append(names, stage.String())
	}
	return "none in " + strings.Join(names, ", "), nil
}
