package router

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

const (
	// refusedRetry is when a feed that the router refused is asked for again. Telemetry
	// remembers refusals for longer, so not every time costs an RPC.
	refusedRetry = time.Minute
	// forgetAfter is how long a router must refuse a part that it once gave, while it gives
	// others, before the part's tables are left out. Until then they give no answer.
	forgetAfter = 24 * time.Hour
)

// follow keeps a part subscribed, by the first of sources that the router gives, until ctx ends.
func (s *session) follow(ctx context.Context, link *telemetry.Link, sources []source) {
	l := s.router.lifecycles[sources[0].Part()]
	if ctx.Err() != nil {
		return
	}
	if state := l.status.Load().State; state != Up && state != Stale && (l.part == device.Routes || s.router.Snapshot().Lacks(l.part)) {
		l.withdraw("loading")
	}
	var backoff telemetry.Backoff
	for {
		backoff.Max = cmp.Or(s.planOf(sources[0]).BulkInterval, s.router.target.Load().Collection.SampleInterval)
		err := s.subscribeToAny(ctx, link, sources)
		if ctx.Err() != nil {
			return
		}
		pause := s.feedEnded(l, err, backoff.Max)
		s.closeIfIdle(link, err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// subscribeToAny runs the first source that the router does not refuse, until that fails. One
// that has synced is moved to the front.
func (s *session) subscribeToAny(ctx context.Context, link *telemetry.Link, sources []source) (refusal error) {
	// BGP that is configured, and a feed that comes back, must not wait for a refusal to expire.
	if part := sources[0].Part(); part == device.Peers || s.router.Snapshot().Given.Has(part) {
		link.ForgetRefusal(s.planOf(sources[0]))
	}
	for i, src := range sources {
		synced, err := s.subscribe(ctx, link, src)
		if synced {
			sources[0], sources[i] = src, sources[0]
		}
		if synced || !errors.Is(err, telemetry.ErrAllRefused) {
			return err
		}
		refusal = cmp.Or(refusal, err)
	}
	return refusal
}

// subscribe runs a source until it fails.
func (s *session) subscribe(ctx context.Context, link *telemetry.Link, src source) (synced bool, _ error) {
	var dependents sync.WaitGroup
	defer dependents.Wait()
	ctx, cancel := context.WithCancelCause(ctx)
	onCommit := func() {
		if !synced && src.Part() == device.Peers {
			dependents.Go(func() { s.serveWithPeers(ctx, link, src.model) })
		}
		synced = true
	}
	cancel(link.Follow(ctx, s.planOf(src), func() telemetry.Sync { return s.newSync(src, cancel, onCommit) }))
	return synced, s.router.lifecycles[src.Part()].widen(src.Feed, context.Cause(ctx))
}

func (s *session) planOf(src source) (plan telemetry.Plan) {
	s.router.lifecycles[src.Part()].update(func(time.Time) { plan = src.Plan() })
	// Refusals are remembered by name, and one model's must not count for another.
	plan.Required.Name = src.model.Name + src.model.Layout + " " + plan.Required.Name
	return plan
}

// feedEnded acts on the error that ended a feed's subscription, and returns how long to wait
// beyond the backoff.
func (s *session) feedEnded(l *lifecycle, err error, interval time.Duration) time.Duration {
	r := s.router
	if errors.Is(err, model.ErrNewPlan) {
		l.lose(nil)
		return 0
	}
	defer s.settle(l.part)
	old := *l.status.Load()
	l.lose(err)
	if l.part == device.Peers {
		r.lifecycles[device.Routes].lose(err)
		defer s.settle(device.Routes)
	}
	mayReturn := r.Snapshot().Given.Has(l.part) && (old.State != Down || time.Since(old.Since) < forgetAfter)
	switch {
	case errors.Is(err, model.ErrTooLarge):
		l.withdraw("withdrawn: " + err.Error())
		r.log.Error("feed is withdrawn, and the others carry on", "feed", l.part, "error", err)
		return interval
	case errors.Is(err, telemetry.ErrAllRefused) && !mayReturn:
		l.leaveOut("none: " + err.Error())
		r.limiter.warnOnce("router refuses or ignores the paths of its "+l.part.String(), "error", err)
		if l.part == device.Peers {
			return min(2*interval, refusedRetry)
		}
		return refusedRetry
	case old.State == Up || old.LastErrorText() != err.Error():
		r.log.Warn("no stream from router", "feed", l.part, "error", err)
	}
	return 0
}

// closeIfIdle ends a link that has lost its main feed, unless another still has a stream on it.
func (s *session) closeIfIdle(link *telemetry.Link, err error) {
	isLive := func(l *lifecycle) bool { return device.Standalone.Has(l.part) && l.isLive() }
	if link.Main().Err() != nil && !slices.ContainsFunc(s.router.lifecycles[:], isLive) {
		link.Close(err)
	}
}
