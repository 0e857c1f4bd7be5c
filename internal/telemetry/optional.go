package telemetry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// ErrAllRefused is wrapped by the error for topics of which a router gives none,
// or none of use.
var ErrAllRefused = errors.New("router does not give the paths")

// errMoreOffered ends an RPC so that the next one has a topic that was refused before.
var errMoreOffered = errors.New("router now gives paths that it refused")

// subscribe opens one RPC for those of topics that the router gives, and returns
// it synced. Each attempt feeds the load that newLoad returns.
func (l *Link) subscribe(ctx context.Context, topics []PathGroup, how delivery, newLoad func() Sync) (*stream, error) {
	options := &l.session.options
	for {
		accepted := l.session.refusals.without(topics, how)
		if len(accepted) == 0 {
			return nil, fmt.Errorf("%w: %w", ErrAllRefused, l.session.refusals.get(topics[0], how).err)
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
			for _, topic := range accepted {
				l.session.refusals.forget(topic, how)
			}
			return st, nil
		}
		st.close()
		if isRPCLimit(err) && !st.has(&st.answered) {
			return nil, fmt.Errorf("%w: %w", errRPCLimit, err)
		}
		if !l.declined(ctx, err) {
			return nil, err
		}
		switch found, probeErr := l.findRefused(ctx, accepted, how); {
		case probeErr != nil:
			return nil, probeErr
		case !found && !isPlainRefusal(err):
			// Each is given alone, so the trouble may pass.
			return nil, err
		case !found:
			l.session.refusals.add(accepted[len(accepted)-1], how, err)
		}
	}
}

// declined reports whether err is about the paths asked for, and not about the
// connection or about us.
func (l *Link) declined(ctx context.Context, err error) bool {
	if errors.Is(err, errSilent) || hasCode(err, codes.Unavailable, codes.DeadlineExceeded) {
		return l.session.responsive(ctx, l.conn)
	}
	return isRefusal(err) || hasCode(err, codes.PermissionDenied)
}

// findRefused tries topics one by one, since one bad path fails a whole RPC
// (gNMI §3.5.2.4). It notes how each fared, and reports whether any was refused.
func (l *Link) findRefused(ctx context.Context, topics []PathGroup, how delivery) (found bool, _ error) {
	for _, topic := range topics {
		switch err := l.try(ctx, topic, how); {
		case err == nil:
			l.session.refusals.forget(topic, how)
		case l.declined(ctx, err):
			found = true
			l.session.refusals.add(topic, how, err)
		default:
			return false, err
		}
	}
	return found, nil
}

// try subscribes to a topic until the router's first answer.
func (l *Link) try(ctx context.Context, topic PathGroup, how delivery) (err error) {
	// A router that allows one RPC may take a moment to notice that the last has ended.
	const attempts, pause = 3, 100 * time.Millisecond
	for range attempts {
		if !l.session.rpcs.wait(ctx) {
			return ctx.Err()
		}
		st := l.open(ctx, l.request([]PathGroup{topic}, how), func(*gnmiwire.Notification) (bool, error) { return false, nil })
		err = st.await(&st.answered, l.session.options.Timeout/2)
		if st.close(); !isRPCLimit(err) || !sleep(ctx, pause) {
			break
		}
	}
	return err
}

// hold waits until a synced stream for some of topics ends. Meanwhile it asks for
// the others as their refusals expire, and ends the stream if one is given.
func (l *Link) hold(ctx context.Context, st *stream, topics []PathGroup, how delivery) error {
	defer st.close()
	refusals := &l.session.refusals
	var missing []PathGroup
	for _, topic := range topics {
		if refusals.get(topic, how).err != nil {
			missing = append(missing, topic)
		}
	}
	for {
		select {
		case <-st.done.c:
			return st.err
		case <-refusals.expiry(missing, how):
		}
		for _, topic := range refusals.without(missing, how) {
			err := l.try(ctx, topic, how)
			if err == nil {
				refusals.forget(topic, how)
				return errMoreOffered
			}
			refusals.add(topic, how, err)
		}
	}
}

// keep feeds a load from optional topics for as long as the link lasts. The
// channel is closed when they have first synced or failed.
func (l *Link) keep(ctx context.Context, topics []PathGroup, how delivery, load Sync) <-chan struct{} {
	settled := make(chan struct{})
	l.group.Go(func() { l.keepUp(ctx, topics, how, load, sync.OnceFunc(func() { close(settled) })) })
	return settled
}

func (l *Link) keepUp(ctx context.Context, topics []PathGroup, how delivery, load Sync, settled func()) {
	defer settled()
	backoff := Backoff{Max: maxBackoff}
	for len(topics) > 0 {
		st, err := l.subscribe(ctx, topics, how, func() Sync { return load })
		if errors.Is(err, errRPCLimit) {
			l.fail(err)
		}
		if settled(); err == nil {
			err = l.hold(ctx, st, topics, how)
		}
		if errors.As(err, &loadError{}) {
			l.fail(err)
		}
		if errors.Is(err, ErrAllRefused) {
			select {
			case <-l.session.refusals.expiry(topics, how):
			case <-ctx.Done():
			}
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}
