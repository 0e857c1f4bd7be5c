package gateway

import (
	"cmp"
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/inventory"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// adminSource shows a gateway to the admin server.
type adminSource struct{ g *Gateway }

func (s adminSource) SNMPStats() snmpserver.Stats { return s.g.agent.Stats() }

// Ready becomes true once every router has synced or failed, so that a rolling update
// waits for the new gateway but not for a dead router. It then stays true even if a
// reload adds routers, or keepalived would move the addresses. Only a member of a cluster
// ceases to be ready, when others are better asked.
func (s adminSource) Ready() bool {
	const longestWait = time.Minute
	pending, f := s.g.inventories.Status().Pending, s.g.current.Load()
	if f != nil && (time.Since(s.g.started) > longestWait || !pending && s.g.settled(f)) {
		s.g.ready.Store(true)
	}
	return s.g.ready.Load() && (s.g.cluster == nil || s.g.cluster.member.Serving())
}

func (g *Gateway) settled(f *fleet) bool {
	if g.cluster != nil {
		return g.cluster.member.Settled()
	}
	return !slices.ContainsFunc(f.names, func(name string) bool {
		status := f.routers[name].router.Status()
		return status.State == router.Connecting && status.LastError == nil
	})
}

func (s adminSource) Targets() *adminpb.ListTargetsResponse {
	f := s.g.current.Load()
	if f == nil || s.g.cluster == nil {
		return s.HeldTargets()
	}
	list := s.withoutTargets()
	list.Targets = s.g.cluster.summaries(context.Background(), f)
	return list
}

func (s adminSource) HeldTargets() *adminpb.ListTargetsResponse {
	list := s.withoutTargets()
	for r := range s.g.running() {
		list.Targets = append(list.Targets, r.summary())
	}
	slices.SortFunc(list.Targets, func(a, b *adminpb.Target) int { return cmp.Compare(a.GetName(), b.GetName()) })
	return list
}

func (s adminSource) withoutTargets() *adminpb.ListTargetsResponse {
	list := &adminpb.ListTargetsResponse{Gateway: &adminpb.Gateway{
		Version: s.g.version, Started: timestamp(s.g.started), InventoryErrors: slices.Clone(s.g.inventories.Status().Errors),
	}}
	skipped := s.g.inventories.Status().Skipped
	list.Gateway.InventorySkipped, list.Gateway.InventorySkipReasons = uint32(len(skipped)), slices.Clone(skipped[:min(len(skipped), inventory.MaxShown)])
	if err := s.g.reloadErr.Load(); err != nil && *err != nil {
		list.Gateway.ConfigError = (*err).Error()
	}
	if err := s.g.saved.Err(); err != nil {
		list.Gateway.StateError = err.Error()
	}
	counted := map[*outbox.Queue]bool{}
	for _, d := range *s.g.destinations.Load() {
		if stats := d.queue.Stats(); !counted[d.queue] {
			counted[d.queue] = true
			list.Gateway.Destinations = append(list.Gateway.Destinations, &adminpb.Destination{
				Address: d.Address, Sent: stats.Sent, Failed: stats.Failed, Dropped: stats.Dropped, Queued: uint64(stats.Queued),
			})
		}
	}
	if s.g.cluster != nil {
		list.Gateway.Cluster = s.g.cluster.member.Status()
	}
	return list
}

func (s adminSource) Target(name string) (detail *adminpb.TargetDetail, found bool) {
	f := s.g.current.Load()
	r := f.find(name)
	switch {
	case r == nil:
		return nil, false
	case r.cluster != nil:
		detail = r.cluster.detail(r)
	default:
		detail = r.detail()
	}
	detail.PollCommands = s.g.pollCommands(f, r)
	return detail, true
}

func (r *servedRouter) detail() *adminpb.TargetDetail {
	detail := &adminpb.TargetDetail{
		Target:     r.summary(),
		Interfaces: describeInterfaces(r.router.Snapshot()), Platform: describePlatform(r.router.Snapshot().Platform),
	}
	if snapshot := r.router.Snapshot().Peers; snapshot != nil {
		for peers, i := snapshot.Peers(), 0; i < peers.Len(); i++ {
			detail.Peers = append(detail.Peers, describePeer(snapshot, peers.At(i)))
		}
	}
	for _, leaf := range r.router.BadLeaves() {
		detail.BadLeaves = append(detail.BadLeaves, &adminpb.BadLeaf{Path: leaf.Path, Value: leaf.Value, Count: leaf.Count})
	}
	for _, t := range r.router.Recent() {
		transition := &adminpb.Transition{
			Time: timestamp(t.At), Instance: t.Peer.ID.Instance, Neighbor: t.Peer.ID.Neighbor,
			From: t.Peer.Previous.String(), To: t.Peer.State.String(),
		}
		if t.Down() {
			transition.Error = string(t.Peer.LastError().AppendText(nil))
		}
		detail.Transitions = append(detail.Transitions, transition)
	}
	return detail
}

func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

func (r *servedRouter) summary() *adminpb.Target {
	status := r.router.Status()
	t := &adminpb.Target{
		Name: r.target.Name, Address: r.target.Connection.Address, YangModel: status.Subscription.Model,
		State:      describeState(status.State),
		StateSince: timestamp(status.Since), LastError: status.LastErrorText(), LastData: timestamp(status.LastData),
		Subscription: status.Subscription.String(), RoutesStatus: r.router.PartStatus(device.Routes).Summary,
		Counts: &adminpb.Counts{Reconnects: status.Reconnects, Updates: status.Updates, BadLeaves: status.BadLeaves},
	}
	t.OwnAgent = r.describeOwnAgent()
	if !status.LastData.IsZero() {
		t.DataAgeSeconds = new(time.Since(status.LastData).Seconds())
	}
	for _, mib := range r.options.Served() {
		t.Mibs = append(t.Mibs, mib.Name)
	}
	for _, address := range r.target.Agent.Listen {
		t.Listen = append(t.Listen, address.String())
	}
	snapshot := r.router.Snapshot()
	t.Hostname, t.Feeds = snapshot.System.Hostname, r.describeFeeds(snapshot)
	if r.target.Collection.Platform {
		t.Model, t.Version = snapshot.Product.Model, snapshot.Product.Version
	}
	countInterfaces(t.Counts, snapshot.Interfaces)
	peers, routes := snapshot.Peers, snapshot.Routes
	if peers != nil {
		t.Counts.Instances, t.Counts.Peers = uint32(len(peers.Instances)), uint32(peers.Peers().Len())
		t.Counts.Established, t.Counts.ShadowedPeers = uint32(peers.Established), uint32(peers.Shadowed)
	}
	if routes != nil {
		t.Counts.ReceivedRoutes, t.Counts.AdvertisedRoutes = uint64(routes.Received), uint64(routes.Advertised)
	}
	return t
}

func describePeer(snapshot *bgp.Snapshot, p *bgp.Peer) *adminpb.Peer {
	peer := &adminpb.Peer{
		Instance: p.ID.Instance, Neighbor: p.ID.Neighbor, Address: p.Address.IP().String(), Description: p.Description,
		State: p.State.String(), Enabled: p.Enabled, RemoteAs: p.RemoteAS,
		Since: timestamp(p.Since), Transitions: p.Transitions.Value, LastError: string(p.LastError().AppendText(nil)),
	}
	peer.LocalAs, _ = snapshot.Local(p)
	for _, family := range p.Families {
		if accepted := family.LeastAccepted(); accepted.Valid {
			peer.PrefixesAccepted = new(peer.GetPrefixesAccepted() + uint64(accepted.Value))
		}
		if family.Sent.Valid {
			peer.PrefixesSent = new(peer.GetPrefixesSent() + uint64(family.Sent.Value))
		}
	}
	return peer
}
