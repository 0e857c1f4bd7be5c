package gateway

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// An engine whose ID is configured cannot count its starts: it may have no state-dir, and
// other gateways may have the same ID. So it acts as one that has run since a fixed date.
// Its boots and time then never go back (RFC 3414 §2.2), and agree between hosts as far as
// their clocks do.
const (
	// fixedBoots is more than any gateway has counted, so that its ID can be configured.
	fixedBoots = 1_000_000
	// fixedStart is the beginning of 2026, in Unix time.
	fixedStart = 1767225600
)

// bootEngine returns the SNMP engine of this run, and its snmpEngineTime if that is not
// the time since the start.
func (g *Gateway) bootEngine(cfg *config.Config) (engine state.Engine, engineTime func() int32) {
	switch {
	case cfg.SNMP.EngineID != nil:
		return state.Engine{ID: cfg.SNMP.EngineID, Boots: fixedBoots}, g.secondsSinceFixedStart
	case g.saved.dir == nil:
		return state.NewEngine(cfg.Enterprise), nil
	}
	engine, err := g.saved.dir.BootEngine(cfg.Enterprise)
	if err != nil {
		g.log.Warn("taking a new SNMP engine ID", "error", err)
	}
	return engine, nil
}

// secondsSinceFixedStart follows the host's clock, but not a step back to before the time
// that the monotonic clock gives.
func (g *Gateway) secondsSinceFixedStart() int32 {
	now := time.Now()
	return int32(max(now.Unix(), g.started.Add(now.Sub(g.started)).Unix(), fixedStart) - fixedStart)
}
