package cluster

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// Settled reports whether each router of this member's share has synced or failed.
func (m *Member) Settled() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.settled
}

// Serving is false while managers are better sent to other members: when this one is
// leaving, or is cut off from them and lacks some routers.
func (m *Member) Serving() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	cutOff := m.session == nil && len(m.remotes) > 0
	for name := range m.remotes {
		cutOff = cutOff && !m.presences[name].heard
	}
	return !m.leaving && (!cutOff || m.countHeld() >= len(m.routers))
}

// Status describes the cluster as this member sees it.
func (m *Member) Status() *adminpb.Cluster {
	m.mu.Lock()
	defer m.mu.Unlock()
	c := &adminpb.Cluster{
		Name: m.config.Name, Member: m.config.Member, Replicas: uint32(m.config.Replicas),
		Forwarded: m.forwarded.Load(), Rerouted: m.rerouted.Load(), Unanswered: m.unanswered.Load(),
	}
	if err := cmp.Or(m.etcdErr, m.saveErr); err != nil {
		c.Degraded = err.Error()
	}
	members := m.describeMembers()
	var holders []holding
	for _, router := range m.routers {
		at := m.situationOf(router)
		holders = at.answerers(holders[:0])
		for _, h := range holders {
			if members[h.member].Routers++; h.notifies {
				members[h.member].Notifies++
			}
		}
		if len(holders) < min(m.config.Replicas, len(m.assignedAmong)) {
			c.RoutersShortOfOwners++
		}
		if !slices.ContainsFunc(holders, func(h holding) bool { return h.notifies }) {
			c.RoutersWithoutNotifier++
		}
	}
	c.Members = slices.SortedFunc(maps.Values(members), func(a, b *adminpb.Member) int { return cmp.Compare(a.GetName(), b.GetName()) })
	return c
}

func (m *Member) describeMembers() map[string]*adminpb.Member {
	self := m.config.Member
	members := map[string]*adminpb.Member{self: {Name: self, Address: m.address, Leaving: m.leaving, Degraded: m.session == nil}}
	for name, r := range m.remotes {
		members[name] = &adminpb.Member{Name: name, Address: r.address, Leaving: r.leaving, Degraded: r.client != nil && !r.connected}
		if r.client == nil {
			members[name].Error = cmp.Or(r.err, errSilent).Error()
		}
	}
	return members
}

// Holders returns the members that stream a router, sorted, and the one that notifies.
func (m *Member) Holders(router string) (members []string, notifier string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	at := m.situationOf(router)
	for _, h := range at.answerers(nil) {
		if members = append(members, h.member); h.notifies && (notifier == "" || h.fenced) {
			notifier = h.member
		}
	}
	slices.Sort(members)
	return members, notifier
}

// Describe returns what the best member for each router says of it, by name. It leaves out
// a router of which nobody tells.
func (m *Member) Describe(ctx context.Context, routers []string) map[string]*adminpb.Target {
	shares := map[clusterpb.MemberClient][]string{}
	for _, router := range routers {
		m.with(func() {
			if answerers := m.answerersOf(router); len(answerers) > 0 {
				shares[answerers[0].client] = append(shares[answerers[0].client], router)
			}
		})
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	answers := make(chan []*adminpb.Target, len(shares))
	var calls sync.WaitGroup
	for client, share := range shares {
		calls.Go(func() { answers <- m.describeAt(ctx, client, share) })
	}
	calls.Wait()
	close(answers)

	targets := make(map[string]*adminpb.Target, len(routers))
	for answer := range answers {
		for _, t := range answer {
			targets[t.GetName()] = t
		}
	}
	return targets
}

// describeAt asks another member, or this one if client is nil or that fails.
func (m *Member) describeAt(ctx context.Context, client clusterpb.MemberClient, routers []string) []*adminpb.Target {
	if client != nil {
		if response, err := client.Describe(ctx, &clusterpb.DescribeRequest{Routers: routers}); err == nil {
			return response.GetTargets()
		}
	}
	return m.describeHeld(routers)
}

func (m *Member) describeHeld(routers []string) (targets []*adminpb.Target) {
	for _, router := range routers {
		if t := m.host.Describe(router); t != nil {
			targets = append(targets, t)
		}
	}
	return targets
}

// Detail returns what the best member for a router says of it, or nil.
func (m *Member) Detail(ctx context.Context, router string) (detail *adminpb.TargetDetail) {
	m.mu.Lock()
	answerers := m.answerersOf(router)
	m.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	for i := 0; detail == nil && i < len(answerers); i++ {
		if client := answerers[i].client; client == nil {
			detail = m.host.Detail(router)
		} else {
			detail, _ = client.GetDetail(ctx, &clusterpb.RouterRequest{Router: router}) // The next may tell.
		}
	}
	return detail
}
