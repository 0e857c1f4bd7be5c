package telemetry

// This file decides when a sampled stream that sends nothing is lost. Most routers
// repeat their state in every sample, so silence means a fault. But OpenConfig's own
// subscribe server, and the relays built on it, accept SAMPLE and send only changes.
// So before a silent stream is ended, its paths are read once more. If the router
// answers with what the stream has told us, that counts as a sample.

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// maxSilence is how long a stream that samples a group may send nothing.
func (o *Options) maxSilence(group PathGroup) time.Duration {
	const missedSamples = 3
	return missedSamples*o.interval(group) + o.SyncGrace
}

// watch waits until the stream fails or is silent for too long. Responses without
// useful data, such as empty keepalives, extend the wait to ten times maxSilence,
// unless the router's state is seen to have moved on.
func (f *feed) watch(st *stream, state Sync) error {
	options := &f.session.options
	maxSilence, compareAfter := options.maxSilence(f.plan.Required), 2*options.interval(f.plan.Required)
	// These count from the stream's beginning, as its own times do.
	var compared, confirmed, contradicted time.Duration
	for {
		now := time.Since(st.began)
		lastData := max(time.Duration(st.lastUseful.Load()), confirmed)
		end := min(max(time.Duration(st.lastResponse.Load()), confirmed)+maxSilence, lastData+10*maxSilence)
		if contradicted > lastData {
			end = lastData + maxSilence
		}
		compareAt := max(lastData, compared) + compareAfter
		switch {
		case st.done.fired():
			return st.err
		case now >= end:
			return fmt.Errorf("no data for %v", (now - lastData).Round(100*time.Millisecond))
		case now >= compareAt:
			compared = now
			if answered, same := f.compare(st.ctx, state, end-now); same {
				confirmed = now
			} else if answered {
				contradicted = now
			}
		default:
			select {
			case <-st.done.c:
			case <-time.After(min(end, compareAt) - now):
			}
		}
	}
}

// compare reads the feed's sampled paths once. It reports whether the router gave data
// in time, and whether that is what state holds.
func (f *feed) compare(ctx context.Context, state Sync, timeout time.Duration) (answered, same bool) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	required, optional, _ := f.groups()
	optional = slices.DeleteFunc(slices.Clone(optional), func(g PathGroup) bool { return f.session.refusals.get(g, sampled).err != nil })
	request := f.request(slices.Concat(required, optional), once)
	receive, isSame := state.Compare(pathsOf(request))
	st := f.open(ctx, request, receive)
	err := st.awaitEnd(timeout, f.session.options.SyncGrace)
	st.close()
	answered = err == nil && st.useful.fired()
	return answered, answered && isSame()
}
