package router

import (
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// SessionOptions returns how to reach and ask a target.
func SessionOptions(t config.Target) (telemetry.Options, error) {
	conn, coll := t.Connection, t.Collection
	options := telemetry.Options{
		Address:  conn.Address,
		Username: conn.Username, Password: string(conn.Password), Token: string(conn.Token), Basic: conn.Auth == "basic",
		Timeout: conn.Timeout, MaxMessageSize: conn.MaxMessageSize,
		Encoding: coll.Encoding, Origin: coll.Origin, Mode: telemetry.Mode(coll.Mode), PrefixTarget: coll.PrefixTarget,
		SampleInterval: coll.SampleInterval, SyncGrace: coll.SyncGrace, Yield: true,
	}
	var err error
	if !conn.Insecure {
		options.TLS, err = conn.TLS.Client()
	}
	return options, err
}

// Scope returns the keys to subscribe with.
func Scope(c config.Collection) openconfig.Scope {
	return openconfig.Scope{Instances: c.NetworkInstances, Protocol: c.ProtocolName}
}

// SourceStages returns the stages of the RIB that can fill the route tables, best first.
func SourceStages() []bgp.Stage { return []bgp.Stage{bgp.AdjRIBInPost, bgp.AdjRIBInPre, bgp.LocRIB} }

// RoutePlan returns what to subscribe to for some source stages, and for the
// advertised routes if the target wants them.
func RoutePlan(c config.Collection, plan int, sources []bgp.Stage) telemetry.Plan {
	if c.AdvertisedRoutes {
		sources = append(slices.Clone(sources), bgp.AdjRIBOut)
	}
	scope := Scope(c)
	scope.TopLevel = plan == 1
	return telemetry.Plan{Bulk: scope.RouteTopics(sources...), BulkInterval: c.RoutesInterval}
}

// NewPeers returns an empty tree for a target's leaves.
func NewPeers(c config.Collection) *openconfig.Peers {
	return openconfig.NewPeers(openconfig.PeerOptions{SampleInterval: c.SampleInterval, SecondsAgo: c.SecondsAgo, MaxPeers: c.MaxPeers})
}
