package router

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// A session is the telemetry.Handler for one version of a router's target. Telemetry finds
// a source that the router delivers, which becomes the link's main feed. The session then
// follows the other parts on that link.
type session struct {
	router *Router
	// sources has one element for each of telemetry's plans.
	sources   []source
	telemetry *telemetry.Session
	// hasData is true once the router has delivered anything of use.
	hasData atomic.Bool
	// settle is called each time that a part has synced, or is found to be unavailable.
	settle func(device.Part)
}

func (r *Router) newSession(target *config.Target) (*session, error) {
	conn, coll := target.Connection, target.Collection
	options := telemetry.Options{
		Address: conn.Address, Dial: r.options.Dial, Gate: r.options.Gate, Yield: r.options.TuneHost,
		Username: conn.Username, Password: string(conn.Password), Token: string(conn.Token), Basic: conn.Auth == "basic",
		Timeout: conn.Timeout, MaxMessageSize: conn.MaxMessageSize,
		Encoding: coll.Encoding, Origin: coll.Origin, Mode: telemetry.Mode(coll.Mode), PrefixTarget: coll.PrefixTarget,
		SampleInterval: coll.SampleInterval, SyncGrace: coll.SyncGrace,
	}
	if !conn.Insecure {
		var err error
		if options.TLS, err = conn.TLS.Client(); err != nil {
			return nil, err
		}
	}
	s := &session{router: r, settle: func(device.Part) {}}
	s.sources = sourcesOf(known.Models(model.Env{Options: coll.Options, Device: r.device, WarnOnce: func(message string) { r.limiter.warnOnce(message) }}))
	options.OutliveMain = slices.ContainsFunc(s.sources, func(src source) bool { return src.Part() != device.Peers })
	s.telemetry = telemetry.NewSession(options, mainPlans(s.sources), s)
	return s, nil
}

// NewSync is for a main feed, whose plan never changes.
func (s *session) NewSync(plan int) telemetry.Sync {
	return s.newSync(s.sources[plan], func(error) {}, func() {})
}

func (s *session) Lost(err error) { s.router.lose(err) }

func (s *session) Synced(ctx context.Context, link *telemetry.Link) {
	r, main := s.router, s.sources[link.Plan()]
	if main.Part() != device.Peers && !r.Snapshot().Given.Has(device.Peers) {
		// The search has just asked for them in every likely way.
		s.leaveOut(device.Peers, "none: router gives no BGP")
		s.leaveOut(device.Routes, "")
	}
	var feeds sync.WaitGroup
	defer feeds.Wait()
	for part := range device.PartCount {
		switch sources := s.sourcesFor(part, main.model); {
		case part == main.Part() || !device.Standalone.Has(part):
		case len(sources) == 0:
			s.leaveOut(part, "")
		default:
			feeds.Go(func() { s.follow(ctx, link, sources) })
		}
	}
	if main.Part() == device.Peers {
		s.serveWithPeers(link.Main(), link, main.model)
	}
	<-link.Main().Done()
	if ctx.Err() == nil {
		// The link outlives its main feed, whose part is from now on like any other.
		err := context.Cause(link.Main())
		s.feedEnded(r.lifecycles[main.Part()], err, 0)
		s.closeIfIdle(link, err)
		s.follow(ctx, link, s.sourcesFor(main.Part(), main.model))
	}
}

func (s *session) leaveOut(part device.Part, summary string) {
	s.router.lifecycles[part].leaveOut(summary)
	s.settle(part)
}

// serveWithPeers does what depends on the peers' model, until ctx ends: it follows the routes,
// and lets edits through.
func (s *session) serveWithPeers(ctx context.Context, link *telemetry.Link, m *model.Model) {
	s.router.writer.Store(new(func(ctx context.Context, edits []bgp.Edit) error { return write(ctx, link, m, edits) }))
	defer s.router.writer.Store(nil)
	if routes := feedOf(m, device.Routes); routes != nil {
		s.follow(ctx, link, []source{{routes, m}})
	} else {
		s.leaveOut(device.Routes, "")
		<-ctx.Done()
	}
}

func write(ctx context.Context, link *telemetry.Link, m *model.Model, edits []bgp.Edit) error {
	if m.Updates == nil {
		return ErrReadOnly
	}
	updates, err := m.Updates(edits)
	if err != nil {
		return err
	}
	return link.Set(ctx, updates)
}
