package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

const (
	// missedSamples is how many sample intervals of silence end a stream.
	missedSamples = 3
	// lackingGraces is how many grace periods a load may pause for while it lacks
	// something, and maxGraces how many it may go on growing for after the sync.
	lackingGraces = 4
	maxGraces     = 30
	// maxSyncTime is the longest that initial data may flow without a sync.
	maxSyncTime = 10 * time.Minute
)

// A Link is a connection to a router in one dialect.
type Link struct {
	session *Session
	conn    connection
	dialect dialect
	folding folding

	// fail ends the link with a cause, and group has its goroutines.
	fail  context.CancelCauseFunc
	group sync.WaitGroup
}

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

// folding is how far the optional topics have been moved into the required RPC,
// for a router that allows too few. Each refusal takes it a step further.
type folding int

const (
	foldNothing folding = iota
	foldAll
	foldSampled
	foldWithoutOptional
)

func (f *folding) retreat() bool {
	if *f == foldNothing || *f == foldWithoutOptional {
		return false
	}
	*f++
	return true
}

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
	if err = cmp.Or(context.Cause(ctx), err); errors.Is(err, errRPCLimit) {
		l.session.folding = max(l.session.folding, foldAll)
	}
	return err
}

// topics divides the plan's sampled topics between the required RPC and the optional one.
func (l *Link) topics() (required, optional []Topic) {
	plan := &l.session.plan
	if l.dialect.bare {
		return []Topic{plan.Required}, append([]Topic{plan.Expected}, plan.Sampled...)
	}
	return []Topic{plan.Required, plan.Expected}, plan.Sampled
}

func (l *Link) changeTopics() []Topic {
	if l.session.options.Mode == ModeSample {
		return nil
	}
	return l.session.plan.OnChange
}

func (l *Link) stream(ctx context.Context, patience time.Duration) error {
	s := l.session
	load := s.handler.NewLoad()
	required, optional := l.topics()
	request := l.request(required, sampled)
	if l.folding == foldAll || l.folding == foldSampled {
		request = l.request(slices.Concat(required, s.refusals.without(optional, sampled)), sampled)
	}
	if l.folding == foldAll {
		changes := l.request(s.refusals.without(l.changeTopics(), onChange), onChange)
		request.Subscription = append(request.Subscription, changes.Subscription...)
	}
	main := l.open(ctx, request, load.Receiver(pathsOf(request), true))
	defer main.close()
	if err := l.awaitUseful(main, patience); err != nil {
		return err
	}
	s.search.succeeded(l.dialect)

	var extras []<-chan struct{}
	if l.folding == foldNothing {
		extras = append(extras, l.keep(ctx, optional, sampled, load), l.keep(ctx, l.changeTopics(), onChange, load))
	}
	silence := missedSamples*s.options.SampleInterval + s.options.SyncGrace
	if err := l.awaitSync(main, max(silence, s.options.Timeout)); err != nil {
		return err
	}
	l.awaitExtras(ctx, extras)
	if err := l.settle(ctx, load); err != nil {
		return err
	}
	// A stream that broke meanwhile may have left the load incomplete.
	if main.has(&main.done) {
		return main.err
	}
	if err := load.Commit(l.describe(sampled, optional, l.changeTopics())); err != nil {
		return err
	}
	l.group.Go(func() { s.handler.Synced(ctx, l) })
	if l.folding == foldNothing && l.dialect.origin == "openconfig" {
		native := &Link{session: s, conn: l.conn, dialect: l.dialect, fail: func(error) {}}
		native.dialect.origin = ""
		l.group.Go(func() { native.keepUp(ctx, s.plan.Native, sampled, load, func() {}) })
	}
	return main.watch(silence)
}

// awaitUseful waits for the data that shows a dialect to work.
func (l *Link) awaitUseful(st *stream, patience time.Duration) error {
	// Data that is of no use must not keep us waiting, so this is a deadline.
	select {
	case <-st.useful.c:
		return nil
	case <-st.done.c:
	case <-st.synced.c:
		// Some routers send the sync first.
		select {
		case <-st.useful.c:
		case <-st.done.c:
		case <-time.After(patience / 2):
		}
	case <-time.After(patience):
	}
	return verdict(st, patience)
}

// verdict says what a subscription that has had its chance shows of the dialect.
func verdict(st *stream, patience time.Duration) error {
	done := st.has(&st.done)
	switch {
	case st.has(&st.useful):
		return nil
	case done && !isRefusal(st.err):
		return st.err
	case st.has(&st.synced) && (!done || errors.Is(st.err, errEnded)):
		return unfitError{errEmpty}
	case done:
		return unfitError{st.err}
	default:
		return unfitError{fmt.Errorf("%w in %v", errSilent, patience.Round(time.Millisecond))}
	}
}

// awaitSync waits for the end of the initial data. A router may refuse one path
// after it has begun on another.
func (l *Link) awaitSync(st *stream, patience time.Duration) error {
	limit := time.AfterFunc(maxSyncTime, func() { l.fail(fmt.Errorf("data but no sync for %v", maxSyncTime)) })
	defer limit.Stop()
	err := st.await(&st.synced, patience)
	if err != nil && isRefusal(err) && !l.dialect.bare && l.folding == foldNothing {
		l.session.search.known.bare = true
	}
	return err
}

// awaitExtras gives the optional RPCs a short while to sync or be refused, so
// that the first answers have what they bring.
func (l *Link) awaitExtras(ctx context.Context, extras []<-chan struct{}) {
	ctx, cancel := context.WithTimeout(ctx, l.session.options.Timeout/3)
	defer cancel()
	for _, settled := range extras {
		select {
		case <-settled:
		case <-ctx.Done():
		}
	}
}

// settle waits until a load has stopped growing: some routers send the sync
// before the data is whole. Growth of a hundredth or less is ordinary churn.
func (l *Link) settle(ctx context.Context, load Load) error {
	size, still := load.Progress().Size, 0
	for range maxGraces {
		if !sleep(ctx, l.session.options.SyncGrace) {
			return ctx.Err()
		}
		progress := load.Progress()
		if still++; progress.Size > size+size/100 {
			size, still = progress.Size, 0
		}
		if still >= lackingGraces || still > 0 && !progress.Lacking {
			break
		}
	}
	return nil
}

// poll reads the whole state anew every sample interval.
func (l *Link) poll(ctx context.Context, patience time.Duration) error {
	s := l.session
	ticker := time.NewTicker(s.options.SampleInterval)
	defer ticker.Stop()
	for first := true; ; first = false {
		err := l.pollOnce(ctx, patience)
		if unfit := (unfitError{}); !first && errors.As(err, &unfit) {
			return unfit.error
		} else if err != nil {
			return err
		}
		if first {
			s.search.succeeded(l.dialect)
			l.group.Go(func() { s.handler.Synced(ctx, l) })
			patience = s.options.Timeout
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
	}
}

func (l *Link) pollOnce(ctx context.Context, patience time.Duration) error {
	load := l.session.handler.NewLoad()
	required, optional := l.topics()
	request := l.request(required, once)
	st := l.open(ctx, request, load.Receiver(pathsOf(request), true))
	defer st.close()
	err := st.awaitEnd(patience, lackingGraces*l.session.options.SyncGrace)
	if err := cmp.Or(verdict(st, patience), err); err != nil {
		return err
	}
	st.close()

	extra, err := l.subscribe(ctx, optional, once, func() Load { return load })
	if err == nil {
		extra.close()
	} else if !errors.Is(err, ErrAllRefused) {
		return err
	}
	return load.Commit(l.describe(once, optional, nil))
}

func (l *Link) request(topics []Topic, how delivery) *gnmi.SubscriptionList {
	list := &gnmi.SubscriptionList{Prefix: l.prefix(), Encoding: l.dialect.gnmiEncoding()}
	if how == once {
		list.Mode = gnmi.SubscriptionList_ONCE
	}
	for _, topic := range topics {
		for _, path := range topic.Paths(l.dialect.form) {
			sub := &gnmi.Subscription{Path: l.dialect.place(path)}
			switch how {
			case sampled:
				sub.Mode, sub.SampleInterval = gnmi.SubscriptionMode_SAMPLE, uint64(l.session.options.SampleInterval)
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

func (l *Link) describe(how delivery, topics, changeTopics []Topic) Subscription {
	s := l.session
	sub := Subscription{
		Encoding: l.dialect.encoding, Origin: l.dialect.origin, Form: s.plan.Forms[l.dialect.form],
		Remote: l.conn.remote(), Mode: ModeSample, Refused: map[string]error{},
	}
	s.refusals.list(sub.Refused, topics, how)
	s.refusals.list(sub.Refused, changeTopics, onChange)
	switch {
	case how == once:
		sub.Mode = ModeOnce
	case how == onChange, l.folding <= foldAll && len(s.refusals.without(changeTopics, onChange)) > 0:
		sub.Mode = ModeStream
	}
	return sub
}
