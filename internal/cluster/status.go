package cluster

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"google.golang.org/grpc"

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
// leaving, or reaches none of them and lacks some routers.
func (m *Member) Serving() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	cutOff := len(m.remotes) > 0
	for name := range m.remotes {
		cutOff = cutOff && !m.presences[name].reachable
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
		members[name] = &adminpb.Member{Name: name, Address: r.address, Leaving: r.leaving, Degraded: r.client != nil && !r.hasEtcd}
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

// Describe returns what the best member that answers for each router says of it, by name. It
// leaves out a router of which nobody tells.
func (m *Member) Describe(ctx context.Context, routers []string) map[string]*adminpb.Target {
	toAsk := make(map[string][]answerer, len(routers))
	for _, router := range routers {
		m.withLock(func() { toAsk[router] = m.answerersOf(router) })
	}
	targets := make(map[string]*adminpb.Target, len(routers))
	for shares := takeShares(toAsk); len(shares) > 0; shares = takeShares(toAsk) {
		for _, t := range m.describeShares(ctx, shares) {
			targets[t.GetName()] = t
			delete(toAsk, t.GetName())
		}
	}
	return targets
}

// takeShares removes the first answerer of each router, and returns the routers of each.
func takeShares(toAsk map[string][]answerer) map[answerer][]string {
	shares := map[answerer][]string{}
	for router, answerers := range toAsk {
		if len(answerers) > 0 {
			a := answerers[0]
			a.holding = holding{} // It differs between the routers of one member.
			shares[a], toAsk[router] = append(shares[a], router), answerers[1:]
		}
	}
	return shares
}

func (m *Member) describeShares(ctx context.Context, shares map[answerer][]string) (targets []*adminpb.Target) {
	answers := make(chan []*adminpb.Target)
	for a, routers := range shares {
		go func() { answers <- m.describeAt(ctx, a, routers) }()
	}
	for range shares {
		targets = append(targets, <-answers...)
	}
	return targets
}

func (m *Member) describeAt(ctx context.Context, a answerer, routers []string) []*adminpb.Target {
	if a.client == nil {
		return m.describeHeld(routers)
	}
	return callOrNil(ctx, a, a.client.Describe, &clusterpb.DescribeRequest{Routers: routers}).GetTargets()
}

// callOrNil returns nil if the member fails or takes too long, so that the next is asked.
func callOrNil[Request, Response any](ctx context.Context, a answerer, call func(context.Context, *Request, ...grpc.CallOption) (*Response, error), request *Request) *Response {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	ctx, stop := a.untilLate(ctx)
	defer stop()
	response, _ := call(ctx, request)
	return response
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
	for i := 0; detail == nil && i < len(answerers); i++ {
		if a := answerers[i]; a.client == nil {
			detail = m.host.Detail(router)
		} else {
			detail = callOrNil(ctx, a, a.client.GetDetail, &clusterpb.RouterRequest{Router: router})
		}
	}
	return detail
}
