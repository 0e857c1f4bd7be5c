package telemetry

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

const (
	// missedSamples is how many sample intervals of silence end a stream.
	missedSamples = 3
	// lackingGraces is how many grace periods a load may pause for while it lacks something.
	lackingGraces = 4
	// maxSyncTime is the longest that initial data may flow.
	maxSyncTime = 10 * time.Minute
)

// silence is how long a sampled stream may bring nothing.
func (o *Options) silence() time.Duration { return missedSamples*o.SampleInterval + o.SyncGrace }

// A Link is a connection to a router in one dialect.
type Link struct {
	session *Session
	conn    connection
	dialect dialect
	// folded has the optional topics in the required RPC, for a router that allows too few.
	folded bool

	// fail ends the link with a cause, and group has its goroutines.
	fail  context.CancelCauseFunc
	group sync.WaitGroup
}

// Plan returns the index of the session's plan that the link subscribes to.
func (l *Link) Plan() int { return l.dialect.plan }

// An unfitError says that a link's dialect does not deliver data.
type unfitError struct{ error }

func (e unfitError) Unwrap() error { return e.error }

// A delivery is how a subscription's values come.
type delivery string

const (
	sampled  delivery = "sampled"
	onChange delivery = "on change"
	once     delivery = "once"
)

// run subscribes and goes on until the link fails. All its goroutines have ended
// when it returns.
func (l *Link) run(ctx context.Context, patient bool) error {
	ctx, l.fail = context.WithCancelCause(ctx)
	defer l.group.Wait()
	defer l.fail(nil)

	patience := l.session.options.Timeout
	if !patient {
		patience /= 3
	}
	keepUp := l.stream
	if l.dialect.once {
		keepUp = l.poll
	}
	err := keepUp(ctx, patience)
	return cmp.Or(context.Cause(ctx), err)
}

// topics divides the plan's sampled topics between the required RPC and the optional one.
func (l *Link) topics() (required, optional []PathGroup) {
	plan := &l.session.plans[l.dialect.plan]
	if plan.Preferred.Paths == nil {
		return []PathGroup{plan.Required}, plan.Sampled
	}
	if l.dialect.bare {
		return []PathGroup{plan.Required}, append([]PathGroup{plan.Preferred}, plan.Sampled...)
	}
	return []PathGroup{plan.Required, plan.Preferred}, plan.Sampled
}

func (l *Link) changeTopics() []PathGroup {
	if l.session.options.Mode == ModeSample {
		return nil
	}
	return l.session.plans[l.dialect.plan].OnChange
}

func (l *Link) stream(ctx context.Context, patience time.Duration) error {
	s := l.session
	load := s.handler.NewSync(l.dialect.plan)
	request := l.mainRequest()
	main := l.open(ctx, request, load.Receiver(pathsOf(request), true))
	defer main.close()
	if err := l.awaitUseful(main, patience); err != nil {
		return err
	}
	_, optional := l.topics()
	var extras []<-chan struct{}
	if !l.folded {
		extras = append(extras, l.keep(ctx, optional, sampled, load), l.keep(ctx, l.changeTopics(), onChange, load))
	}
	silence := s.options.silence()
	err := l.awaitSync(main, max(silence, s.options.Timeout))
	if err == nil {
		l.awaitExtras(ctx, extras)
		err = l.settle(ctx, main, load)
	}
	// A router may refuse one path after it has begun on another, or end a stream
	// as it would a poll.
	if err != nil && isRefusal(err) {
		return unfitError{err}
	} else if err != nil {
		return err
	}
	if err := load.Commit(l.describe(sampled, optional, l.changeTopics())); err != nil {
		return err
	}
	l.begin(ctx)
	if !l.folded && l.dialect.origin == "openconfig" {
		// These leaves are worth neither a new connection nor folding.
		native := &Link{session: s, conn: l.conn, dialect: l.dialect, fail: func(error) {}}
		native.dialect.origin = ""
		l.group.Go(func() { native.keepUp(ctx, s.plans[l.dialect.plan].WithoutOrigin, sampled, load, func() {}) })
	}
	return main.watch(silence)
}

// begin follows a link's first commit.
func (l *Link) begin(ctx context.Context) {
	l.session.succeeded(l.dialect)
	l.group.Go(func() { l.session.handler.Synced(ctx, l) })
}

func (l *Link) mainRequest() *gnmi.SubscriptionList {
	required, optional := l.topics()
	if !l.folded {
		return l.request(required, sampled)
	}
	refusals := &l.session.refusals
	request := l.request(slices.Concat(required, refusals.without(optional, sampled)), sampled)
	changes := l.request(refusals.without(l.changeTopics(), onChange), onChange)
	request.Subscription = append(request.Subscription, changes.Subscription...)
	return request
}

// unfold finds the optional topics for which a folded RPC failed, and reports
// whether the next has fewer.
func (l *Link) unfold(ctx context.Context, cause error) bool {
	refusals := &l.session.refusals
	required, optional := l.topics()
	if l.try(ctx, required[0], sampled) != nil {
		return false
	}
	changes := refusals.without(l.changeTopics(), onChange)
	foundSampled, sampledErr := l.findRefused(ctx, refusals.without(optional, sampled), sampled)
	foundChanges, changesErr := l.findRefused(ctx, changes, onChange)
	if foundSampled || foundChanges || sampledErr != nil || changesErr != nil || !isRefusal(cause) {
		return foundSampled || foundChanges
	}
	// Each is given alone, so the router may want one mode for all paths of an RPC.
	for _, topic := range changes {
		refusals.add(topic, onChange, cause)
	}
	return len(changes) > 0
}

func (l *Link) request(topics []PathGroup, how delivery) *gnmi.SubscriptionList {
	list := &gnmi.SubscriptionList{Prefix: l.prefix(), Encoding: l.dialect.gnmiEncoding()}
	if how == once {
		list.Mode = gnmi.SubscriptionList_ONCE
	}
	for _, topic := range topics {
		for _, path := range topic.Paths() {
			sub := &gnmi.Subscription{Path: l.dialect.place(path)}
			switch how {
			case sampled:
				sub.Mode, sub.SampleInterval = gnmi.SubscriptionMode_SAMPLE, uint64(cmp.Or(topic.Interval, l.session.options.SampleInterval))
			case onChange:
				sub.Mode = gnmi.SubscriptionMode_ON_CHANGE
			}
			list.Subscription = append(list.Subscription, sub)
		}
	}
	return list
}

// prefix is nil unless it has a target: some routers refuse an empty one.
func (l *Link) prefix() *gnmi.Path {
	if target := l.session.options.PrefixTarget; target != "" {
		return &gnmi.Path{Target: target}
	}
	return nil
}

func pathsOf(request *gnmi.SubscriptionList) (paths []*gnmi.Path) {
	for _, sub := range request.Subscription {
		paths = append(paths, sub.Path)
	}
	return paths
}

func (l *Link) describe(how delivery, topics, changeTopics []PathGroup) Subscription {
	s := l.session
	sub := Subscription{
		Encoding: l.dialect.encoding, Origin: l.dialect.origin, KeysLeftOut: l.dialect.keysLeftOut,
		Remote: l.conn.remote(), Mode: ModeSample, Refused: map[string]error{},
	}
	s.refusals.list(sub.Refused, topics, how)
	s.refusals.list(sub.Refused, changeTopics, onChange)
	switch {
	case how == once:
		sub.Mode = ModeOnce
	case how == onChange, len(s.refusals.without(changeTopics, onChange)) > 0:
		sub.Mode = ModeStream
	}
	return sub
}
