package telemetry

// This file subscribes to groups that a router need not have. One bad path fails a
// whole RPC (gNMI §3.5.2.4), so after a refusal the groups are tried one by one,
// and the RPC is opened again without the bad ones. Those are tried again when
// their refusals expire.

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// startOptional starts runOptional, and returns its answered event.
func (f *feed) startOptional(ctx context.Context, groups []PathGroup, how delivery, state Sync) *event {
	answered := newEvent()
	f.goroutines.Go(func() { f.runOptional(ctx, groups, how, state, answered, f.fail) })
	return answered
}

// runOptional delivers groups to state until ctx ends, and subscribes again
// whenever their RPC fails. It fires answered when the first RPC has synced or
// failed, and calls fail with the errors that subscribing again cannot mend.
func (c client) runOptional(ctx context.Context, groups []PathGroup, how delivery, state Sync, answered *event, fail func(error)) {
	if len(groups) == 0 {
		answered.fire()
		return
	}
	backoff := Backoff{Max: maxBackoff}
	for {
		st, err := c.subscribe(ctx, groups, how, func() Sync { return state })
		if err == nil {
			answered.fire()
			err = c.retryRefused(ctx, st, groups, how, 0)
			st.close()
		}
		if errors.Is(err, errRPCLimit) || errors.As(err, &receiverError{}) {
			fail(err)
		}
		answered.fire()
		if errors.Is(err, ErrAllRefused) {
			select {
			case <-c.session.refusals.firstExpiry(groups, how):
			case <-ctx.Done():
			}
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// subscribe opens one RPC for the groups that the router gives, and returns it
// after its sync response. Each attempt delivers to the Sync that newSync returns.
func (c client) subscribe(ctx context.Context, groups []PathGroup, how delivery, newSync func() Sync) (*stream, error) {
	options, refusals := &c.session.options, &c.session.refusals
	for {
		allowed := refusals.allowed(groups, how)
		if len(allowed) == 0 {
			return nil, refusals.allRefused(groups[0], how)
		}
		request := c.request(allowed, how)
		st := c.open(ctx, request, newSync().Receiver(pathsOf(request), how != onChange))
		var err error
		if how == once {
			err = st.awaitEnd(options.Timeout, options.longGrace())
		} else {
			err = st.await(st.synced, options.Timeout)
		}
		if err == nil {
			for _, group := range allowed {
				refusals.forget(group, how)
			}
			return st, nil
		}
		st.close()
		if !c.isAboutPaths(ctx, err) {
			return nil, err
		}
		switch found, findErr := c.findRefused(ctx, allowed, how); {
		case findErr != nil:
			return nil, findErr
		case !found && isPlainRefusal(err):
			// The router refuses the groups only together, so do without the last.
			refusals.add(allowed[len(allowed)-1], how, err)
		case !found:
			// Each group works alone, so the fault may pass.
			return nil, err
		}
	}
}

// isAboutPaths reports whether err is due to the paths that were asked for, and
// not to the connection or to us.
func (c client) isAboutPaths(ctx context.Context, err error) bool {
	if errors.Is(err, errSilent) || hasCode(err, codes.Unavailable, codes.DeadlineExceeded) {
		return c.isResponsive(ctx)
	}
	return isRefusal(err) || hasCode(err, codes.PermissionDenied)
}

// isResponsive reports whether the router answers at all. It tells a router that
// hangs or is gone from one that ignores a request.
func (c client) isResponsive(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, c.session.options.Timeout)
	defer cancel()
	c.session.rpcs.add(time.Now())
	_, err := gnmi.NewGNMIClient(c.conn).Capabilities(c.session.options.authorize(ctx), &gnmi.CapabilityRequest{})
	return ctx.Err() == nil && status.Code(err) != codes.Unavailable
}

// findRefused tries groups one by one, records the outcome for each, and reports
// whether any was refused.
func (c client) findRefused(ctx context.Context, groups []PathGroup, how delivery) (found bool, _ error) {
	for _, group := range groups {
		switch err := c.tryGroup(ctx, group, how); {
		case err == nil:
			c.session.refusals.forget(group, how)
		case c.isAboutPaths(ctx, err):
			found = true
			c.session.refusals.add(group, how, err)
		default:
			return false, err
		}
	}
	return found, nil
}

// tryGroup subscribes to a group until the router's first answer, and discards that.
func (c client) tryGroup(ctx context.Context, group PathGroup, how delivery) (err error) {
	// A router that allows one RPC may take a moment to notice that the last has ended.
	const attempts, pause = 3, 100 * time.Millisecond
	for range attempts {
		if !c.session.rpcs.wait(ctx) {
			return ctx.Err()
		}
		st := c.open(ctx, c.request([]PathGroup{group}, how), func(*gnmiwire.Notification) (bool, error) { return false, nil })
		err = st.await(st.answered, c.session.options.Timeout/2)
		st.close()
		if !errors.Is(err, errRPCLimit) || !sleep(ctx, pause) {
			break
		}
	}
	return err
}

// retryRefused waits for a stream to end. Meanwhile it tries each of the groups
// that the stream lacks whenever its refusal expires. If one works, it returns
// errGroupAvailable, so that the caller subscribes again with that group. Unless
// maxQuiet is zero, it returns errQuiet when the stream has had no data for that long.
func (c client) retryRefused(ctx context.Context, st *stream, groups []PathGroup, how delivery, maxQuiet time.Duration) error {
	refusals := &c.session.refusals
	missing := slices.DeleteFunc(slices.Clone(groups), func(g PathGroup) bool { return refusals.get(g, how).err == nil })
	for {
		var quiet <-chan time.Time
		if maxQuiet > 0 {
			quiet = time.After(maxQuiet - st.since(&st.lastUseful))
		}
		select {
		case <-st.done.c:
			return st.err
		case <-quiet:
			if st.since(&st.lastUseful) >= maxQuiet {
				return errQuiet
			}
		case <-refusals.firstExpiry(missing, how):
		}
		for _, group := range refusals.allowed(missing, how) {
			err := c.tryGroup(ctx, group, how)
			if err == nil {
				refusals.forget(group, how)
				return errGroupAvailable
			}
			refusals.add(group, how, err)
		}
	}
}
