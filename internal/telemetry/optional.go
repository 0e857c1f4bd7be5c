package telemetry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// refusalLifetime is how long a topic is done without before it is asked for again.
const refusalLifetime = 10 * time.Minute

// ErrAllRefused is wrapped by the error for topics of which a router gives none.
var ErrAllRefused = errors.New("router gives none of the paths")

// refusals remembers the topics that a router refused or stayed silent on.
type refusals struct {
	mu      sync.Mutex
	reasons map[refusalKey]refusal
}

type refusalKey struct {
	topic string
	how   delivery
}

type refusal struct {
	err error
	at  time.Time
}

func (r *refusals) add(topic Topic, how delivery, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.reasons == nil {
		r.reasons = map[refusalKey]refusal{}
	}
	r.reasons[refusalKey{topic.Name, how}] = refusal{err, time.Now()}
}

func (r *refusals) reason(topic Topic, how delivery) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.reasons[refusalKey{topic.Name, how}]; time.Since(known.at) < refusalLifetime {
		return known.err
	}
	return nil
}

func (r *refusals) without(topics []Topic, how delivery) []Topic {
	return slices.DeleteFunc(slices.Clone(topics), func(t Topic) bool { return r.reason(t, how) != nil })
}

func (r *refusals) list(into map[string]error, topics []Topic, how delivery) {
	for _, topic := range topics {
		if err := r.reason(topic, how); err != nil {
			into[topic.Name] = err
		}
	}
}

// declined reports whether err is a router's way of not giving an optional topic.
func declined(err error) bool {
	return isRefusal(err) || errors.Is(err, errSilent) || hasCode(err, codes.PermissionDenied)
}

// subscribe opens one RPC for those of topics that the router gives, and returns
// it synced. Each attempt feeds the load that newLoad returns.
func (l *Link) subscribe(ctx context.Context, topics []Topic, how delivery, newLoad func() Load) (*stream, error) {
	options := &l.session.options
	for {
		accepted := l.session.refusals.without(topics, how)
		if len(accepted) == 0 {
			return nil, fmt.Errorf("%w: %w", ErrAllRefused, l.session.refusals.reason(topics[0], how))
		}
		request := l.request(accepted, how)
		st := l.open(ctx, request, newLoad().Receiver(pathsOf(request), how != onChange))
		var err error
		if how == once {
			err = st.awaitEnd(options.Timeout, lackingGraces*options.SyncGrace)
		} else {
			err = st.await(&st.synced, options.Timeout)
		}
		if err == nil {
			return st, nil
		}
		st.close()
		if !declined(err) {
			return nil, err
		}
		if err := l.findRefused(ctx, accepted, how, err); err != nil {
			return nil, err
		}
	}
}

// findRefused tries topics one by one after they failed together, since one bad
// path fails a whole RPC (gNMI §3.5.2.4). Unless it fails, it marks at
// least one as refused.
func (l *Link) findRefused(ctx context.Context, topics []Topic, how delivery, together error) error {
	s := l.session
	if errors.Is(together, errSilent) && !s.responsive(ctx, l.conn) {
		return together
	}
	found := false
	for _, topic := range topics {
		if len(topics) == 1 || !s.rpcs.wait(ctx) {
			break
		}
		st := l.open(ctx, l.request([]Topic{topic}, how), func(*gnmiwire.Notification) (bool, error) { return false, nil })
		err := st.await(&st.answered, s.options.Timeout/2)
		st.close()
		if err != nil && !declined(err) {
			return err
		}
		if err != nil {
			found = true
			s.refusals.add(topic, how, err)
		}
	}
	switch {
	case found || ctx.Err() != nil:
		return ctx.Err()
	case len(topics) > 1 && errors.Is(together, errSilent):
		// Each answers alone, so the router was just slow.
		return together
	default:
		s.refusals.add(topics[len(topics)-1], how, together)
		return nil
	}
}

// keep feeds a load from optional topics for as long as the link lasts. The
// channel is closed when they have first synced or failed.
func (l *Link) keep(ctx context.Context, topics []Topic, how delivery, load Load) <-chan struct{} {
	settled := make(chan struct{})
	l.group.Go(func() { l.keepUp(ctx, topics, how, load, sync.OnceFunc(func() { close(settled) })) })
	return settled
}

func (l *Link) keepUp(ctx context.Context, topics []Topic, how delivery, load Load, settled func()) {
	defer settled()
	for backoff := 2 * minBackoff; len(topics) > 0; backoff = min(2*backoff, refusalLifetime) {
		st, err := l.subscribe(ctx, topics, how, func() Load { return load })
		if err == nil {
			settled()
			<-st.done.c
			err = st.err
		}
		switch {
		case isRPCLimit(err):
			l.fail(errRPCLimit)
		case errors.As(err, &loadError{}):
			l.fail(err)
		case errors.Is(err, ErrAllRefused):
			backoff = refusalLifetime
		}
		settled()
		if !sleep(ctx, backoff) {
			return
		}
	}
}
