package router

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// refusedRetry is when a feed that the router refused is asked for again. Telemetry
// remembers refusals for longer, so not every time costs an RPC.
const refusedRetry = time.Minute

// A session is the telemetry.Handler for one version of a router's target. Telemetry finds
// a model whose main feed the router delivers. The session then adds that model's other feeds.
type session struct {
	router    *Router
	models    []model.Model
	telemetry *telemetry.Session
	// hasData is true once the router has delivered anything of use.
	hasData atomic.Bool
	// settle is called each time that a part has synced, or is found to be unavailable.
	settle func(device.Part)
}

func (r *Router) newSession(target *config.Target) (*session, error) {
	conn, coll := target.Connection, target.Collection
	options := telemetry.Options{
		Address: conn.Address, Dial: r.options.Dial, Yield: r.options.TuneHost,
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
	s.models = known.Models(model.Env{Options: coll.Options, Device: r.device, WarnOnce: func(message string) { r.limiter.warnOnce(message) }})
	var plans []telemetry.Plan
	for _, m := range s.models {
		plans = append(plans, m.Feeds[0].Plan())
	}
	s.telemetry = telemetry.NewSession(options, plans, s)
	return s, nil
}

// NewSync is for a main feed, whose plan never changes.
func (s *session) NewSync(plan int) telemetry.Sync {
	return s.newSync(&s.models[plan], s.models[plan].Feeds[0], func(error) {})
}

func (s *session) Lost(err error) { s.router.lose(err) }

func (s *session) Synced(ctx context.Context, link *telemetry.Link) {
	r, m := s.router, &s.models[link.Plan()]
	r.writer.Store(new(func(ctx context.Context, edits []bgp.Edit) error { return write(ctx, link, m, edits) }))
	defer r.writer.Store(nil)

	var feeds sync.WaitGroup
	defer feeds.Wait()
	for _, feed := range m.Feeds[1:] {
		feeds.Go(func() { s.follow(ctx, link, m, feed) })
	}
	for part, l := range r.lifecycles {
		if !slices.ContainsFunc(m.Feeds, func(f model.Feed) bool { return f.Part() == l.part }) {
			l.withdraw("")
			s.settle(device.Part(part))
		}
	}
	<-ctx.Done()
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

// follow keeps a feed other than the main one subscribed for as long as the link lasts.
func (s *session) follow(ctx context.Context, link *telemetry.Link, m *model.Model, feed model.Feed) {
	l := s.router.lifecycles[feed.Part()]
	if state := l.status.Load().State; state != Up && state != Stale {
		l.withdraw("loading")
	}
	var backoff telemetry.Backoff
	for {
		var plan telemetry.Plan
		l.update(func(time.Time) { plan = feed.Plan() })
		backoff.Max = cmp.Or(plan.BulkInterval, s.router.target.Load().Collection.SampleInterval)

		feedCtx, cancel := context.WithCancelCause(ctx)
		cancel(link.Follow(feedCtx, plan, func() telemetry.Sync { return s.newSync(m, feed, cancel) }))
		if ctx.Err() != nil {
			return
		}
		select {
		case <-ctx.Done():
		case <-time.After(s.feedEnded(l, context.Cause(feedCtx), backoff.Max)):
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// feedEnded acts on the error that ended a feed's subscription, and returns how long to wait
// beyond the backoff.
func (s *session) feedEnded(l *lifecycle, err error, interval time.Duration) time.Duration {
	r := s.router
	if errors.Is(err, model.ErrNewPlan) {
		l.lose(nil)
		return 0
	}
	l.lose(err)
	defer s.settle(l.part)
	switch {
	case errors.Is(err, model.ErrTooLarge):
		l.withdraw("withdrawn: " + err.Error())
		r.log.Error("feed is withdrawn, and the others carry on", "feed", l.part, "error", err)
		return interval
	case errors.Is(err, telemetry.ErrAllRefused):
		l.withdraw("none: " + err.Error())
		r.limiter.warnOnce("router refuses or ignores the paths of its "+l.part.String(), "error", err)
		return refusedRetry
	default:
		r.log.Warn("no stream from router", "feed", l.part, "error", err)
		return 0
	}
}
