package admin

import (
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// memberState says in a word how a member is doing.
func memberState(m *adminpb.Member) string {
	switch {
	case m.GetError() != "":
		return "unreachable"
	case m.GetLeaving():
		return "leaving"
	case m.GetDegraded():
		return "degraded"
	default:
		return "up"
	}
}

// heldBy lists a router's holders, and marks the notifier.
func heldBy(t *adminpb.Target) string {
	var holders []string
	for _, name := range t.GetHolders() {
		if name == t.GetNotifier() {
			name += "*"
		}
		holders = append(holders, name)
	}
	return strings.Join(holders, " ")
}

func (s *screen) cluster(c *adminpb.Cluster) {
	if c == nil {
		return
	}
	s.WriteByte('\n')
	s.linef("This is the member %s of the cluster %s. A * marks each router's notifier.", c.GetMember(), c.GetName())
	rows := [][]any{{"MEMBER", "STATE", "ADDRESS", "ROUTERS", "NOTIFIES", "ERROR"}}
	for _, m := range c.GetMembers() {
		rows = append(rows, []any{m.GetName(), memberState(m), m.GetAddress(), m.GetRouters(), m.GetNotifies(), m.GetError()})
	}
	s.table(rows)
}

func (s scrape) cluster(c *adminpb.Cluster) {
	if c == nil {
		return
	}
	s.gauge("cluster_degraded", "1 while this member cannot use etcd.")(oneIf(c.GetDegraded() != ""))
	s.gauge("cluster_members", "Members that etcd last listed.")(float64(len(c.GetMembers())))
	s.gauge("cluster_replicas", "Members that are to stream each router.")(float64(c.GetReplicas()))
	unreachable := 0.0
	for _, m := range c.GetMembers() {
		unreachable += oneIf(m.GetError() != "")
		if m.GetName() == c.GetMember() {
			s.gauge("cluster_routers_held", "Routers that this member streams.")(float64(m.GetRouters()))
			s.gauge("cluster_routers_notified", "Routers that this member notifies for.")(float64(m.GetNotifies()))
		}
	}
	s.gauge("cluster_members_unreachable", "Members that this one cannot reach.")(unreachable)
	s.gauge("cluster_routers_short_of_owners", "Routers that fewer members stream than should.")(float64(c.GetRoutersShortOfOwners()))
	s.gauge("cluster_routers_without_notifier", "Routers that no member notifies for.")(float64(c.GetRoutersWithoutNotifier()))
	s.counter("cluster_requests_forwarded_total", "SNMP requests that another member answered.")(float64(c.GetForwarded()))
	s.counter("cluster_requests_rerouted_total", "SNMP requests for which a second member was asked.")(float64(c.GetRerouted()))
	s.counter("cluster_requests_unanswered_total", "SNMP requests that no member answered, unless their router was down.")(float64(c.GetUnanswered()))
}
