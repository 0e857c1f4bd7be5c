package admin

import (
	"net/http"
	"runtime"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func metricsHandler(source Source) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collector{source},
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// A collector reads the Source at each scrape, so a router that is removed
// leaves no series behind.
type collector struct{ source Source }

// Describe sends nothing: each metric is declared where its value is read.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, list := scrape(out), c.source.HeldTargets()
	s.gateway(list.GetGateway(), c.source.Ready())
	s.health(list.GetTargets())
	s.counts(list.GetTargets())
	s.parts(list.GetTargets())
	s.ownAgents(list.GetTargets())
	s.notifications(list.GetGateway().GetDestinations())
	s.cluster(list.GetGateway().GetCluster())
	s.snmp(c.source.SNMPStats())
}

// A scrape collects the metrics for one request.
type scrape chan<- prometheus.Metric

// A family is one metric. Calling it adds a series.
type family func(value float64, labelValues ...string)

func (s scrape) family(kind prometheus.ValueType, name, help string, labels []string) family {
	desc := prometheus.NewDesc("gnmi2snmp_"+name, help, labels, nil)
	return func(value float64, labelValues ...string) {
		s <- prometheus.MustNewConstMetric(desc, kind, value, labelValues...)
	}
}

func (s scrape) gauge(name, help string, labels ...string) family {
	return s.family(prometheus.GaugeValue, name, help, labels)
}

func (s scrape) counter(name, help string, labels ...string) family {
	return s.family(prometheus.CounterValue, name, help, labels)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func (s scrape) gateway(g *adminpb.Gateway, ready bool) {
	s.gauge("build_info", "The gateway's version.", "version", "goversion")(1, g.GetVersion(), runtime.Version())
	s.gauge("ready", "1 if /readyz succeeds.")(oneIf(ready))
	s.gauge("config_ok", "1 unless the last reload was refused.")(oneIf(g.GetConfigError() == ""))
	s.gauge("state_ok", "1 unless the state cannot be saved.")(oneIf(g.GetStateError() == ""))
	s.gauge("inventory_ok", "1 unless the last reading of an inventory was refused.")(oneIf(len(g.GetInventoryErrors()) == 0))
	s.gauge("inventory_skipped_entries", "Entries of the inventories that cannot be used.")(float64(g.GetInventorySkipped()))
}

func (s scrape) health(targets []*adminpb.Target) {
	total := s.gauge("targets", "Routers in each state.", "state")
	for _, tally := range tallyStates(targets) {
		total(float64(tally.Count), tally.State)
	}
	up := s.gauge("target_up", "1 if the router is synced and data is flowing.", "target")
	inState := s.gauge("target_state", "1 for the state that the router is in.", "target", "state")
	age := s.gauge("target_data_age_seconds", "Time since data last came; absent if none has.", "target")
	for _, t := range targets {
		up(oneIf(t.GetState() == adminpb.State_STATE_UP), t.GetName())
		for _, state := range statesWorstFirst() {
			inState(oneIf(t.GetState() == state), t.GetName(), stateName(state))
		}
		if t.DataAgeSeconds != nil {
			age(t.GetDataAgeSeconds(), t.GetName())
		}
	}
}

func (s scrape) counts(targets []*adminpb.Target) {
	instances := s.gauge("target_instances", "Network instances that run BGP.", "target")
	peers := s.gauge("target_peers", "BGP peers.", "target")
	established := s.gauge("target_peers_established", "BGP peers that are established.", "target")
	shadowed := s.gauge("target_peers_shadowed", "Peers hidden by another with the same address in merged VRFs.", "target")
	routes := s.gauge("target_routes", "Routes held.", "target", "direction")
	reconnects := s.counter("target_reconnects_total", "Times that the gNMI session was started again.", "target")
	updates := s.counter("target_updates_total", "gNMI updates received.", "target")
	badLeaves := s.counter("target_bad_leaves_total", "Leaves skipped because they could not be read.", "target")
	for _, t := range targets {
		name, c := t.GetName(), t.GetCounts()
		instances(float64(c.GetInstances()), name)
		peers(float64(c.GetPeers()), name)
		established(float64(c.GetEstablished()), name)
		shadowed(float64(c.GetShadowedPeers()), name)
		routes(float64(c.GetReceivedRoutes()), name, "received")
		routes(float64(c.GetAdvertisedRoutes()), name, "advertised")
		reconnects(float64(c.GetReconnects()), name)
		updates(float64(c.GetUpdates()), name)
		badLeaves(float64(c.GetBadLeaves()), name)
	}
}

func (s scrape) ownAgents(targets []*adminpb.Target) {
	up := s.gauge("target_agent_up", "1 unless the last request to the router's own agent got no reply.", "target")
	requests := s.counter("target_agent_requests_total", "Requests that needed the router's own agent.", "target", "outcome")
	for _, t := range targets {
		if a := t.GetOwnAgent(); a != nil {
			up(oneIf(a.GetError() == ""), t.GetName())
			requests(float64(a.GetAnswered()), t.GetName(), "answered")
			requests(float64(a.GetFailed()), t.GetName(), "failed")
			requests(float64(a.GetShed()), t.GetName(), "shed")
		}
	}
}

func (s scrape) notifications(destinations []*adminpb.Destination) {
	// Two destinations may have the same address, as with two SNMP versions, but a series must
	// be unique.
	add := func(f family, value func(*adminpb.Destination) uint64) {
		sums := map[string]uint64{}
		for _, d := range destinations {
			sums[d.GetAddress()] += value(d)
		}
		for address, sum := range sums {
			f(float64(sum), address)
		}
	}
	const label = "destination"
	add(s.counter("notifications_sent_total", "Traps sent and informs acknowledged.", label), (*adminpb.Destination).GetSent)
	add(s.counter("notifications_failed_total", "Notifications given up on.", label), (*adminpb.Destination).GetFailed)
	add(s.counter("notifications_dropped_total", "Notifications that gave way in a full queue, or were left to the active gateway.", label), (*adminpb.Destination).GetDropped)
	add(s.gauge("notifications_queued", "Notifications waiting.", label), (*adminpb.Destination).GetQueued)
}

func (s scrape) snmp(stats snmpserver.Stats) {
	s.counter("snmp_packets_received_total", "SNMP messages received.")(float64(stats.InPkts))
	s.counter("snmp_packets_sent_total", "SNMP messages sent.")(float64(stats.OutPkts))
	failures := s.counter("snmp_errors_total",
		"SNMP messages refused or dropped. unknown_engine_id includes ordinary SNMPv3 discovery.", "reason")
	for reason, count := range map[string]uint64{
		"bad_version":                stats.InBadVersions,
		"bad_community_name":         stats.InBadCommunityNames,
		"bad_community_use":          stats.InBadCommunityUses,
		"parse_error":                stats.InASNParseErrs,
		"silent_drop":                stats.SilentDrops,
		"unknown_security_model":     stats.UnknownSecurityModels,
		"invalid_message":            stats.InvalidMsgs,
		"unknown_pdu_handler":        stats.UnknownPDUHandlers,
		"unavailable_context":        stats.UnavailableContexts,
		"unknown_context":            stats.UnknownContexts,
		"unsupported_security_level": stats.UnsupportedSecLevels,
		"not_in_time_window":         stats.NotInTimeWindows,
		"unknown_user":               stats.UnknownUserNames,
		"unknown_engine_id":          stats.UnknownEngineIDs,
		"wrong_digest":               stats.WrongDigests,
		"decryption_error":           stats.DecryptionErrors,
		"source_refused":             stats.SourcesRefused,
		"report_limited":             stats.ReportsLimited,
		"shed":                       stats.Shed,
		"panic":                      stats.Panics,
	} {
		failures(float64(count), reason)
	}
}
