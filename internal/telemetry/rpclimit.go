package telemetry

// This file deals with routers that allow few RPCs at a time. When a router
// refuses an RPC as one too many, the link goes on to the next rpcLevel, and its
// sampled feeds subscribe again at that level. The connection stays up.

import (
	"context"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// An rpcLevel says how sparingly a link uses RPCs.
type rpcLevel int

const (
	// At separateRPCs each feed streams, with its optional groups in RPCs of their own.
	separateRPCs rpcLevel = iota
	// At singleRPC the main feed streams all its groups in one RPC, and the others
	// take turns to poll.
	singleRPC
	// At pollsOnly the main feed polls too, so one RPC is enough for all.
	pollsOnly
)

const (
	// singleRPCLifetime is how long new links start at singleRPC after one had to go there.
	singleRPCLifetime = time.Hour
	// releaseTime is how long a router gets to notice that an RPC has ended.
	releaseTime = 500 * time.Millisecond
)

// A levelUse has a context that ends when the link gives up a level.
type levelUse struct {
	ctx    context.Context
	giveUp context.CancelFunc
}

func (l *Link) level() rpcLevel {
	return rpcLevel(slices.IndexFunc(l.levels[:], func(u levelUse) bool { return u.ctx.Err() == nil }))
}

func (f *feed) polls(level rpcLevel) bool {
	return f.variant.polled || level == pollsOnly || level == singleRPC && !f.isMain
}

// nextLevelMayHelp is false if the link can have had no RPC open but the refused
// one. The router is then full of other clients' RPCs.
func (f *feed) nextLevelMayHelp(level rpcLevel) bool {
	otherFeedsMayRun := f.committed || !f.isMain
	return level == separateRPCs && f.link.hasData.fired() || level == singleRPC && otherFeedsMayRun
}

// leaveLevel makes all feeds of the link leave a level.
func (f *feed) leaveLevel(ctx context.Context, level rpcLevel) {
	f.link.levels[level].giveUp()
	if f.isMain && level == separateRPCs {
		f.session.singleRPCUntil = time.Now().Add(singleRPCLifetime)
	}
	sleep(ctx, releaseTime)
}

// singleRequest asks for all of the feed's groups, except those known to be refused.
func (f *feed) singleRequest() *gnmi.SubscriptionList {
	refusals := &f.session.refusals
	required, optional, changes := f.groups()
	request := f.request(slices.Concat(required, refusals.allowed(optional, sampled)), sampled)
	more := f.request(refusals.allowed(changes, onChange), onChange)
	request.Subscription = append(request.Subscription, more.Subscription...)
	return request
}

// shrinkSingleRequest looks for the optional groups that made a single request
// fail with cause. It reports whether the next request will be without some.
func (f *feed) shrinkSingleRequest(ctx context.Context, cause error) bool {
	// During a search it is most likely the variant that is at fault.
	likelyVariant := f.link.hasData.fired() || f.variant == f.session.lastGood
	if !likelyVariant || f.tryGroup(ctx, f.plan.Required, sampled) != nil {
		return false
	}
	refusals := &f.session.refusals
	_, optional, changes := f.groups()
	changes = refusals.allowed(changes, onChange)
	foundSampled, sampledErr := f.findRefused(ctx, refusals.allowed(optional, sampled), sampled)
	foundChanges, changesErr := f.findRefused(ctx, changes, onChange)
	if foundSampled || foundChanges {
		return true
	}
	if sampledErr != nil || changesErr != nil || !isRefusal(cause) {
		return false
	}
	// Each group works alone, so the router may want one mode for all paths of an RPC.
	for _, group := range changes {
		refusals.add(group, onChange, cause)
	}
	return len(changes) > 0
}
